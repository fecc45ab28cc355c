"""The positions of a spectrum's tallest peaks, written above them."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from msevo_app.faults import shielded
from msevo_app.plots.overlay import Overlay
from msevo_core.arrays import Floats

_MOST_TRIED, _MOST_SHOWN, _LOWEST = 200, 14, 0.03


class PeakLabels(Overlay):
    def __init__(self, view: pg.ViewBox, decimals: int = 2) -> None:
        """Close up, there are twice as many `decimals`."""
        super().__init__(view, z=40)
        self.ink, self._decimals = QColor(), decimals
        self._x = self._y = np.zeros(0)

    def show_peaks(self, x: Floats, y: Floats) -> None:
        order = np.argsort(-y, kind="stable")
        self._x, self._y = x[order], y[order]
        self.update()

    def placed(self, width: float, height: float) -> dict[str, QRectF]:
        """The tallest in view whose labels, with letters of this size, stand clear of each other."""
        (low, high), (_, top) = self._view.viewRange()
        seen = np.flatnonzero((self._x >= low) & (self._x <= high) & (self._y > _LOWEST * top))[:_MOST_TRIED]
        transform, boxes, taken = self._view.childTransform(), dict[str, QRectF](), list[QRectF]()
        for x, y in zip(self._x[seen].tolist(), self._y[seen].tolist(), strict=True):
            text, at = (
                f"{x:.{self._decimals * (2 if high - low < 50.0 else 1)}f}",
                transform.map(QPointF(x, min(y, top))),
            )
            box = QRectF(at.x() - width * len(text) / 2, max(at.y() - height, 0.0), width * len(text), height)
            if len(boxes) < _MOST_SHOWN and not any(map(box.intersects, taken)):
                boxes[text] = box
                taken += [box, QRectF(at.x() - 0.5, at.y(), 1.0, self._view.height())]
        return boxes

    @shielded
    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setPen(self.ink)
        metrics = painter.fontMetrics()
        for text, box in self.placed(metrics.horizontalAdvance("0") + 0.5, metrics.height()).items():
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
