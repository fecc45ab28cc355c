"""Reviewing one row of amounts in all runs."""

from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from msevo_app.theme import Theme
from msevo_app.workspaces.lcms.controller import LcmsController
from msevo_app.workspaces.lcms.review_plot import ReviewPlot, Tile
from msevo_app.workspaces.lcms.tables import colours_of_runs
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.report import columns
from msevo_core.lcms.review import IonChromatogram, integration_of, usual_limits
from msevo_core.reports.columns import DOUBT_MARK


class Review(QWidget):
    def __init__(self, theme: Theme, controller: LcmsController) -> None:
        super().__init__()
        self._theme, self._controller, self.plot = theme, controller, ReviewPlot(theme)
        self.same_scale, self.reset = QCheckBox("Same scale"), QPushButton("Reset Limits")
        self.same_scale.setChecked(True)
        self._row: int | None = None
        self._order, self._traces = list[int](), list[IonChromatogram]()
        bar, layout = QHBoxLayout(), QVBoxLayout(self)
        bar.setContentsMargins(6, 0, 6, 2)
        bar.addWidget(self.same_scale, 1)
        bar.addWidget(self.reset)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.plot, 1)
        layout.addLayout(bar)
        self.same_scale.toggled.connect(self._rescale)
        self.reset.clicked.connect(lambda: controller.integrate(self._row, None))
        self.plot.limits_dragged.connect(self._integrate)

    def show_row(self, runs: LcmsSet, row: int | None, traces: list[IonChromatogram]) -> None:
        self._row, study, keys = row, runs.study, runs.setup.linked
        given = None if row is None or study is None else runs.integration_of(row)
        self.reset.setEnabled(given is not None and not self._controller.searching)
        if row is None or study is None or len(traces) != len(keys):
            words = "Press Quantify first" if study is None else "Choose a row" if row is None else "Reading…"
            self.plot.show_tiles((), (0.0, 1.0), -1, words)
            return
        amounts, colours, tiles = study.amounts, colours_of_runs(runs, self._theme), []
        for run, (key, trace, area) in enumerate(zip(keys, traces, columns.areas(amounts), strict=True)):
            feature, doubtful = (
                amounts.features[run].table[amounts.cells[row, run]],
                amounts.doubts[row, run] > 0,
            )
            measured = None if area.value(row) is None else (feature["start"], feature["end"])
            caption = area.shown(row) + f" {DOUBT_MARK}" * bool(doubtful)
            tiles.append(Tile(runs.title(key), colours[key], trace, measured, caption, doubtful))
        order = sorted(range(len(keys)), key=lambda run: study.groups[run])
        self._order, self._traces = order, traces
        chosen = next((place for place, run in enumerate(order) if keys[run] == self._controller.chosen), -1)
        limits = given.limits if given else usual_limits(amounts, row)
        self.plot.show_tiles([tiles[run] for run in order], limits, chosen, study.label(row))

    def key_of(self, tile: int) -> str:
        return self._controller.runs.setup.linked[self._order[tile]]

    def _integrate(self, low: float, high: float) -> None:
        runs = self._controller.runs
        if self._row is not None and runs.amounts is not None and not self._controller.searching:
            integration = integration_of(
                runs.amounts, self._row, (low, high), self._traces, runs.setup.linked
            )
            self._controller.integrate(self._row, integration)

    def _rescale(self, same: bool) -> None:
        self.plot.same_scale = same
        self.plot.draw()
