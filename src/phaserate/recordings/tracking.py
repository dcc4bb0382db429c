"""An equaliser's output as a channel: its phase, its error, and the matrix that those come to.

If x̂ is the linear estimate of x·exp(jφ) with the error covariance E, and x has the covariance R,

    ln p(y | x, φ) = 2·Re(exp(-jφ)·x†·E⁻¹·x̂) - x†·Γ·x + const,   with Γ = E⁻¹ - R⁻¹

So Γ is H†H in units of the noise. Any other E gives a valid metric too, only a poorer one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phaserate.arrays import Complexes, Integers, Reals
from phaserate.recordings.phase import (
    LEAST_STEP_VARIANCE,
    Wander,
    block_length,
    block_phases,
    fit_wander,
    smoothed_phase,
)

# A stream's SNR is held within these, so that a dead one and a noiseless one can be computed.
_WEAKEST, _STRONGEST = 1e-3, 10**5.5


def gram_of(error: np.ndarray, power: np.ndarray) -> Complexes:
    """Γ, for inputs of the covariance `power`."""
    floor = np.eye(len(error)) / _STRONGEST
    gains, axes = np.linalg.eigh(np.linalg.inv(error + floor) - np.linalg.inv(power))
    return (axes * np.maximum(gains, _WEAKEST)) @ axes.conj().T


def covariance(rows: Sequence[Complexes], others: Sequence[Complexes]) -> Complexes:
    pairs = zip(rows, others, strict=True)
    return np.sum([a.T.astype(complex) @ b.conj() for a, b in pairs], axis=0) / sum(map(len, rows))


@dataclass(frozen=True, eq=False)
class Tracking:
    """What the sent symbols show of the phase in some pieces of a record."""

    means: list[Reals]
    targets: list[Complexes]
    """The mean of x·exp(jφ)."""
    error: Complexes
    wander: Wander
    block: int
    series: list[Reals]
    """The phase that each block of symbols measures by itself."""

    @property
    def step_variance(self) -> float:
        return max(self.wander.variance, LEAST_STEP_VARIANCE)

    def repeating_share(self, outputs: list[Complexes], places: list[Integers]) -> float:
        """The share of the error that comes back whenever the same place of the pattern does."""
        triples = zip(outputs, self.targets, self.means, strict=True)
        misses = np.concatenate([(y - x) * np.exp(-1j * phase)[:, None] for y, x, phase in triples])
        place = np.unique(np.concatenate(places), return_inverse=True)[1]
        counts, power = np.bincount(place), float(np.sum(np.abs(misses) ** 2))
        sums = sum(
            np.sum(np.bincount(place, part) ** 2) for part in [*misses.real.T, *misses.imag.T]
        )
        pairs = float(counts @ (counts - 1))
        return (
            float(np.clip((sums - power) / pairs / (power / len(place)), 0, 1))
            if pairs > 100 and power
            else 0.0
        )

    @classmethod
    def first(cls, outputs: list[Complexes], sent: list[Complexes]) -> "Tracking":
        """Starts from a filter that follows fast, since a slow one might never find the phase."""
        error = covariance(sent, sent) - covariance(outputs, outputs)
        gains, axes = np.linalg.eigh(error)
        error = (axes * np.maximum(gains, 0.02)) @ axes.conj().T
        return track(outputs, sent, error, 2e-3)

    def next(self, outputs: list[Complexes], sent: list[Complexes]) -> "Tracking":
        # The new outputs' error along the old phase, which is too high by what that phase lacks.
        misses = [output - target for output, target in zip(outputs, self.targets, strict=True)]
        return track(outputs, sent, covariance(misses, misses), self.step_variance, rounds=2)


def track(
    outputs: list[Complexes],
    sent: list[Complexes],
    error: Complexes,
    step_variance: float,
    rounds: int = 1,
) -> Tracking:
    power = covariance(sent, sent)
    for _ in range(rounds):
        gram = gram_of(error, power)
        matched = (gram + np.linalg.inv(power)).T
        matches = [
            np.sum(x.conj() * (y @ matched), axis=1) for x, y in zip(sent, outputs, strict=True)
        ]
        energies = [np.sum(x.conj() * (x @ gram.T), axis=1).real for x in sent]
        found = [
            smoothed_phase(*each, step_variance) for each in zip(matches, energies, strict=True)
        ]
        block = block_length(float(np.trace(gram @ power).real), step_variance, max(map(len, sent)))
        series = [
            block_phases(each, means, block)
            for each, (means, _) in zip(matches, found, strict=True)
        ]
        wander = fit_wander(series, block)
        step_variance = max(wander.variance, LEAST_STEP_VARIANCE)
        targets = [
            x * np.exp(1j * m - v / 2)[:, None] for x, (m, v) in zip(sent, found, strict=True)
        ]
        # The phase is uncertain, so the error is more than the distance from its mean.
        misses = [output - target for output, target in zip(outputs, targets, strict=True)]
        error = covariance(misses, misses) + power - covariance(targets, targets)
    return Tracking([means for means, _ in found], targets, error, wander, block, series)
