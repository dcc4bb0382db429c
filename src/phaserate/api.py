"""The two functions of the public interface."""

import warnings
from typing import Any

from phaserate.errors import AccuracyWarning, InputError
from phaserate.estimation.design import Solution
from phaserate.estimation.estimate import Estimate
from phaserate.estimation.questions import answer
from phaserate.estimation.run import rate_of
from phaserate.estimation.settings import DEFAULT_SEED, settings_from
from phaserate.model.link import Link, Value


def rate(
    link: Link,
    *,
    method: str | None = None,
    intervals: int | None = None,
    particles: int | None = None,
    symbols: int | None = None,
    stderr: float | None = None,
    seed: int = DEFAULT_SEED,
) -> Estimate:
    """The information rate of `link`, with its standard error.

    The run takes `symbols` symbols, or goes on until its error is `stderr`. With neither, it aims
    at 0.001 bit. Bad input raises InputError, and a doubtful result warns with AccuracyWarning.

    >>> print(rate(Link("awgn", "64qam", snr=20)))
    5.80146 ± 0.00000 bit/symbol
    """
    settings = settings_from(
        {
            "method": method,
            "intervals": intervals,
            "particles": particles,
            "symbols": symbols,
            "stderr": stderr,
            "seed": seed,
        }
    )
    if not isinstance(link, Link):
        raise InputError(f"link: {link!r} is not a Link")
    result = rate_of(link, settings)
    _warn(result)
    return result


def solve(unknown: str, *, penalty: Value | None = None, **parameters: Any) -> Solution:
    """The `snr`, `linewidth`, `delay` or `fibre_length` at which a link just meets a target.

    `parameters` are those of a config: the link's, the run's, and `target_rate` or `code_rate`.
    The SNR needs a rate. The others need two of `snr`, a rate and `penalty`, which is in dB of SNR
    or in bit against the same link without phase noise.

    >>> round(solve("snr", link="awgn", modulation="qpsk", target_rate=1).value, 3)
    0.187
    """
    solution = answer(unknown, penalty, parameters)
    if solution.estimate is not None:
        _warn(solution.estimate)
    return solution


def _warn(result: Estimate) -> None:
    for note in result.notes:
        warnings.warn(note, AccuracyWarning, stacklevel=3)
