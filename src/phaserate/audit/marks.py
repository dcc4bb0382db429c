"""Puts the published values on the rows of the figures that show them."""

from collections.abc import Mapping
from dataclasses import replace

from phaserate.audit.plan import AuditPlan, PlannedClaim
from phaserate.study.figures import FigurePlan, PlannedRow
from phaserate.study.point import Point


def quantity(point: Point) -> Point:
    """What a point is the rate of, whatever the length and the seed of its run."""
    return replace(point, settings=replace(point.settings, symbols=None, stderr=None, seed=0))


def marked(figure: FigurePlan, audit: AuditPlan, points: Mapping[str, Point]) -> FigurePlan:
    if figure.paper_figure is None:
        return figure

    def of(name: str | None) -> Point | None:
        return quantity(points[name]) if name else None

    def is_own(claim: PlannedClaim) -> bool:
        return figure.paper_figure in claim.figures

    stated = {}
    # Where two figures state one quantity, this figure's own value comes last and stays.
    for claim in sorted((claim for claim in audit.claims if claim.check == "value"), key=is_own):
        a, b = of(claim.pairs[0].a), of(claim.pairs[0].b)
        stated[a, b], stated[b, a] = claim.published, -claim.published

    def mark(row: PlannedRow) -> PlannedRow:
        own, baseline = of(row.point), of(row.baseline)
        gap = stated.get((own, baseline)) if baseline else None
        return replace(row, published=stated.get((own, None)), published_difference=gap)

    return replace(figure, rows=[mark(row) for row in figure.rows])
