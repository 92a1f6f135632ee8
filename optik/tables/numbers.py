"""Numbers as people write them: either decimal mark, separated thousands, percent signs."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from optik.tables.grid import Stored

MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "n.a."})
MARKS = ".,"

_CURRENCY = r"(?:R\$|US\$|[$€£¥])?"
_DRESSED = re.compile(rf"([-+]?)\s*{_CURRENCY}\s*([-+]?)([\d.,].*?)\s*(%?)\s*{_CURRENCY}", re.S)
# Spaces of any width, and apostrophes, separate thousands whichever the decimal mark is.
_SPACED = re.compile(r"[1-9]\d{0,2}(?:[\s'\u2019]\d{3})+(?:[.,]\d*)?")
_FORMS = {
    mark: re.compile(
        rf"(?:(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in ((".", ","), (",", "."))
}


def number(cell: str, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it is then no number."""
    if isinstance(cell, Stored):
        return float(cell)
    cell = cell.replace("\u2212", "-")
    if cell.lower().lstrip("+-") in ("inf", "infinity"):
        return -math.inf if cell.startswith("-") else math.inf
    if cell.startswith("(") and cell.endswith(")"):  # An accountant's minus.
        cell = "-" + cell[1:-1]
    dressed = _DRESSED.fullmatch(cell)
    if dressed is None or (dressed[1] and dressed[2]):
        return None
    digits = re.sub(r"[\s'\u2019]", "", dressed[3]) if _SPACED.fullmatch(dressed[3]) else dressed[3]
    if not _FORMS[mark].fullmatch(digits):
        return None
    digits = dressed[1] + dressed[2] + digits.replace(MARKS.strip(mark), "").replace(mark, ".")
    if dressed[4] and "e" not in digits.lower():
        return float(f"{digits}e-2")  # Dividing by 100 would round twice.
    return float(digits) / (100 if dressed[4] else 1)


def witnesses(cells: Iterable[str]) -> dict[str, str]:
    """For each decimal mark, a cell that is a number only with that mark, if there is one."""
    found: dict[str, str] = {}
    for cell in cells:
        if "," in cell or ("." in cell and "." not in found) or cell.count(".") > 1:
            fitting = [mark for mark in MARKS if number(cell, mark) is not None]
            if len(fitting) == 1:
                found.setdefault(fitting[0], cell)
    return found


def is_two_faced(cell: str) -> bool:
    """Whether a cell is a different number under each mark, as 1,234 is."""
    readings = {number(cell, mark) for mark in MARKS}
    return None not in readings and len(readings) == 2
