"""What the Peaks workspace does to the document: edits, searches and refits."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QObject

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_app.workspaces.controller import Controller
from msevo_core import MsevoError
from msevo_core.batch import Task
from msevo_core.deconvolution import Fit, FitSettings, propose_peaks, refit
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.deconvolution.many import as_template
from msevo_core.deconvolution.project.analysis import FIT, trace_of, with_fits
from msevo_core.deconvolution.project.stored import FIT_SETUPS, FITS, points_digest
from msevo_core.formatting import counted
from msevo_core.project import FitItem, Project, TraceItem
from msevo_core.workflow.analysis import Analysis


class PeaksController(Controller):
    def __init__(self, analysis: Analysis[Any], services: Services, parent: QObject) -> None:
        super().__init__(analysis, services, parent)
        self.refit_on_drag, self._jobs = True, services.jobs
        self._refits: dict[str, Job] = {}
        self._begun_from: dict[Job, tuple[str, FitSettings]] = {}
        self._document.changed.connect(self._drop_undone)

    @property
    def item(self) -> TraceItem | FitItem | None:
        """The one that holds the set-up on show."""
        return self._document.fit_item or self._document.trace_item

    @property
    def chosen(self) -> str | None:
        return item.id if (item := self.item) else None

    @property
    def editable(self) -> EditableModel | None:
        trace, fit = self._document.trace_item, self._document.fit_item
        if trace is None:
            return None
        return EditableModel(trace.trace, self.settings, fit.fit if fit else None)

    @property
    def refitting(self) -> bool:
        trace = self._document.trace_item
        return trace is not None and self._refits.get(trace.id) in self._jobs.jobs

    def subject_of(self, item: str) -> str:
        return trace_of(self.project, item).id

    def edit_model(
        self, text: str, change: Callable[[EditableModel], FitSettings], *, follow: bool = True
    ) -> None:
        """One step to undo. With `follow`, the fit catches up, as part of the same step."""
        item, editable = self.item, self.editable
        if item is None or editable is None or self.searching:
            return
        try:
            settings = change(editable)
        except MsevoError as error:
            self.failed.emit(str(error))
            return
        if settings == (before := editable.settings):
            return
        project = FIT.with_settings(self.project, item.id, settings)
        follow = follow and self.refit_on_drag and (bool(settings.peaks) or isinstance(item, FitItem))
        # A new range may hold peaks that no one has found yet.
        moved = settings.x_range != before.x_range or settings.excluded != before.excluded
        search = moved and settings.peak_count != len(settings.peaks)
        if follow and not search:
            self._refit(item.id, project)
        self._document.edit(text, project)
        if follow and search:
            self.search(cause=project)

    def change_setting(self, part: str, name: str, value: Any) -> None:
        def change(editable: EditableModel) -> FitSettings:
            if not part:
                return editable.changed(**{name: value})
            return editable.changed(
                **{part: dataclasses.replace(getattr(editable.settings, part), **{name: value})}
            )

        self.edit_model("Change Setting", change, follow=False)

    def search(self, cause: Project | None = None) -> None:
        if (item := self.item) is not None and not self.searching:
            self._abandon_refits([item.id])
            self._begun_from[self.run([item.id], cause=cause)] = item.id, self.settings

    def in_background(self, items: Sequence[str]) -> bool:
        return len(items) > 1

    def propose(self) -> None:
        def proposed(editable: EditableModel) -> FitSettings:
            peaks = propose_peaks(editable.trace, dataclasses.replace(editable.settings, peak_count=None))
            if not peaks:
                raise MsevoError(
                    "The published preprocessing finds no peak here; try a lower threshold under Detection."
                )
            return editable.changed(peaks=peaks, peak_count=len(peaks))

        self.edit_model("Propose Peaks", proposed, follow=False)

    def apply_to(self, targets: Sequence[TraceItem]) -> None:
        """Give the traces this set-up, and fit each as a new result."""
        settings, keys = as_template(self.settings), [target.id for target in targets]
        given = FIT_SETUPS.put(self.project, dict.fromkeys(keys, settings))
        self._abandon_refits(keys)
        self.run(keys, "Apply to Many", project=given, title=f"Fitting {counted(len(keys), 'trace')}")

    def _drop_undone(self) -> None:
        """A search whose set-up was undone answers a question that is no longer asked."""
        self._begun_from = {job: item for job, item in self._begun_from.items() if job in self._jobs.jobs}
        self._jobs.abandon(*(job for job, item in self._begun_from.items() if not self._stands(*item)))

    def _stands(self, item: str, settings: FitSettings) -> bool:
        return FIT.accepts(self.project, item) and FIT.settings_of(self.project, item) is settings

    def _abandon_refits(self, items: Sequence[str]) -> None:
        traces = set(map(self.subject_of, items)) & set(self._refits)
        self._jobs.abandon(*(self._refits.pop(key) for key in traces))

    def _refit(self, item: str, cause: Project) -> None:
        trace, settings, fitted = (
            trace_of(cause, item),
            FIT.settings_of(cause, item),
            FITS.of(cause).get(item),
        )
        previous = fitted.fit if fitted and fitted.points == points_digest(trace) else None

        def work(task: Task) -> Fit:
            return refit(trace.trace, settings, previous=previous, progress=lambda _: task.cancelled)

        def done(fit: Fit) -> None:
            if self._stands(item, settings) and not job.task.cancelled:
                self._document.complete(
                    cause, "Refit", with_fits(self.project, [(item, fit)], cause, keep_engine=True)
                )

        self._abandon_refits([item])
        job = self._refits[trace.id] = self._jobs.start(Job("Refitting", work, done, self.failed.emit))
