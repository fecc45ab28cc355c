"""What the Biomarkers workspace does to the document: edits and previews."""

import dataclasses
from typing import Any

from PySide6.QtCore import QObject, Signal

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_app.workspaces.controller import Controller
from msevo_core.biomarkers.cohort import Cohort
from msevo_core.biomarkers.preview import Preview, preview_of
from msevo_core.biomarkers.project.stored import SAMPLE_SETS
from msevo_core.project import SamplesItem
from msevo_core.workflow.analysis import Analysis


class BiomarkerController(Controller):
    previewed = Signal()

    def __init__(self, analysis: Analysis[Any], services: Services, parent: QObject) -> None:
        super().__init__(analysis, services, parent)
        self.preview: Preview | None = None
        self._wanted: tuple[object, ...] = ()
        self._previewing: Job | None = None

    @property
    def item(self) -> SamplesItem | None:
        return SAMPLE_SETS.of(self.project).get(self.chosen or "")

    def relabel(self, rows: list[int], **labels: Any) -> None:
        if (item := self.item) is not None:
            changed = dataclasses.replace(item, samples=item.samples.changed(rows, **labels))
            self.edit("Edit Samples", lambda project: project.with_items(changed))

    def update_preview(self) -> None:
        if (item := self.item) is None:
            return
        settings = item.settings
        if self._wanted == (
            wanted := (item.id, item.samples, settings.spectra, settings.table, settings.groups)
        ):
            return
        if self._previewing is not None:
            self._services.reading.abandon(self._previewing)
        self.preview = self.preview if self._wanted[:1] == wanted[:1] else None
        self._wanted, cohort = wanted, self._cohort(item)
        self._previewing = self._services.reading.start(
            Job(
                "Preprocessing",
                lambda task: preview_of(cohort, item.settings.table, lambda: task.require(0.0)),
                self._take_preview,
                self.failed.emit,
            )
        )

    def _cohort(self, item: SamplesItem) -> Cohort:
        if self.preview is not None and self.preview.cohort.settings == item.settings.spectra:
            return self.preview.cohort.relabelled(item.samples, item.settings.groups)
        return Cohort(item.samples, item.settings.spectra, item.settings.groups)

    def _take_preview(self, preview: Preview) -> None:
        self.preview = preview
        self.previewed.emit()
