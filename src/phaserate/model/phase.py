"""The Gaussian processes that the carrier's phase follows, sampled once a symbol."""

import math
from dataclasses import dataclass

import numpy as np

from phaserate.arrays import Reals


@dataclass(frozen=True)
class MarkovPhase:
    """φ_k = κ·φ_(k-1) + a Gaussian step.

    κ = 1 is the Wiener phase of two free lasers, which starts uniform. κ < 1 is the paper's comb
    model, which starts stationary; at κ = 0 it has no memory.
    """

    kappa: float
    step_variance: float

    @property
    def wiener(self) -> bool:
        return self.kappa == 1

    @property
    def variance(self) -> float:
        """The stationary variance, in rad²."""
        return math.inf if self.wiener else self.step_variance / (1 - self.kappa**2)

    def variogram(self, lags: Reals) -> Reals:
        """Half the variance of the phase's change over each lag."""
        if self.wiener:
            return self.step_variance / 2 * np.abs(lags)
        return self.variance * (1 - self.kappa ** np.abs(lags))

    @property
    def markov(self) -> "MarkovPhase":
        return self


@dataclass(frozen=True)
class MovingSumPhase:
    """ξ_k = β(k) - β(k - delay), for a Wiener process β and a delay in symbols."""

    delay: float
    symbol_variance: float
    """The variance that β gains in one symbol."""

    @property
    def variance(self) -> float:
        return self.symbol_variance * self.delay

    def variogram(self, lags: Reals) -> Reals:
        return self.symbol_variance * np.minimum(np.abs(lags), self.delay)

    def autocovariance(self) -> Reals:
        """The triangle Cov(ξ_k, ξ_(k+lag)), for each lag at which it is above zero."""
        return self.symbol_variance * (self.delay - np.arange(math.ceil(self.delay), dtype=float))

    @property
    def markov(self) -> MarkovPhase:
        """The chain with the same pair density (Appendix A). It is exact up to one symbol.

        >>> MovingSumPhase(delay=2, symbol_variance=1).markov
        MarkovPhase(kappa=0.5, step_variance=1.5)
        """
        if self.delay <= 1:
            return MarkovPhase(0.0, self.variance)
        return MarkovPhase(1 - 1 / self.delay, self.symbol_variance * (2 - 1 / self.delay))


Phase = MarkovPhase | MovingSumPhase
