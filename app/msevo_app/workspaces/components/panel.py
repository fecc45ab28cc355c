"""The side of the Components workspace."""

from PySide6.QtWidgets import QFormLayout, QPushButton, QWidget

from msevo_app.theme import Theme
from msevo_app.widgets.form import ChoiceBox, SettingsForm
from msevo_app.workspaces.search_panel import SearchPanel
from msevo_core.components import ComponentSettings
from msevo_core.components.project.analysis import (
    ALKANES,
    COMPONENTS,
    LIBRARY,
    STANDARDS,
    libraries,
    library_of,
)
from msevo_core.components.project.stored import SETUP
from msevo_core.project import Project

_TIPS = {
    LIBRARY: "Drop an MSP file on the window to search it.",
    ALKANES: "A run of n-alkanes, for retention indices.",
    STANDARDS: "A run whose components give their spectra to the other runs, and any names you give them.",
}


class ComponentsPanel(SearchPanel):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Find Components")
        self.choices, references = {role: ChoiceBox() for role in _TIPS}, QWidget()
        form = QFormLayout(references)
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(4)
        for role, box in self.choices.items():
            box.setToolTip(_TIPS[role])
            form.addRow(role.title(), box)
        self.all_runs = QPushButton("Find in All Runs")
        self.add_page(
            "Run",
            references,
            SettingsForm(ComponentSettings, ("start", "end", "signal_to_noise")),
            self.all_runs,
        )
        self.add_page(
            "Names",
            SettingsForm(ComponentSettings, ("time_window", "index_window", "first_alkane", "alkane_step")),
        )
        self.setSizes([275, 220, 150])

    def show_references(self, project: Project) -> None:
        setup, runs = SETUP.of(project), [key for key in project.runs if COMPONENTS.accepts(project, key)]
        offers = {
            LIBRARY: (libraries(project), library_of(project)),
            ALKANES: (runs, setup.alkanes),
            STANDARDS: (runs, setup.standards),
        }
        for role, (keys, chosen) in offers.items():
            box, rows = self.choices[role], [("None", ""), *((project.runs[key].title, key) for key in keys)]
            if rows != [(box.itemText(row), box.itemData(row)) for row in range(box.count())]:
                box.clear()
                for row in rows:
                    box.addItem(*row)
            box.setCurrentIndex(max(box.findData(chosen), 0))
