"""The panel from close by: its principal components, its ROC, and one peak in every sample."""

import itertools

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from msevo_app.plots.boxes import box_outline
from msevo_app.plots.plot import Plot, abridged, padded
from msevo_app.theme import Theme
from msevo_app.workspaces.base import split
from msevo_app.workspaces.biomarkers.gel import Gel, axis_label
from msevo_app.workspaces.biomarkers.overview_plots import Components
from msevo_app.workspaces.biomarkers.search_plots import places_of
from msevo_core.biomarkers import Discovery
from msevo_core.biomarkers.figures import ROC_STEPS
from msevo_core.biomarkers.preview import Preview
from msevo_core.design.scale import measured

_CLOSE_UP_WIDTHS, _MOST_SPECTRA = 6.0, 40


class ReviewPlots(QSplitter):
    def __init__(self, theme: Theme) -> None:
        super().__init__(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self._theme = theme
        self.components, self.roc = Components(theme, "Principal components"), Plot(theme, "ROC")
        self.boxes, self.spectra = Plot(theme, "The peak by group"), Plot(theme, "The peak's spectra")
        self.gel = Gel(theme, "The gel around the peak")
        self.points = self.boxes.add(pg.ScatterPlotItem(size=5, pen=None))
        self._outlines, self.thresholds = (self.boxes.add(pg.PlotCurveItem()) for _ in "ab")
        self._diagonal = self.roc.add(pg.PlotCurveItem([0.0, 1.0], [0.0, 1.0]))
        self.roc.set_labels("1 − specificity", "Sensitivity")
        self.roc.view.start_at(((-0.02, 1.02), (0.0, 1.25)))
        self.roc.getAxis("left").setTicks([[(tick, f"{tick:g}") for tick in (0.0, 0.5, 1.0)]])
        self.spectra.view.setXLink(self.gel.view)
        self.spectra.getAxis("left").setWidth(66)
        self.gel.getAxis("bottom").setStyle(showValues=False)
        self.addWidget(split(Qt.Orientation.Vertical, (self.components, 200, 1), (self.roc, 180, 1)))
        self.overview = Components(theme, "Principal components of all peaks")
        self.addWidget(split(Qt.Orientation.Vertical, (self.overview, 200, 1), (self.boxes, 180, 1)))
        self.addWidget(split(Qt.Orientation.Vertical, (self.gel, 160, 1), (self.spectra, 220, 1)))
        self.setSizes([300, 290, 300])
        self._shown: tuple[object, ...] = ()

    def show_peak(self, preview: Preview | None, found: Discovery | None, column: int) -> None:
        if self._shown == (shown := (preview, found, column, self._theme.colours)):
            return
        self._shown = shown
        for item in (self.points, self._outlines, self.thresholds):
            item.setData([], [])
        self._show_roc(found)
        self._show_close_up(preview, found, column)
        self.components.show_cases(found, found.components() if found else None, "the panel (optimistic)")
        self.overview.show_cases(found, found.overview if found else None, "all peaks")
        if found is not None:
            brushes = [
                pg.mkBrush(self._theme.colours.of_series(k, 190)) for k in range(len(found.panel.groups))
            ]
            self._show_boxes(found, column, [brushes[k] for k in found.groups])

    def _show_roc(self, found: Discovery | None) -> None:
        colours, validation = self._theme.colours, found.validation if found else None
        self._diagonal.setPen(colours.faint, dash=(3, 4))
        if found is None or validation is None:
            self.roc.curves(0)
            self.roc.show_key({})
            return
        shown = [found.case_group] if len(validation.auc) == 2 else range(len(validation.auc))
        for curve, k in zip(self.roc.curves(len(shown)), shown, strict=True):
            curve.setData(
                np.append(0.0, ROC_STEPS),
                np.append(0.0, validation.roc[k]),
                pen=pg.mkPen(colours.of_series(k), width=2),
            )
        area = np.mean([validation.auc[k] for k in shown])
        which = f"for {abridged(found.panel.groups[shown[0]], 20)}:" if len(shown) == 1 else "mean"
        self.roc.show_key({f"{which} AUC {area:.3f}": colours.text})
        self.roc.columns = lambda: {
            "1 − specificity": ROC_STEPS,
            **dict(zip(found.panel.groups, validation.roc, strict=True)),
        }

    def _show_boxes(self, found: Discovery, column: int, brushes: list[object]) -> None:
        colours, panel, groups = self._theme.colours, found.panel, found.groups
        values = measured(found.values)[:, column]
        seen = np.isfinite(values)
        # Spread by the golden ratio, so that the points do not hide each other and never move.
        places = groups + 0.4 * (np.arange(groups.size) * 0.618 % 1.0 - 0.5)
        self.points.setData(places[seen], values[seen], brush=list(itertools.compress(brushes, seen)))
        lines = [box_outline(k, values[seen & (groups == k)]) for k in np.unique(groups[seen]).tolist()]
        self._outlines.setData(*np.vstack([np.zeros((0, 2)), *lines]).T, connect="pairs", pen=colours.text)
        cuts = (
            []
            if panel.committee is None
            else panel.committee.thresholds[panel.committee.peaks == column].tolist()
        )
        levels = np.repeat([panel.scaling.undo(cut, column) for cut in cuts], 2)
        span = -0.6, len(panel.groups) - 0.4
        self.thresholds.setData(
            np.tile(span, len(cuts)), levels, connect="pairs", pen=pg.mkPen(colours.model, width=2)
        )
        self.boxes.getAxis("bottom").setTicks(
            [[(k, abridged(name, 20 // len(panel.groups))) for k, name in enumerate(panel.groups)]]
        )
        self.boxes.show_key(
            {panel.names[column]: colours.text}
            | ({"threshold": colours.model} if cuts else {})
            | ({} if seen.all() else {f"{(~seen).sum()} not detected": colours.faint})
        )
        self.boxes.view.start_at((span, padded(values, 0.05, 0.12)))
        self.boxes.columns = lambda: {name: values[groups == k] for k, name in enumerate(panel.groups)}

    def _show_close_up(self, preview: Preview | None, found: Discovery | None, column: int) -> None:
        place = places_of(found.panel.names, found.panel.mz, preview)[column] if found and preview else None
        if found is None or preview is None or place is None:
            self.gel.show_preview(None)
            self.spectra.curves(0)
            return
        columns, colours, groups = found.panel.columns, self._theme.colours, preview.cohort.groups
        reach = _CLOSE_UP_WIDTHS * (float(columns.recipe.fwhm(np.array(place))) if columns else 1.0)
        self.gel.show_preview(preview, span := (place - reach, place + reach))
        self.gel.mark(None)
        first, stop = preview.axis.searchsorted(span)
        near = slice(max(first - 2, 0), stop + 2)
        axis, curves, highest = (
            preview.axis[near],
            self.spectra.curves(2 * len(preview.means)),
            [preview.means[:, near].ravel()],
        )
        for k, mean in enumerate(preview.means):
            cases = np.flatnonzero(groups == k)[: _MOST_SPECTRA * bool(preview.spectra)]
            rows = [
                np.append(np.interp(axis, preview.spectra[c].mz, preview.spectra[c].intensity), np.nan)
                for c in cases
            ]
            for curve in curves[2 * k : 2 * k + 2]:
                curve.setClipToView(False)
                curve.setDownsampling(ds=1, auto=False)
            curves[2 * k].setData(
                np.tile(np.append(axis, axis[-1]), len(rows)), np.ravel(rows), pen=colours.of_series(k, 50)
            )
            curves[2 * k + 1].setData(axis, mean[near], pen=pg.mkPen(colours.of_series(k), width=2))
            highest += rows
        self.spectra.set_labels(axis_label(preview), "")
        self.spectra.view.start_at((span, padded(np.concatenate(highest), 0.03, 0.05)))
