"""Keeps users' words as text in LaTeX and in spreadsheets."""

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


def latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def to_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. An apostrophe stops that."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    return cell.removeprefix("'")
