"""A report as a PDF for a lab notebook."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QRectF
from PySide6.QtGui import QFontDatabase

from msevo_app.desktop import unseen_application
from msevo_app.report.drawing import draw_chart
from msevo_app.report.pages import HEADING, SMALL, TITLE, WARNING, Pages
from msevo_app.report.tabulating import tabulate
from msevo_core import MsevoError
from msevo_core.files import replacing
from msevo_core.formatting import counted
from msevo_core.reports.charts import Chart
from msevo_core.reports.grouping import grouped
from msevo_core.reports.report import Chapter, Report, Rows, WordedRow, in_words
from msevo_core.reports.tables import Cell, Table

_MOST_NOTES = 200
_HALF_WIDTH_FROM = 0.45
_OF_A_SETUP = re.compile(r"(peaks\.\d+|baseline_setup)\.")


def write_pdf(report: Report, path: Path) -> None:
    unseen_application()
    if not QFontDatabase.families():
        raise MsevoError(f"{path.name} cannot be written: this computer has no fonts.")
    buffer, provenance = QBuffer(), report.provenance()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    with Pages(buffer, report.title) as pages:
        pages.write(report.title, TITLE)
        pages.write("   ·   ".join(f"{name}: {text}" for name, text in provenance.facts), SMALL)
        for section in itertools.chain(report.sections(), report.appendix()):
            _add_section(pages, section)
        for heading, paragraphs in (("Left out", report.omissions), ("Methods", provenance.methods)):
            if paragraphs:
                pages.write(heading, HEADING)
                for paragraph in _first(paragraphs):
                    pages.write(paragraph)
        for label, rows in provenance.settings.items():
            pages.write(f"Settings of {label}" if label else "Settings", HEADING)
            pages.write(";  ".join(_assignments(rows)), SMALL)
        pages.write("Inputs", HEADING)
        tabulate(pages, Table("", ("File", "SHA-256"), provenance.checksums))
        if report.signatures:
            pages.need(0.25 * pages.width)
            pages.write("Signatures", HEADING)
        for role in report.signatures:
            pages.take(0.04 * pages.width)
            pages.write(f"Name {'_' * 26}   Date {'_' * 14}   Signed {'_' * 28}   {role}")
    with replacing(path) as temporary:
        temporary.write_bytes(buffer.data().data())


def _add_section(pages: Pages, section: Chapter) -> None:
    charts = [chart for chart in section.charts if any(series.x.size for series in chart.series)]
    if section.title:
        pages.need(section.room * pages.width if charts else 0.0)
        pages.write(section.title, HEADING)
    for line in section.lines:
        pages.write(line)
    warnings = _first(map(str, grouped(section.warnings)))
    if warnings:
        pages.write(f"See the {counted(len(warnings), 'warning')} below these results.", WARNING)
    _add_charts(pages, charts)
    for table in section.tables:
        rows = iter(table.rows)
        first = list(itertools.islice(rows, table.in_print))
        tabulate(pages, dataclasses.replace(table, rows=first))
        if next(rows, None) is not None:
            pages.write(f"These are the first {len(first)} rows. The workbook has them all.", SMALL)
    for warning in warnings:
        pages.write(f"Warning: {warning}", WARNING)


def _add_charts(pages: Pages, charts: Iterable[Chart]) -> None:
    for narrow, group in itertools.groupby(charts, lambda chart: chart.aspect > _HALF_WIDTH_FROM):
        alike, abreast = list(group), 2 if narrow else 1
        width = pages.width / abreast
        for first in range(0, len(alike), abreast):
            top = pages.take(height := width * alike[first].aspect)
            for place, chart in enumerate(alike[first : first + abreast]):
                draw_chart(pages.painter, QRectF(place * width, top, width, height), chart)


def _assignments(rows: Rows) -> Iterator[str]:
    """In the words of the window. The items of a list share one name."""
    for name, values in itertools.groupby(map(_worded, _decided(rows)), lambda row: row[0]):
        yield f"{name}:\xa0{', '.join(text for _, text in values) or 'automatic'}"


def _decided(rows: Rows) -> Iterator[tuple[str, Cell]]:
    """Without the values that a fit only started from, which would fill a page. A workbook has them."""
    values = dict(rows)
    for row in rows:
        owner, _, part = row[0].rpartition(".")
        if not _OF_A_SETUP.match(row[0]):
            yield row
        elif part == "value" and values.get(f"{owner}.fixed") == "true":
            yield f"{owner}.fixed_at", row[1]
        elif part not in ("value", "fixed", "shape", "similar", "origin") and row[1] not in ("", "false"):
            yield row


def _worded(row: tuple[str, Cell]) -> tuple[str, str]:
    if isinstance(row, WordedRow):
        return row.label, row.text
    name = re.sub(r"[._]", " ", re.sub(r"\.\d+$", "", row[0]))
    return name.capitalize(), in_words(row[1])


def _first(notes: Iterable[str]) -> list[str]:
    every = list(notes)
    rest = f"… and {len(every) - _MOST_NOTES:,} more, which the Excel export lists."
    return every if len(every) <= _MOST_NOTES else [*every[:_MOST_NOTES], rest]
