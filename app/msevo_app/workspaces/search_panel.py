"""The side of a workspace: pages of settings, the buttons and notes; for a search, its fitness curve too."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QGridLayout, QPushButton, QSpinBox, QSplitter, QTabWidget, QWidget

from msevo_app.theme import Theme
from msevo_app.widgets.form import SettingsForm
from msevo_app.widgets.live_search import LiveSearch
from msevo_app.widgets.notes import Notes
from msevo_app.workspaces.base import column, scrolling
from msevo_core.settings import DEFAULT_SEED


def labelled(label: str, editor: QWidget) -> QWidget:
    row = QWidget()
    layout = QFormLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.addRow(label, editor)
    return row


class SidePanel(QSplitter):
    live: LiveSearch | None = None

    def __init__(self, theme: Theme, verb: str, *options: QWidget) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.seed = QSpinBox(minimum=0, maximum=2**31 - 1, value=DEFAULT_SEED)
        self.seed.setToolTip("The same seed gives the same answer.")
        self.pages = QTabWidget(documentMode=True)
        self.start, self.stop = QPushButton(verb, default=True), QPushButton("Stop")
        self.notes = Notes(theme)
        buttons = QWidget()
        grid = QGridLayout(buttons)
        grid.setContentsMargins(6, 0, 6, 2)
        for place, widget in enumerate((self.start, self.stop, *options)):
            grid.addWidget(widget, *divmod(place, 2))
        for button, icon in ((self.start, "play"), (self.stop, "stop")):
            button.setMinimumHeight(30)
            theme.give_icon(button, icon)
        self.addWidget(column(self.pages, buttons, stretched=self.pages))
        self.addWidget(self.notes)
        self.setStretchFactor(1, 1)

    def add_page(self, title: str, *widgets: QWidget) -> None:
        self.pages.addTab(scrolling(column(*widgets, margin=6)), title)

    def commit(self) -> None:
        for form in self.findChildren(SettingsForm):
            form.commit()


class SearchPanel(SidePanel):
    live: LiveSearch

    def __init__(self, theme: Theme, verb: str, *options: QWidget) -> None:
        super().__init__(theme, verb, *options)
        self.live = LiveSearch(theme, self)
        self.setSizes([305, 170, 165])
