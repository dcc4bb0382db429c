"""Phase-noise curves from analysers' exports and from arrays."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from phaserate.errors import InputError, caution, under
from phaserate.formats.arrays import Content, Place, listing, locate, pick, read_arrays
from phaserate.formats.tables import Line, Tables
from phaserate.model.spectrum import Spectrum, as_spectrum, is_mask, unit_in
from phaserate.units import HERTZ, with_prefix

_log = logging.getLogger("phaserate")


@dataclass(frozen=True)
class _Trace:
    offsets: str
    levels: str
    """Both are names of arrays."""
    above: list[Line]


def find_spectrum(given: Any, folder: Path) -> Spectrum:
    """A mask, or the curve in a file."""
    if isinstance(given, Path | str):
        place = locate(given, folder)
        if not is_mask(given) or (len(str(given)) < 200 and place.path.is_file()):
            return _read(place)
    return as_spectrum(given)


def read_spectrum(path: str | Path) -> Spectrum:
    """The phase-noise curve in a file. `FILE:NAME` picks a trace, and `FILE:Hz2/Hz` states a unit.

    A trace that is passed over is an InputWarning.
    """
    return _read(locate(path))


def _read(place: Place) -> Spectrum:
    with under("phase_noise"):
        content = read_arrays(place)
        with under(place):
            arrays = _columns(content)
            # An array may be called `dBc`, and then the name picks it.
            stated = [name for name in place.names if unit_in(name) and name not in arrays]
            names = [name for name in place.names if name not in stated]
            trace, *others = _chosen(_traces(content, arrays), arrays, names)
            scale, own = _units(trace)
            if stated and own and unit_in(stated[0]) != own:
                raise InputError(f"says that it is in {own}, and not in {stated[0]}")
            unit = stated[0] if stated else own or "dBc/Hz"
            name = str(Place(Path(place.path.name), place.names))
            spectrum = Spectrum(arrays[trace.offsets] * scale, arrays[trace.levels], name, unit)
    if others:
        caution(
            f"phase_noise: {place}: took {trace.levels!r}, and passed over "
            f"{listing({each.levels: arrays[each.levels] for each in others})}; choose with "
            f"FILE:NAME"
        )
    ends = (with_prefix(float(f"{spectrum.offsets[i]:.3g}"), "Hz") for i in (0, -1))
    _log.info("Read %s: %d points in %s, from %s to %s", place, len(spectrum.offsets), unit, *ends)
    return spectrum


def _columns(content: Content) -> dict[str, np.ndarray]:
    columns = {}
    for name, array in content.arrays.items():
        if array.dtype.kind != "U" and array.ndim == 1:
            columns[name] = array
        elif array.dtype.kind != "U" and array.ndim == 2:
            table = array.T if len(array) >= array.shape[1] else array
            columns |= {f"{name}/column {n}".lstrip("/"): row for n, row in enumerate(table, 1)}
    return columns


def _traces(content: Content, arrays: dict[str, np.ndarray]) -> list[_Trace]:
    """Each column of levels, with the offsets that came last before it."""
    if content.text:
        _check_unbroken(content.text)
    traces = []
    for number, table in enumerate(content.text.tables if content.text else [None], start=1):
        names = [n for n in arrays if not table or n.startswith(f"table {number}/") or "/" not in n]
        if len(names) > 2 and np.all(np.diff(arrays[names[0]]) == 1):
            del names[0]  # it counts the rows
        axes = [n for n in names if _is_an_axis(n)] or [n for n in names if _rises(arrays[n])][:1]
        if not content.text or len(axes) == 1:
            names.sort(key=lambda name: name not in axes)  # the order tells nothing then
        axis = None
        for name in names:
            if name in (axes or names[:1]):
                axis = name
            elif name not in axes and axis and len(arrays[axis]) == len(arrays[name]):
                traces.append(_Trace(axis, name, table.above if table else []))
    if not traces:
        found = listing(arrays)
        raise InputError(
            f"has no offsets with levels, but {found}" if found else "has a single point"
        )
    return traces


def _is_an_axis(name: str) -> bool:
    own = name.rpartition("/")[2].lower()
    is_named = re.search(r"offset|freq|^f\b|^f_|^x\b|^[kmg]?hz$", own)
    return bool(is_named) and not (unit_in(own) or "noise" in own)


def _rises(values: np.ndarray) -> bool:
    return np.isrealobj(values) and values[0] > 0 and bool(np.all(np.diff(values) > 0))


def _check_unbroken(text: Tables) -> None:
    """A line of text may start another trace, but not lie within one."""
    for before, after in zip(text.tables, text.tables[1:], strict=False):
        first, second = before.columns[0], after.columns[0]
        goes_on = first.dtype.kind == second.dtype.kind == "f" and second[0] > first[-1]
        if goes_on and len(after.above) == 1 and after.heading is None:
            raise InputError(f"line {after.above[0].number} is no row of numbers like the others")
    text.check_ends()


def _chosen(traces: list[_Trace], arrays: dict[str, np.ndarray], names: list[str]) -> list[_Trace]:
    """The traces that were named, or else the long ones: short ones are spot values and spurs."""
    picked = [name for given in names for name in pick(arrays, given)]
    if len(names) == len(picked) == 2:
        above = next((each.above for each in traces if each.levels == picked[1]), [])
        return [_Trace(picked[0], picked[1], above)]
    if names and not (traces := [each for each in traces if each.levels in picked]):
        raise InputError("names no levels; name them, or the offsets and the levels")
    longest = max(len(arrays[each.levels]) for each in traces)
    return [each for each in traces if 4 * len(arrays[each.levels]) >= longest]


def _units(trace: _Trace) -> tuple[float, str | None]:
    """The size of the offsets' unit, and the levels' unit, from the headings or the lines above."""
    # A line with a number states a setting, such as the carrier's level in dBm.
    lines = [" ".join(line.cells) for line in trace.above[::-1] if not any(line.numeric)]
    lines = [line for line in lines if not re.search(r"\d\s*(dB|[kMG]?Hz)", line)]
    lines.sort(key=lambda line: not re.match(r"\W*(y|vert)\w*\W*(axis\W*)?unit", line, re.I))
    unit = next(filter(None, map(unit_in, [trace.levels, *lines])), None)
    about_x = [line for line in lines if re.search(r"\bx\W?(axis\W*)?unit|offset|freq", line, re.I)]
    for text in (trace.offsets, *about_x):
        if found := re.search(
            r"(?<!/)(?<!per )(\b[kmg] |[kmg])?hz(?![a-z])", text.replace("_", ""), re.I
        ):
            return float(HERTZ[found[0].lower().replace(" ", "")]), unit
    return 1.0, unit
