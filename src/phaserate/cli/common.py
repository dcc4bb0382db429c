"""What several commands share: options, the progress bar and warnings."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import click

from phaserate.estimation.estimate import Estimate
from phaserate.estimation.run import Progress
from phaserate.formats.constellations import find_constellation
from phaserate.parameters import (
    Parameter,
    Values,
)

_Decorator = Callable[[Callable[..., None]], Callable[..., None]]
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, in SI units."
)


def parameter_options(parameters: Mapping[str, Parameter]) -> _Decorator:
    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for name, parameter in reversed(list(parameters.items())):
            flag = f"--{name.replace('_', '-')}"
            words = parameter.help + (
                f" Default: {parameter.default}." if parameter.default else ""
            )
            command = click.option(flag, metavar="VALUE", help=words)(command)
        return command

    return decorate


def given_values(options: Values) -> Values:
    given = {name: value for name, value in options.items() if value is not None}
    if "modulation" in given:
        given["modulation"] = find_constellation(given["modulation"], Path())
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


def warn(estimate: Estimate | None) -> list[str]:
    notes = list(estimate.notes) if estimate else []
    for note in notes:
        click.echo(f"Warning: {note}", err=True)
    return notes
