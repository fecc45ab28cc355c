"""What the user draws on the Before plot: anchors, the range, and excluded stretches."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from msevo_app.plots.handles import Handle
from msevo_app.plots.view import Point
from msevo_app.theme import Theme, translucent
from msevo_app.workspaces.align.controller import AlignController
from msevo_app.workspaces.align.plots import LIFT, PAIR, AlignPlots
from msevo_app.workspaces.align.scene import Scene, ShownRun
from msevo_core.signal.resampling import apex_near

Pair = tuple[float, float]

_SNAP_PIXELS = 7.0


class Marks:
    def __init__(self, theme: Theme, plots: AlignPlots, scene: Scene, controller: AlignController) -> None:
        self._theme, self._plots, self._scene, self._controller = theme, plots, scene, controller
        self._plot = plots.before
        self._links = pg.PlotCurveItem(connect="pairs", antialias=True)
        self._plot.addItem(self._links, ignoreBounds=True)
        self._shades: list[pg.LinearRegionItem] = []

    def show(self, anchors: list[Pair] | None = None, stretches: list[Pair] | None = None) -> None:
        """As they are; or, during a drag, as they would be."""
        scene, colours = self._scene, self._theme.colours
        stretches = self._stretches if stretches is None else stretches
        handles = list(self._stretch_handles(stretches))
        if (pair := self._pair) is not None:
            handles += self._anchor_handles(pair, list(pair[0].anchors) if anchors is None else anchors)
        ends = np.array([handle.start for handle in handles if handle.end is None]).reshape(-1, 2)
        self._links.setData(*ends.T, pen=pg.mkPen(colours.series[2], width=1.5), connect="pairs")
        self._plot.view.layer.show_handles(handles)
        if scene.settings.x_range is not None:
            (low, high), far = stretches[-1], 100.0 * (scene.span[1] - scene.span[0])
            stretches = [*stretches[:-1], (low - far, low), (high, high + far)]
        for shade in self._shades:
            self._plot.removeItem(shade)
        brush, pen = translucent(colours.faint, 70), pg.mkPen(None)
        self._shades = [
            pg.LinearRegionItem(stretch, brush=brush, pen=pen, movable=False) for stretch in stretches
        ]
        for shade in self._shades:
            self._plot.addItem(shade, ignoreBounds=True)

    def draw_anchor(self, start: Point, end: Point, finished: bool) -> None:
        """The lower end of the drag is on the run, whichever way it went."""
        if (pair := self._pair) is not None:
            (time, _), (base, _) = sorted((start, end), key=lambda point: point[1])
            anchor = self._snapped(pair[0], time), self._snapped(pair[1], base)
            self._set_anchors("Add Anchor", [*pair[0].anchors, anchor], finished)
        elif finished:
            self._controller.failed.emit(
                "An anchor joins a run to the reference; choose a reference, and then another run."
            )

    def exclude(self, low: float, high: float) -> None:
        self._controller.change("Exclude", excluded=(*self._scene.settings.excluded, (low, high)))

    @property
    def _pair(self) -> tuple[ShownRun, ShownRun] | None:
        runs, chosen, reference = self._scene.runs, self._plots.chosen, self._scene.reference or ""
        return (
            (runs[chosen], runs[reference])
            if self._plots.view == PAIR and reference in runs and reference != chosen
            else None
        )

    @property
    def _stretches(self) -> list[Pair]:
        """The excluded ones, and last the range if there is one."""
        settings = self._scene.settings
        return [*settings.excluded, *([settings.x_range] if settings.x_range else [])]

    def _snapped(self, run: ShownRun, x: float) -> float:
        return apex_near(run.x, run.y, x, _SNAP_PIXELS * self._plot.view.viewPixelSize()[0])

    def _anchor_handles(self, pair: tuple[ShownRun, ShownRun], anchors: list[Pair]) -> Iterator[Handle]:
        def drag(index: int, side: int, x: float, _: float, finished: bool) -> None:
            moved = _with_end(anchors, index, side, self._snapped(pair[side], x))
            self._set_anchors("Move Anchor", moved, finished)

        for index, anchor in enumerate(anchors):
            others = anchors[:index] + anchors[index + 1 :]
            for side, (run, time) in enumerate(zip(pair, anchor, strict=True)):
                height = float(np.interp(time, run.x, run.y)) if run.x.size else 0.0
                yield Handle(
                    f"anchor {index} {side}",
                    (time, min(height, 1.05) + LIFT * side * self._plots.lifted),
                    QColor(self._theme.colours.series[2]),
                    "diamond" if side else "circle",
                    hint="Drag this end of the anchor to another peak, or double-click to remove it.",
                    cursor=Qt.CursorShape.SizeHorCursor,
                    dragged=self._if_idle(functools.partial(drag, index, side)),
                    double_clicked=functools.partial(self._set_anchors, "Remove Anchor", others, True),
                )

    def _stretch_handles(self, stretches: list[Pair]) -> Iterator[Handle]:
        count = len(self._scene.settings.excluded)

        def commit(text: str, kept: list[Pair], excluded: int) -> None:
            ordered = [(min(ends), max(ends)) for ends in kept]
            x_range = next(iter(ordered[excluded:]), None)
            self._controller.change(text, excluded=tuple(ordered[:excluded]), x_range=x_range)

        def drag(index: int, side: int, x: float, _: float, finished: bool) -> None:
            self.show(stretches=(moved := _with_end(stretches, index, side, x)))
            if finished:
                commit("Move Edge", moved, count)

        for index, stretch in enumerate(stretches):
            others = stretches[:index] + stretches[index + 1 :]
            for side, x in enumerate(stretch):
                yield Handle(
                    f"range {index} {side}",
                    (x, -math.inf),
                    QColor(self._theme.colours.faint),
                    "edge",
                    (x, math.inf),
                    "What is shaded is not compared. Drag this edge, or double-click to remove the shade.",
                    Qt.CursorShape.SizeHorCursor,
                    dragged=self._if_idle(functools.partial(drag, index, side)),
                    double_clicked=functools.partial(commit, "Remove Shade", others, count - (index < count)),
                )

    def _if_idle(
        self, drag: Callable[[float, float, bool], None]
    ) -> Callable[[float, float, bool], None] | None:
        return None if self._controller.searching else drag

    def _set_anchors(self, text: str, anchors: list[Pair], finished: bool) -> None:
        if finished:
            key = self._plots.chosen
            self._controller.edit_runs(text, lambda runs: runs.with_anchors(key, anchors), realign=[key])
        self.show(None if finished else anchors)


def _with_end(pairs: list[Pair], index: int, side: int, value: float) -> list[Pair]:
    first, second = pairs[index]
    return [*pairs[:index], (first, value) if side else (value, second), *pairs[index + 1 :]]
