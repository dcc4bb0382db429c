"""The audit as a table, and as a page for people."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import jinja2

from phaserate.audit.plan import AuditPlan, PlannedClaim
from phaserate.audit.verdicts import Finding, judge
from phaserate.study.comparison import symbol_spread
from phaserate.study.labels import Cells
from phaserate.study.storage import Load, Stored, result_file

# A miss of up to this many standard deviations is ordinary.
_ORDINARY = 2


@dataclass(frozen=True)
class Entry:
    """A claim with what we find, by the paper's method and by a converged one."""

    claim: PlannedClaim
    found: Finding
    converged: Finding | None

    @property
    def difference(self) -> float:
        return self.claim.published - self.found.measured.value


def judge_all(plan: AuditPlan, load: Load) -> list[Entry]:
    return [
        Entry(
            claim,
            judge(claim, claim.pairs, plan.rules, load),
            judge(claim, claim.converged, plan.rules, load) if claim.converged else None,
        )
        for claim in plan.claims
    ]


def audit_row(entry: Entry, folder: str) -> Cells:
    claim, found, fine = entry.claim, entry.found, entry.converged
    names = found.pair.names if found.pair else [pair.a for pair in claim.pairs]
    return {
        "id": claim.id,
        "published": claim.published,
        "reproduced": found.measured.value,
        "stderr": found.measured.stderr,
        "converged": fine.measured.value if fine else None,
        "converged_stderr": fine.measured.stderr if fine else None,
        "difference": entry.difference,
        "verdict": found.verdict,
        "check": claim.check,
        "place": claim.place,
        "statement": claim.statement,
        "evidence": found.evidence,
        "files": " ".join(result_file(folder, name) for name in names),
    }


def _noisy_length(entry: Entry, load: Load) -> int | None:
    """The longest plain run for which the miss would be ordinary sampling noise."""
    pair, miss = entry.found.pair, entry.difference
    points = [load(name) for name in pair.names] if pair else []
    spreads = [symbol_spread(stored.outcome.estimate) for stored in points]
    spread = math.hypot(*spreads) or _spread_if_sampled(points[0])
    return int(float(f"{(_ORDINARY * spread / miss) ** 2:.2g}")) if miss else None


def _spread_if_sampled(stored: Stored) -> float:
    """We take this rate by quadrature, but the authors may have sampled it."""
    from phaserate.estimation.plan import plan_run
    from phaserate.estimation.stream import DensityStream

    plan = plan_run(stored.point.link, stored.point.settings)
    return float(DensityStream(plan).next(100_000)[0].std())


def audit_page(plan: AuditPlan, entries: list[Entry], load: Load, picture_folder: str) -> str:
    numbers = [entry for entry in entries if entry.claim.check == "value"]
    statements = [entry for entry in entries if entry.claim.check != "value"]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("page.md.j2").render(
        vars(plan) | vars(plan.rules),
        picture_folder=picture_folder,
        noisy_length=lambda entry: _noisy_length(entry, load),
        numbers=numbers,
        statements=statements,
        number_verdicts=Counter(entry.found.verdict for entry in numbers),
        statement_verdicts=Counter(entry.found.verdict for entry in statements),
        ordinary=_ORDINARY,
    )
