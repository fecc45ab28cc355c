"""Stretches of x that are greyed over the whole height of a plot."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from msevo_app.faults import shielded
from msevo_app.plots.overlay import Overlay


class Shades(Overlay):
    """A stretch that is wide enough says what it is."""

    def __init__(self, view: pg.ViewBox) -> None:
        super().__init__(view, z=5)
        self.stretches: Sequence[tuple[tuple[float, float], str]] = ()
        self.fill, self.ink = QColor(), QColor()

    def show_stretches(self, stretches: Sequence[tuple[tuple[float, float], str]]) -> None:
        self.stretches = stretches
        self.update()

    @shielded
    def paint(self, painter: QPainter, *_: Any) -> None:
        transform, view = self._view.childTransform(), self.boundingRect()
        painter.setPen(self.ink)
        for ends, label in self.stretches:
            left, right = (min(max(transform.m11() * x + transform.dx(), 0.0), view.right()) for x in ends)
            box = QRectF(left, 0.0, right - left, view.height())
            painter.fillRect(box, self.fill)
            if box.width() > painter.fontMetrics().horizontalAdvance(label) + 6:
                painter.drawText(box, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop, label)
