"""The ASCII export of Shimadzu's LabSolutions, LCsolution and GCsolution."""

import functools
import itertools
import re

from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.readers import numbers, reported, units
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.shimadzu_peaks import PeakTables, Row
from msevo_core.readers.text import cells_of
from msevo_core.settings import AUTO

_SECTION = re.compile(r'\s*"?\[(.+)\]"?[\s,;]*')
_APPLICATION = re.compile(r'\s*"?Application Name"?\s*?([\t,;|])')


def recognises(source: Input) -> bool:
    lines = re.split(r"[\r\n]+", source.head_text, maxsplit=20)[:20]
    return any("[Header]" in line for line in lines) and any(map(_APPLICATION.match, lines))


def read(source: Input, options: ReadOptions) -> list[Trace | str]:
    lines = source.lines()
    delimiter = next(filter(None, map(_APPLICATION.match, lines)))[1]
    found: list[Trace | str] = []
    for sections in _injections(lines):
        tables = PeakTables(delimiter)
        chromatograms = []
        for title, span in sections:
            rows = ((n + 1, cells) for n in span if (cells := cells_of(lines[n], delimiter)))
            if "Chromatogram" in title:
                chromatograms.append((title, *_chromatogram(title, list(rows), delimiter, options)))
            elif "Status Trace" in title and span.stop == len(lines):
                # A last status trace is checked too: if it is short, whatever followed it is lost.
                _chromatogram(title, list(rows), delimiter, options)
            else:
                tables.add(title, rows)
        titles = [title for title, _, _ in chromatograms]
        for title, trace, mark in chromatograms:
            if trace.x.size:
                found += reported.attached(trace, functools.partial(tables.peaks, title, titles, mark))
    if not found:
        raise MsevoError("it holds no chromatogram; export it again with the chromatogram ticked.")
    return found


def _injections(lines: list[str]) -> list[list[tuple[str, range]]]:
    """Each one's sections, as a title and the lines under it. A batch can be exported to one file."""
    titles = [
        (index, match[1])
        for index, line in enumerate(lines)
        if "[" in line and (match := _SECTION.fullmatch(line))
    ]
    found: list[list[tuple[str, range]]] = []
    for (start, title), (stop, _) in itertools.pairwise([*titles, (len(lines), "")]):
        if title == "Header" or not found:
            found.append([])
        found[-1].append((title, range(start + 1, stop)))
    return found


def _chromatogram(title: str, rows: list[Row], delimiter: str, options: ReadOptions) -> tuple[Trace, str]:
    """With its decimal mark, which a peak table, with three decimals throughout, cannot prove by itself."""
    name = bracketed[1].strip() if (bracketed := re.search(r"\((.+)\)", title)) else title
    heading = next(
        (k for k, (_, cells) in enumerate(rows) if cells[0].startswith(("R.Time", "Ret.Time"))), len(rows)
    )
    facts = {cells[0]: (line, cells[1]) for line, cells in rows[:heading] if len(cells) > 1}
    points = [row for row in rows[heading + 1 :] if numbers.is_number(row[1][0])]
    columns = len(rows[heading][1]) if points else 0
    for line, cells in points:
        if not 2 <= len(cells) <= columns:
            raise MsevoError(f"line {line} should hold a time and an intensity, but has {len(cells)} values.")
    mark = options.decimal
    if mark == AUTO:
        mark = numbers.decimal_mark((cells for _, cells in points), delimiter)

    def fact(key: str, default: float) -> float:
        return numbers.value_of(facts[key][1], mark, facts[key][0]) if key in facts else default

    if (stated := fact("# of Points", len(points))) != len(points):
        raise MsevoError(
            f"{name} should have {stated:.0f} points but has {len(points)}, so it is cut short or edited."
        )
    lines = [line for line, _ in points]
    x, y = (numbers.values_of([cells[k] for _, cells in points], mark, lines) for k in (0, 1))
    unit, divisor = units.x_unit(rows[heading][1][0] if points else "")
    trace = Trace(
        x / divisor,
        y * fact("Intensity Multiplier", 1.0),
        name,
        unit,
        facts.get("Intensity Units", (0, ""))[1],
    )
    return trace, mark
