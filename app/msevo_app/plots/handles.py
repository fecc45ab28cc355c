"""Handles that the mouse can take hold of: points and edges, all drawn by one item."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QTransform

from msevo_app.faults import shielded
from msevo_app.plots.overlay import Overlay

Symbol = Literal["circle", "square", "diamond", "opening", "closing", "edge", "note"]

_RADIUS, _REACH = 4.5, 8.0
_MOST_LABELS = 40
_FAR, _LOWEST, _GRIP = 1e5, 4.0, 36.0


@dataclass(frozen=True, eq=False)
class Handle:
    name: str
    start: tuple[float, float]
    colour: QColor
    symbol: Symbol = "circle"
    end: tuple[float, float] | None = None
    """For an edge. An infinite y runs off the plot."""
    hint: str = ""
    cursor: Qt.CursorShape = Qt.CursorShape.SizeAllCursor
    solid: bool = True
    label: str = ""
    foot: float | None = None
    """For an apex, the level beneath it. One that is too low to see at this zoom is left out."""
    grip: bool = False
    """For an upright edge: it can be taken only at its top, so that a zoom can start anywhere."""
    dragged: Callable[[float, float, bool], None] | None = None
    """Given x, y and whether the button was let go. Without it the grip is only drawn."""
    clicked: Callable[[], None] | None = None
    double_clicked: Callable[[], None] | None = None


class HandleLayer(Overlay):
    def __init__(self, view: pg.ViewBox) -> None:
        super().__init__(view, z=50)
        self.handles: Sequence[Handle] = ()
        self.background = QColor()

    def show_handles(self, handles: Sequence[Handle]) -> None:
        self.handles = handles
        self.update()

    def line_of(self, handle: Handle) -> QLineF:
        return self._line(handle, self._view.childTransform())

    def handle_at(self, pixel: QPointF) -> Handle | None:
        """The nearest within reach. A point wins over an edge, which can be taken elsewhere."""
        transform, found = self._view.childTransform(), []
        for handle in self._seen(transform):
            if handle.dragged is not None and not (handle.grip and pixel.y() > _GRIP):
                box = QRectF((line := self._line(handle, transform)).p1(), line.p2()).normalized()
                across = max(box.left() - pixel.x(), pixel.x() - box.right(), 0.0)
                distance = math.hypot(across, max(box.top() - pixel.y(), pixel.y() - box.bottom(), 0.0))
                if distance <= _REACH:
                    found.append((distance + _REACH * (handle.end is not None), handle))
        return min(found, key=lambda pair: pair[0])[1] if found else None

    @shielded
    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        transform, view, labels = self._view.childTransform(), self.boundingRect(), list[QRectF]()
        labelled: list[tuple[QPointF, Handle]] = []
        painter.setClipRect(view)
        for handle in self._seen(transform):
            line = self._line(handle, transform)
            if handle.end is not None:
                painter.setPen(QPen(handle.colour, 1.6 if handle.solid else 1.0, _dashes(handle.solid)))
                painter.drawLine(_clipped(line, view))
                if handle.grip:
                    painter.fillRect(QRectF(line.x1() - 3.5, 0.0, 7.0, _GRIP), handle.colour)
            elif handle.symbol == "note":
                box = QRectF(painter.fontMetrics().boundingRect(handle.label)).adjusted(-2.0, 1.0, 2.0, -1.0)
                for side in (-1.0, 1.0):
                    box.moveCenter(line.p1() + QPointF(side * (box.width() / 2.0 + 2.0 * _RADIUS), 0.0))
                    if view.contains(box) and not any(map(box.intersects, labels)):
                        painter.setPen(handle.colour)
                        painter.drawText(
                            box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, handle.label
                        )
                        labels.append(QRectF(box))
                        break
            elif view.contains(at := line.p1()):
                painter.setPen(QPen(handle.colour, 1.5 if handle.solid else 1.0))
                painter.setBrush(handle.colour if handle.solid else self.background)
                _draw_symbol(painter, handle.symbol, at)
                if handle.label:
                    labelled.append((at, handle))
        for at, handle in sorted(labelled, key=lambda pair: pair[0].y())[:_MOST_LABELS]:
            width = painter.fontMetrics().horizontalAdvance(handle.label) + 4.0
            box = QRectF(at.x() - width / 2, max(at.y() - 22, view.top()), width, 15)
            box.moveLeft(min(max(box.left(), view.left()), view.right() - box.width()))
            # The tallest come first. A wide label that moved up would seem to be a neighbour's.
            if width < 2.0 * box.height() and any(map(box.intersects, labels)):
                box.moveTop(max(box.top() - box.height(), view.top()))
            if not any(map(box.intersects, labels)):
                painter.setPen(handle.colour)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, handle.label)
                labels.append(box)

    def _seen(self, transform: QTransform) -> list[Handle]:
        scale = abs(transform.m22())
        return [
            handle
            for handle in self.handles
            if handle.foot is None or scale * abs(handle.start[1] - handle.foot) >= _LOWEST
        ]

    @staticmethod
    def _line(handle: Handle, transform: QTransform) -> QLineF:
        def pixel(x: float, y: float) -> QPointF:
            down = -math.copysign(_FAR, y) if math.isinf(y) else transform.m22() * y + transform.dy()
            return QPointF(transform.m11() * x + transform.dx(), down)

        return QLineF(pixel(*handle.start), pixel(*(handle.end or handle.start)))


def _dashes(solid: bool) -> Qt.PenStyle:
    return Qt.PenStyle.SolidLine if solid else Qt.PenStyle.DashLine


def _clipped(line: QLineF, view: QRectF) -> QLineF:
    """Edges are level or upright. Dashing one that is millions of pixels long would freeze the window."""

    def inside(point: QPointF) -> QPointF:
        return QPointF(
            min(max(point.x(), -5.0), view.right() + 5.0), min(max(point.y(), -5.0), view.bottom() + 5.0)
        )

    return QLineF(inside(line.p1()), inside(line.p2()))


def _draw_symbol(painter: QPainter, symbol: Symbol, at: QPointF) -> None:
    r = _RADIUS
    if symbol == "circle":
        painter.drawEllipse(at, r, r)
    elif symbol == "square":
        painter.drawRect(QRectF(at.x() - r + 1, at.y() - r + 1, 2 * r - 2, 2 * r - 2))
    elif symbol == "diamond":
        painter.drawPolygon([at + QPointF(x, y) for x, y in ((-r, 0), (0, r), (r, 0), (0, -r))])
    else:
        tip = r if symbol == "opening" else -r
        painter.drawPolygon(
            [at + QPointF(x, y) for x, y in ((-tip / 2, -r - 1), (-tip / 2, r + 1), (tip, 0))]
        )
