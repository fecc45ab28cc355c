"""The annotated spectrum with its mass errors, and the candidates' H against Ψ."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from msevo_app.plots.plot import Plot, padded, sticks
from msevo_app.theme import Theme, translucent
from msevo_app.workspaces.sequence.ladder import ion_colour
from msevo_core.arrays import Floats, Mask
from msevo_core.sequencing.annotation import Ion
from msevo_core.tolerance import Tolerance

_AXIS_WIDTH, _LABEL_ROOM = 52, (24.0, 13.0)


class AnnotatedSpectrum(Plot):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Annotated spectrum")
        self.errors = Plot(theme, "Mass errors")
        self.errors.setFixedHeight(112)
        self.errors.view.setXLink(self.view)
        for plot in (self, self.errors):
            plot.getAxis("left").setWidth(_AXIS_WIDTH)
        self.set_labels("", "Intensity (%)")
        self.getAxis("bottom").setStyle(showValues=False)
        self.ions: Sequence[Ion] = ()
        self._peaks, self._series = (
            self.add(pg.PlotCurveItem()),
            {end: self.add(pg.PlotCurveItem()) for end in (False, True)},
        )
        self._dots = self.errors.add(pg.ScatterPlotItem(size=6, pen=None))
        self._zero = self.errors.add(pg.InfiniteLine(0.0, angle=0))
        self._labels_shown: list[pg.TextItem] = []
        self._mz, self._scale = np.zeros(0), 1.0
        self.view.sigRangeChanged.connect(self._label)
        self.view.sigResized.connect(self._label)

    def show_spectrum(self, mz: Floats, intensity: Floats, ions: Sequence[Ion], tolerance: Tolerance) -> None:
        colours, self._scale = self._theme.colours, 100.0 / (intensity.max(initial=0.0) or 1.0)
        self.ions = sorted(ions, key=lambda ion: (not ion.plain, -ion.intensity))
        self._peaks.setData(
            *sticks(mz, self._scale * intensity),
            pen=translucent(colours.faint, 170),
            connect=np.tile((1, 0, 0), mz.size),
        )
        for from_end, curve in self._series.items():
            peaks = np.array(
                [(ion.mz, self._scale * ion.intensity) for ion in ions if ion.from_end == from_end]
            ).reshape(-1, 2)
            curve.setData(
                *sticks(*peaks.T),
                pen=pg.mkPen(ion_colour(self._theme, from_end), width=2),
                connect=np.tile((1, 0, 0), len(peaks)),
            )
        at, errors = np.array([(ion.mz, ion.error) for ion in ions]).reshape(-1, 2).T
        errors, reach, unit = (
            (1e6 * errors / at, tolerance.ppm, "ppm")
            if tolerance.ppm
            else (1e3 * errors, 1e3 * tolerance.da, "mDa")
        )
        self._dots.setData(
            at,
            errors,
            brush=[
                translucent(ion_colour(self._theme, ion.from_end), 255 if ion.plain else 110) for ion in ions
            ],
        )
        self._zero.setPen(translucent(colours.faint, 120))
        self.errors.set_labels("m/z", unit)
        self.errors.getAxis("left").setTicks([[(tick, f"{tick:g}") for tick in (-reach, 0.0, reach)]])
        self.columns, self.errors.columns = (
            lambda: {"m/z": mz, "intensity": intensity},
            lambda: {"m/z": at, f"error ({unit})": errors},
        )
        span = padded(mz, 0.03, 0.03)
        if not np.array_equal(mz, self._mz) or self.errors.view.home[1][1] != 1.3 * reach:
            self._mz = mz
            self.errors.view.start_at((span, (-1.3 * reach, 1.3 * reach)))
            self.view.start_at((span, (0.0, 112.0)))
        self._label()

    def _label(self) -> None:
        """As many as there is room for, the b and y ions first."""
        low, high = self.view.viewRange()[0]
        room = np.multiply(_LABEL_ROOM, self.view.viewPixelSize())
        taken: list[tuple[float, float, float]] = []
        for ion in self.ions:
            place, wide = (ion.mz, self._scale * ion.intensity), max(len(ion.name) / 3.0, 1.0)
            if low < ion.mz < high and all(
                abs(place[0] - x) > room[0] * (wide + other) / 2.0 or abs(place[1] - y) > room[1]
                for x, y, other in taken
            ):
                if len(taken) == len(self._labels_shown):
                    self._labels_shown.append(self.add(pg.TextItem(anchor=(0.5, 0.85))))
                label = self._labels_shown[len(taken)]
                label.setText(ion.name, ion_colour(self._theme, ion.from_end))
                label.setPos(*place)
                taken.append((*place, wide))
        for number, label in enumerate(self._labels_shown):
            label.setVisible(number < len(taken))


class FrontPlot(Plot):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "H against Ψ")
        self.set_labels("Ψ", "H")
        self.dots = self.add(pg.ScatterPlotItem(pen=None))

    def show_scores(self, scores: Floats, front: Mask) -> None:
        """Rows of Ψ and H."""
        colours, (psi, h) = self._theme.colours, scores[:, :2].T
        brushes = pg.mkBrush(translucent(colours.faint, 150)), pg.mkBrush(colours.model)
        self.dots.setData(
            psi, h, size=6 + 3 * front, brush=[brushes[on_front] for on_front in front.tolist()]
        )
        self.show_key({"Pareto front": colours.model} if front.any() else {})
        self.view.start_at((padded(psi, 0.08, 0.08), padded(h, 0.1, 0.35)))
        self.columns = lambda: {"Ψ": psi, "H": h}
