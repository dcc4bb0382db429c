"""Each claim with what we find, and its row of audit.csv."""

from dataclasses import dataclass

from phaserate.audit.plan import AuditPlan, PlannedClaim
from phaserate.audit.verdicts import Finding, judge
from phaserate.study.labels import Cells
from phaserate.study.storage import Load, result_file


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
