"""The plot widget of every workspace."""

import html
import itertools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QImage, QKeyEvent, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QMenu, QWidget

from msevo_app.desktop import ask_where_to_save, copy_table
from msevo_app.faults import shielded
from msevo_app.plots.axis import Axis
from msevo_app.plots.view import View
from msevo_app.theme import Theme, translucent
from msevo_core import MsevoError
from msevo_core.arrays import Floats
from msevo_core.files import replacing
from msevo_core.formatting import plain
from msevo_core.reports.tables import Table

Item = TypeVar("Item")

ZOOM_HINT = "Drag or scroll to zoom, double-click to reset, Shift-drag to measure."
_IMAGE_SCALE = 3


def padded(values: Floats, below: float, above: float) -> tuple[float, float]:
    """Limits that show all the values, with a margin of these shares of their span."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if low == high:
        low, high = low - (abs(low) or 1.0) / 2, high + (abs(high) or 1.0) / 2
    return low - below * (high - low), high + above * (high - low)


def abridged(name: str, length: int) -> str:
    """Keeps the end too, where names such as 'species 1' and 'species 2' differ."""
    kept = max(length - 1, 2)
    return name if len(name) <= kept + 1 else f"{name[: kept // 2]}…{name[kept // 2 - kept :]}"


def sticks(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return np.repeat(x, 3), np.outer(y, (0.0, 1.0, 0.0)).ravel()


class Plot(pg.PlotWidget):
    hinted = Signal(str)
    pointed = Signal(str)
    failed = Signal(str)
    room_wanted = Signal(QWidget)

    def __init__(self, theme: Theme, name: str) -> None:
        self.view = View()
        axes = {side: Axis(side) for side in ("bottom", "left")}
        super().__init__(viewBox=self.view, enableMenu=False, axisItems=axes)
        self.setAccessibleName(name)
        self.hint = ZOOM_HINT
        self.columns: Callable[[], dict[str, Floats]] = dict
        """What Copy Data copies, by heading."""
        self.pool: list[pg.PlotDataItem] = []
        self._theme = theme
        self._labels = {"bottom": "", "left": ""}
        self._key = pg.TextItem(anchor=(1, 0))
        self._key.setParentItem(self.view)
        self.view.sigResized.connect(lambda: self._key.setPos(self.view.width(), -3.0))
        self.plotItem.hideButtons()
        self.plotItem.layout.setContentsMargins(2, 6, 10, 2)
        for side in self._labels:
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=1)
        self.view.told.connect(self.hinted)
        self.view.menu_wanted.connect(self._open_menu)
        self.scene().sigMouseMoved.connect(self._hover)
        theme.changed.connect(self._restyle)
        self._restyle()

    def set_labels(self, x: str, y: str) -> None:
        if self._labels != {"bottom": x, "left": y}:
            self._labels = {"bottom": x, "left": y}
            self._restyle()

    def set_blank(self, blank: bool) -> None:
        for axis in map(self.getAxis, self._labels):
            if axis.blank != blank:
                axis.blank, axis.picture = blank, None
                axis.update()

    def show_key(self, colours: Mapping[str, str]) -> None:
        """Words in the top right corner, each in its colour."""
        words = (f'<font color="{colour}">{html.escape(word)}</font>' for word, colour in colours.items())
        self._key.setHtml("&nbsp; ".join(words))

    def curve(self, z: float = 0.0) -> pg.PlotDataItem:
        """An empty curve for rising x, thinned to what the screen can show."""
        item = pg.PlotDataItem(connect="finite")
        item.setZValue(z)
        self.addItem(item, ignoreBounds=True)
        item.setDownsampling(auto=True, method="peak")
        item.setClipToView(True)
        return item

    def curves(self, count: int) -> list[pg.PlotDataItem]:
        """So many of a pool that grows; the others are emptied."""
        self.pool += [self.curve() for _ in range(count - len(self.pool))]
        for spare in self.pool[count:]:
            spare.setData([], [])
        return self.pool[:count]

    def add(self, item: Item) -> Item:
        self.addItem(item, ignoreBounds=True)
        return item

    def coordinates(self, point: QPointF) -> str:
        return f"{plain(point.x())},  {plain(point.y())}"

    def image(self) -> QImage:
        image = QImage(self.viewport().size() * _IMAGE_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_IMAGE_SCALE)
        with QPainter(image) as painter:
            self._paint_on(painter)
        return image

    def save_image(self, path: Path) -> None:
        with replacing(path) as temporary:
            if path.suffix.lower() == ".svg":
                drawing = QSvgGenerator()
                drawing.setFileName(str(temporary))
                drawing.setSize(QSize(self.viewport().size()))
                drawing.setViewBox(self.viewport().rect())
                drawing.setResolution(self.logicalDpiX())
                with QPainter(drawing) as painter:
                    self._paint_on(painter)
                del drawing  # closes its file, which Windows must see before the rename
            elif not self.image().save(str(temporary), "PNG"):  # type: ignore[call-overload]
                raise OSError

    @shielded
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Backspace:
            self.view.step_back()
        elif event.key() == Qt.Key.Key_Home:
            self.view.reset()
        else:
            event.ignore()

    def _paint_on(self, painter: QPainter) -> None:
        area = self.viewport().rect()
        painter.fillRect(area, QColor(self._theme.colours.base))
        self.scene().render(painter, QRectF(area), self.mapToScene(area).boundingRect())

    def _restyle(self) -> None:
        colours = self._theme.colours
        self.setBackground(colours.base)
        self.view.layer.background = QColor(colours.base)
        self.view.rbScaleBox.setPen(pg.mkPen(colours.accent))
        self.view.rbScaleBox.setBrush(translucent(colours.accent, 40))
        for side, label in self._labels.items():
            axis = self.getAxis(side)
            axis.setPen(colours.faint)
            axis.setTextPen(colours.text)
            axis.setLabel(html.escape(label), color=colours.text)
            axis.showLabel(bool(label))
        if self._labels["bottom"]:
            # Its own measure is taken before there are ticks, and lets the label overprint them.
            self.getAxis("bottom").setHeight(2 * self.fontMetrics().height() + 10)

    def _hover(self, scene_point: QPointF) -> None:
        pixel = self.view.mapFromScene(scene_point)
        point = self.view.mapToView(pixel)
        self.pointed.emit(self.coordinates(point) if self.view.rect().contains(pixel) else "")
        if QGuiApplication.mouseButtons() == Qt.MouseButton.NoButton:
            handle = self.view.layer.handle_at(pixel)
            self.viewport().setCursor(handle.cursor if handle else Qt.CursorShape.CrossCursor)
            self.hinted.emit(handle.hint if handle else self.hint)

    def _open_menu(self, at: QPointF) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Copy Image", lambda: QGuiApplication.clipboard().setImage(self.image()))
        menu.addAction("Copy Data", self._copy_data)
        menu.addAction("Save as PNG…", lambda: self._save_as("png"))
        menu.addAction("Save as SVG…", lambda: self._save_as("svg"))
        menu.addSeparator()
        menu.addAction("Reset Zoom", self.view.reset)
        # Stacked plots share the numbers of the lowest one's axis.
        whole = self if self.getAxis("bottom").style["showValues"] else self.parentWidget()
        menu.addAction("Fill the Window, or Go Back", lambda: self.room_wanted.emit(whole))
        menu.popup(at.toPoint())

    def _copy_data(self) -> None:
        columns = self.columns()
        rows = itertools.zip_longest(*(values.tolist() for values in columns.values()))
        copy_table(Table("", list(columns), rows))

    def _save_as(self, suffix: str) -> None:
        if path := ask_where_to_save(self, "Save Plot", "plot", {f"{suffix.upper()} image": f".{suffix}"}):
            try:
                self.save_image(path)
            except MsevoError as error:
                self.failed.emit(str(error))
