"""From one match to the whole record: every place of the pattern, the frequency and the timing."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from phaserate.errors import InputError
from phaserate.recordings.carrier import fit_carrier
from phaserate.recordings.clock import clock_offset
from phaserate.recordings.search import Match, find_match, products
from phaserate.recordings.segments import Segment, cut, find_segments, without_silent_ends
from phaserate.recordings.sent import Pattern
from phaserate.recordings.streams import CHUNK, Streams

FEWEST_SYMBOLS = 1000
_MOST_SAMPLES_A_SYMBOL = 32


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


def check_count(count: int, what: str) -> None:
    if count < FEWEST_SYMBOLS:
        raise InputError(
            f"{what} has {count:,} symbols, which are too few; it takes {FEWEST_SYMBOLS:,}"
        )


def alignments(received: np.ndarray, per_symbol: int, patterns: list[Pattern]) -> list[Alignment]:
    """Those that succeed: of the trace as stored, and resampled if its clock seems to run off."""
    streams = Streams.of(received, per_symbol, patterns[0].is_centred)
    found = [(match, each) for each in patterns if (match := find_match(streams, each))]
    if not found:
        raise InputError(_why_not(streams, patterns))
    match, pattern = max(found, key=lambda each: each[0].coherence)
    turned = replace(streams, conjugated=match.conjugated)
    frequency = _unaliased(turned, match)
    offset = clock_offset(replace(turned, carrier=lambda times: 2 * np.pi * frequency * times))
    tries, aligned, refusals = [(streams, match)], [], []
    resampled = replace(streams, clock_offset=offset)
    if offset and (again := find_match(resampled, pattern)):
        tries.append((resampled, again))
    for own, matched in tries:
        try:
            aligned.append(_align(own, pattern, matched))
        except InputError as refusal:
            refusals.append(refusal)
    if not aligned:
        raise refusals[-1]
    return aligned


def _align(streams: Streams, pattern: Pattern, match: Match) -> Alignment:
    streams = replace(streams, conjugated=match.conjugated)
    parts = [
        streams.part(a, min(a + CHUNK, len(streams)))[:, match.antenna, match.value]
        for a in range(0, len(streams), CHUNK)
    ]
    heard, sent = np.concatenate(parts), pattern.symbols()[:, 0]
    sent -= sent.mean()
    segments = without_silent_ends(find_segments(products(heard), products(sent), match), heard)
    cycles = fit_carrier(segments, heard, sent, _unaliased(streams, match))
    start, stop = segments[0].start, segments[-1].stop
    alignment = Alignment(
        replace(streams, carrier=lambda times: 2 * np.pi * cycles(times)),
        pattern,
        segments,
        match.value,
        frequency=float(cycles(stop) - cycles(start)) / (stop - start),
        drift=float(cycles(stop, 1) - cycles(start, 1)),
        fitted=len(cycles.t) - cycles.k - 1 + bool(streams.clock_offset),
    )
    check_count(alignment.symbols, "sent and received: their common part")
    return _with_timing(alignment, match.antenna) if streams.per_symbol > 2 else alignment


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


def _unaliased(streams: Streams, match: Match) -> float:
    """Symbols cannot tell an offset from one that is a symbol rate away, but samples can."""
    if streams.per_symbol == 1:
        return match.frequency
    raw = streams.raw(match.span.start, match.span.stop)[:, match.antenna]
    power, places = np.abs(fft.fft(raw)) ** 2, fft.fftfreq(len(raw), 1 / streams.per_symbol)
    aliases = match.frequency, match.frequency - math.copysign(1, match.frequency)
    in_band = [power[np.abs(places - alias) < 0.5].sum() for alias in aliases]
    return aliases[int(abs(match.frequency) > 0.45 and in_band[1] > in_band[0])]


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
