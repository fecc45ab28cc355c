"""A report as a PDF for a lab notebook."""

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
from msevo_core.export.charts import Chart
from msevo_core.export.report import Report, Rows, Section
from msevo_core.export.tables import Table
from msevo_core.files import replacing
from msevo_core.formatting import plain

_MOST_NOTES = 200
_HALF_WIDTH_FROM = 0.45


def write_pdf(report: Report, path: Path) -> None:
    unseen_application()
    if not QFontDatabase.families():
        raise MsevoError(f"{path.name} cannot be written: this computer has no fonts.")
    buffer, provenance = QBuffer(), report.provenance()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    with Pages(buffer, report.title) as pages:
        pages.write(report.title, TITLE)
        pages.write("   ·   ".join(f"{name}: {text}" for name, text in provenance.facts), SMALL)
        for section in report.sections():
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
    with replacing(path) as temporary:
        temporary.write_bytes(buffer.data().data())


def _add_section(pages: Pages, section: Section) -> None:
    charts = [each for each in section.charts if any(series.x.size for series in each.series)]
    if section.title:
        pages.need(0.5 * pages.width if charts else 0.0)
        pages.write(section.title, HEADING)
    for line in section.lines:
        pages.write(line)
    for warning in _first(section.warnings):
        pages.write(f"Warning: {warning}", WARNING)
    _add_charts(pages, charts)
    for table in section.tables:
        tabulate(pages, table)


def _add_charts(pages: Pages, charts: Iterable[Chart]) -> None:
    for narrow, group in itertools.groupby(charts, lambda chart: chart.aspect > _HALF_WIDTH_FROM):
        own, abreast = list(group), 2 if narrow else 1
        width = pages.width / abreast
        for first in range(0, len(own), abreast):
            top = pages.take(height := width * own[first].aspect)
            for place, chart in enumerate(own[first : first + abreast]):
                draw_chart(pages.painter, QRectF(place * width, top, width, height), chart)


def _assignments(rows: Rows) -> Iterator[str]:
    """The items of a list share one name."""
    for name, own in itertools.groupby(rows, lambda row: re.sub(r"\.\d+$", "", row[0])):
        values = (value if isinstance(value, str) else plain(value, 10) for _, value in own)
        yield f"{name}\xa0=\xa0{', '.join(values)}"


def _first(notes: Iterable[str]) -> list[str]:
    every = list(notes)
    rest = f"… and {len(every) - _MOST_NOTES:,} more, which the Excel export lists."
    return every if len(every) <= _MOST_NOTES else [*every[:_MOST_NOTES], rest]
