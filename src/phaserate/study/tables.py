"""One tidy CSV table for each figure."""

import csv
import io
import math
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from phaserate.study.comparison import difference, fitted_order, symbol_spread
from phaserate.study.files import write_atomically
from phaserate.study.labels import from_cell, to_cell
from phaserate.study.points import summary
from phaserate.study.storage import Stored, read_expected

Row = dict[str, Any]

# The first symbols swing so widely that they would flatten the rest of a plot.
_SHORTEST_RECURSION = 100
_RESULTS = ("rate", "stderr", "difference", "running_", "snr_", "reproduced", "converged")


def figure_rows(request: dict[str, Any]) -> list[Row]:
    load = cache(read_expected)
    rows = []
    for planned in request["rows"]:
        file = Path(request["folder"], f"{planned['point']}.h5")
        stored = load(file)
        point, estimate = stored.point, stored.outcome.estimate
        about = summary(point.link, point.settings, estimate)
        row = {key: planned[key] for key in ("panel", "curve", "x")}
        row |= {key: about.pop(key) for key in ("rate", "stderr")}
        about |= planned["given"] | {"notes": "; ".join(estimate.notes), "file": file.as_posix()}
        baseline = None
        if "baseline" in planned:
            about["baseline_file"] = file.with_stem(planned["baseline"]).as_posix()
            baseline = load(Path(about["baseline_file"]))
            row["difference"], row["difference_stderr"] = difference(stored, baseline)
        if point.target_rate is not None:
            solution = stored.outcome.solution
            row |= {f"{key}_db": solution.get(key) for key in ("snr_penalty", "snr_penalty_stderr")}
            about |= {"snr_db": solution.get("snr"), "target_rate_bit": point.target_rate}
            about["notes"] = about["notes"] if solution else "no SNR in range meets the target"
        along = _running(stored, baseline, row) if request["kind"] == "recursion" else [{}]
        rows += [row | step | about for step in along]
    if request["kind"] == "grid-error":
        _add_orders(rows, request["fit_from"])
    return rows


def _running(stored: Stored, baseline: Stored | None, row: Row) -> list[Row]:
    """I_n. Its error is that of the long run, scaled to n symbols."""
    estimate = stored.outcome.estimate
    spread = symbol_spread(estimate)
    others = _running_rates(baseline, estimate._trace.lengths) if baseline else {}
    longest = estimate.symbols or stored.point.settings.symbols or 10**6
    steps = []
    for length, rate in _running_rates(stored, [_SHORTEST_RECURSION, longest]).items():
        step = {"x": length, "running_rate": rate, "running_stderr": spread / math.sqrt(length)}
        if length in others:
            step["running_difference"] = rate - others[length]
            scale = math.sqrt(longest / length)
            step["running_difference_stderr"] = row["difference_stderr"] * scale
        if length >= _SHORTEST_RECURSION:
            steps.append(step)
    return steps


def _running_rates(stored: Stored, if_exact: Iterable[Any]) -> dict[int, float]:
    """A rate by quadrature is the same at every length."""
    estimate = stored.outcome.estimate
    if not estimate.symbols:
        return {int(length): estimate.rate for length in if_exact}
    return dict(
        zip(estimate._trace.lengths.tolist(), estimate._trace.running.tolist(), strict=True)
    )


def _add_orders(rows: list[Row], fit_from: int) -> None:
    for curve in dict.fromkeys((row["panel"], row["curve"]) for row in rows):
        own = [row for row in rows if (row["panel"], row["curve"]) == curve]
        fitted = [row for row in own if row["x"] >= fit_from]
        sizes, errors, noise = (
            np.array([row[key] for row in fitted], dtype=float)
            for key in ("x", "difference", "difference_stderr")
        )
        # An error that is all scatter and no bias still has a size, which falls at some order.
        order = fitted_order(sizes, errors, noise)
        order = order or fitted_order(sizes, np.hypot(errors, noise), 0 * noise)
        for row in own:
            row["order"], row["order_stderr"] = order or (None, None)


def write_csv(path: Path, rows: list[Row]) -> None:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    columns.sort(key=lambda name: name in ("notes", "file", "baseline_file"))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(name, row.get(name)) for name in columns] for row in rows)
    write_atomically(path, text.getvalue().encode())


def _cell(column: str, value: Any) -> str:
    if isinstance(value, float):
        digits = (
            3
            if "stderr" in column or column == "order"
            else 7
            if column.startswith(_RESULTS)
            else 13
        )
        return f"{value:.{digits}g}"
    return "" if value is None else to_cell(value) if isinstance(value, str) else str(value)


def read_csv(path: Path) -> list[dict[str, str]]:
    """The rows of one of our tables, as text."""
    with path.open(encoding="utf-8", newline="") as file:
        return [{key: from_cell(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
