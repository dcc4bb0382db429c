"""The stretches of a received trace in which the sent pattern stands."""

import bisect
import itertools
import math
from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from phaserate.arrays import Complexes, Integers
from phaserate.recordings.search import Match, correlation
from phaserate.recordings.streams import CHUNK

# A pattern is present where it matches at least this well, against the place where it was found.
_PRESENT = 0.4
# Silence has less than this share of the power, for so many symbols. The usual power is that of
# the louder pieces of this length.
_SILENT, _SHORTEST_SILENCE, _LOUD_PIECE = 0.2, 16, 1024


class Segment(NamedTuple):
    """Received symbols from `start` up to `stop`, of which symbol k + lag is sent symbol k."""

    start: int
    stop: int
    lag: int

    @property
    def length(self) -> int:
        return self.stop - self.start

    def sent(self, pattern: Sized) -> Integers:
        """The places in the pattern, which may repeat."""
        return np.arange(self.start - self.lag, self.stop - self.lag) % len(pattern)


def cut(segments: list[Segment], start: int, stop: int, longest: int = CHUNK) -> list[Segment]:
    """The aligned symbols from number `start` up to `stop`, in pieces of at most `longest`."""
    pieces, before = [], 0
    for segment in segments:
        first, last = max(start - before, 0), min(stop - before, segment.length)
        ends = (
            np.linspace(first, last, max(math.ceil((last - first) / longest), 0) + 1).astype(int)
            + segment.start
        )
        pieces += [Segment(int(a), int(b), segment.lag) for a, b in itertools.pairwise(ends)]
        before += segment.length
    return pieces


def find_segments(steps: Complexes, sent: Complexes, match: Match) -> list[Segment]:
    """The pattern may run on without a break, or stand in frames with gaps between them."""
    length = len(sent)
    agreeing = steps * np.resize(np.roll(sent, match.lag), len(steps)).conj()
    usual = agreeing[match.span].mean()
    # Of all runs of whole repetitions, the one in which the pattern is most often present.
    starts = np.unique(np.clip(np.arange(match.lag % length - length, len(steps), length), 0, None))
    gains = np.add.reduceat((agreeing / usual).real - _PRESENT, starts, dtype=float)
    sums = np.concatenate([[0], np.cumsum(gains)])
    last = int(np.argmax(sums - np.minimum.accumulate(sums)))
    first, ends = int(np.argmin(sums[: last + 1])), np.append(starts, len(steps))
    start, stop = int(ends[first]), int(ends[last])
    # Its lag is where the pattern first starts, or before the run if it never does.
    lag = start + (match.lag - start) % length
    running = Segment(start, stop, lag if lag < stop else lag - length)
    if running.length > len(steps) - length / 2 or len(steps) < 1.5 * length:
        return [running]
    framed = _frames(steps, sent, abs(usual), match.lag)
    return framed if sum(frame.length for frame in framed) > 1.02 * running.length else [running]


def _frames(steps: Complexes, sent: Complexes, usual: float, lag: int) -> list[Segment]:
    sums, terms = correlation(steps, sent)
    sizes, length = np.abs(sums), len(sent)
    clear = np.flatnonzero(
        (sizes > _PRESENT * usual * terms)
        & (sizes > 6 * np.sqrt(terms))
        & (terms >= min(length, 256))
    )
    # Echoes give neighbouring peaks. The shape of all of them picks the same one in every frame.
    near = np.arange(-8, 9)
    twins = np.arange((lag - 1) % length, len(sizes), length)
    known = twins[sizes[twins].argmax()]
    shape = sizes.take(known + near, mode="clip")
    fits = sizes.take(clear[:, None] + near, mode="clip") @ shape
    frames: list[Segment] = []
    for peak in clear[np.argsort(-fits, kind="stable")]:
        lag = int(peak) + 1 - length
        frame = Segment(max(lag, 0), min(lag + length, len(steps)), lag)
        place = bisect.bisect(frames, frame)
        neighbours = frames[max(place - 1, 0) : place + 1]
        if all(other.stop <= frame.start or frame.stop <= other.start for other in neighbours):
            frames.insert(place, frame)
    return frames


def without_silent_ends(segments: list[Segment], heard: Complexes) -> list[Segment]:
    """Leaves out where the trace is padded, or the signal has not begun or has ended.

    Only the received power decides, so no stretch is dropped for how it scores.
    """
    if not segments:
        return segments
    pieces = cut(segments, 0, len(heard), _LOUD_PIECE)
    usual = np.quantile([np.mean(np.abs(heard[p.start : p.stop]) ** 2) for p in pieces], 0.9)

    def silence(values: Complexes) -> int:
        quiet = np.cumsum(_SILENT * usual - np.abs(values) ** 2, dtype=float)
        length = int(quiet.argmax()) + 1
        return length if length >= _SHORTEST_SILENCE and quiet[length - 1] > 0 else 0

    first, *others = segments
    start = first.start + silence(heard[first.start : first.stop])
    *others, last = first._replace(start=min(start, first.stop - 1)), *others
    stop = last.stop - silence(heard[last.start : last.stop][::-1])
    return [*others, last._replace(stop=max(stop, last.start + 1))]
