"""The four views of a study."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from msevo_app.plots.boxes import box_outline
from msevo_app.plots.logarithmic import LogPlot, logarithms
from msevo_app.plots.plot import padded
from msevo_app.theme import Theme, translucent
from msevo_core.arrays import Floats
from msevo_core.evolution.settings import MEMETIC, PUBLISHED
from msevo_core.formatting import titled
from msevo_core.study import Study
from msevo_core.study.grid import FACTORS, label_of

_BINS, _MOST_LABELS = 60, 12
_SHORT = dict(
    zip(
        (*PUBLISHED, MEMETIC),
        ("Simple", "Steady", "Increm.", "Deme", "Variable", "DE", "Default"),
        strict=True,
    )
)


class StudyPlots(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.histogram = LogPlot(theme, "Histogram of final RMSE", ["bottom"])
        self.boxes = LogPlot(theme, "Final RMSE by setting", ["left"])
        self.pairs = LogPlot(theme, "Constrained against unconstrained", ["bottom", "left"])
        self.success = LogPlot(theme, "Success rate", ["bottom"])
        self._plots = (self.histogram, self.boxes, self.pairs, self.success)
        self._homes: dict[LogPlot, object] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        for place, plot in enumerate(self._plots):
            grid.addWidget(plot, *divmod(place, 2))
            plot.getAxis("left").setWidth(58)
        for column, share in enumerate((5, 6)):
            grid.setColumnStretch(column, share)

    def show_study(self, study: Study | None, factor: str, unit: str) -> None:
        rmse = titled("RMSE", unit)
        self.histogram.set_labels(f"Final {rmse}", "Runs")
        self.boxes.set_labels(FACTORS[factor].label if factor in FACTORS else "Engine", rmse)
        self.pairs.set_labels("RMSE, constrained", "RMSE, unconstrained")
        self.success.set_labels("Evaluations", "Succeeded (%)")
        empty = study is None or not len(study.trials)
        for plot in self._plots:
            plot.plotItem.clear()
            plot.columns = dict
            plot.show_key({"Press Run Study": self._theme.colours.faint} if empty else {})
            for side in ("bottom", "left"):
                plot.getAxis(side).setStyle(showValues=not empty)
        if study is not None and not empty:
            values = logarithms(study.trials["rmse"])
            # A few runs that flew off would squeeze all the others into one bar.
            shown = np.minimum(values, max(np.quantile(values, 0.995), values.min() + 0.01) + 0.3)
            self._show_histogram(study, shown)
            self._show_boxes(study, shown, factor)
            self._show_pairs(study, shown)
            self._show_success(study)

    def _colour(self, engine: str) -> str:
        colours = self._theme.colours
        return colours.text if engine == MEMETIC else colours.series[PUBLISHED.index(engine)]

    def _frame(self, plot: LogPlot, x: tuple[float, float], y: tuple[float, float]) -> None:
        """A zoom is kept as more runs arrive."""
        if self._homes.get(plot) in (None, plot.view.viewRange()):
            plot.view.start_at((x, y))
            self._homes[plot] = plot.view.viewRange()
        else:
            plot.view.home = (x, y)

    def reset_zoom(self) -> None:
        self._homes.clear()

    def _show_histogram(self, study: Study, values: Floats) -> None:
        colours, plot = self._theme.colours, self.histogram
        edges = np.linspace(*padded(values, 0.01, 0.01), _BINS + 1)
        sound, unsound = (
            np.histogram(values[study.unphysical == unphysical], edges)[0] for unphysical in (False, True)
        )
        for floor, heights, colour in ((0, sound, colours.faint), (sound, unsound, colours.error)):
            plot.add(
                pg.BarGraphItem(
                    x0=edges[:-1], x1=edges[1:], y0=floor, height=heights, brush=colour, pen=pg.mkPen(None)
                )
            )
        plot.add(
            pg.InfiniteLine(logarithms(np.array(study.reference)), pen=pg.mkPen(colours.text, dash=(3, 3)))
        )
        plot.show_key(
            {"┆ default": colours.text, "physical": colours.faint, "negative or lost peak": colours.error}
        )
        plot.columns = lambda: {"RMSE from": 10.0 ** edges[:-1], "physical": sound, "unphysical": unsound}
        self._frame(plot, padded(edges, 0.02, 0.0), (0.0, 1.2 * (sound + unsound).max()))

    def _show_boxes(self, study: Study, values: Floats, factor: str) -> None:
        plot, groups = self.boxes, study.grouped([factor])
        keys: list[Any] = [key for (key,) in groups]
        keys = keys if factor == "engine" else sorted(keys)
        for place, key in enumerate(keys):
            sample, colour = values[groups[key,]], self._colour(key if factor == "engine" else MEMETIC)
            plot.add(
                pg.PlotCurveItem(
                    *box_outline(place, sample).T, connect="pairs", pen=pg.mkPen(colour, width=2)
                )
            )
            plot.add(
                pg.ScatterPlotItem([place] * 2, [sample.min(), sample.max()], size=4, pen=None, brush=colour)
            )
        labels = [_SHORT[key] if factor == "engine" else label_of(factor, key) for key in keys]
        plot.getAxis("bottom").setTicks([list(enumerate(labels))[:: len(labels) // _MOST_LABELS + 1]])
        plot.columns = lambda: {
            label: study.trials["rmse"][groups[key,]] for label, key in zip(labels, keys, strict=True)
        }
        self._frame(plot, (-0.6, max(len(keys), 1) - 0.4), padded(values, 0.06, 0.06))

    def _show_pairs(self, study: Study, values: Floats) -> None:
        colours, plot, pairs = self._theme.colours, self.pairs, study.pairs()
        limits, unsound = padded(values, 0.06, 0.15), study.unphysical[pairs].any(axis=1)
        plot.add(pg.PlotCurveItem(list(limits), list(limits), pen=pg.mkPen(colours.faint, dash=(3, 4))))
        size, alpha = (3, 110) if len(pairs) > 500 else (6, 200)
        for chosen, colour, symbol in ((unsound, colours.error, "x"), (~unsound, colours.faint, "o")):
            brush = translucent(colour, alpha)
            plot.add(
                pg.ScatterPlotItem(
                    *values[pairs[chosen]].T,
                    symbol=symbol,
                    size=size + 2 * (symbol == "x"),
                    pen=None,
                    brush=brush,
                )
            )
        plot.show_key(
            {"● physical": colours.faint, "× either is not": colours.error}
            if len(pairs)
            else {"No run was made both ways": colours.faint}
        )
        plot.columns = lambda: dict(
            zip(("constrained", "unconstrained"), study.trials["rmse"][pairs].T, strict=True)
        )
        self._frame(plot, limits, limits)

    def _show_success(self, study: Study) -> None:
        plot, columns = self.success, dict[str, Floats]()
        for (engine, constrained), rows in study.grouped(("engine", "constrained")).items():
            evaluations, shares = study.success_curve(rows)
            style = Qt.PenStyle.SolidLine if constrained else Qt.PenStyle.DotLine
            pen = pg.mkPen(self._colour(engine), width=2, style=style)
            plot.add(pg.PlotCurveItem(logarithms(evaluations), 100.0 * shares, pen=pen))
            name = f"{_SHORT[engine]}, {label_of('constrained', constrained).lower()}"
            columns |= {f"{name}: evaluations": evaluations, f"{name}: share": shares}
        plot.show_key({_SHORT[engine.name]: self._colour(engine.name) for engine in study.engines})
        plot.hint = "Dotted lines are unconstrained runs. Each line ends with its longest run."
        plot.columns = lambda: columns
        spent = logarithms(study.trials["evaluations"])
        self._frame(plot, (min(spent.min() - 0.3, 2.0), spent.max() + 0.1), (-3.0, 122.0))
        plot.getAxis("left").setTicks([[(tick, str(tick)) for tick in range(0, 101, 25)]])
