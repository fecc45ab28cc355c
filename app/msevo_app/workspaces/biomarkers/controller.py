"""What the Biomarkers workspace does to the document: edits, previews and searches."""

import dataclasses
from typing import Any

from PySide6.QtCore import QObject, Signal

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_core import MsevoError
from msevo_core.biomarkers import Discovery
from msevo_core.biomarkers.analysis import discover
from msevo_core.biomarkers.cohort import Cohort
from msevo_core.biomarkers.preview import Preview, preview_of
from msevo_core.project import SamplesItem
from msevo_core.settings import DEFAULT_SEED


class _Abandoned(Exception):
    pass


class BiomarkerController(QObject):
    previewed = Signal()
    progressed = Signal(list)
    found = Signal()
    failed = Signal(str)

    def __init__(self, services: Services, parent: QObject) -> None:
        super().__init__(parent)
        self._services, self._document = services, services.document
        self.seed = DEFAULT_SEED
        self.preview: Preview | None = None
        self._wanted: tuple[object, ...] = ()
        self._previewing: Job | None = None
        self._job: Job | None = None

    @property
    def item(self) -> SamplesItem | None:
        return self._document.project.sample_sets.get(self._document.chosen or "")

    @property
    def searching(self) -> bool:
        return self._job in self._services.jobs.jobs

    def edit(self, text: str, **changes: Any) -> None:
        if (item := self.item) is not None:
            self._document.edit(text, self._document.project.with_items(dataclasses.replace(item, **changes)))

    def change_setting(self, part: str, name: str, value: Any) -> None:
        if (item := self.item) is None:
            return
        try:
            changed = dataclasses.replace(getattr(item.settings, part), **{name: value})
        except MsevoError as error:
            self.failed.emit(str(error))
            return
        self.edit("Change Setting", settings=dataclasses.replace(item.settings, **{part: changed}))

    def relabel(self, rows: list[int], **labels: Any) -> None:
        if (item := self.item) is not None:
            self.edit("Edit Samples", samples=item.samples.changed(rows, **labels))

    def update_preview(self) -> None:
        if (item := self.item) is None:
            return
        if self._wanted == (wanted := (item.id, item.samples, item.settings.spectra, item.settings.table)):
            return
        if self._previewing is not None:
            self._services.reading.abandon(self._previewing)
        self.preview = self.preview if self._wanted[:1] == wanted[:1] else None
        self._wanted, cohort = wanted, self._cohort(item)

        def work(job: Job) -> Preview | None:
            def tick() -> None:
                if job.stopping.is_set():
                    raise _Abandoned

            try:
                return preview_of(cohort, item.settings.table, tick)
            except _Abandoned:
                return None

        self._previewing = self._services.reading.start(
            Job("Preprocessing", work, self._take_preview, self.failed.emit)
        )

    def search(self) -> None:
        if (item := self.item) is None or self.searching:
            return
        cohort, seed, workers = self._cohort(item), self.seed, self._services.workers

        def work(job: Job) -> Discovery:
            def report(share: float) -> bool:
                job.title = "Validating the panel"
                return job.advance(share)

            return discover(cohort, item.settings, seed, workers, job.report, report)

        self._job = Job(
            "Searching for a panel",
            work,
            lambda found: self._commit(item, found),
            self.failed.emit,
            self.progressed.emit,
        )
        self._services.jobs.start(self._job)

    def _cohort(self, item: SamplesItem) -> Cohort:
        if self.preview is not None and self.preview.cohort.settings == item.settings.spectra:
            return self.preview.cohort.relabelled(item.samples)
        return Cohort(item.samples, item.settings.spectra)

    def _take_preview(self, preview: Preview | None) -> None:
        self.preview = preview
        self.previewed.emit()

    def _commit(self, searched: SamplesItem, found: Discovery) -> None:
        project = self._document.project
        if (item := project.sample_sets.get(searched.id)) is not None:
            self._document.edit("Find Panel", project.with_items(item.having(found, searched.samples)))
            self.found.emit()
