"""Which delimiter explains a table."""

import re

from msevo_core.errors import MsevoError
from msevo_core.readers.options import AmbiguousTable
from msevo_core.readers.tables.clocks import DATE, is_clock
from msevo_core.readers.tables.numbers import is_number
from msevo_core.readers.text import WHITESPACE, cells_of

# Spaces and commas come last, because they also occur within numbers.
_DELIMITERS = ("\t", ";", "|", WHITESPACE, ",")
_SAMPLED_LINES, _NEARLY_ALL = 400, 0.9
_SEVERAL_NUMBERS = re.compile(r"[\d.eE+\-−]*(?:[,;|\t ]+[\d.eE+\-−]*)+")


def delimiter_of(lines: list[str]) -> str:
    """The one that parts the most lines into numbers, and leaves no cell that is still several of them."""
    filled = [line for line in lines if line.strip()]
    sample = filled[:: len(filled) // _SAMPLED_LINES + 1]
    readings = {each: [cells_of(line, each) for line in sample] for each in _DELIMITERS}
    numeric = {each: [row for row in rows if _numbers_in(row) > 1] for each, rows in readings.items()}
    scores = {each: sum(map(_is_clean, rows)) for each, rows in numeric.items()}
    if not any(scores.values()):
        scores = {each: len(rows) for each, rows in numeric.items()}  # so that the bad cell can be named
    if not any(scores.values()):
        raise MsevoError("it has no two columns of numbers, one for time or m/z and one for the signal.")
    best = [each for each in _DELIMITERS if scores[each] >= _NEARLY_ALL * max(scores.values())]
    if best != [WHITESPACE, ","] or numeric[WHITESPACE] == numeric[","]:
        return best[0]
    headed = [each for each in best if _has_heading(filled, each, len(numeric[each][0]))]
    if len(headed) != 1:
        example = WHITESPACE.join(numeric[WHITESPACE][0])[:40]
        raise AmbiguousTable(
            f"in '{example}', either the spaces or the commas may part the columns", "delimiter"
        )
    return headed[0]


def _numbers_in(row: list[str]) -> int:
    return sum(is_number(cell) or is_clock(cell) for cell in row[:50])


def _is_clean(row: list[str]) -> bool:
    return {",", ";", "|"}.isdisjoint(row) and not any(
        not is_number(cell)
        and _SEVERAL_NUMBERS.fullmatch(cell)
        and re.search(r"\d", cell)
        and not DATE.match(cell)
        for cell in row[:50]
    )


def _has_heading(lines: list[str], delimiter: str, width: int) -> bool:
    above: list[str] = []
    for line in lines[:_SAMPLED_LINES]:
        if _numbers_in(row := cells_of(line, delimiter)) > 1:
            return len(above) == width
        above = row
    return False
