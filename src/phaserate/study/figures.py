"""Expands a figure of the config into the points that it shows."""

from typing import Any

from phaserate.errors import InputError
from phaserate.parameters import PARAMETERS
from phaserate.study.config import FigureConfig, Values
from phaserate.study.labels import describe, extra_columns, one_line, plain
from phaserate.study.sweeps import Sweeper, check_count, overlay, under

MOST_PANELS = 6
MOST_CURVES = 24


def plan_figure(
    name: str, figure: FigureConfig, defaults: Values, sweeper: Sweeper
) -> dict[str, Any]:
    """All that the figure's table and plot need to know, as plain data."""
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

    rows: list[dict[str, Any]] = []
    used: set[str] = set()
    for panel in panels:
        for label, curve in curves.items():
            for x in xs:
                layers = defaults, fixed | panel | x, curve
                values = overlay(*layers)
                used |= values.keys()
                row = {
                    "panel": ", ".join(describe(panel)),
                    "curve": label,
                    "x": plain(axis, x[axis]) if axis else None,
                    "given": extra_columns(values),
                    "point": sweeper.point(values).name,
                }
                if change is not None:
                    with under("baseline"):
                        row["baseline"] = sweeper.point(overlay(*layers, change)).name
                rows.append(row)
    for unused in sorted((fixed | panels[0] | xs[0]).keys() - used):
        raise InputError(f"{unused}: has no meaning on any curve of this figure")

    points = sweeper.points
    solving = {points[row["point"]].target_rate is not None for row in rows}
    if True in solving and (False in solving or figure.kind != "rate" or figure.baseline):
        raise InputError("target_rate: needs every curve to have one, and no kind or baseline")
    return {
        "title": one_line(figure.title or name),
        "kind": "snr-penalty" if True in solving else figure.kind,
        "axis": axis,
        "log_x": figure.log_x,
        "baseline": figure.baseline and figure.baseline.model_dump(exclude={"change"}),
        "fit_from": figure.fit_from,
        "headline": _headline(figure, axis, [row["x"] for row in rows], sweeper),
        "rows": rows,
    }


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


def _headline(figure: FigureConfig, axis: str, xs: list[Any], sweeper: Sweeper) -> list[Any]:
    if figure.headline == []:
        return []
    if figure.headline is None or not axis:
        return xs[-1:]
    with under("headline"):
        chosen = [plain(axis, value) for value in sweeper.values(axis, figure.headline)]
        if not set(chosen) <= set(xs):
            raise InputError(f"{figure.headline!r} is not among the values of x")
    return chosen
