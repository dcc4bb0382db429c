"""Expands a figure of the config into the points that it shows."""

from dataclasses import dataclass
from typing import Literal

from phaserate.errors import InputError, under
from phaserate.parameters import PARAMETERS, Values
from phaserate.study.config import FigureConfig
from phaserate.study.labels import Cell, Cells, describe, extra_columns, one_line, plain
from phaserate.study.sweeps import Sweeper, check_count, overlay

MOST_PANELS = 6
MOST_CURVES = 24


@dataclass(frozen=True)
class PlannedRow:
    """One place on a curve, with the names of the points that fill it."""

    panel: str
    curve: str
    x: Cell
    given: Cells
    point: str
    baseline: str | None


@dataclass(frozen=True)
class LowerPanel:
    """How the differences from a baseline are drawn."""

    label: str
    log: bool
    limit: float | None


@dataclass(frozen=True)
class FigurePlan:
    """All that a figure's table and plot need to know."""

    title: str
    kind: Literal["rate", "recursion", "grid-error", "snr-penalty"]
    paper_figure: int | None
    axis: str
    """The parameter along x. Empty in a recursion figure."""
    log_x: bool
    baseline: LowerPanel | None
    fit_from: int
    headline: list[Cell]
    rows: list[PlannedRow]

    @property
    def point_names(self) -> list[str]:
        names = (name for row in self.rows for name in (row.point, row.baseline) if name)
        return list(dict.fromkeys(names))


def plan_figure(name: str, figure: FigureConfig, defaults: Values, sweeper: Sweeper) -> FigurePlan:
    with under("fixed"):
        fixed = sweeper.single(figure.fixed)
    with under("x"):
        axis, xs = _axis(figure, sweeper)
    with under("panels"):
        panels = sweeper.product(figure.panels)
    with under("curves"):
        curves = _curves(figure.curves, sweeper)
    with under("baseline"):
        change = sweeper.single(figure.baseline.change) if figure.baseline else None
    _check_shape(figure, fixed, xs, panels, list(curves.values()))

    rows: list[PlannedRow] = []
    used: set[str] = set()
    for panel in panels:
        for label, curve in curves.items():
            for x in xs:
                layers = defaults, fixed | panel | x, curve
                values = overlay(*layers)
                used |= values.keys()
                point, baseline = sweeper.point(values).name, None
                if change is not None:
                    with under("baseline"):
                        baseline = sweeper.point(overlay(*layers, change)).name
                place = ", ".join(describe(panel)), label, plain(axis, x[axis]) if axis else None
                rows.append(PlannedRow(*place, extra_columns(values), point, baseline))
    for unused in sorted((fixed | panels[0] | xs[0]).keys() - used):
        raise InputError(f"{unused}: has no meaning on any curve of this figure")

    points = sweeper.points
    solving = {points[row.point].target_rate is not None for row in rows}
    if True in solving and (False in solving or figure.kind != "rate" or figure.baseline):
        raise InputError("target_rate: needs every curve to have one, and no kind or baseline")
    lower = figure.baseline
    return FigurePlan(
        title=one_line(figure.title or name),
        kind="snr-penalty" if True in solving else figure.kind,
        paper_figure=figure.paper_figure,
        axis=axis,
        log_x=figure.log_x,
        baseline=LowerPanel(lower.label, lower.log, lower.limit) if lower else None,
        fit_from=figure.fit_from,
        headline=_headline(figure, axis, [row.x for row in rows], sweeper),
        rows=rows,
    )


def _axis(figure: FigureConfig, sweeper: Sweeper) -> tuple[str, list[Values]]:
    if figure.kind == "recursion":
        if figure.x:
            raise InputError("a recursion figure has the recursion length there; leave it out")
        return "", [{}]
    if len(figure.x) != 1:
        raise InputError("needs exactly one parameter, like {snr: [10, 15, 20]}")
    (axis,) = figure.x
    xs = sweeper.product(figure.x)
    if PARAMETERS[axis].numeric:
        if any(x[axis] is None for x in xs):
            raise InputError(f"{axis}: auto has no place on an axis")
        xs.sort(key=lambda x: x[axis])
    if figure.log_x and not (PARAMETERS[axis].numeric and xs[0][axis] > 0):
        raise InputError(f"{axis}: log_x needs numbers above zero")
    if figure.kind == "grid-error" and (axis != "intervals" or figure.baseline is None):
        raise InputError("a grid-error figure needs intervals there, and a baseline")
    return axis, xs


def _curves(entries: list[Values], sweeper: Sweeper) -> dict[str, Values]:
    curves: dict[str, Values] = {}
    for entry in entries:
        given = {name: value for name, value in entry.items() if name != "label"}
        if not isinstance(label := entry.get("label", ""), str):
            raise InputError(f"label: {label!r} is not text; put it in quotes")
        combinations = sweeper.product(given)
        for curve in combinations:
            varying = {n: v for n, v in curve.items() if any(c[n] != v for c in combinations)}
            words = [label, *describe(varying)] if label else describe(varying or curve)
            text = one_line(", ".join(words))
            if curves.setdefault(text, curve) != curve:
                raise InputError(f"label: two curves would be called {text!r}; give each a label")
    return curves


def _check_shape(
    figure: FigureConfig,
    fixed: Values,
    xs: list[Values],
    panels: list[Values],
    curves: list[Values],
) -> None:
    check_count(len(xs) * len(panels) * len(curves))
    for key, count, most in (
        ("panels", len(panels), MOST_PANELS),
        ("curves", len(curves), MOST_CURVES),
    ):
        if count > most:
            raise InputError(f"{key}: {count} do not fit into one figure; the limit is {most}")
    for name in [*figure.x, *figure.panels]:
        places = sum(name in values for values in (fixed, xs[0], panels[0]))
        if places > 1 or all(name in curve for curve in curves):
            raise InputError(f"{name}: is given in two of fixed, x, panels and curves")


def _headline(figure: FigureConfig, axis: str, xs: list[Cell], sweeper: Sweeper) -> list[Cell]:
    if figure.headline == []:
        return []
    if figure.headline is None or not axis:
        return xs[-1:]
    with under("headline"):
        chosen = [plain(axis, value) for value in sweeper.values(axis, figure.headline)]
        if not set(chosen) <= set(xs):
            raise InputError(f"{figure.headline!r} is not among the values of x")
    return chosen
