"""The ASCII export of Shimadzu's LabSolutions, LCsolution and GCsolution."""

import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed
from msevo_core.readers import units
from msevo_core.readers.exports import reported
from msevo_core.readers.exports.sample_header import sample_header
from msevo_core.readers.exports.shimadzu_peaks import ReportedTables
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.limits import check_count
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.grid import CellGrid, Row
from msevo_core.readers.vendors import diode_array
from msevo_core.settings import AUTO

_SECTION = re.compile(r'\s*"?\[(.+)\]"?[\s,;]*')
_APPLICATION = re.compile(r'\s*"?Application Name"?\s*?([\t,;|])')
_DESCRIPTIONS = (
    "Header",
    "File Information",
    "Sample Information",
    "Original Files",
    "File Description",
    "Configuration",
)
_WORKED_OUT = re.compile(r"Status Trace|Table|Results?\b|Report")
"""The titles of what is not a detector's own signal."""
_FACT_LINES = 20
_HEADING = re.compile(r'\s*"?(?:R|Ret)\.Time')


@dataclass(frozen=True)
class _ExportSection:
    grid: CellGrid
    title: str
    span: range

    def rows(self, span: range | None = None) -> Iterator[Row]:
        span = self.span if span is None else span
        self.grid.check_size(span)
        yield from self.grid.rows(span)

    def parts(self) -> tuple[dict[str, Row], list[str], range]:
        """Its facts by name, the headings of its columns, and the lines under those."""
        stop = self.span.stop
        place = next((k for k in self.span if _HEADING.match(self.grid.lines[k])), stop)
        above = self.rows(range(self.span.start, place))
        facts = {cells[0]: (line, cells[1:]) for line, cells in above if len(cells) > 1}
        headings = next(self.rows(range(place, min(place + 1, stop))), (0, []))[1]
        return facts, headings, range(place + 1, stop)

    @property
    def is_empty(self) -> bool:
        top = [cells for _, cells in self.grid.rows(self.span[:_FACT_LINES])]
        return not top or next((cells[1:] for cells in top if cells[0].startswith("# of")), None) == ["0"]


def recognises(source: Input) -> bool:
    lines = re.split(r"[\r\n]+", source.head_text, maxsplit=20)[:20]
    return any("[Header]" in line for line in lines) and any(map(_APPLICATION.match, lines))


def read(source: Input, options: ReadOptions) -> list[Trace | str]:
    lines = source.lines()
    grid = CellGrid(lines, next(filter(None, map(_APPLICATION.match, lines)))[1], source.tick)
    found: list[Trace | str] = []
    passed: list[str] = []
    for spans in _injections(lines):
        sections = [_ExportSection(grid, title, span) for title, span in spans]
        titles = [section.title for section in sections if "Chromatogram" in section.title]
        tables = ReportedTables(grid.delimiter)
        others = [section for section in sections if not tables.add(section.title, section.rows(), titles)]
        about = (section for section in sections if section.title == "Sample Information")
        header = sample_header(cells for section in about for _, cells in section.rows())
        for section in others:
            traces: list[Trace | str] = []
            if section.title == "PDA 3D":
                traces += _diode_array(section, options)
            elif "Chromatogram" in section.title:
                trace, mark = _chromatogram(section, options)
                if trace.x.size:
                    traces = reported.attached(
                        trace, functools.partial(tables.peaks, section.title, titles, mark)
                    )
            elif "Status Trace" in section.title and section.span.stop == len(lines):
                # A last status trace is checked too: if it is short, whatever followed it is lost.
                _chromatogram(section, options)
            if not (traces or section.title in _DESCRIPTIONS or section.is_empty):
                passed.append(f"[{section.title}]")
            found += [
                trace if isinstance(trace, str) else dataclasses.replace(trace, header=header)
                for trace in traces
            ]
    if not found:
        raise MsevoError("it holds no chromatogram; export it again with the chromatogram ticked.")
    if unread := [title for title in passed if not _WORKED_OUT.search(title)]:
        found.append(f"it also has {listed(unread)}, which msevo cannot read and has left out.")
    if rest := [title for title in passed if _WORKED_OUT.search(title)]:
        found.append(Remark(f"it also has {listed(rest)}, which msevo passes over."))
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


def _chromatogram(section: _ExportSection, options: ReadOptions) -> tuple[Trace, str]:
    """With its decimal mark, which a peak table, with three decimals throughout, cannot prove by itself."""
    facts, headings, span = section.parts()
    name = bracketed[1].strip() if (bracketed := re.search(r"\((.+)\)", section.title)) else section.title
    # Every [MS Chromatogram] has the same title, and this line tells its ion or transition.
    if ions := section.grid.delimiter.join(facts.get("m/z", (0, []))[1]):
        name = f"m/z {ions}" if numbers.is_number(ions) else ions
    points = list(section.rows(span))
    if "# of Points" in facts:
        points = [row for row in points if numbers.is_number(row[1][0])]
    for line, cells in points:
        if not 2 <= len(cells) <= len(headings):
            raise MsevoError(f"line {line} should hold a time and an intensity, but has {len(cells)} values.")
    mark = options.decimal
    if mark == AUTO:
        mark = numbers.decimal_mark((cells for _, cells in points), section.grid.delimiter)
    check_count(name, _fact(facts, "# of Points", mark, len(points)), len(points))
    lines = [line for line, _ in points]
    x, y = (numbers.values_of([cells[k] for _, cells in points], mark, lines) for k in (0, 1))
    multiplier, y_unit = _scale(facts, mark) if points else (1.0, "")
    return Trace(x / _per_minute(headings), y * multiplier, name, "min", y_unit), mark


def _diode_array(section: _ExportSection, options: ReadOptions) -> list[Trace]:
    facts, headings, span = section.parts()
    if section.is_empty:
        return []
    field = diode_array.field_in(section.grid, span.start, options, stop=span.stop)
    for key, noun, count in (
        ("# of Time Axis Points", "spectra", field.times.size),
        ("# of Wavelength Axis Points", "wavelengths", field.wavelengths.size),
    ):
        check_count("[PDA 3D]", _fact(facts, key, field.mark, count), count, noun)
    # The columns are headed in hundredths of a nanometre.
    wavelengths = field.wavelengths / 100.0
    if not math.isclose(
        _fact(facts, "Start Wavelength(nm)", field.mark, wavelengths[0]), wavelengths[0], rel_tol=0.05
    ):
        raise MsevoError("the wavelengths over the columns of [PDA 3D] do not agree with its header.")
    multiplier, y_unit = _scale(facts, field.mark)
    field = dataclasses.replace(field, wavelengths=wavelengths, signal=field.signal * multiplier)
    return field.traces(y_unit, _per_minute(headings))


def _fact(facts: dict[str, Row], key: str, mark: str, default: float) -> float:
    if key not in facts:
        return default
    line, cells = facts[key]
    if len(cells) > 1 or math.isnan(value := numbers.value_of(cells[0], mark, line)):
        raise MsevoError(f"line {line} should hold one number.")
    return value


def _scale(facts: dict[str, Row], mark: str) -> tuple[float, str]:
    if not (multiplier := _fact(facts, "Intensity Multiplier", mark, 1.0)):
        raise MsevoError(f"its Intensity Multiplier on line {facts['Intensity Multiplier'][0]} is zero.")
    return multiplier, facts.get("Intensity Units", (0, [""]))[1][0]


def _per_minute(headings: list[str]) -> float:
    """GCMSsolution writes minutes, and does not say so."""
    return units.x_unit(headings[0])[1] if headings else 1.0
