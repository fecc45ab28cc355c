"""Numbers as they are written around the world."""

import contextlib
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.readers.options import AmbiguousTable

_MISSING = {
    "",
    "-",
    "--",
    "–",
    "—",
    "?",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    "n.d",
    "inf",
    "-inf",
}
_PROOF_ENOUGH, _FEWEST_GROUPED = 500, 3
_SPACERS = " '’\u00a0\u202f\u2009"


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    # Programs write 5. for five, but a comma with no digit after it always parts two cells.
    decimals = r"\.\d*" if mark == "." else r",\d+"
    return re.compile(
        rf"[+\-−]?(?:(?:\d+|{grouped})(?:{decimals})?|[{mark}]\d+)(?:[eE][+\-−]?\d+|D[+\-]\d\d)?", re.ASCII
    )


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_BARE = {"point": re.compile(r"[0-9eE+\-.\n]*"), "comma": re.compile(r"[0-9eE+\-,\n]*")}
_PLAIN = {
    "point": str.maketrans("−D", "-e", "," + _SPACERS),
    "comma": str.maketrans("−,D", "-.e", "." + _SPACERS),
}


def is_number(cell: str) -> bool:
    return bool(_PATTERNS["point"].fullmatch(cell) or _PATTERNS["comma"].fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Spreadsheets' error values, such as #N/A, count too."""
    return cell.lower() in _MISSING or (cell.startswith("#") and cell[1:2].isupper())


def rough_value(cell: str) -> float:
    """Good enough to tell order by, before the decimal mark is known."""
    mark = "point" if _PATTERNS["point"].fullmatch(cell) else "comma"
    return float(cell.translate(_PLAIN[mark]))


def decimal_mark(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    """The mark that most cells prove. 1,234 proves nothing, since its comma may group thousands."""
    proofs, doubts, whole = {"point": 0, "comma": 0}, dict[int, str](), set[int]()
    for row in rows:
        for column, cell in enumerate(row):
            readings = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if len(readings) == 1:
                proofs[readings[0]] += 1
            elif readings and ("." in cell or "," in cell):
                doubts[column] = cell
            elif readings:
                whole.add(column)
        if max(proofs.values()) >= _PROOF_ENOUGH:
            break
    # A point may group thousands between semicolons, or in a column whose smaller numbers have no mark.
    likely = (
        cell
        for k, cell in doubts.items()
        if "," in cell or delimiter == ";" or (k in whole and delimiter != ",")
    )
    doubtful = next(likely, "")
    if doubtful and not any(proofs.values()):
        raise AmbiguousTable(f"{doubtful} may have a decimal mark or a thousands separator", "decimal")
    return "comma" if proofs["comma"] > proofs["point"] else "point"


def may_group_thousands(cells: Sequence[str], mark: str) -> str:
    """A cell such as 1.299, if all others are like it or are whole numbers such as 983; otherwise empty.

    No way of writing decimals gives only those two kinds, whatever the other columns have.
    """
    joined, sign = "\n".join(cells), re.escape("." if mark == "point" else ",")
    grouped = rf"-?[1-9]\d{{0,2}}{sign}\d{{3}}"
    if re.search(rf"(?m)^(?!{grouped}$).*(?:{sign}|\d{{4}})", joined):
        return ""
    found = re.findall(rf"(?m)^{grouped}$", joined)
    return found[0] if len(found) >= _FEWEST_GROUPED and re.search(r"(?m)^-?[1-9]\d*$", joined) else ""


def values_of(cells: Sequence[str], mark: str, lines: Sequence[int]) -> Floats:
    """Most columns hold only bare numbers, and are converted at once."""
    joined = "\n".join(cells)
    if _BARE[mark].fullmatch(joined) and ",\n" not in joined + "\n":
        with contextlib.suppress(ValueError):
            values = np.array(list(map(float, joined.replace(",", ".").split("\n"))))
            if np.isfinite(values).all():
                return values
    return np.array(
        [value_of(cell, mark, line) for cell, line in zip(cells, lines, strict=True)], dtype=float
    )


def value_of(cell: str, mark: str, line: int) -> float:
    if _PATTERNS[mark].fullmatch(cell):
        value = float(cell.translate(_PLAIN[mark]))
        if math.isfinite(value):
            return value
    if is_missing(cell):
        return math.nan
    problem = (
        f"is not written with a decimal {mark}"
        if is_number(cell) and "e" not in cell.lower()
        else "is not a number"
    )
    raise MsevoError(f"'{cell[:40]}' on line {line} {problem}.")
