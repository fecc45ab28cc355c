"""The chosen row's raw chromatogram in every run, side by side, with limits that move together."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor

from msevo_app.plots.handles import Handle
from msevo_app.plots.plot import Plot
from msevo_app.theme import Theme, translucent
from msevo_core.formatting import shortened
from msevo_core.lcms.review import IonChromatogram

_TILE_SHAPE, _TILE_PIXELS_A_LETTER = 1.3, 7.5
_FILLED_WIDTH, _FILLED_HEIGHT = 0.94, 0.72
"""The shares of a tile that its chromatogram takes."""
_HINT = "Drag a limit to measure this row again in all runs. Click a run to show it."


@dataclass(frozen=True, eq=False)
class Tile:
    title: str
    colour: QColor
    trace: IonChromatogram
    measured: tuple[float, float] | None
    """The times between which its area was taken."""
    caption: str
    doubtful: bool


class ReviewPlot(Plot):
    """A tile is one unit wide and high. The first is at the top left."""

    limits_dragged = Signal(float, float)
    tile_clicked = Signal(int)

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "The row in every run")
        for side in ("left", "bottom"):
            self.hideAxis(side)
        self.hint, self.view.clicked = _HINT, self._click
        self.tiles: Sequence[Tile] = ()
        self.same_scale = True
        self._items: list[pg.GraphicsObject] = []
        self._limits, self._span, self._columns, self._words, self._chosen = (0.0, 0.0), (0.0, 1.0), 1, "", -1
        self.view.sigResized.connect(self.draw)

    def show_tiles(self, tiles: Sequence[Tile], limits: tuple[float, float], chosen: int, words: str) -> None:
        self.tiles, self._limits, self._chosen, self._words = tiles, limits, chosen, words
        self.columns = lambda: {
            heading: values
            for tile in tiles
            for heading, values in (
                (f"{tile.title} time", tile.trace.time),
                (tile.title, tile.trace.intensity),
            )
        }
        self.draw()

    def draw(self) -> None:
        for item in self._items:
            self.removeItem(item)
        tiles, colours, self._items = self.tiles, self._theme.colours, []
        self.show_key({self._words: colours.text if tiles else colours.faint})
        offsets = np.concatenate([self._limits, *(tile.trace.offset for tile in tiles)])
        self._span = float(offsets.min()), float(max(offsets.max(), offsets.min() + 1e-9))
        shape = max(self.view.width(), 1.0) / max(self.view.height(), 1.0) / _TILE_SHAPE
        rows = max(round(math.sqrt(len(tiles) / shape)), 1)
        self._columns = max(math.ceil(len(tiles) / rows), 1)
        rows, tops = (
            math.ceil(len(tiles) / self._columns),
            [tile.trace.intensity.max(initial=1e-30) for tile in tiles],
        )
        for number, tile in enumerate(tiles):
            self._draw_tile(number, tile, max(tops) if self.same_scale else tops[number])
        self.view.start_at(((0.0, self._columns), (1.0 - rows - 0.02, 1.0 + 0.08 * rows)))
        self._show_limits(self._limits)

    def place_of(self, number: int, offset: float) -> tuple[float, float]:
        """Of an offset in time, at the foot of a tile."""
        row, column = divmod(number, self._columns)
        return column + _FILLED_WIDTH * (offset - self._span[0]) / (self._span[1] - self._span[0]), -row

    def _draw_tile(self, number: int, tile: Tile, top: float) -> None:
        colours, trace = self._theme.colours, tile.trace
        (left, foot), (right, _) = (self.place_of(number, end) for end in self._span)
        x, y = (
            np.interp(trace.offset, self._span, (left, right)),
            foot + _FILLED_HEIGHT * trace.intensity / top,
        )
        letters = int(self.view.width() / self._columns / _TILE_PIXELS_A_LETTER)
        colour = colours.warning if tile.doubtful else colours.text
        title = shortened(
            tile.title, [other.title for other in self.tiles], lambda text: len(text) <= letters
        )
        label = pg.TextItem(f"{title}\n{tile.caption}", colour, anchor=(0, 0))
        label.setPos(left, foot + 1.0)
        ground = pg.mkPen(colours.accent, width=3) if number == self._chosen else colours.faint
        items = [pg.PlotCurveItem([left, right], [foot, foot], pen=ground), label]
        items.append(pg.PlotCurveItem(x, y, pen=pg.mkPen(tile.colour, width=1.3), antialias=True))
        if (
            tile.measured
            and (inside := (trace.time >= tile.measured[0]) & (trace.time <= tile.measured[1])).any()
        ):
            shade = translucent(tile.colour.name(), 70)
            items.append(
                pg.PlotCurveItem(
                    x[inside], y[inside], pen=None, fillLevel=y[inside][[0, -1]].min(), brush=shade
                )
            )
        self._items += map(self.add, items)

    def _show_limits(self, limits: tuple[float, float]) -> None:
        handles = []
        for number in range(len(self.tiles)):
            for side, offset in enumerate(limits):
                x, foot = self.place_of(number, offset)
                colour, drag = QColor(self._theme.colours.faint), functools.partial(self._drag, number, side)
                end, cursor = (x, foot + _FILLED_HEIGHT), Qt.CursorShape.SizeHorCursor
                handles.append(
                    Handle(
                        f"limit {number} {side}", (x, foot), colour, "edge", end, _HINT, cursor, dragged=drag
                    )
                )
        self.view.layer.show_handles(handles)

    def _drag(self, number: int, side: int, x: float, _: float, finished: bool) -> None:
        offset = float(np.interp(x, [self.place_of(number, end)[0] for end in self._span], self._span))
        low, high = sorted((offset, self._limits[1 - side]))
        self._show_limits((low, high))
        if finished:
            self.limits_dragged.emit(low, high)

    def _click(self, x: float, y: float) -> None:
        if 0.0 <= x < self._columns and 0 <= (number := -math.floor(y) * self._columns + int(x)) < len(
            self.tiles
        ):
            self.tile_clicked.emit(number)
