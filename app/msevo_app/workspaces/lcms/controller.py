"""What the LC-MS workspace does to the document: edits and searches."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject

from msevo_app.workspaces.base import Services
from msevo_app.workspaces.controller import Controller
from msevo_core import MsevoError
from msevo_core.batch import Task
from msevo_core.biomarkers.project.amounts import amounts_item
from msevo_core.biomarkers.project.stored import SAMPLE_SETS
from msevo_core.formatting import counted
from msevo_core.lcms.identities import OUR_SOURCES
from msevo_core.lcms.project.analysis import FEATURES, QUANTIFY
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.proteomics.imported import read_identifications
from msevo_core.lcms.relinking import Pin, merging, swapping
from msevo_core.lcms.review import Integration
from msevo_core.lcms.targets import read_targets
from msevo_core.project import Project, TraceItem
from msevo_core.sequencing import read_proteins
from msevo_core.workflow.analysis import Analysis, Outcome


class LcmsController(Controller):
    def __init__(self, analysis: Analysis[Any], services: Services, parent: QObject) -> None:
        super().__init__(analysis, services, parent)
        self.quantified = False
        """Whether the latest search was of all the runs."""

    @property
    def runs(self) -> LcmsSet:
        return self.project.view(LcmsSet)

    def subject_of(self, item: str) -> str:
        return ""

    def edit_runs(self, text: str, change: Callable[[LcmsSet], Project]) -> None:
        self.edit(text, lambda project: change(project.view(LcmsSet)))

    def label(self, keys: Sequence[str], label: str, text: str) -> None:
        if label == "order" and text and not text.isdecimal():
            raise MsevoError(f"The order of injection is a whole number, not '{text[:40]}'.")
        self.edit_runs(
            f"Set {label.capitalize()}", lambda runs: runs.with_labels({key: {label: text} for key in keys})
        )

    def import_sheet(self, path: Path) -> None:
        project, notes = self.runs.with_sheet(path, self.runs.members)
        self.edit("Import Sheet", lambda _: project)
        if notes:
            self.failed.emit("\n".join(notes))

    def import_targets(self, path: Path) -> None:
        targets = read_targets(path)
        self.edit_runs("Import Targets", lambda runs: runs.with_setup(targets=targets))

    def integrate(self, row: int | None, integration: Integration | None) -> None:
        if row is not None:
            text = "Move Limits" if integration else "Reset Limits"
            self.edit_runs(text, lambda runs: runs.with_integration(row, integration))

    def use_as_standard(self, mz: float, time: float) -> None:
        changes = {"by": "standard", "standard_mz": round(mz, 4), "standard_time": round(time, 3)}
        self.edit_runs("Choose Standard", lambda runs: runs.with_settings("normalisation", **changes))

    def find_features(self) -> None:
        if (key := self.chosen) is not None and not self.searching:
            self.quantified, title = False, f"Finding the features of {self.runs.title(key)}"
            self.run([key], FEATURES.button, work=FEATURES.run, title=title)

    def search(self) -> None:
        if (members := self.runs.members) and not self.searching:
            self.quantified = True
            self.run(members, title=f"Quantifying {counted(len(members), 'run')}")

    def sequence(self) -> None:
        if not self.searching:
            self.quantified = True
            self.run(
                self.runs.setup.linked,
                "Sequence Features",
                work=QUANTIFY.run_sequencing,
                title="Sequencing the features",
            )

    def search_proteins(self, path: Path) -> None:
        """A search engine's peptides, if there are any, are only mapped onto them."""

        def work(project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
            proteins = read_proteins(path)
            proteins.places_of("PEPTIDE")  # makes their index, so that the window need not wait for it
            if any(identity.source not in OUR_SOURCES for identity in project.view(LcmsSet).setup.identities):
                return Outcome(lambda later: LcmsSet(later).with_setup(proteins=proteins, decoys=()))
            return QUANTIFY.run_sequencing(project, items, seed, task, proteins)

        if not self.searching:
            self.quantified = True
            self.run(self.runs.setup.linked, "Search Proteins", work=work, title=f"Searching {path.name}")

    def import_peptides(self, path: Path) -> None:
        runs = self.runs
        found, notes = read_identifications(
            path, {key: (runs.title(key), self.project.runs[key].run) for key in runs.members}
        )
        self.edit_runs("Import Peptides", lambda runs: runs.with_identities(found))
        if notes:
            self.failed.emit("\n".join(notes))

    def merge(self, rows: Sequence[int]) -> None:
        if (amounts := self.runs.amounts) is not None:
            self._pin("Merge Rows", [merging(amounts, rows, self.runs.setup.linked)])

    def swap(self, rows: Sequence[int]) -> None:
        linked = self.runs.setup.linked
        if (amounts := self.runs.amounts) is not None and self.chosen in linked:
            self._pin("Swap Peaks", swapping(amounts, rows, linked.index(self.chosen), linked))

    def send_to_biomarkers(self, *, proteins: bool = False) -> None:
        runs = self.runs
        QUANTIFY.require_current(self.project, runs.setup.linked)
        item = amounts_item(self.project, proteins=proteins)
        if SAMPLE_SETS.of(self.project).get(item.id, None) == item:
            self._document.choose(item.id)
        else:
            self.edit("Send to Biomarkers", lambda project: project.with_items(item), item.id)

    def _pin(self, text: str, pins: Sequence[Pin]) -> None:
        self.edit_runs(text, lambda runs: runs.with_setup(pins=(*runs.setup.pins, *pins)))

    def open_in_peaks(self, project: Project, item: TraceItem) -> None:
        """`project` is the document's, with this trace."""
        if item.id in self.project.traces:
            self._document.choose(item.id)
        else:
            self._document.edit("Add Profile", project, choose=item.id)
