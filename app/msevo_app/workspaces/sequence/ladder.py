"""A peptide's residues in a row, with a hook at each bond that an ion shows."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from msevo_app.faults import shielded
from msevo_app.theme import Theme, translucent
from msevo_core.sequencing.annotation import Ion
from msevo_core.sequencing.peptides import Peptide

_WIDEST, _HEIGHT, _HOOK = 40.0, 66, 7.0
_SURE = 0.5


class Ladder(QWidget):
    toggled = Signal(int)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAccessibleName("Sequence ladder")
        self.setToolTip(
            "<p>Click a residue to lock it. Hooks above are b ions, and those below y ions. The number "
            "is the chance that the residue is right.</p>"
        )
        self.setFixedHeight(_HEIGHT)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._theme, self._cursor = theme, 0
        self.show_peptide((), (), (), set())

    def show_peptide(
        self, peptide: Peptide, ions: Sequence[Ion], confidences: Sequence[float], locked: set[int]
    ) -> None:
        self._peptide, self._confidences, self._locked = peptide, confidences, locked
        self._hooks = {(ion.bond, ion.from_end) for ion in ions if ion.plain}
        self._cursor = min(self._cursor, max(len(peptide) - 1, 0))
        self.update()

    def box(self, place: int) -> QRectF:
        width = min(_WIDEST, (self.width() - 8.0) / max(len(self._peptide), 1))
        return QRectF((self.width() - width * len(self._peptide)) / 2.0 + width * place, 17.0, width, 30.0)

    @shielded
    def mousePressEvent(self, event: QMouseEvent) -> None:
        for place in range(len(self._peptide)):
            if self.box(place).left() <= event.position().x() < self.box(place).right():
                self.toggled.emit(place)

    @shielded
    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {int(Qt.Key.Key_Left): -1, int(Qt.Key.Key_Right): 1}.get(event.key())
        if step and self._peptide:
            self._cursor = (self._cursor + step) % len(self._peptide)
            self.update()
        elif event.key() == Qt.Key.Key_Space and self._peptide:
            self.toggled.emit(self._cursor)
        else:
            event.ignore()

    @shielded
    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self._theme.colours.base))
            for place in range(len(self._peptide)):
                self._paint_residue(painter, place)
            for bond, from_end in self._hooks:
                box, way = self.box(bond), 1.0 if from_end else -1.0
                middle, end = (
                    QPointF(box.left(), box.center().y()),
                    QPointF(box.left(), box.center().y() + way * box.height() / 2.0),
                )
                painter.setPen(QPen(QColor(ion_colour(self._theme, from_end)), 2.0))
                painter.drawPolyline([middle, end, end + QPointF(way * _HOOK, 0.0)])

    def _paint_residue(self, painter: QPainter, place: int) -> None:
        colours, box, residue = self._theme.colours, self.box(place), self._peptide[place]

        def write(text: str, area: QRectF, scale: float, colour: str) -> None:
            font = self.font()
            font.setPointSizeF(font.pointSizeF() * scale * min(0.4 + box.width() / 50.0, 1.0))
            painter.setFont(font)
            painter.setPen(QColor(colour))
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)

        if place in self._locked:
            painter.fillRect(box.adjusted(3.0, 2.0, -3.0, -2.0), translucent(colours.accent, 70))
        if self.hasFocus() and place == self._cursor:
            painter.setPen(QColor(colours.accent))
            painter.drawRect(box.adjusted(3.0, 2.0, -3.0, -2.0))
        undecided = residue.letter in "IL"
        write("I/L" if undecided else residue.letter, box, 1.2 if undecided else 1.5, colours.text)
        if shift := residue.shift + residue.before + residue.after:
            write(f"{shift:+.0f}", box.translated(0.0, -23.0), 0.85, colours.faint)
        if self._confidences:
            chance = self._confidences[place]
            write(
                f"{min(chance, 0.99):.2f}",
                box.translated(0.0, 25.0),
                0.85,
                colours.faint if chance >= _SURE else colours.warning,
            )


def ion_colour(theme: Theme, from_end: bool) -> str:
    return theme.colours.model if from_end else theme.colours.series[0]
