"""What is painted over a plot in pixels, so that it keeps its size at any zoom."""

import pyqtgraph as pg
from PySide6.QtCore import QRectF


class Overlay(pg.GraphicsObject):
    def __init__(self, view: pg.ViewBox, z: int) -> None:
        super().__init__(view)
        self.setZValue(z)
        self._view = view
        view.sigResized.connect(self._resized)

    def boundingRect(self) -> QRectF:
        return QRectF(self._view.rect())

    def _resized(self) -> None:
        self.prepareGeometryChange()
