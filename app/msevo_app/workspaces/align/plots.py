"""The runs before and after, over their shifts."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QSplitter

from msevo_app.plots.plot import Plot, padded
from msevo_app.theme import Theme, translucent
from msevo_app.workspaces.align.scene import Scene, ShownRun, Standing
from msevo_core.arrays import Floats
from msevo_core.formatting import axis_title, titled
from msevo_core.signal.resampling import envelope, resampled

OVERLAY, PAIR, HEAT_MAP = VIEWS = "All Runs", "This Run", "Heat Map"
LIFT = 1.1
"""How far the reference is drawn above the run while anchors are set."""

_COLUMNS, _SHIFT_POINTS, _AXIS_WIDTH = 900, 150, 66
_MOST_OVERLAID = 60
"""Of the trusted runs, and of the others. More would only blacken the plot; the heat map has them all."""
_SETTLE_MS = 40


class _Lines:
    """A curve for each role that a run can have, however many runs have it."""

    def __init__(self, plot: Plot) -> None:
        self._curves = [pg.PlotCurveItem(connect="finite") for _ in range(4)]
        for curve in self._curves:
            plot.addItem(curve, ignoreBounds=True)

    def show(self, roles: Sequence[tuple[QColor, Iterable[tuple[Floats, Floats]]]]) -> None:
        for curve, (colour, lines) in zip(self._curves, roles, strict=True):
            parts = [np.append(line, [[np.nan], [np.nan]], axis=1) for line in lines]
            x, y = np.hstack([np.zeros((2, 0)), *parts])
            curve.setData(x, y, pen=colour, antialias=len(parts) < 4, connect="finite")


class AlignPlots(QSplitter):
    def __init__(self, theme: Theme, scene: Scene) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        self._theme, self._scene = theme, scene
        self.before, self.after, self.shifts = self._all = tuple(
            Plot(theme, name) for name in ("Before", "After", "Shift against time")
        )
        for plot, stretch in zip(self._all, (3, 3, 2), strict=True):
            plot.getAxis("left").setWidth(_AXIS_WIDTH)
            plot.getAxis("bottom").setStyle(showValues=plot is self.shifts)
            plot.setMinimumHeight(80)
            self.addWidget(plot)
            self.setStretchFactor(self.count() - 1, stretch)
        self.setSizes([150, 150, 135])
        self._lines = {plot: _Lines(plot) for plot in self._all}
        self._maps = {
            plot: pg.ImageItem(axisOrder="row-major", colorMap="viridis")
            for plot in (self.before, self.after)
        }
        for plot, image in self._maps.items():
            plot.addItem(image, ignoreBounds=True)
        self._matches = pg.ScatterPlotItem(size=4, pen=None)
        self.shifts.addItem(self._matches, ignoreBounds=True)
        self.population = self.shifts.add(pg.PlotCurveItem(connect="finite"))
        self.doubts: list[tuple[Plot, pg.LinearRegionItem]] = []
        self._key = pg.LabelItem(justify="right", parent=self.after.view)
        self._key.anchor((1, 0), (1, 0), (0, -3))
        for plot in (self.after, self.shifts):
            plot.view.setXLink(self.before.view)
        self.before.columns = lambda: self._columns(lambda run: (run.x, run.y))
        self.after.columns = lambda: self._columns(lambda run: (run.aligned_x, run.y))
        self.shifts.columns = lambda: self._columns(lambda run: (run.x, run.aligned_x - run.x))
        self.view, self.chosen, self.lifted = OVERLAY, "", False
        self._framed: tuple[object, ...] = ()
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._draw_signals)
        self.before.view.sigXRangeChanged.connect(lambda: self._settle.start())

    def show_scene(self, view: str, chosen: str, lifted: bool) -> None:
        self.view, self.chosen, self.lifted = view, chosen, lifted and view == PAIR
        self._frame()
        self._draw_signals()
        self._draw_shifts()
        self._draw_population()
        self._draw_doubts()

    def run_at(self, y: float) -> str | None:
        """On the heat map."""
        keys = list(self._scene.runs)
        return keys[row] if self.view == HEAT_MAP and 0 <= (row := math.floor(-y - 0.5)) < len(keys) else None

    def _frame(self) -> None:
        scene, last = self._scene, self._framed
        framed = self._framed = (scene.span, self.view, self.lifted, len(scene.runs))
        unit, count = scene.unit(self.chosen), len(scene.runs)
        self.shifts.set_labels(axis_title(unit) if unit else "Time", titled("Shift", unit))
        if framed == last:
            return
        x, kept = padded(np.array(scene.span), 0.01, 0.01), tuple(self.before.view.viewRange()[0])
        for plot in self._maps:
            mapped, lifted = self.view == HEAT_MAP, self.lifted and plot is self.before
            plot.set_labels("", f"{plot.accessibleName()} (run)" if mapped else plot.accessibleName())
            rows = range(1, count + 1, math.ceil(count / 6))
            marks = [(-row, str(row)) for row in rows] if mapped else [(0.0, "0"), (1.0, "1")]
            plot.getAxis("left").setTicks([[(0.5, "Run"), (LIFT + 0.5, "Ref.")] if lifted else marks])
            y = (-count - 0.5, -0.5) if mapped else (-0.04, 1.14 + LIFT * lifted)
            plot.view.start_at((x, y))
        if framed[:1] == last[:1]:
            self.before.view.setXRange(*kept, padding=0.0)

    def _roles(self) -> list[tuple[QColor, list[ShownRun]]]:
        """From the back to the front: the others, the untrusted, the reference and the chosen run."""
        scene, colours = self._scene, self._theme.colours
        rest = [
            run
            for key, run in scene.runs.items()
            if key not in (self.chosen, scene.reference) and self.view != PAIR
        ]
        kinds = [
            [run for run in rest if (run.standing is Standing.UNTRUSTED) == doubtful]
            for doubtful in (False, True)
        ]
        others, untrusted = (runs[:: len(runs) // _MOST_OVERLAID + 1] for runs in kinds)
        reference = [run for key, run in scene.runs.items() if key == scene.reference]
        return [
            (translucent(colours.series[0], 70 if len(others) > 12 else 150), others),
            (translucent(colours.series[3], 200), untrusted),
            (QColor(colours.text), reference),
            (QColor(colours.model), [] if self.chosen == scene.reference else [scene.runs[self.chosen]]),
        ]

    def _draw_signals(self) -> None:
        if self.chosen not in self._scene.runs:
            return
        (low, high), mapped, roles = self.before.view.viewRange()[0], self.view == HEAT_MAP, self._roles()
        at, everyone = np.linspace(low, high, _COLUMNS), self._scene.runs.values()
        for plot, image in self._maps.items():

            def line(run: ShownRun, plot: Plot = plot) -> tuple[Floats, Floats]:
                x = run.x if plot is self.before else run.aligned_x
                y = run.y + LIFT * (
                    self.lifted and plot is self.before and run.standing is Standing.REFERENCE
                )
                first, last = np.searchsorted(x, (low, high))
                seen = slice(max(first - 1, 0), last + 1)
                return (x[seen], y[seen]) if last - first < 2 * _COLUMNS else (at, envelope(x, y, at))

            self._lines[plot].show([(colour, () if mapped else map(line, runs)) for colour, runs in roles])
            image.setVisible(mapped)
            if mapped:
                rows = np.array([envelope(*line(run), at) for run in reversed(list(everyone))])
                image.setImage(np.sqrt(np.clip(rows, 0.0, 1.0)), levels=(0.0, 1.0))
                image.setRect(QRectF(low, -len(rows) - 0.5, high - low, len(rows)))
        names = ("other runs", "not trusted", "reference", "this run")
        keys = (
            f'<font color="{colour.name()}">{name}</font>'
            for name, (colour, runs) in zip(names, roles, strict=True)
            if runs and not mapped
        )
        doubt = f'<font color="{self._theme.colours.warning}">shaded: in doubt</font>'
        shaded = [doubt] if self._scene.runs[self.chosen].doubtful else []
        self._key.setText(" · ".join([*reversed(list(keys)), *shaded]))

    def _draw_shifts(self) -> None:
        def line(run: ShownRun) -> tuple[Floats, Floats]:
            every = run.x.size // _SHIFT_POINTS + 1
            return run.aligned_x[::every], (run.aligned_x - run.x)[::every]

        roles = [
            (colour, [line(run) for run in runs if run.warp or run.standing is Standing.REFERENCE])
            for colour, runs in self._roles()
        ]
        self._lines[self.shifts].show(roles)
        alignment = self._scene.runs[self.chosen].alignment
        times, base = alignment.matches.T if alignment and self.view == PAIR else np.zeros((2, 0))
        self._matches.setData(base, base - times, brush=translucent(self._theme.colours.series[0], 170))
        shifts = np.concatenate([[0.0], base - times, *(y for _, lines in roles for _, y in lines)])
        limits = padded(shifts, 0.12, 0.12)
        self.shifts.view.home = (self.before.view.home[0], limits)
        self.shifts.view.setYRange(*limits, padding=0.0)

    def _draw_population(self) -> None:
        times, warps = self._scene.runs[self.chosen].x, self._scene.population
        x = times[:: times.size // _SHIFT_POINTS + 1]
        aligned = np.ravel([np.append(warp(x), np.nan) for warp in warps])
        shifts = aligned - np.tile(np.append(x, np.nan), len(warps))
        self.population.setData(
            aligned, shifts, pen=translucent(self._theme.colours.model, 70), connect="finite"
        )

    def _draw_doubts(self) -> None:
        for plot, shade in self.doubts:
            plot.removeItem(shade)
        brush, pen = translucent(self._theme.colours.warning, 45), pg.mkPen(None)
        self.doubts = [
            (plot, pg.LinearRegionItem(stretch, brush=brush, pen=pen, movable=False))
            for stretch in self._scene.runs[self.chosen].doubtful
            for plot in (self.after, self.shifts)
        ]
        for plot, shade in self.doubts:
            plot.addItem(shade, ignoreBounds=True)

    def _columns(self, line: Callable[[ShownRun], tuple[Floats, Floats]]) -> dict[str, Floats]:
        scene = self._scene
        time = scene.runs.get(scene.reference or "", scene.runs[self.chosen]).x
        named = {
            f"{number} {run.title}": resampled(*line(run), time)
            for number, run in enumerate(scene.runs.values(), 1)
        }
        return {"time": time} | named
