"""The `phaserate` command. Each of its commands has a module."""

from typing import Any

import click

from phaserate.cli import check, compare, init, rate, solve, verify
from phaserate.errors import InputError
from phaserate.version import __version__


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, OSError) as error:
            raise _Refusal(str(error)) from None


@click.group(
    cls=_Commands,
    commands=[rate.rate, solve.solve, init.init, check.check, verify.verify, compare.compare],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="phaserate")
def main() -> None:
    """Information rates of fibre-wireless links under laser phase noise, with error bars.

    A number without a unit is in SI units; an SNR is in dB and an angle in radians.
    """
