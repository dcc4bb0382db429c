"""The audit as a table, and as a page for people."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from phaserate.study.audit.verdicts import Finding, judge
from phaserate.study.comparison import symbol_spread
from phaserate.study.storage import Stored, read_expected
from phaserate.study.tables import Row

_COLUMNS = (
    "id",
    "published",
    "reproduced",
    "stderr",
    "converged",
    "converged_stderr",
    "difference",
    "verdict",
    "check",
    "place",
    "statement",
    "evidence",
    "files",
)
# A miss of up to this many standard deviations is ordinary.
_ORDINARY = 2


def run_audit(request: dict[str, Any]) -> tuple[list[Row], str]:
    """The rows of audit.csv, and the text of audit.md."""

    def file(name: str) -> Path:
        return Path(request["folder"], f"{name}.h5")

    load = cache(lambda name: read_expected(file(name)))
    entries = []
    for claim in request["claims"]:
        found = judge(claim, claim["pairs"], request, load)
        fine = judge(claim, claim["converged"], request, load) if claim["converged"] else None
        names = _names(found.pair) or [pair["a"] for pair in claim["pairs"]]
        difference = claim["published"] - found.measured.value
        missed_number = claim["check"] == "value" and found.verdict != "reproduced"
        entries.append(
            claim
            | {
                "reproduced": found.measured.value,
                "stderr": found.measured.stderr,
                "converged": fine and fine.measured.value,
                "converged_stderr": fine and fine.measured.stderr,
                "converged_verdict": fine and fine.verdict,
                "difference": difference,
                "verdict": found.verdict,
                "evidence": found.evidence,
                "files": " ".join(file(name).as_posix() for name in names),
                "commands": [request["commands"][name] for name in _names(found.pair)],
                "noisy_length": _noisy_length(found, difference, load) if missed_number else None,
            }
        )
    rows = [{key: entry[key] for key in _COLUMNS} for entry in entries]
    return rows, _page(request, entries)


def _names(pair: dict[str, Any] | None) -> list[str]:
    return [pair[side] for side in "ab" if pair[side]] if pair else []


def _noisy_length(found: Finding, miss: float, load: Callable[[str], Stored]) -> int | None:
    """The longest plain run for which the miss would be ordinary sampling noise."""
    points = [load(name) for name in _names(found.pair)]
    spreads = [symbol_spread(stored.outcome.estimate) for stored in points]
    spread = math.hypot(*spreads) or _spread_if_sampled(points[0])
    return int(float(f"{(_ORDINARY * spread / miss) ** 2:.2g}")) if miss else None


def _spread_if_sampled(stored: Stored) -> float:
    """We take this rate by quadrature, but the authors may have sampled it."""
    from phaserate.estimation.plan import plan_run
    from phaserate.estimation.stream import DensityStream

    plan = plan_run(stored.point.link, stored.point.settings)
    return float(DensityStream(plan).next(100_000)[0].std())


def _page(request: dict[str, Any], entries: list[dict[str, Any]]) -> str:
    numbers = [entry for entry in entries if entry["check"] == "value"]
    statements = [entry for entry in entries if entry["check"] != "value"]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("page.md.j2").render(
        request,
        numbers=numbers,
        statements=statements,
        number_verdicts=Counter(entry["verdict"] for entry in numbers),
        statement_verdicts=Counter(entry["verdict"] for entry in statements),
        ordinary=_ORDINARY,
    )
