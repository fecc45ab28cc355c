"""A table on pages: its headings repeat on each, and one too wide is printed in bands."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPen

from msevo_app.report.pages import GREY, POINT, SMALL, Pages, Style
from msevo_core.reports.tables import Table

Align = Qt.AlignmentFlag

_SIZES = (7.5, 7.0, 6.5, 6.0)
"""In points. The first at which a table fits the page is used."""
_ROW, _PADDING = 11.5 * POINT, 3.5 * POINT
_MOST_ROWS, _MOST_CELLS = 1000, 20_000
_NUMBER = re.compile(r"[-+(]?\d[-+\d.e±%()*†▲ ]*(to [\d%)]+)?|–|")

Places = Sequence[tuple[int, float, Align]]
"""Columns, each with its width and side."""


def tabulate(pages: Pages, table: Table) -> None:
    texts = table.texts()
    rows = list(itertools.islice(texts, max(min(_MOST_ROWS, _MOST_CELLS // len(table.columns)), 20)))
    columns = {index: cells for index, cells in enumerate(zip(*rows, strict=True)) if any(cells) or not index}
    for size in _SIZES:
        widths = {
            k: min(_width(table.columns[k], cells, size), (0.72 if k else 0.28) * pages.width)
            for k, cells in columns.items()
        }
        if sum(widths.values()) <= pages.width:
            break
    sides = {
        k: Align.AlignRight if all(map(_NUMBER.fullmatch, e)) else Align.AlignLeft for k, e in columns.items()
    }
    for band in _bands(widths, pages.width):
        stretch = min(pages.width / sum(widths[k] for k in band), 1.6)
        places = [(k, widths[k] * stretch, sides[k]) for k in band]
        pages.take(4.0 * POINT)
        pages.need(6.0 * _ROW)
        for number, row in enumerate(rows):
            if pages.need(_ROW) or number == 0:
                _draw_headings(pages, table.columns, places, Style(size, bold=True))
            top = pages.take(_ROW)
            if number % 2:
                pages.painter.fillRect(
                    QRectF(0.0, top, sum(place[1] for place in places), _ROW), QColor("#f1f2f4")
                )
            _draw_cells(pages, row, places, QRectF(0.0, top, 0.0, _ROW), Style(size))
        pages.take(6.0 * POINT)
    if rest := sum(1 for _ in texts):
        pages.write(f"… and {rest:,} more rows, which the Excel and CSV exports hold.", SMALL)


def _width(heading: str, cells: Sequence[str], size: float) -> float:
    """A heading may break between its words."""
    longest = sorted(cells, key=len)[-20:]
    words = map(Style(size, bold=True).metrics.horizontalAdvance, heading.split() or [""])
    return max(*words, *map(Style(size).metrics.horizontalAdvance, longest), 0.0) + 2.0 * _PADDING + POINT


def _bands(widths: Mapping[int, float], room: float) -> Iterator[list[int]]:
    """Each has the first column, which names the rows."""
    band = list(widths)[:1]
    for index in list(widths)[1:]:
        if len(band) > 1 and sum(widths[k] for k in band) + widths[index] > room:
            yield band
            band = [0]
        band.append(index)
    if band:
        yield band


def _draw_headings(pages: Pages, headings: Sequence[str], places: Places, style: Style) -> None:
    boxes = (
        style.metrics.boundingRect(
            QRectF(0.0, 0.0, width - 2.0 * _PADDING, 0.0), Qt.TextFlag.TextWordWrap, headings[k]
        )
        for k, width, _ in places
    )
    height = max(box.height() for box in boxes) + 3.0 * POINT
    top = pages.take(height)
    _draw_cells(pages, headings, places, QRectF(0.0, top, 0.0, height), style)
    pages.painter.setPen(QPen(QColor(GREY), 0.5 * POINT))
    pages.painter.drawLine(QLineF(0.0, top + height, sum(place[1] for place in places), top + height))


def _draw_cells(pages: Pages, texts: Sequence[str], places: Places, row: QRectF, style: Style) -> None:
    style.use(pages.painter)
    left, metrics = 0.0, style.metrics
    for index, width, side in places:
        box, text = QRectF(left + _PADDING, row.top(), width - 2.0 * _PADDING, row.height()), texts[index]
        if style.bold:
            flags = (side | Align.AlignBottom).value | Qt.TextFlag.TextWordWrap.value
            pages.painter.drawText(box.adjusted(0.0, 0.0, 0.0, -1.5 * POINT), flags, text)
        else:
            text = metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideMiddle, box.width())
            pages.painter.drawText(box, side | Align.AlignVCenter, text)
        left += width
