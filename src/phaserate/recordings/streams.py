"""A received trace as a few values for each symbol, with a frequency offset taken out."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.signal import resample_poly

from phaserate.arrays import Complexes, Reals
from phaserate.errors import InputError

# What a resampling filter needs on each side: symbols for halving, and samples for the spline.
_EDGE = 16
_GLITCH, _MOST_GLITCHES = 20, 100
CHUNK = 2**18
"""The most symbols that are worked on at once."""


@dataclass(frozen=True, eq=False)
class Streams:
    """Nothing is computed until a part is asked for, so a long trace is never copied whole."""

    samples: np.ndarray
    """Shaped (samples, antennas)."""
    per_symbol: int
    offset: Complexes
    scale: float
    conjugated: bool = False
    carrier: Callable[[Reals], Reals] | None = None
    """The phase of the frequency offset, at times in symbols."""
    timing: int = 0
    """The sample at which each symbol's stretch of samples starts."""
    clock_offset: float = 0
    """The trace has this share more samples than `per_symbol` says, and is resampled."""

    @classmethod
    def of(cls, samples: np.ndarray, per_symbol: int, is_centred: bool) -> "Streams":
        _check_sizes(samples)
        some = samples[:: max(len(samples) // 10**6, 1) | 1]
        offset = some.mean(axis=0) * is_centred
        return cls(
            samples, per_symbol, offset, 1 / float(np.sqrt(np.mean(np.abs(some - offset) ** 2)))
        )

    def __len__(self) -> int:
        return int(len(self.samples) / (self.per_symbol * (1 + self.clock_offset)))

    def mirrored(self) -> "Streams":
        """The image that an I/Q imbalance in the receiver leaves."""
        return replace(self, conjugated=not self.conjugated)

    def raw(self, start: int, stop: int) -> Complexes:
        """The samples of these symbols, with zeros beyond the trace's ends."""
        first, last = (end * self.per_symbol + self.timing for end in (start, stop))
        if not self.clock_offset:
            return self._stored(first, last)
        places = np.arange(first, last) * (1 + self.clock_offset)
        lowest = int(places[0]) - _EDGE
        # With the carrier out, the signal lies well inside the band in which a spline is exact.
        columns = self._stored(lowest, int(places[-1]) + _EDGE).T
        return np.array([map_coordinates(c, [places - lowest], order=5) for c in columns]).T

    def _stored(self, first: int, last: int) -> Complexes:
        part = np.zeros((last - first, self.samples.shape[1]), dtype=np.complex64)
        inside = slice(*np.clip([first, last], 0, len(self.samples)))
        part[inside.start - first : max(inside.stop - first, 0)] = (
            self.samples[inside] - self.offset
        ) * self.scale
        if self.conjugated:
            part = part.conj()
        if self.carrier is not None:
            times = np.arange(first, last) / (self.per_symbol * (1 + self.clock_offset))
            part *= phasors(-self.carrier(times))[:, None]
        return part

    def part(self, start: int, stop: int) -> Complexes:
        """Shaped (symbols, antennas, values a symbol).

        Two values a symbol hold all of a band-limited pulse. The mean over each symbol, as a third,
        holds all of a rectangular one.
        """
        antennas, count = self.samples.shape[1], stop - start
        if self.per_symbol <= 2:
            return self.raw(start, stop).reshape(count, -1, antennas).transpose(0, 2, 1)
        raw = self.raw(start - _EDGE, stop + _EDGE)
        halves = resample_poly(raw, 2, self.per_symbol, window=("kaiser", 6.0)).reshape(
            -1, 2, antennas
        )
        means = raw.reshape(-1, self.per_symbol, antennas).mean(axis=1, keepdims=True)
        return (
            np.concatenate([means, halves], axis=1)[_EDGE:-_EDGE]
            .transpose(0, 2, 1)
            .astype(np.complex64)
        )


def _check_sizes(samples: np.ndarray) -> None:
    if (samples == samples[0]).all():
        raise InputError("received: all its samples are the same")
    sizes = np.abs(samples).max(axis=1)
    place, peak = int(sizes.argmax()), float(sizes.max())
    if np.count_nonzero(sizes > peak / _GLITCH) < _MOST_GLITCHES:
        raise InputError(
            f"received: sample {place + 1:,} is over {_GLITCH} times as large as nearly all "
            "others, like a glitch or an instrument's code for overflow; mend it or cut it off"
        )


def phasors(angles: Reals) -> Complexes:
    """exp(j·angles) in single precision, which is several times faster."""
    wrapped = (angles - 2 * np.pi * np.rint(angles / (2 * np.pi))).astype(np.float32)
    return np.cos(wrapped) + np.complex64(1j) * np.sin(wrapped)
