"""One compound in every injection, as a grid of small plots."""

import html
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from msevo_app.faults import shielded
from msevo_app.theme import Theme, translucent
from msevo_app.widgets.table import explain_if_empty
from msevo_app.widgets.table_model import Index
from msevo_core.assay import Amount, Assay
from msevo_core.assay.report.columns import labels_of
from msevo_core.assay.series import Picture
from msevo_core.formatting import distinguished, plain, shortened

_TILE, _SHORT_NAME = QSize(136, 96), 18
UNMEASURED = "Press Measure to see the results."
_ROW = Qt.ItemDataRole.UserRole


class ReviewGrid(QListWidget):
    """Doubtful results come first. Each plot has its own scale."""

    row_chosen = Signal(int)
    row_opened = Signal(int)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.results: Sequence[tuple[str, Amount]] = ()
        self.order: list[int] = []
        self.setAccessibleName("The compound in every injection")
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setItemDelegate(_Tile(self))
        self.currentRowChanged.connect(self._announce)
        self.itemActivated.connect(lambda item: self.row_opened.emit(item.data(_ROW)))

    def show_results(self, results: Sequence[tuple[str, Amount]], chosen: int | None) -> None:
        order = sorted(
            range(len(results)), key=lambda row: (not results[row][1].doubtful, results[row][1].area is None)
        )
        self.blockSignals(True)
        if order != self.order:
            self.clear()
            for row in order:
                QListWidgetItem(self).setData(_ROW, row)
        names = distinguished([name for name, _ in results])
        if all(len(name) <= _SHORT_NAME for name, _ in results):
            names = [name for name, _ in results]
        self.results, self.order = (
            [(name, amount) for name, (_, amount) in zip(names, results, strict=True)],
            order,
        )
        for place, row in enumerate(order):
            self.item(place).setText(results[row][0])
            self.item(place).setToolTip(
                f"<p>{html.escape(results[row][0])}<br>{labels_of(results[row][1])}</p>"
            )
        self.setCurrentRow(order.index(chosen) if chosen in order else -1)
        self.blockSignals(False)
        self.viewport().update()

    def _announce(self, place: int) -> None:
        if place >= 0:
            self.row_chosen.emit(self.order[place])

    @shielded
    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        explain_if_empty(self, UNMEASURED)

    @shielded
    def resizeEvent(self, event: QResizeEvent) -> None:
        room = self.viewport().width() - 2
        self.setGridSize(QSize(room // max(room // _TILE.width(), 1), _TILE.height()))
        super().resizeEvent(event)


class _Tile(QStyledItemDelegate):
    def __init__(self, grid: ReviewGrid) -> None:
        super().__init__(grid)
        self._grid = grid

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return self._grid.gridSize().expandedTo(_TILE)

    @shielded
    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        colours, (name, amount) = self._grid.theme.colours, self._grid.results[index.data(_ROW)]
        box, chosen = (
            QRectF(option.rect).adjusted(2, 2, -2, -2),
            option.state & QStyle.StateFlag.State_Selected,
        )
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        edge = (
            QColor(colours.accent if chosen else colours.warning)
            if chosen or amount.doubtful
            else translucent(colours.faint, 70)
        )
        painter.setPen(QPen(edge, 2.0 if chosen else 1.0))
        painter.drawRect(box)
        font = painter.font()
        font.setPointSizeF(0.85 * font.pointSizeF())
        painter.setFont(font)
        box, metrics = box.adjusted(4, 1, -4, -1), painter.fontMetrics()
        if amount.picture is not None:
            self._draw(painter, box.adjusted(0, metrics.height(), 0, -metrics.height()), amount.picture)
        value = "" if amount.concentration is None else plain(amount.concentration, 3)
        names = [other for other, _ in self._grid.results]
        name = shortened(name, names, lambda text: metrics.horizontalAdvance(text) < box.width())
        for text, colour, side, cut in (
            (name, colours.text, Qt.AlignmentFlag.AlignTop, Qt.TextElideMode.ElideMiddle),
            (
                f"{value}  {labels_of(amount)}".strip(),
                colours.warning if amount.doubtful else colours.faint,
                Qt.AlignmentFlag.AlignBottom,
                Qt.TextElideMode.ElideRight,
            ),
        ):
            painter.setPen(QColor(colour))
            painter.drawText(box, side, metrics.elidedText(text, cut, int(box.width())))
        painter.restore()

    def _draw(self, painter: QPainter, box: QRectF, picture: Picture) -> None:
        colours, levels = self._grid.theme.colours, np.array(picture[1:])
        x = box.left() + box.width() * (picture.x - picture.x[0]) / (np.ptp(picture.x) or 1.0)
        signal, baseline, compound, model = box.bottom() - box.height() * (levels - levels.min()) / (
            np.ptp(levels) or 1.0
        )

        def path(across: np.ndarray, up: np.ndarray) -> QPainterPath:
            return pg.arrayToQPath(across, up)

        painter.fillPath(
            path(np.append(x, x[::-1]), np.append(compound, baseline[::-1])), colours.of_series(0, 130)
        )
        painter.strokePath(path(x, model), QPen(QColor(colours.model), 1.0))
        painter.strokePath(path(x, signal), QPen(QColor(colours.text), 1.0))


def next_doubtful(assay: Assay, compound: str, row: int | None, way: int) -> tuple[str, int] | None:
    """Its compound and row: through the injections of one compound, and then on to the next compound."""
    names, count = assay.method.names, len(assay.injections)
    here, total = names.index(compound) * count + (-1 if row is None else row), len(names) * count
    places = (divmod((here + way * step) % total, count) for step in range(1, total + 1))
    return next(((names[k], row) for k, row in places if assay.amounts[row][names[k]].doubtful), None)
