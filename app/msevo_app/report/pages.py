"""Pages that text, figures and tables flow down. Lengths are in tenths of a point."""

from dataclasses import dataclass
from typing import Self

from PySide6.QtCore import QIODevice, QLocale, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextLayout,
    QTextOption,
)

from msevo_core import __version__
from msevo_core.reports.charts import INK

POINT = 10.0
GREY = "#555c66"


@dataclass(frozen=True)
class Style:
    size: float
    """In points."""
    colour: str = INK
    bold: bool = False
    before: float = 0.0

    @property
    def font(self) -> QFont:
        font = QFont()
        font.setPixelSize(round(self.size * POINT))
        font.setBold(self.bold)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        # A ligature would hide its word from a search of the PDF.
        font.setFeature(QFont.Tag("liga"), 0)
        return font

    @property
    def metrics(self) -> QFontMetricsF:
        return QFontMetricsF(self.font)

    def use(self, painter: QPainter) -> None:
        painter.setFont(self.font)
        painter.setPen(QColor(self.colour))


TITLE, HEADING = Style(17.0, bold=True), Style(11.0, bold=True, before=10.0)
BODY, WARNING, SMALL = Style(9.0), Style(9.0, "#9a4f00"), Style(7.5, GREY)


class Pages:
    def __init__(self, device: QIODevice, title: str) -> None:
        writer = self._writer = QPdfWriter(device)
        letter = QLocale.system().territory() in (QLocale.Country.UnitedStates, QLocale.Country.Canada)
        writer.setPageSize(QPageSize(QPageSize.PageSizeId.Letter if letter else QPageSize.PageSizeId.A4))
        writer.setPageMargins(QMarginsF(20.0, 16.0, 16.0, 12.0), QPageLayout.Unit.Millimeter)
        writer.setResolution(round(72 * POINT))
        writer.setTitle(title)
        writer.setCreator(f"msevo {__version__}")
        self.width, self._bottom = float(writer.width()), writer.height() - 20.0 * POINT
        self.painter, self._title, self._number, self._top = QPainter(writer), title, 1, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._foot()
        self.painter.end()

    def need(self, height: float) -> bool:
        """True if that took a new page."""
        if turned := self._top > 0.0 and self._top + height > self._bottom:
            self._foot()
            self._writer.newPage()
            self._number, self._top = self._number + 1, 0.0
        return turned

    def take(self, height: float) -> float:
        """The top of that much room."""
        self.need(height)
        self._top += height
        return self._top - height

    def write(self, text: str, style: Style = BODY) -> None:
        """As plain text, whatever it holds."""
        layout, option = QTextLayout(text.replace("\n", " "), style.font, self._writer), QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(option)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(self.width)
        layout.endLayout()
        # A heading must not end a page.
        self.need(10.5 * style.before * POINT)
        self._top += style.before * POINT * (self._top > 0.0)
        for line in map(layout.lineAt, range(layout.lineCount())):
            top = self.take(1.35 * style.size * POINT)
            style.use(self.painter)
            line.draw(self.painter, QPointF(0.0, top))
        self._top += 4.0 * POINT

    def _foot(self) -> None:
        SMALL.use(self.painter)
        place = QRectF(0.0, self._bottom + 8.0 * POINT, self.width, 12.0 * POINT)
        self.painter.drawText(place, Qt.AlignmentFlag.AlignRight, f"{self._title}, page {self._number}")
