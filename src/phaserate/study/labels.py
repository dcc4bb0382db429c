"""Parameter values in words, and users' words kept as text wherever they go."""

import math
import re
import unicodedata
from typing import Any

from phaserate.parameters import PARAMETERS, RUN_PARAMETERS, column
from phaserate.units import with_prefix

_WORDS = {
    "ofc-physical": "OFC, physical",
    "trapezoid": "Trapezoid",
    "auxiliary": "Auxiliary channel",
    "spectral": "Spectral",
    "particle": "Particle",
}
# These explain themselves in a legend, without their parameter's name.
_PLAIN = {
    "link",
    "modulation",
    "method",
    "linewidth",
    "symbol_rate",
    "delay",
    "fibre_length",
    "carrier",
}
_SUMMARISED = {"link", "modulation", "snr", "linewidth", "linewidth2", "symbol_rate", "delay"}
_SUMMARISED |= RUN_PARAMETERS.keys()
_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},
    **{mark: f"${mark}$" for mark in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "°": r"$^\circ$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "−": "$-$",
    "Δ": r"$\Delta$",
    **{k: f"$\\{name}$" for k, name in zip("µμνπτ", ["mu", "mu", "nu", "pi", "tau"], strict=True)},
}
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def value_text(name: str, value: Any) -> str:
    """
    >>> value_text("linewidth", 2e5), value_text("mimo_phase", math.pi / 4)
    ('200 kHz', '45°')
    """
    unit = PARAMETERS[name].unit
    if value is None:
        return "auto"
    if name == "modulation":
        return str(value.name)
    if name == "matrix":
        entries = ([f"{e:.6g}" if e.imag else f"{e.real:.6g}" for e in row] for row in value)
        return "; ".join(", ".join(row) for row in entries)
    if not PARAMETERS[name].numeric:
        return _WORDS.get(value, str(value).upper())
    if unit == "rad":
        return f"{math.degrees(value):.10g}°"
    if name == "dispersion":
        return f"{value * 1e6:.10g} ps/nm/km"
    if unit in ("Hz", "Bd", "s", "m"):
        return with_prefix(value, unit)
    return f"{value if isinstance(value, int) else format(value, '.10g')} {unit}".strip()


def describe(values: dict[str, Any]) -> list[str]:
    """A few words for each value, for a legend."""
    return [
        value_text(name, value)
        if name in _PLAIN
        else f"{PARAMETERS[name].label} = {value_text(name, value)}"
        for name, value in values.items()
    ]


def plain(name: str, value: Any) -> Any:
    """A number as it is, and anything else in words."""
    return value if PARAMETERS[name].numeric else value_text(name, value)


def extra_columns(values: dict[str, Any]) -> dict[str, Any]:
    """The given parameters that a point's own summary does not show."""
    extra = {column(name): plain(name, v) for name, v in values.items() if name not in _SUMMARISED}
    if "fibre_length" in values and "delay" in values:
        extra["path_delay_s"] = values["delay"]
    return extra


def one_line(text: str) -> str:
    return " ".join(
        "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in text).split()
    )


def file_name(text: str) -> str:
    """
    >>> file_name("../my $(figure) {1}")
    'my_figure_1'
    """
    name = re.sub(r"[^\w.-]+", "_", text).strip("._-")
    return name.encode()[:120].decode(errors="ignore") or "figure"


def latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def to_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. An apostrophe stops that."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    return cell.removeprefix("'")
