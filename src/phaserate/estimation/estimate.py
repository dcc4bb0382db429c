"""The result of a run."""

from dataclasses import dataclass, field

from phaserate.arrays import Integers, Reals
from phaserate.estimation.batches import Batches


@dataclass(frozen=True, eq=False)
class History:
    """How a run came to its estimate. Empty for a rate by quadrature."""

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
    history: History = field(repr=False, compare=False)
    """The batch means and the running rate, as a point's HDF5 file has them."""

    def __str__(self) -> str:
        bound = "at least " if self.lower_bound else ""
        return f"{bound}{self.rate:.5f} ± {self.stderr:.5f} bit/symbol"
