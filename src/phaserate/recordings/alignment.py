"""From one match to the whole record: every place of the pattern, the frequency and the timing."""

import bisect
import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.interpolate import BSpline, make_lsq_spline

from phaserate.arrays import Complexes, Integers, Reals
from phaserate.errors import InputError
from phaserate.recordings.search import Match, correlation, find_match, products
from phaserate.recordings.sent import Pattern
from phaserate.recordings.streams import Streams, phasors

_CHUNK = 2**18
_FREQUENCY_BLOCK, _PHASE_BLOCK = 1024, 64
# The frequency is a spline with a knot for so many symbols. Anything faster is phase noise.
SYMBOLS_A_KNOT = 2**16
_MOST_SAMPLES_A_SYMBOL = 32
# A pattern is present where it matches at least this well, against the place where it was found.
_PRESENT = 0.4


class Segment(NamedTuple):
    """Received symbols from `start` up to `stop`, of which symbol k + lag is sent symbol k."""

    start: int
    stop: int
    lag: int

    @property
    def length(self) -> int:
        return self.stop - self.start

    def sent(self, pattern: Pattern) -> Integers:
        """The places in the pattern, which may repeat."""
        return np.arange(self.start - self.lag, self.stop - self.lag) % len(pattern.indices)


@dataclass(frozen=True, eq=False)
class Alignment:
    streams: Streams
    pattern: Pattern
    segments: list[Segment]
    value: int
    """Which of a symbol's values matches best."""
    frequency: float
    drift: float
    """The mean frequency in cycles a symbol, and its change from the start to the end."""
    fitted: int
    """How many numbers were fitted to all the symbols."""

    @property
    def symbols(self) -> int:
        return sum(segment.length for segment in self.segments)


def cut(segments: list[Segment], start: int, stop: int, longest: int = _CHUNK) -> list[Segment]:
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


def align(received: np.ndarray, per_symbol: int, patterns: list[Pattern]) -> Alignment:
    constellation = patterns[0].constellation
    is_centred = bool(abs(constellation.probabilities @ constellation.points) < 0.05)
    streams = Streams.of(received, per_symbol, is_centred)
    found = [(match, each) for each in patterns if (match := find_match(streams, each))]
    if not found:
        raise InputError(_why_not(streams, patterns))
    match, pattern = max(found, key=lambda each: each[0].coherence)
    streams = replace(streams, conjugated=match.conjugated)
    parts = [
        streams.part(a, min(a + _CHUNK, len(streams)))[:, match.antenna, match.value]
        for a in range(0, len(streams), _CHUNK)
    ]
    heard, sent = np.concatenate(parts), pattern.symbols()[:, 0]
    sent -= sent.mean()
    segments = _segments(products(heard), products(sent), match)
    frequency = _unaliased(streams, match)
    alignment = _with_carrier(
        Alignment(streams, pattern, segments, match.value, frequency, 0, 0), heard, sent
    )
    return _with_timing(alignment, match.antenna) if per_symbol > 2 else alignment


def _why_not(streams: Streams, patterns: list[Pattern]) -> str:
    others = [
        count for count in range(1, _MOST_SAMPLES_A_SYMBOL + 1) if count != streams.per_symbol
    ]
    # The power of an oversampled signal has a line at the symbol rate.
    power = np.abs(streams.samples[: 2**18, 0]) ** 2
    lines = np.abs(fft.rfft(power - power.mean()))
    lowest = len(power) // (2 * _MOST_SAMPLES_A_SYMBOL) + 1
    peak = lowest + int(lines[lowest:].argmax())
    guess = len(power) / peak
    is_clear = lines[peak] > 8 * np.median(lines[max(peak - 200, 1) : peak + 200])
    for count in sorted(others, key=lambda count: abs(count - guess) if is_clear else count):
        other = replace(streams, per_symbol=count)
        if len(other) > 256 and any(find_match(other, each, thorough=False) for each in patterns):
            return (
                f"samples_per_symbol: the traces do not match at {streams.per_symbol}, "
                f"but they do at {count}; give that"
            )
    if is_clear and abs(guess - round(guess)) > 0.01:
        return (
            f"samples_per_symbol: the received trace seems to have {guess:.3f} samples a symbol; "
            "resample it to a whole number"
        )
    return (
        "sent and received: do not belong together. The sent symbols were not found at any lag or "
        f"frequency offset, at 1 to {_MOST_SAMPLES_A_SYMBOL} samples a symbol"
    )


def _segments(steps: Complexes, sent: Complexes, match: Match) -> list[Segment]:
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


def _unaliased(streams: Streams, match: Match) -> float:
    """Symbols cannot tell an offset from one that is a symbol rate away, but samples can."""
    if streams.per_symbol == 1:
        return match.frequency
    raw = streams.raw(match.span.start, match.span.stop)[:, match.antenna]
    power, places = np.abs(fft.fft(raw)) ** 2, fft.fftfreq(len(raw), 1 / streams.per_symbol)
    aliases = match.frequency, match.frequency - math.copysign(1, match.frequency)
    in_band = [power[np.abs(places - alias) < 0.5].sum() for alias in aliases]
    return aliases[int(abs(match.frequency) > 0.45 and in_band[1] > in_band[0])]


