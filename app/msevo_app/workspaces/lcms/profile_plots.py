"""One feature from close by, in its own run."""

import numpy as np
import pyqtgraph as pg

from msevo_app.plots.plot import Plot, padded
from msevo_app.theme import Theme, translucent
from msevo_app.workspaces.lcms.loader import ShownProfile
from msevo_core.data import Trace
from msevo_core.formatting import axis_title

_ISOTOPES = ("M", "M+1", "M+2")
_UNSEEN = (0, 0, 0, 0)
"""A curve without any pen keeps no points to fill between."""


class ProfilePlot(Plot):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Elution profile")
        self.set_labels(axis_title("min"), "")
        self.isotopes = [self.curve(2) for _ in _ISOTOPES]
        self.total, self.model, self._peak, self._baseline = (self.curve(z) for z in (3, 4, 1, 1))
        self._fill = pg.FillBetweenItem(self._peak, self._baseline)
        self.addItem(self._fill, ignoreBounds=True)
        self.show_nothing("")

    def show_nothing(self, words: str) -> None:
        for curve in (*self.isotopes, self.total, self.model, self._peak, self._baseline):
            curve.setData([], [], symbol=None)
        self._fill.setBrush(None)
        self.columns = dict
        self.show_key({words: self._theme.colours.faint})

    def show_chromatogram(self, trace: Trace) -> None:
        self.show_nothing("")
        self.total.setData(trace.x, trace.y, pen=self._theme.colours.series[0], symbol=None)
        self.show_key({trace.name: self._theme.colours.series[0]})
        self.columns = lambda: {"time": trace.x, trace.name: trace.y}
        self.view.start_at((padded(trace.x, 0.01, 0.01), padded(np.append(trace.y, 0.0), 0.03, 0.2)))

    def show_profile(self, shown: ShownProfile) -> None:
        colours, trace, baseline = self._theme.colours, shown.profile.trace, shown.baseline
        x, isotopes, model = trace.x, shown.profile.isotopes, baseline + sum(shown.peaks)
        for curve, level, colour in zip(self.isotopes, isotopes, colours.series, strict=False):
            curve.setData(x, level, pen=colour)
        self.total.setData(
            *trace.points(), pen=None, symbol="o", symbolSize=3.5, symbolPen=None, symbolBrush=colours.text
        )
        self.model.setData(*((x, model) if shown.peaks else ([], [])), pen=pg.mkPen(colours.model, width=1.5))
        self._baseline.setData(x, baseline, pen=_UNSEEN)
        self._peak.setData(x, baseline + sum(shown.peaks[index] for index in shown.of_feature), pen=_UNSEEN)
        self._fill.setBrush(translucent(colours.model, 45))
        key = dict(zip(_ISOTOPES, colours.series, strict=False)) | {"sum": colours.text}
        self.show_key(key | ({"fit": colours.model} if shown.peaks else {}))
        self.columns = lambda: {
            "time": x,
            **dict(zip(_ISOTOPES, isotopes, strict=True)),
            "sum": trace.y,
            "fit": model,
        }
        self.view.start_at(
            (padded(x, 0.01, 0.01), padded(np.append(trace.y, (0.0, isotopes[0].max())), 0.03, 0.25))
        )
