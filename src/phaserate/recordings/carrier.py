"""The frequency offset along a record, as a smooth curve."""

import numpy as np
from scipy import fft
from scipy.interpolate import BSpline, make_lsq_spline

from phaserate.arrays import Complexes, Reals
from phaserate.errors import InputError
from phaserate.recordings.clock import CLOCK_MEND
from phaserate.recordings.segments import Segment, cut
from phaserate.recordings.streams import phasors

_FREQUENCY_BLOCK, _PHASE_BLOCK = 1024, 64
# The frequency is a spline with a knot for so many symbols. Anything faster is phase noise.
SYMBOLS_A_KNOT = 2**16


def fit_carrier(
    segments: list[Segment], heard: Complexes, sent: Complexes, rough: float
) -> BSpline:
    """Its phase in cycles, against time in symbols. `rough` is the frequency at one place.

    The frequency is fitted to those of short blocks, each found by the peak of its spectrum.
    """
    symbols = sum(segment.length for segment in segments)
    pieces = cut(segments, 0, symbols, _FREQUENCY_BLOCK)
    if symbols < 4 * _FREQUENCY_BLOCK:
        pieces = cut(segments, 0, symbols, symbols // 4 + 1)
    pieces = pieces[:: max(len(pieces) // 4000, 1)]
    size = 4 * _FREQUENCY_BLOCK
    blocks = np.zeros((len(pieces), size), dtype=np.complex64)
    for block, piece in zip(blocks, pieces, strict=True):
        block[: piece.length] = heard[piece.start : piece.stop] * sent[piece.sent(sent)].conj()
    power = np.abs(fft.fft(blocks, overwrite_x=True)) ** 2
    peaks, rows = power.argmax(axis=1), np.arange(len(pieces))
    below, top, above = (np.log(power[rows, (peaks + step) % size] + 1e-30) for step in (-1, 0, 1))
    found = (peaks + (above - below) / (2 * (2 * top - above - below) + 1e-30)) / size
    clear = power[rows, peaks] > 12 * power.mean(axis=1)
    if (share := clear.mean() if pieces else 0) < 0.7:
        raise InputError(
            f"sent and received: belong together only in part. The sent symbols are missing from "
            f"{1 - share:.0%} of where they should be; cut the traces to the part that "
            f"they share. {CLOCK_MEND}"
        )
    times = np.array([(piece.start + piece.stop) / 2 for piece in pieces])[clear]
    found = np.unwrap(found[clear], period=1)
    found += np.rint(rough - np.median(found))
    return _refined(_smooth_curve(times, found, len(heard)).antiderivative(), segments, heard, sent)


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


def _refined(
    cycles: BSpline, segments: list[Segment], heard: Complexes, sent: Complexes
) -> BSpline:
    """Fits the curve again, to the phase. The blocks' frequencies would bend a steady one."""
    designs, phases = [], []
    every = sum(segment.length for segment in segments) // 2**20 + 1
    for segment in segments:
        sums, times = [], []
        for piece in cut([segment], 0, segment.length):
            places, starts = (
                np.arange(piece.start, piece.stop),
                np.arange(0, piece.length - _PHASE_BLOCK + 1, _PHASE_BLOCK),
            )
            matches = (
                heard[places] * sent[piece.sent(sent)].conj() * phasors(-2 * np.pi * cycles(places))
            )
            sums.append(matches[: len(starts) * _PHASE_BLOCK].reshape(-1, _PHASE_BLOCK).sum(axis=1))
            times.append(places[starts + _PHASE_BLOCK // 2])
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
