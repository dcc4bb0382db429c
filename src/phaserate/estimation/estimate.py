"""The result of a run."""

from dataclasses import dataclass, field

from phaserate.arrays import Integers, Reals
from phaserate.estimation.batches import Batches


@dataclass(frozen=True, eq=False)
class Trace:
    """What an auditor needs to retrace an estimate. Empty for a rate by quadrature."""

    batches: Batches
    lengths: Integers
    running: Reals
    """The paper's I_n at those lengths: burn-in included, and no control variate."""


@dataclass(frozen=True)
class Estimate:
    """An information rate, and how it came about."""

    rate: float
    """In bit/symbol, over all antennas."""
    stderr: float
    """The standard error of `rate`."""
    symbols: int
    """How many symbols were averaged; 0 for a rate by quadrature."""
    method: str
    intervals: int | None
    particles: int | None
    lower_bound: bool
    """True when a Markov receiver ran on the physical comb link."""
    notes: tuple[str, ...]
    """Reasons why the rate may be off by more than its standard error."""
    _trace: Trace = field(repr=False, compare=False)
    """For phaserate's own storage and tables, and no part of the public interface."""

    def __str__(self) -> str:
        bound = "at least " if self.lower_bound else ""
        return f"{bound}{self.rate:.5f} ± {self.stderr:.5f} bit/symbol"
