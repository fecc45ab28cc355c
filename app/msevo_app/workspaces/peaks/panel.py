"""The side of the Peaks workspace: settings, the Fit button, notes, and the fitness curve."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QGridLayout,
    QPushButton,
    QSpinBox,
    QSplitter,
    QTabWidget,
    QWidget,
)

from msevo_app.plots.plot import Plot, padded
from msevo_app.theme import Theme
from msevo_app.widgets.form import SettingsForm
from msevo_app.widgets.notes import Notes
from msevo_app.workspaces.base import column, scrolling
from msevo_core.arrays import Floats
from msevo_core.deconvolution import DetectionSettings, FitSettings
from msevo_core.evolution import SearchSettings
from msevo_core.settings import DEFAULT_SEED


class FitnessPlot(Plot):
    """The best and mean RMSE by generation, on a logarithmic scale."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Fitness by generation")
        self.history: Floats = np.zeros((0, 2))
        self.setMinimumHeight(110)
        self.set_labels("Generation", "RMSE")
        self.getAxis("left").setWidth(58)
        self.getAxis("bottom").setHeight(2 * self.fontMetrics().height() + 10)
        self._best, self._mean = self.curve(2), self.curve(1)
        self._key = pg.LabelItem(justify="right", parent=self.view)
        self._key.anchor((1, 0), (1, 0), (0, -3))
        self.columns = lambda: {"best": self.history[:, 0], "mean": self.history[:, 1]}
        theme.changed.connect(self._colour)
        self._colour()

    def show_history(self, history: Floats) -> None:
        if history is self.history:
            return
        self.history = history
        generations, logs = np.arange(len(history), dtype=float), np.log10(np.maximum(history, 1e-200))
        self._best.setData(generations, logs[:, 0])
        self._mean.setData(generations, logs[:, 1])
        low, high = padded(logs, 0.08, 0.25)
        high = max(high, low + 0.1)
        self.view.start_at(((0.0, max(len(history) - 1.0, 5.0)), (low, high)))
        # Too small for a logarithmic axis's own ticks, which would overprint each other.
        marks = [float(f"{10.0 ** (low + share * (high - low)):.2g}") for share in (0.15, 0.5, 0.85)]
        ticks = [(math.log10(mark), f"{mark:g}") for mark in marks if mark > 0.0 and len(history)]
        self.getAxis("left").setTicks([ticks])

    def _colour(self) -> None:
        colours = self._theme.colours
        self._best.setPen(colours.model)
        self._mean.setPen(colours.series[0])
        self._key.setText(
            f'<font color="{colours.model}">best</font> <font color="{colours.series[0]}">mean</font>'
        )


class SidePanel(QSplitter):
    def __init__(self, theme: Theme) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.model, self.search = SettingsForm(FitSettings), SettingsForm(SearchSettings)
        self.detection = SettingsForm(DetectionSettings)
        self.seed = QSpinBox(minimum=0, maximum=2**31 - 1, value=DEFAULT_SEED)
        self.seed.setToolTip("The same seed gives the same answer.")
        self.propose = QPushButton("Propose Peaks and Bounds")
        self.fit, self.stop = QPushButton("Fit"), QPushButton("Stop")
        self.refit_on_drag, self.lock_baseline = QCheckBox("Refit on drag"), QCheckBox("Lock baseline")
        self.refit_on_drag.setChecked(True)
        self.notes, self.fitness = Notes(theme), FitnessPlot(theme)

        seed_row = QWidget()
        seed_layout = QFormLayout(seed_row)
        seed_layout.setContentsMargins(0, 0, 0, 0)
        seed_layout.addRow("Seed", self.seed)
        self.pages = QTabWidget(documentMode=True)
        self.pages.addTab(scrolling(column(self.model, margin=6)), "Model")
        self.pages.addTab(scrolling(column(self.search, seed_row, margin=6)), "Search")
        self.pages.addTab(scrolling(column(self.propose, self.detection, margin=6)), "Detection")

        buttons = QWidget()
        grid = QGridLayout(buttons)
        grid.setContentsMargins(6, 0, 6, 2)
        for place, widget in enumerate((self.fit, self.stop, self.refit_on_drag, self.lock_baseline)):
            grid.addWidget(widget, *divmod(place, 2))
        self.fit.setMinimumHeight(30)
        self.stop.setMinimumHeight(30)
        self.fit.setDefault(True)
        self.addWidget(column(self.pages, buttons, stretched=self.pages))
        self.addWidget(self.notes)
        self.addWidget(self.fitness)
        self.setStretchFactor(1, 1)
        self.setSizes([300, 200, 140])

    def show_settings(self, settings: FitSettings) -> None:
        self.model.show_settings(settings)
        self.search.show_settings(settings.search)
        self.detection.show_settings(settings.detection)
        self.lock_baseline.setChecked(settings.baseline_setup.locked)

    def commit(self) -> None:
        for form in (self.model, self.search, self.detection):
            form.commit()
