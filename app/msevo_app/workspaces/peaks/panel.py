"""The side of the Peaks workspace."""

from PySide6.QtWidgets import QCheckBox, QPushButton

from msevo_app.theme import Theme
from msevo_app.widgets.form import SettingsForm
from msevo_app.workspaces.search_panel import SearchPanel, labelled
from msevo_core.deconvolution import DetectionSettings, FitSettings
from msevo_core.evolution import SearchSettings

_OF_MODEL = (
    "method",
    "shape",
    "baseline",
    "peak_count",
    "direction",
    "min_area_percent",
    "min_height",
    "widths",
    "weighting",
)


class PeaksPanel(SearchPanel):
    def __init__(self, theme: Theme) -> None:
        options = QCheckBox("Refit on drag"), QCheckBox("Lock baseline")
        super().__init__(theme, "Fit", *options)
        self.refit_on_drag, self.lock_baseline = options
        self.refit_on_drag.setChecked(True)
        self.notes.links_peaks = True
        self.model, self.search = SettingsForm(FitSettings, _OF_MODEL), SettingsForm(SearchSettings)
        self.detection = SettingsForm(DetectionSettings)
        self.propose = QPushButton("Propose Peaks and Bounds")
        self.add_page("Model", self.model)
        self.add_page("Search", self.search, labelled("Seed", self.seed))
        self.add_page("Detection", self.propose, self.detection)
