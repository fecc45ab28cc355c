"""The edits of an assay. Once it has been measured, an edit that outdates the areas measures it again."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.controller import Controller
from msevo_core import MsevoError
from msevo_core.assay import AssayMethod, Compound, SuitabilityTest
from msevo_core.assay.method import Correction, Entry
from msevo_core.assay.project.analysis import (
    ASSAY,
    fit_to_correct,
    with_main_peak,
    with_method_applied,
    with_rows,
)
from msevo_core.assay.project.assay_set import AssaySet, fit_digest
from msevo_core.assay.project.audit import with_reason
from msevo_core.assay.proposal import entries_of_latecomers
from msevo_core.assay.sheets.compounds import read_compounds
from msevo_core.assay.sheets.sequence import read_sequence
from msevo_core.assay.sheets.suitability import read_suitability
from msevo_core.formatting import counted
from msevo_core.project import FitItem, Project, TraceItem


class AssayController(Controller):
    sent_to_peaks = Signal()
    settled = Signal()
    """An edit needed no measuring."""
    _changing = False

    @property
    def assay_set(self) -> AssaySet:
        return self.project.view(AssaySet)

    @property
    def measuring(self) -> bool:
        """Or about to, after an edit."""
        return self._changing or self.searching

    def subject_of(self, item: str) -> str:
        return ""

    def search(
        self, cause: Project | None = None, *, from_names: bool = False, announce: bool = False
    ) -> None:
        """With no compound yet, there is nothing to go by but the names."""
        self._services.jobs.abandon(*self.searches)
        if self.edit("Measure", self._with_latecomers_read):
            cause, announce = self.project, announce or cause is None
        if used := self.assay_set.used:
            work = ASSAY.run_from_names if from_names or not self.assay_set.method.compounds else None
            title = f"Measuring {counted(len(used), 'injection')}"
            self.run(used, work=work, cause=cause, title=title, announce=announce)

    @staticmethod
    def _with_latecomers_read(project: Project) -> Project:
        assay_set = project.view(AssaySet)
        entries = entries_of_latecomers(
            assay_set.labels,
            [assay_set.entries[key] for key in assay_set.used],
            [key not in assay_set.setup.seen for key in assay_set.used],
            assay_set.method,
        )
        return assay_set.with_entries(dict(zip(assay_set.used, entries, strict=True)))

    def change(self, text: str, change: Callable[[AssaySet], Project], *, measure: bool = False) -> None:
        self._changing = True
        changed = self.edit(text, lambda project: change(project.view(AssaySet)))
        self._changing, assay_set = False, self.assay_set
        due = measure or (assay_set.out_of_date and not assay_set.questions)
        if changed and assay_set.method.compounds and due:
            self.search(self.project, announce=measure)
        elif changed:
            self.settled.emit()

    def change_entries(self, entries: Mapping[str, Entry], text: str = "Edit Sequence") -> None:
        self.change(text, lambda assay_set: assay_set.with_entries(entries))

    def change_compounds(
        self, compounds: Sequence[Compound], renamed: Mapping[str, str] | None = None
    ) -> None:
        if tuple(compounds) != self.assay_set.method.compounds:
            self.change("Edit Compounds", lambda assay_set: assay_set.with_compounds(compounds, renamed))

    def add_compound(self, time: float, trace: str) -> str:
        method = self.assay_set.method
        name = next(name for number in itertools.count(1) if (name := f"Peak {number}") not in method.names)
        new = Compound(
            name=name, time=time, trace=trace, unit=method.compounds[-1].unit if method.compounds else ""
        )
        self.change_compounds([*method.compounds, new])
        return name

    def change_curve(self, compound: str | None, name: str, value: Any) -> None:
        """Of one compound, or with None of them all."""

        def changed(assay_set: AssaySet) -> Project:
            method = assay_set.method
            compounds = tuple(
                dataclasses.replace(other, curve=dataclasses.replace(method.curve_of(other), **{name: value}))
                if other.name == compound or (compound is None and other.curve)
                else other
                for other in method.compounds
            )
            curve = method.curve if compound else dataclasses.replace(method.curve, **{name: value})
            return assay_set.with_setup(method=dataclasses.replace(method, compounds=compounds, curve=curve))

        self.change("Change Curve", changed)

    def make_profile(self, main: str) -> None:
        """With no compound to be the main peak, the largest is."""
        self.change("Make Profile", lambda assay_set: with_main_peak(assay_set, main or "Main"), measure=True)

    def change_profile(self, name: str, value: Any) -> None:
        method = self.assay_set.method
        if name == "main" and value:
            self.make_profile(value)
            return
        named = {compound.name for compound in method.compounds if not compound.unknown}

        def changed(assay_set: AssaySet) -> Project:
            profile = dataclasses.replace(method.profile, **{name: value})
            kept = [compound for compound in method.compounds if profile.main or compound.name in named]
            return AssaySet(
                assay_set.with_setup(method=dataclasses.replace(method, profile=profile))
            ).with_compounds(kept)

        self.change("Change Profile", changed)

    def change_suitability(self, tests: Sequence[SuitabilityTest]) -> None:
        method = dataclasses.replace(self.assay_set.method, suitability=tuple(tests))
        self.change("Edit Suitability", lambda assay_set: assay_set.with_setup(method=method))

    def import_suitability(self, path: Path) -> None:
        self.change_suitability(read_suitability(path, self.assay_set.method).suitability)

    def give_reason(self, place: int, reason: str) -> None:
        self._document.amend(lambda project: with_reason(project, place, reason))

    def toggle_standard(self, key: str, compound: str) -> None:
        assay_set = self.assay_set
        if assay_set.assay is not None:
            entry, out = (
                assay_set.entries[key],
                "excluded" in assay_set.assay.amounts[assay_set.used.index(key)][compound].flags,
            )
            changed = dataclasses.replace(entry, in_curve={**entry.in_curve, compound: out})
            self.change_entries({key: changed}, "Put Standard Back" if out else "Leave Standard Out")

    def set_correction(self, key: str, compound: str, correction: Correction | None) -> None:
        entry = self.assay_set.entries[key]
        corrections = {name: other for name, other in entry.corrections.items() if name != compound}
        corrections |= {compound: correction} if correction else {}
        text = "Correct Result" if correction else "Measure Automatically"
        self.change_entries({key: dataclasses.replace(entry, corrections=corrections)}, text)

    def toggle_fit(self, key: str) -> None:
        self.change(
            "Choose Fit",
            lambda assay_set: assay_set.with_corrections(key, used=not assay_set.corrections(key)),
        )

    def apply_method(self, path: Path) -> None:
        self.change(
            "Apply Method",
            lambda assay_set: with_method_applied(assay_set.with_setup(method=AssayMethod.load(path))),
            measure=True,
        )

    def save_method(self, path: Path) -> None:
        assay_set = self.assay_set
        (assay_set.assay.as_method() if assay_set.assay else assay_set.method).save(path)

    def import_compounds(self, path: Path) -> None:
        compounds, notes = read_compounds(path)
        self.change_compounds(compounds)
        if notes:
            self.failed.emit("\n".join(notes))

    def import_sequence(self, path: Path) -> None:
        rows, method, notes = read_sequence(path, self.assay_set.method)
        project, absent = with_rows(self.assay_set.with_setup(method=method), rows)
        self.change("Import Sequence", lambda _: project, measure=True)
        if notes or absent:
            self.failed.emit(
                "\n".join(
                    [*notes, *(f"{path.name} lists {name}, which has not been imported." for name in absent)]
                )
            )

    def correct(self, key: str, compound: str) -> None:
        """The new fit counts only once the user has changed it, or has chosen it in the sequence."""
        assay_set, project, seed = self.assay_set, self.project, self.seed
        if assay_set.assay is None or key not in assay_set.used:
            raise MsevoError("Measure the sequence first, and choose a result.")
        place = assay_set.used.index(key), assay_set.method.names.index(compound)
        if compound in assay_set.entries[key].corrections:
            raise MsevoError("This result was corrected in Review; press Automatic first.")
        if assay_set.assay.amounts[place[0]][compound].corrected:
            name = assay_set.setup.series.traces[place[0]][place[1]] if assay_set.setup.series else None
            self._show(
                next(
                    correction
                    for correction in assay_set.corrections(key)
                    if name in (None, project.traces[correction.trace_id].trace.name)
                )
            )
            return

        def done(made: tuple[TraceItem, FitItem]) -> None:
            if key in self.assay_set.members:
                items = made[1:] if made[0].id in self.project.items else made
                added = AssaySet(self.project.with_items(*items))
                self._document.edit(
                    "Correct in Peaks", added.with_setup(ignored=(*added.setup.ignored, fit_digest(made[1])))
                )
                self._show(made[1])

        self._services.jobs.start(
            Job("Fitting", lambda _: fit_to_correct(project, key, compound, seed), done, self.failed.emit)
        )

    def _show(self, fit: FitItem) -> None:
        self._document.choose(fit.id)
        self.sent_to_peaks.emit()
