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
from msevo_core.assay import AssayMethod, Compound
from msevo_core.assay.method import Entry
from msevo_core.assay.project.analysis import ASSAY, fit_to_correct, with_names_read, with_rows
from msevo_core.assay.project.assay_set import AssaySet, fit_digest
from msevo_core.assay.proposal import entries_of_latecomers
from msevo_core.assay.sheets import read_compounds, read_sequence
from msevo_core.formatting import counted
from msevo_core.project import FitItem, Project, TraceItem


class AssayController(Controller):
    sent_to_peaks = Signal()

    @property
    def own(self) -> AssaySet:
        return self.project.view(AssaySet)

    def subject_of(self, item: str) -> str:
        return ""

    def search(
        self, cause: Project | None = None, *, from_names: bool = False, announce: bool = False
    ) -> None:
        """With no compound yet, there is nothing to go by but the names."""
        self._services.jobs.abandon(*self.searches)
        if self.edit("Measure", self._with_latecomers_read):
            cause, announce = self.project, announce or cause is None
        if used := self.own.used:
            work = ASSAY.run_from_names if from_names or not self.own.method.compounds else None
            title = f"Measuring {counted(len(used), 'injection')}"
            self.run(used, work=work, cause=cause, title=title, announce=announce)

    @staticmethod
    def _with_latecomers_read(project: Project) -> Project:
        own = project.view(AssaySet)
        entries = entries_of_latecomers(
            [own.members[key].title for key in own.used],
            [own.entries[key] for key in own.used],
            [key not in own.setup.seen for key in own.used],
            own.method,
        )
        return own.with_entries(dict(zip(own.used, entries, strict=True)))

    def change(self, text: str, change: Callable[[AssaySet], Project], *, measure: bool = False) -> None:
        changed = self.edit(text, lambda project: change(project.view(AssaySet)))
        if changed and self.own.method.compounds and (measure or self.own.out_of_date):
            self.search(self.project, announce=measure)

    def change_entries(self, entries: Mapping[str, Entry], text: str = "Edit Sequence") -> None:
        self.change(text, lambda own: own.with_entries(entries))

    def change_compounds(
        self, compounds: Sequence[Compound], renamed: Mapping[str, str] | None = None
    ) -> None:
        if tuple(compounds) != self.own.method.compounds:
            self.change("Edit Compounds", lambda own: own.with_compounds(compounds, renamed))

    def add_compound(self, time: float, trace: str) -> str:
        method = self.own.method
        name = next(name for number in itertools.count(1) if (name := f"Peak {number}") not in method.names)
        new = Compound(
            name=name, time=time, trace=trace, unit=method.compounds[-1].unit if method.compounds else ""
        )
        self.change_compounds([*method.compounds, new])
        return name

    def change_curve(self, compound: str | None, name: str, value: Any) -> None:
        """Of one compound, or with None of them all."""

        def changed(own: AssaySet) -> Project:
            method = own.method
            compounds = tuple(
                dataclasses.replace(each, curve=dataclasses.replace(method.curve_of(each), **{name: value}))
                if each.name == compound or (compound is None and each.curve)
                else each
                for each in method.compounds
            )
            curve = method.curve if compound else dataclasses.replace(method.curve, **{name: value})
            return own.with_setup(method=dataclasses.replace(method, compounds=compounds, curve=curve))

        self.change("Change Curve", changed)

    def toggle_standard(self, key: str, compound: str) -> None:
        own = self.own
        if own.assay is not None:
            entry, out = (
                own.entries[key],
                "excluded" in own.assay.amounts[own.used.index(key)][compound].flags,
            )
            changed = dataclasses.replace(entry, in_curve={**entry.in_curve, compound: out})
            self.change_entries({key: changed}, "Put Standard Back" if out else "Leave Standard Out")

    def toggle_fit(self, key: str) -> None:
        self.change("Choose Fit", lambda own: own.with_corrections(key, used=not own.corrections(key)))

    def apply_method(self, path: Path) -> None:
        self.change(
            "Apply Method",
            lambda own: with_names_read(own.with_setup(method=AssayMethod.load(path))),
            measure=True,
        )

    def save_method(self, path: Path) -> None:
        own = self.own
        (own.assay.as_method() if own.assay else own.method).save(path)

    def import_compounds(self, path: Path) -> None:
        compounds, notes = read_compounds(path)
        self.change_compounds(compounds)
        if notes:
            self.failed.emit("\n".join(notes))

    def import_sequence(self, path: Path) -> None:
        rows, method, notes = read_sequence(path, self.own.method)
        project, absent = with_rows(self.own.with_setup(method=method), rows)
        self.change("Import Sequence", lambda _: project, measure=True)
        if notes or absent:
            self.failed.emit(
                "\n".join(
                    [*notes, *(f"{path.name} lists {each}, which has not been imported." for each in absent)]
                )
            )

    def correct(self, key: str, compound: str) -> None:
        """The new fit counts only once the user has changed it, or has chosen it in the sequence."""
        own, project, seed = self.own, self.project, self.seed
        if own.assay is None or key not in own.used:
            raise MsevoError("Measure the sequence first, and choose a result.")
        place = own.used.index(key), own.method.names.index(compound)
        if own.assay.amounts[place[0]][compound].corrected:
            name = own.setup.series.traces[place[0]][place[1]] if own.setup.series else None
            self._show(
                next(
                    each
                    for each in own.corrections(key)
                    if name in (None, project.traces[each.trace_id].trace.name)
                )
            )
            return

        def done(made: tuple[TraceItem, FitItem]) -> None:
            if key in self.own.members:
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
