"""Differences between rates, and the order at which a difference falls."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phaserate.estimation.batches import mean_and_error
from phaserate.study.storage import Stored


class Measured(NamedTuple):
    value: float
    stderr: float


def difference(a: Stored, b: Stored) -> Measured:
    """The rate of `a` less that of `b`.

    On the same samples it is taken batch by batch, and nearly all noise cancels. Otherwise the
    errors add as if independent, which overstates them when the two share a seed.
    """
    first, second = a.outcome.estimate, b.outcome.estimate
    if a.point == b.point:
        return Measured(0.0, 0.0)
    ours, theirs = first._trace.batches, second._trace.batches
    shared = a.point.link == b.point.link and a.point.settings.seed == b.point.settings.seed
    if shared and first.symbols and np.array_equal(ours.sizes, theirs.sizes):
        return Measured(*mean_and_error(ours.densities - theirs.densities, ours.sizes))
    return Measured(first.rate - second.rate, math.hypot(first.stderr, second.stderr))


def symbol_spread(stored: Stored) -> float:
    """s, such that the plain average of n symbols has the standard error s/√n."""
    batches = stored.outcome.estimate._trace.batches
    if not len(batches.sizes):
        return 0.0
    return mean_and_error(batches.densities, batches.sizes)[1] * math.sqrt(batches.sizes.sum())


def fitted_order(intervals: ArrayLike, errors: ArrayLike, stderrs: ArrayLike) -> Measured | None:
    """p in error ∝ T^-p, from the errors that stand clear of their noise. None if under three do."""
    size, error, noise = np.asarray(intervals, float), np.abs(errors), np.asarray(stderrs, float)
    clear = error > 3 * noise
    if clear.sum() < 3:
        return None
    x, y, scatter = np.log(size[clear]), np.log(error[clear]), noise[clear] / error[clear]
    leverage = (x - x.mean()) / np.sum((x - x.mean()) ** 2)
    slope = float(leverage @ y)
    # The points' own noise, and how far they are from a straight line.
    misfit = np.sum((y - y.mean() - slope * (x - x.mean())) ** 2) / (len(x) - 2)
    return Measured(-slope, math.sqrt(float(leverage**2 @ (scatter**2 + misfit))))
