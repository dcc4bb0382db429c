"""What several commands share: options, the progress bar and warnings."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import click

from phaserate.estimation.estimate import Estimate
from phaserate.estimation.run import Progress
from phaserate.formats.constellations import find_constellation
from phaserate.formats.spectra import find_spectrum
from phaserate.parameters import (
    NOT_THE_SNR,
    OTHER_SPELLINGS,
    Parameter,
    Values,
    canonical,
)
from phaserate.recordings.measurement import Measurement
from phaserate.report.digits import with_error

_Decorator = Callable[[Callable[..., None]], Callable[..., None]]
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, in SI units."
)


def parameter_options(parameters: Mapping[str, Parameter]) -> _Decorator:
    """An option for each, and hidden ones for their other spellings and for what is not the SNR."""
    hidden = [other for other, name in OTHER_SPELLINGS.items() if name in parameters]
    hidden += NOT_THE_SNR if "snr" in parameters else []

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for name, parameter in reversed(list(parameters.items())):
            words = parameter.help + (
                f" Default: {parameter.default}." if parameter.default else ""
            )
            command = click.option(_flag(name), metavar="VALUE", help=words)(command)
        for name in hidden:
            command = click.option(_flag(name), hidden=True)(command)
        return command

    return decorate


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def file_option(flag: str, words: str) -> _Decorator:
    return click.option(flag, type=click.Path(path_type=Path), metavar="FILE", help=words)


def given_values(options: Values) -> Values:
    given = canonical(options)
    if "modulation" in given:
        given["modulation"] = find_constellation(given["modulation"], Path())
    if "phase_noise" in given:
        given["phase_noise"] = find_spectrum(given["phase_noise"], Path())
    return given


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """A bar that appears only on a terminal, and only after a second."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(unit=" symbols", unit_scale=True, delay=1, leave=False) as bar:
        start, last = 0, 0

        def advance(done: int, expected: int) -> None:
            nonlocal start, last
            start, last = bar.n if done <= last else start, done  # a search has many runs
            bar.total = start + expected
            bar.update(start + done - bar.n)

        yield advance


def warn(estimate: Estimate | Measurement | None) -> list[str]:
    notes = list(estimate.notes) if estimate else []
    for note in notes:
        click.echo(f"Warning: {note}", err=True)
    return notes


def estimate_in_words(estimate: Estimate) -> str:
    """One line, and for a receiver a second with its NGMI, BER and slips."""
    how = estimate.method
    if estimate.metric and estimate.symbols:
        how = f"{estimate.receiver}"
    details = [
        how + (" receiver for the Markov model: a lower bound" * estimate.lower_bound),
        estimate.metric and f"{estimate.metric} metric",
        estimate.pilots and f"net of one pilot in {estimate.pilots}",
        estimate.window and f"window {estimate.window}",
        estimate.loop_gain and f"loop gain {estimate.loop_gain:.2g}",
        estimate.intervals and f"T={estimate.intervals}",
        estimate.particles and f"{estimate.particles} particles",
        estimate.symbols and f"{estimate.symbols:,} symbols",
    ]
    line = f"{estimate} ({', '.join(detail for detail in details if isinstance(detail, str))})"
    share = estimate.tail_share
    tail = "" if share is None else f"{share:.0%} of the loss comes from beyond the last point"
    return "\n".join(filter(None, [line, ", ".join(bitwise_words(estimate)), tail]))


def bitwise_words(estimate: Estimate | Measurement) -> list[str]:
    bitwise = [
        f"{name.upper()} {with_error(getattr(estimate, name), getattr(estimate, f'{name}_stderr'))}"
        for name in ("ngmi", "ber")
        if getattr(estimate, name) is not None
    ]
    if estimate.receiver in ("bps", "pll"):
        helper = "a genie" if estimate.genie else "the pilots"
        bitwise.append(f"{estimate.slips:,} slip{'s' * (estimate.slips != 1)}, undone by {helper}")
    return bitwise
