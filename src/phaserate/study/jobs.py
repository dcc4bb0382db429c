"""What each Snakemake job does. A job imports only what it uses: hundreds of them start per run."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from phaserate.errors import InputError
from phaserate.study.files import write_atomically
from phaserate.study.views import page_view, table_view

Request = dict[str, Any]


def warm_kernels(request: Request, marker: Path) -> None:
    """Compiles every kernel before the fan-out."""
    from phaserate.estimation.run import rate_of
    from phaserate.estimation.settings import Settings
    from phaserate.model.link import Link

    link = Link("ld2", "qpsk", 10, linewidth=2e6)
    for method, intervals in (("spectral", None), ("auxiliary", 4), ("particle", None)):
        rate_of(link, Settings(method, intervals, symbols=100))
    write_atomically(marker, request["code"].encode())


def point(request: Request, output: Path) -> None:
    from phaserate.study.points import Point
    from phaserate.study.storage import write_point

    wanted = Point.from_record(request)
    write_point(output, wanted, wanted.compute())


def table(request: Request, output: Path, view: Path) -> None:
    from phaserate.study.tables import figure_rows, write_csv

    rows = figure_rows(request)
    write_csv(output, rows)
    write_atomically(view, table_view(output))
    if doubtful := len({row["file"] for row in rows if row["notes"]}):
        print(f"{output}: the column 'notes' has a caution for {doubtful} points", file=sys.stderr)


def headline(request: Request, output: Path) -> None:
    from phaserate.study.headline import headline_table

    write_atomically(output, headline_table(request["figures"], output.parent).encode())


def figure(request: Request, source: Path, *outputs: Path) -> None:
    from phaserate.study.plots import plot_figure

    plot_figure(request, source, outputs)


def audit(request: Request, output: Path, page: Path, view: Path) -> None:
    from phaserate.study.audit.report import run_audit
    from phaserate.study.tables import write_csv

    rows, text = run_audit(request)
    write_csv(output, rows)
    write_atomically(page, text.encode())
    write_atomically(view, page_view(text))


def audit_figure(request: Request, source: Path, *outputs: Path) -> None:
    from phaserate.study.audit.plot import plot_audit

    plot_audit(request, source, outputs)


JOBS: dict[str, Callable[..., None]] = {
    job.__name__: job for job in (warm_kernels, point, table, headline, figure, audit, audit_figure)
}


def run_job(name: str, request: str, *paths: str) -> int:
    """Runs one job on its request file and paths, and returns its exit status."""
    try:
        JOBS[name](json.loads(Path(request).read_bytes()), *map(Path, paths))
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    return 0
