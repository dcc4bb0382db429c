"""Reads a table of points as people and spreadsheets write it."""

import csv
import re
from typing import NamedTuple

from numpy.typing import ArrayLike

from phaserate.errors import InputError
from phaserate.model.antennas import read_complex

Columns = tuple[ArrayLike, ArrayLike | None]
"""Complex points, and their probabilities if there are any."""

_HEADINGS = {
    "I": r"i|in-?\s?phase|re|real|x",
    "Q": r"q|quad(rature)?|im|imag(inary)?|y",
    "P": r"p|px|pmf|probs?|probabilit(y|ies)",
}
_OTHER_HEADING = r"|#|n|no|k|id|idx|index|labels?|bits?|symbol|point|name|ring|unnamed"
_SEPARATORS = ("\t", ";", "|", ",", " ")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_constellation_table(text: str) -> Columns:
    """Columns I, Q and perhaps P, by their headings or in that order. I + jQ may be one column.

    >>> read_constellation_table("My points\\nQ;I\\n0,5;-3\\n\\n1;2\\n")
    ([(-3+0.5j), (2+1j)], None)
    """
    lines = list(enumerate(text.replace("\xa0", " ").split("\n"), start=1))
    separator = _separator([line for _, line in lines if not _is_comment(line)])
    heading: _Row | None = None
    above: list[_Row] = []
    rows: list[_Row] = []
    for number, line in lines:
        row = _Row(number, _split(line.lstrip("#% ") if _is_comment(line) else line, separator))
        if not rows and {"I", "Q"} <= set(_roles(row)):
            heading, above = row, []
        elif _is_comment(line) or not any(row.cells):
            continue
        elif rows or _holds_data(row):
            rows.append(row)
        else:
            above.append(row)
    if not rows:
        raise InputError("has no rows of numbers")
    # What stands above the numbers is a title, unless it looks like a damaged first row.
    if above and any(numeric := [_number(cell) is not None for cell in above[-1].cells]):
        damaged = heading is not None or all(numeric) or len(numeric) == len(rows[0].cells)
        rows = [above[-1], *rows] if damaged else rows
    _check_one_decimal_mark(rows)
    return _by_heading(rows, heading) if heading else _by_position(rows)


def _is_comment(line: str) -> bool:
    """A spreadsheet's error, such as #DIV/0!, is a damaged row and no comment."""
    return re.match(r"\s*(#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)", line) is not None


def _separator(lines: list[str]) -> str:
    """The first separator that splits most lines of numbers into numbers."""
    numeric = [line for line in lines if re.search(r"\d", line)]

    def fits(separator: str) -> int:
        rows = (_Row(0, _split(line, separator)) for line in numeric[-200:])
        return sum(sum(_number(cell) is not None for cell in row.cells) for row in rows)

    # Where commas would split as well as something else, they are decimal commas.
    for separator in _SEPARATORS[:3]:
        if sum(separator in line.strip() for line in numeric) > len(numeric) / 2 and fits(
            separator
        ):
            return separator
    if sum(bool(re.search(r"[,\d]\s*[ij]\)?\s*$", line)) for line in numeric) > len(numeric) / 2:
        return "\t"
    spaced = sum(bool(re.search(r'[\d."]\s+[-+−\d."]', line)) for line in numeric)
    return " " if spaced > len(numeric) / 2 and fits(" ") else ","


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> complex | None:
    if not re.search(r"\d|nan|inf", cell, re.IGNORECASE) or "_" in cell:
        return None
    if cell.startswith("(") and not _is_complex(cell):
        return None  # an accountant's minus sign
    try:
        return read_complex(cell.replace(",", "."))
    except ValueError:
        return None


def _holds_data(row: _Row) -> bool:
    numbers = [number for cell in row.cells if (number := _number(cell)) is not None]
    return len(numbers) > 1 or (len(numbers) == len(row.cells) == 1 and _is_complex(row.cells[0]))


def _is_complex(cell: str) -> bool:
    return re.search(r"[ij]\)?$", cell, re.IGNORECASE) is not None


def _check_one_decimal_mark(rows: list[_Row]) -> None:
    numbers = [(row.line, cell) for row in rows for cell in row.cells if _number(cell) is not None]
    comma, point = (next((each for each in numbers if mark in each[1]), None) for mark in ",.")
    if comma and point:
        raise InputError(
            f"line {comma[0]} has {comma[1]!r} and line {point[0]} has {point[1]!r}; "
            "use one decimal mark, and none for thousands"
        )


def _name(cell: str) -> str:
    """A heading without its unit or a note in brackets."""
    return re.sub(r"\s*[(\[:].*", "", cell.lower()).replace("_", "").strip()


def _roles(row: _Row) -> list[str | None]:
    return [
        next((role for role, names in _HEADINGS.items() if re.fullmatch(names, _name(cell))), None)
        for cell in row.cells
    ]


def _value(row: _Row, column: int) -> complex:
    if column >= len(row.cells):
        raise InputError(f"line {row.line} has no column {column + 1}")
    if (number := _number(row.cells[column])) is None:
        raise InputError(f"line {row.line}: {row.cells[column]!r} is not a number")
    return number


def _reals(rows: list[_Row], column: int) -> list[float]:
    for row in rows:
        if _value(row, column).imag:
            raise InputError(f"line {row.line}: {row.cells[column]!r} is not a real number")
    return [_value(row, column).real for row in rows]


def _read(rows: list[_Row], i: int, q: int, p: int | None) -> Columns:
    points = [complex(*pair) for pair in zip(_reals(rows, i), _reals(rows, q), strict=True)]
    return points, None if p is None else _reals(rows, p)


def _by_heading(rows: list[_Row], heading: _Row) -> Columns:
    roles = _roles(heading)
    for wanted in _HEADINGS:
        if roles.count(wanted) > 1:
            raise InputError(f"line {heading.line} has two headings for {wanted}")
    for row in rows:
        if len(row.cells) > len(roles):
            raise InputError(
                f"line {row.line} has {len(row.cells)} columns under {len(roles)} headings; "
                "with decimal commas, separate the columns by semicolons or tabs"
            )
    for column, (role, cell) in enumerate(zip(roles, heading.cells, strict=True)):
        # Passing over a column of probabilities would change the rate in silence.
        if role is None and "P" not in roles and not re.fullmatch(_OTHER_HEADING, _name(cell)):
            numbers = [_number(row.cells[column]) for row in rows if column < len(row.cells)]
            if numbers and all(number is not None for number in numbers):
                raise InputError(
                    f"line {heading.line}: the column {cell!r} is unknown; "
                    "head it 'p' if it holds probabilities, or 'label' to pass over it"
                )
    return _read(
        rows, roles.index("I"), roles.index("Q"), roles.index("P") if "P" in roles else None
    )


def _by_position(rows: list[_Row]) -> Columns:
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} columns and line {rows[0].line} has {width}"
            )
    if width <= 2 and any(_is_complex(row.cells[0]) for row in rows):
        return [_value(row, 0) for row in rows], _reals(rows, 1) if width == 2 else None
    if width not in (2, 3):
        raise InputError(
            f"line {rows[0].line} has {width} columns; give I, Q and perhaps a probability, or "
            "head the columns I and Q. With decimal commas, separate them by semicolons or tabs"
        )
    return _read(rows, 0, 1, 2 if width == 3 else None)
