"""Names in CSV cells: verbatim, unless a spreadsheet would run them as formulas."""

import re

# Spreadsheets in East Asian locales take the full-width signs too, and some trim spaces first.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠].", re.DOTALL)
_SIGNED_NUMBER = re.compile(r" *[+-]([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


def as_text(name: str) -> str:
    """The cell for `name`: a formula gets a leading apostrophe, which marks it as text.

    So does a formula that has apostrophes already, or `from_text` could not tell the two apart.
    """
    return "'" + name if _hides_formula(name) else name


def from_text(cell: str) -> str:
    """The name that `as_text` made this cell from."""
    return cell[1:] if cell.startswith("'") and _hides_formula(cell) else cell


def _hides_formula(text: str) -> bool:
    bare = text.lstrip("'")
    return bool(_FORMULA.match(bare)) and not _SIGNED_NUMBER.fullmatch(bare)
