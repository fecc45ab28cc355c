"""The tables of the system's suitability, and of the changes by hand."""

import functools

from msevo_app.theme import Theme
from msevo_app.widgets.cells import Cell, typed_number
from msevo_app.widgets.sheet import Entries, Sheet
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.assay.controller import AssayController
from msevo_core.assay import Assay
from msevo_core.assay.method import SUITABILITY
from msevo_core.assay.project.audit import AUDIT
from msevo_core.assay.report.impurities import CHANGE_COLUMNS, SUITABILITY_COLUMNS
from msevo_core.assay.sheets.suitability import suitability_test
from msevo_core.assay.suitability import suitability_of
from msevo_core.formatting import plain

_USUAL_LIMITS = {"rsd": 2.0, "plates": 2000.0, "tailing": 2.0, "resolution": 1.5, "signal_to_noise": 10.0}


class SuitabilitySheet(Sheet):
    """Its last row is empty, for a new test. Emptying a compound removes its test."""

    def __init__(self, controller: AssayController, theme: Theme) -> None:
        super().__init__("Suitability", self._entered, grows=True)
        self._controller, self._theme = controller, theme

    def show_tests(self, assay: Assay | None) -> None:
        method = self._controller.assay_set.method
        self.choices = {0: method.names, 1: list(SUITABILITY.values())}
        outcomes = suitability_of(assay) if assay and assay.method.suitability == method.suitability else []
        typed = [
            *((test.compound, SUITABILITY[test.test], plain(test.limit)) for test in method.suitability),
            ("", "", ""),
        ]
        rows = [
            [Cell(text, tip="Type a compound to add a test.", worded=lambda _: None) for text in texts]
            for texts in typed
        ]
        for number, row in enumerate(rows):
            row += [
                Cell.of_column(column, outcomes[number], self._theme) if number < len(outcomes) else Cell()
                for column in SUITABILITY_COLUMNS[3:]
            ]
        self.fill([column.label for column in SUITABILITY_COLUMNS], rows)

    def _entered(self, cells: Entries) -> None:
        """A test starts with the limit that the pharmacopoeias usually give it."""
        method = self._controller.assay_set.method
        rows = {
            row: [test.compound, test.test, plain(test.limit, 10)]
            for row, test in enumerate(method.suitability)
        }
        for (row, column), text in sorted(cells.items()):
            texts = rows.setdefault(row, [method.profile.main or "".join(method.names[:1]), "rsd", ""])
            if column < len(texts):
                texts[2], texts[column] = "" if column == 1 else texts[2], text
        tests = []
        for name, test, limit in (texts for texts in rows.values() if texts[0]):
            usual = _USUAL_LIMITS[suitability_test(name, test, 0.0, method).test]
            tests.append(suitability_test(name, test, typed_number(limit) if limit else usual, method))
        self._controller.change_suitability(tests)


def show_changes(table: TableView, controller: AssayController) -> None:
    changes = AUDIT.of(controller.project).changes

    def reason(place: int) -> Cell:
        give = None if changes[place].reason else functools.partial(controller.give_reason, place)
        return Cell(changes[place].reason, tip="Type why. It then stays.", worded=give)

    order = (-1, 3, 4, 5, 2, 0, 1)
    rows = (
        [reason(place), *(Cell(CHANGE_COLUMNS[k].shown(changes[place])) for k in order[1:])]
        for place in reversed(range(len(changes)))
    )
    table.fill([CHANGE_COLUMNS[k].label for k in order], list(rows))
