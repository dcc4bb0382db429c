"""The `phaserate` command."""

import contextlib
import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from phaserate.errors import InputError
from phaserate.estimation.design import Solution
from phaserate.estimation.estimate import Estimate
from phaserate.estimation.run import Progress, rate_of
from phaserate.estimation.settings import settings_from
from phaserate.model.link import link_from
from phaserate.parameters import (
    LINK_PARAMETERS,
    PARAMETERS,
    RUN_PARAMETERS,
    Parameter,
    read,
)
from phaserate.questions import answer
from phaserate.study.labels import extra_columns
from phaserate.study.point_files import find_constellation
from phaserate.study.points import summary
from phaserate.units import best_prefix
from phaserate.version import __version__

_Decorator = Callable[[Callable[..., None]], Callable[..., None]]
_as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, in SI units."
)


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, OSError) as error:
            raise _Refusal(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="phaserate")
def main() -> None:
    """Information rates of fibre-wireless links under laser phase noise, with error bars.

    A number without a unit is in SI units; an SNR is in dB and an angle in radians.
    """


def _options(parameters: Mapping[str, Parameter]) -> _Decorator:
    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for name, parameter in reversed(list(parameters.items())):
            flag = f"--{name.replace('_', '-')}"
            command = click.option(flag, metavar="VALUE", help=parameter.help)(command)
        return command

    return decorate


def _given(options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    if "modulation" in given:
        given["modulation"] = find_constellation(given["modulation"], Path())
    return given


@contextlib.contextmanager
def _progress() -> Iterator[Progress | None]:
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


def _warn(estimate: Estimate | None) -> list[str]:
    notes = list(estimate.notes) if estimate else []
    for note in notes:
        click.echo(f"Warning: {note}", err=True)
    return notes


@main.command()
@_options(LINK_PARAMETERS | RUN_PARAMETERS)
@_as_json
def rate(as_json: bool, **options: Any) -> None:
    """Compute the information rate of one link.

    \b
    phaserate rate --link ld2 --modulation 64qam --snr 20 --linewidth 2MHz
    """
    given = _given(options)
    link, settings = link_from(given), settings_from(given)
    with _progress() as progress:
        estimate = rate_of(link, settings, progress)
    notes = _warn(estimate)
    if as_json:
        numbers = {name: read(name, given[name]) for name in given if PARAMETERS[name].numeric}
        matrix = [[[entry.real, entry.imag] for entry in row] for row in link.matrix]
        fields = summary(link, settings, estimate) | extra_columns(numbers)
        click.echo(json.dumps(fields | {"matrix": matrix, "notes": notes}))
        return
    details = [
        estimate.method + (" receiver for the Markov model: a lower bound" * estimate.lower_bound),
        estimate.intervals and f"T={estimate.intervals}",
        estimate.particles and f"{estimate.particles} particles",
        estimate.symbols and f"{estimate.symbols:,} symbols",
    ]
    click.echo(f"{estimate} ({', '.join(detail for detail in details if isinstance(detail, str))})")


@main.command()
@click.argument("unknown")
@click.option("--penalty", metavar="VALUE", help="Loss against no phase noise: 0.5dB or 0.1bit.")
@_options(PARAMETERS)
@_as_json
def solve(unknown: str, penalty: str | None, as_json: bool, **options: Any) -> None:
    """Find the snr, linewidth, delay or fibre-length that just meets a target.

    The SNR needs --target-rate or --code-rate. The others need two of --snr, a rate and --penalty.
    The exit status is 1 if the target cannot be met.

    \b
    phaserate solve snr --link ld2 --modulation 64qam --linewidth 2MHz --target-rate 5
    phaserate solve linewidth --link ld2 --modulation 64qam --snr 20 --penalty 0.5dB
    """
    with _progress() as progress:
        solution = answer(unknown, penalty, _given(options), progress)
    notes = _warn(solution.estimate)
    if as_json:
        fields = {name: value for name, value in vars(solution).items() if name != "estimate"}
        click.echo(json.dumps(fields | {"unit": PARAMETERS[solution.unknown].unit, "notes": notes}))
    else:
        click.echo(_in_words(solution))
    sys.exit(1 if solution.outcome == "unreachable" else 0)


def _in_words(solution: Solution) -> str:
    parameter, target = PARAMETERS[solution.unknown], f"{solution.target_rate:.4f} bit/symbol"
    if solution.outcome == "unreachable":
        return f"The target of {target} cannot be met: {solution.remark}."
    if solution.value is None or solution.stderr is None:
        return f"{parameter.label}: no limit was found for {target}; {solution.remark}."
    scale, prefix = (1.0, "") if parameter.unit == "dB" else best_prefix(solution.value)
    number, error = solution.value / scale, solution.stderr / scale
    digits = min(max(1 - math.floor(math.log10(error)), 0), 4) if error else 4
    value = f"{number:.{digits}f} ± {error:.{digits}f} {prefix}{parameter.unit}"
    bound = "at least" if solution.unknown == "snr" else "at most"
    remark = f"; {solution.remark}" if solution.remark else ""
    return f"{parameter.label}: {bound} {value}, for {target}{remark}"


@main.command()
@click.argument("folder", type=click.Path(path_type=Path))
def init(folder: Path) -> None:
    """Write the workflow and the paper's config into FOLDER. Nothing is overwritten."""
    from phaserate.study.template import write_workflow

    files = write_workflow(folder)
    click.echo(f"Wrote {len(files)} files. In {folder}, run: snakemake --cores all")


@main.command()
@click.argument("config", type=click.Path(path_type=Path))
def check(config: Path) -> None:
    """Check CONFIG, and list its figures and points. Nothing is computed."""
    from phaserate.study.study import load_study

    study = load_study(config)
    for name, figure in study.figures.items():
        click.echo(f"{name}: {figure['title']}")
        for file in study.point_files(name):
            click.echo(f"  {Path(file).stem}")
    click.echo(f"{len(study.points)} points in all")


@main.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
def verify(files: tuple[Path, ...]) -> None:
    """Recompute stored points from what their FILES record.

    The exit status is 1 if one differs, and 2 if one cannot be read.
    """
    from phaserate.study import verification

    status = 0
    for file in files:
        try:
            with _progress() as progress:
                agrees, report = verification.verify(file, progress)
            click.echo(f"{file}: {report}")
            status = max(status, int(not agrees))
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            status = 2
    sys.exit(status)