def _with_carrier(alignment: Alignment, heard: Complexes, sent: Complexes) -> Alignment:
    """Fits a smooth frequency to those of short blocks, each found by the peak of its spectrum."""
    pieces = cut(alignment.segments, 0, alignment.symbols, _FREQUENCY_BLOCK)
    if alignment.symbols < 4 * _FREQUENCY_BLOCK:
        pieces = cut(alignment.segments, 0, alignment.symbols, alignment.symbols // 4 + 1)
    pieces = pieces[:: max(len(pieces) // 4000, 1)]
    size = 4 * _FREQUENCY_BLOCK
    blocks = np.zeros((len(pieces), size), dtype=np.complex64)
    for block, piece in zip(blocks, pieces, strict=True):
        block[: piece.length] = (
            heard[piece.start : piece.stop] * sent[piece.sent(alignment.pattern)].conj()
        )
    power = np.abs(fft.fft(blocks, overwrite_x=True)) ** 2
    peaks, rows = power.argmax(axis=1), np.arange(len(pieces))
    below, top, above = (np.log(power[rows, (peaks + step) % size] + 1e-30) for step in (-1, 0, 1))
    found = (peaks + (above - below) / (2 * (2 * top - above - below) + 1e-30)) / size
    clear = power[rows, peaks] > 12 * power.mean(axis=1)
    if clear.mean() < 0.7:
        raise InputError(
            f"sent and received: belong together only in part. The sent symbols are missing from "
            f"{1 - clear.mean():.0%} of where they should be; cut the traces to the part that "
            f"they share"
        )
    times = np.array([(piece.start + piece.stop) / 2 for piece in pieces])[clear]
    found = np.unwrap(found[clear], period=1)
    found += np.rint(alignment.frequency - np.median(found))
    phase = _refined(
        _smooth_curve(times, found, len(heard)).antiderivative(), alignment, heard, sent
    )
    start, stop = alignment.segments[0].start, alignment.segments[-1].stop
    return replace(
        alignment,
        streams=replace(alignment.streams, carrier=lambda times: 2 * np.pi * phase(times)),
        frequency=float(phase(stop) - phase(start)) / (stop - start),
        drift=float(phase(stop, 1) - phase(start, 1)),
        fitted=len(phase.t) - phase.k - 1,
    )


def _smooth_curve(times: Reals, values: Reals, end: int) -> BSpline:
    """A line, or over a long record a spline, that stray blocks do not pull."""
    if len(times) < 4:
        times, values = np.linspace(0, end, 4), np.full(4, np.median(values))
    inner = min(int(np.ptp(times) / SYMBOLS_A_KNOT), len(times) // 16)
    degree = 2 if inner else 1
    knots = np.quantile(times, np.arange(1, inner) / max(inner, 1))
    knots = np.concatenate([[-1.0] * (degree + 1), knots, [end + 1.0] * (degree + 1)])
    weights = np.ones(len(times))
    for _ in range(4):
        curve = make_lsq_spline(times, values, knots, degree, weights)
        misfit = np.abs(values - curve(times))
        weights = 1 / np.maximum(misfit / (5 * np.median(misfit) + 1e-12), 1)
    return curve


def _refined(cycles: BSpline, alignment: Alignment, heard: Complexes, sent: Complexes) -> BSpline:
    """Fits the curve again, to the phase. The blocks' frequencies would bend a steady one."""
    designs, phases = [], []
    for segment in alignment.segments:
        sums, times = [], []
        for piece in cut([segment], 0, segment.length):
            places, starts = (
                np.arange(piece.start, piece.stop),
                np.arange(0, piece.length - _PHASE_BLOCK + 1, _PHASE_BLOCK),
            )
            matches = (
                heard[places]
                * sent[piece.sent(alignment.pattern)].conj()
                * phasors(-2 * np.pi * cycles(places))
            )
            sums.append(matches[: len(starts) * _PHASE_BLOCK].reshape(-1, _PHASE_BLOCK).sum(axis=1))
            times.append(places[starts + _PHASE_BLOCK // 2])
        every = alignment.symbols // 2**20 + 1
        if len(left := np.unwrap(np.angle(np.concatenate(sums)))[::every] / (2 * np.pi)) > 1:
            design = BSpline.design_matrix(
                np.concatenate(times)[::every], cycles.t, cycles.k, True
            ).toarray()
            # The phase may start anew in each segment.
            designs.append(design - design.mean(axis=0))
            phases.append(left - left.mean())
    if not designs:
        return cycles
    change = np.linalg.lstsq(np.concatenate(designs), np.concatenate(phases), rcond=1e-6)[0]
    return BSpline(cycles.t, cycles.c[: len(change)] + change, cycles.k)


def _with_timing(alignment: Alignment, antenna: int) -> Alignment:
    """Moves the symbols' borders to where the mean over a symbol matches best."""
    streams, piece = (
        alignment.streams,
        max(cut(alignment.segments, 0, alignment.symbols, 2**14), key=lambda p: p.length),
    )
    per_symbol, sent = (
        streams.per_symbol,
        alignment.pattern.symbols(piece.sent(alignment.pattern))[:, 0],
    )
    sums = np.cumsum(streams.raw(piece.start - 1, piece.stop + 2)[:, antenna], dtype=complex)
    sums = np.concatenate([[0], sums])

    def coherence(timing: int) -> float:
        means = np.diff(sums[per_symbol + timing :: per_symbol])[: len(sent)]
        blocks = np.add.reduceat(means * sent.conj(), np.arange(0, len(sent), 64))
        return float(np.sum(np.abs(blocks) ** 2) / np.sum(np.abs(means) ** 2))

    timing = max(range(-per_symbol, per_symbol + 1), key=coherence)
    shift = round(timing / per_symbol)
    segments = [Segment(*(place + shift for place in segment)) for segment in alignment.segments]
    return replace(
        alignment,
        streams=replace(streams, timing=timing - shift * per_symbol),
        segments=segments,
        value=0,
    )
