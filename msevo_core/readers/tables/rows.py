"""Rows of an export whose layout is known, so that nothing about them is guessed."""

from collections.abc import Callable, Iterator

from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.text import cells_of

Row = tuple[int, list[str]]
"""A line's number and its cells."""

_TICK_LINES = 1000


def check_size(lines: list[str], span: range, delimiter: str) -> None:
    """Quick, as it splits no line."""
    own = lines[span.start : span.stop]
    limits.check_points(count := len(own) - own.count(""))
    widest = max((line.rstrip(delimiter).count(delimiter) + 1 for line in own), default=0)
    limits.check_cells(widest, widest * count)


def rows_in(
    lines: list[str],
    span: range,
    delimiter: str,
    tick: Callable[[], None],
    split: Callable[[str, str], list[str]] = cells_of,
) -> Iterator[Row]:
    """Those that are not blank."""
    for index in span:
        if index % _TICK_LINES == 0:
            tick()
        if cells := split(lines[index], delimiter):
            yield index + 1, cells


def check_count(what: str, stated: float, found: int, noun: str = "points") -> None:
    if stated != found:
        raise MsevoError(
            f"{what} should have {stated:.0f} {noun} but has {found}, so it is cut short or edited."
        )
