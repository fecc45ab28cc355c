"""A chart in vector strokes. It needs no widget, so it can be drawn on a job's thread."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from msevo_app.report.pages import GREY, POINT, Style
from msevo_core.arrays import Floats
from msevo_core.reports.charts import Chart, Series

Align = Qt.AlignmentFlag

_TITLE, _TEXT, _LABEL = Style(8.5, bold=True), Style(7.0), Style(6.5)
_LINE = 10.0 * POINT


class _Axis:
    def __init__(self, values: Floats, logarithmic: bool, margins: tuple[float, float]) -> None:
        self._logarithmic = logarithmic and bool((values > 0.0).any())
        values = np.log10(values[values > 0.0]) if self._logarithmic else values
        span = float(np.ptp(values)) or abs(float(values[0])) or 1.0
        self.low, self.high = values.min() - margins[0] * span, values.max() + margins[1] * span
        self._whole = bool((values == np.rint(values)).all() and span > 1.0)

    def share(self, values: Floats) -> Floats:
        placed = np.log10(np.maximum(values, 10.0**self.low)) if self._logarithmic else values
        return (placed - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        low, high = (10.0**self.low, 10.0**self.high) if self._logarithmic else (self.low, self.high)
        if self._logarithmic and high > 6.0 * low:
            powers = 10.0 ** np.arange(
                math.floor(self.low), self.high + 1.0, 1 + (self.high - self.low) // most
            )
            values = np.outer(powers, (1.0, 2.0, 5.0) if high < 200.0 * low else (1.0,)).ravel()
        else:
            size = 10.0 ** math.floor(math.log10((high - low) / most))
            step = next(size * factor for factor in (1, 2, 5, 10) if size * factor * most >= high - low)
            step = max(step, 1.0) if self._whole else step
            values = step * np.arange(math.floor(low / step), high / step + 1.0)
        values = values[(values >= low) & (values <= high)]
        digits = 6 if np.abs(values).max(initial=0.0) < 1e6 else 4
        digits = digits if high - low > 1e-3 * abs(high) else 10
        texts = (f"{value + 0.0:.{digits}g}".replace("e+0", "e").replace("e+", "e") for value in values)
        return list(zip(self.share(values).tolist(), texts, strict=True))


def draw_chart(painter: QPainter, room: QRectF, chart: Chart) -> None:
    drawn = [series for series in chart.series if series.x.size]
    kinds, count = {series.kind for series in drawn}, len(chart.categories)
    xs = np.array([0.55, count + 0.45]) if count else np.concatenate([series.x for series in drawn])
    across = _Axis(xs, chart.log_x, (0.03, 0.03) if kinds & {"dots", "labels"} else (0.005, 0.005))
    up = _Axis(
        np.concatenate([series.y for series in drawn]),
        chart.log_y,
        (0.04, 0.11 if "labels" in kinds else 0.05),
    )
    frame = room.adjusted(48.0 * POINT, 1.8 * _LINE, -8.0 * POINT, -2.6 * _LINE)
    _TITLE.use(painter)
    title = _TITLE.metrics.elidedText(chart.title, Qt.TextElideMode.ElideMiddle, room.width() - _LINE)
    painter.drawText(QRectF(room.left(), room.top(), room.width(), 1.6 * _LINE), Align.AlignVCenter, title)
    frame.setTop(_draw_legend(painter, frame, [series for series in drawn if series.name]))
    names = list(zip(across.share(np.arange(1.0, count + 1.0)).tolist(), chart.categories, strict=True))
    x_ticks = names or across.ticks(round(frame.width() / (50.0 * POINT)) + 1)
    _draw_axes(painter, frame, chart, x_ticks, up.ticks(max(round(frame.height() / (22.0 * POINT)), 4)))
    taken, dots = list[QRectF](), sum(series.x.size for series in drawn if series.kind == "dots")
    dot = POINT * (4.0 if dots < 60 else 2.8 if dots < 600 else 1.5)
    for series in sorted(drawn, key=lambda layer: (layer.kind != "shape", layer.kind == "labels")):
        x = frame.left() + frame.width() * across.share(series.x)
        y = frame.bottom() - frame.height() * up.share(series.y)
        painter.save()
        _draw_series(painter, series, list(map(QPointF, x.tolist(), y.tolist())), dot, taken)
        painter.restore()


def _draw_legend(painter: QPainter, frame: QRectF, named: Sequence[Series]) -> float:
    """Gives its lower edge."""
    left, top = frame.left(), frame.top()
    for series in named:
        name = _TEXT.metrics.elidedText(series.name, Qt.TextElideMode.ElideMiddle, 0.8 * frame.width())
        width = _TEXT.metrics.horizontalAdvance(name) + 2.2 * _LINE
        if left > frame.left() and left + width > frame.right():
            left, top = frame.left(), top + _LINE
        painter.fillRect(QRectF(left, top + 0.35 * _LINE, 0.8 * _LINE, 0.3 * _LINE), QColor(series.colour))
        _TEXT.use(painter)
        painter.drawText(QRectF(left + 1.1 * _LINE, top, width, _LINE), Align.AlignVCenter, name)
        left += width
    return top + 1.2 * _LINE * bool(named)


def _draw_axes(
    painter: QPainter,
    frame: QRectF,
    chart: Chart,
    across: Sequence[tuple[float, str]],
    up: Sequence[tuple[float, str]],
) -> None:
    tick, room = 2.5 * POINT, frame.width() / (len(chart.categories) or 4)
    strokes = [QLineF(frame.topLeft(), frame.bottomLeft()), QLineF(frame.bottomLeft(), frame.bottomRight())]
    _TEXT.use(painter)
    for share, text in across:
        x = frame.left() + share * frame.width()
        strokes.append(QLineF(x, frame.bottom(), x, frame.bottom() + tick))
        box = QRectF(x - room / 2.0, frame.bottom() + 1.3 * tick, room, 2.0 * _LINE)
        painter.drawText(box, Align.AlignHCenter.value | Qt.TextFlag.TextWordWrap.value, text)
    for share, text in up:
        y = frame.bottom() - share * frame.height()
        strokes.append(QLineF(frame.left() - tick, y, frame.left(), y))
        box = QRectF(frame.left() - 5.4 * _LINE, y - _LINE / 2.0, 5.0 * _LINE, _LINE)
        painter.drawText(box, Align.AlignRight | Align.AlignVCenter, text)
    painter.drawText(
        QRectF(frame.left(), frame.bottom() + 1.3 * _LINE, frame.width(), _LINE),
        Align.AlignCenter,
        chart.x_title,
    )
    painter.save()
    painter.translate(frame.left() - 4.2 * _LINE, frame.center().y())
    painter.rotate(-90.0)
    painter.drawText(
        QRectF(-frame.height(), -_LINE / 2.0, 2.0 * frame.height(), _LINE), Align.AlignCenter, chart.y_title
    )
    painter.restore()
    painter.setPen(QPen(QColor(GREY), 0.5 * POINT))
    painter.drawLines(strokes)


def _draw_series(
    painter: QPainter, series: Series, points: list[QPointF], dot: float, taken: list[QRectF]
) -> None:
    """`taken` has the room of the labels so far."""
    colour = QColor(series.colour)
    pen = QPen(colour, 0.6 * POINT, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)
    if series.kind == "line":
        painter.setPen(pen)
        painter.drawPolyline(QPolygonF(points))
    elif series.kind == "dots":
        pen.setWidthF(dot)
        painter.setPen(pen)
        painter.drawPoints(QPolygonF(points))
    elif series.kind == "shape":
        colour.setAlpha(90)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(QPolygonF(points))
    else:
        painter.setFont(_LABEL.font)
        painter.setPen(colour)
        for point, text in sorted(zip(points, series.labels, strict=True), key=lambda placed: placed[0].y()):
            box = QRectF(0.0, 0.0, _LABEL.metrics.horizontalAdvance(text) + POINT, 0.8 * _LINE)
            box.moveCenter(point - QPointF(0.0, 0.6 * _LINE))
            if not any(map(box.intersects, taken)):
                taken.append(box)
                painter.drawText(box, Align.AlignCenter, text)
