"""The parts of the Assay workspace that show an impurity profile."""

from collections.abc import Mapping

from PySide6.QtCore import QModelIndex, QObject, Signal
from PySide6.QtWidgets import QCheckBox

from msevo_app.theme import Theme
from msevo_app.widgets.form import SettingsForm
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.assay.profile_plots import StackPlot, TrendPlot
from msevo_core.assay import ProfileSettings
from msevo_core.assay.purity import Purity
from msevo_core.assay.report import impurities
from msevo_core.data import Trace


class ProfileParts(QObject):
    opened = Signal(str, int)
    """A compound, and an injection's row or −1."""

    def __init__(self, theme: Theme, parent: QObject) -> None:
        super().__init__(parent)
        self._theme, self.table = theme, TableView("Profile")
        self.stack, self.trend = StackPlot(theme), TrendPlot(theme)
        self.form = SettingsForm(ProfileSettings, is_bound=False)
        self.stacked, self.by_order = (
            QCheckBox("Stack the injections"),
            QCheckBox("Plot by order of injection"),
        )
        self.stacked.setChecked(True)
        self._purity: Purity | None = None
        self._name, self._keys = "", list[str]()
        self._traces: Mapping[str, Trace] = {}
        self.table.clicked.connect(self._open)
        self.table.activated.connect(self._open)
        for box in (self.stacked, self.by_order):
            box.toggled.connect(self._draw)

    def show_profile(self, purity: Purity | None, name: str) -> None:
        if purity and not (self._purity and self._purity.assay is purity.assay):
            listing = impurities.profile(purity).for_people()
            self._keys = [column.key for column in listing.columns]
            self.table.show_listing(listing, self._theme)
        self._purity, self._name = purity, name
        self._draw()

    def show_traces(self, traces: Mapping[str, Trace]) -> None:
        self._traces = traces
        self._draw()

    def _draw(self) -> None:
        purity = self._purity
        has_points = bool(
            purity and any(injection.point is not None for injection in purity.assay.injections)
        )
        self.stacked.setEnabled(bool(purity))
        self.by_order.setEnabled(has_points)
        if purity:
            self.stack.show_series(purity, self._traces, self._name, stacked=self.stacked.isChecked())
            self.trend.show_peak(purity, self._name, by_point=has_points and not self.by_order.isChecked())

    def _open(self, index: QModelIndex) -> None:
        if (
            (purity := self._purity)
            and (row := self.table.chosen_row) is not None
            and row < len(purity.listed)
        ):
            kind, _, injection = self._keys[index.column()].partition(" ")
            self.opened.emit(
                purity.compounds[purity.listed[row]].name,
                int(injection) if kind == "percent" and injection.isdecimal() else -1,
            )
