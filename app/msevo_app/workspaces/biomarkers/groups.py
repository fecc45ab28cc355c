"""Which groups are compared, and which of them is the case."""

from collections import Counter

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QFormLayout, QLabel, QListWidget, QListWidgetItem, QWidget

from msevo_app.widgets.form import ChoiceBox
from msevo_core.biomarkers.cohort import Cohort
from msevo_core.project import SamplesItem

_STATES = (Qt.CheckState.Unchecked, Qt.CheckState.Checked)


class GroupChooser(QWidget):
    edited = Signal(str, object)
    """A setting's name and its new value."""

    def __init__(self) -> None:
        super().__init__()
        self.compared, self.case = QListWidget(), ChoiceBox()
        self.compared.setAccessibleName("Groups to compare")
        self.compared.setFixedHeight(130)
        self.case.setToolTip("Sensitivity and fold changes are about this group.")
        rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.addRow(QLabel("Compare"))
        rows.addRow(self.compared)
        rows.addRow("Case group", self.case)
        self._names, self._used = list[str](), list[str]()
        self.compared.itemChanged.connect(self._tick)
        self.case.activated.connect(lambda: self.edited.emit("case_group", self.case.currentData()))

    def show_groups(self, item: SamplesItem) -> None:
        sizes = Counter(sample.group for sample in item.samples.samples if sample.group and sample.included)
        aside = Cohort(item.samples, item.settings.spectra, item.settings.groups).set_aside
        self._names, self._used = sorted(sizes), sorted(sizes.keys() - aside.keys())
        with QSignalBlocker(self.compared):
            # Rows are kept, as this is also called from the click on one.
            while self.compared.count() > len(sizes):
                self.compared.takeItem(0)
            for row, name in enumerate(self._names):
                entry = self.compared.item(row) or QListWidgetItem(self.compared)
                entry.setText(f"{name} ({sizes[name]})")
                entry.setCheckState(_STATES[name not in aside])
        case = item.settings.case_group
        self.case.clear()
        self.case.addItem("Guess from the names", "")
        for name in dict.fromkeys(filter(None, [*self._used, case])):
            self.case.addItem(name, name)
        self.case.setCurrentIndex(self.case.findData(case))

    def _tick(self) -> None:
        ticked = [
            name for k, name in enumerate(self._names) if self.compared.item(k).checkState() == _STATES[1]
        ]
        if ticked:
            self.edited.emit("groups", tuple(ticked))
        else:
            # No groups would mean all of them.
            self.compared.item(self._names.index(self._used[0])).setCheckState(_STATES[1])
