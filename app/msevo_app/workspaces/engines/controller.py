"""What the Engines workspace does to the document."""

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Signal

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_core import MsevoError
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, FitSettings
from msevo_core.project.studies import StudyItem
from msevo_core.study import Grid, Study
from msevo_core.study.analysis import carry_out, core_seconds, planned
from msevo_core.study.grid import search_of
from msevo_core.study.journal import Journal
from msevo_core.study.trials import fit_of

_REPORT_SECONDS = 0.5


@dataclass(frozen=True)
class Plan:
    """What pressing Run Study would do."""

    study: Study
    core_seconds: float


class EnginesController(QObject):
    arrived = Signal()
    failed = Signal(str)
    sent_to_peaks = Signal(int)
    """With the seed that repeats the run."""

    def __init__(self, services: Services, parent: QObject) -> None:
        super().__init__(parent)
        self._services, self._document = services, services.document
        self._job: Job | None = None
        self._planning: Job | None = None
        self._studied: str | None = None
        self._so_far: Study | None = None
        self._asked: tuple[object, ...] = ()
        self._plan: Plan | str | None = None
        self._document.changed.connect(self._drop_if_deleted)

    @property
    def searching(self) -> bool:
        return self._job in self._services.jobs.jobs

    @property
    def stored(self) -> StudyItem:
        item = self._document.trace_item
        return self._document.project.studies.get(item.id if item else "", StudyItem())

    @property
    def study(self) -> Study | None:
        item = self._document.trace_item
        return self._so_far if self.searching and item and item.id == self._studied else self.stored.result

    def plan(self) -> Plan | str | None:
        """Or why there is none. It is worked out in the background, and None until then."""
        if self.searching or self._services.preparation.jobs or (task := self._task()) is None:
            return None
        if self._asked != task:
            self._asked, self._plan = task, None

            def work(job: Job) -> Plan:
                study = planned(*task, job.stopping.is_set)
                return Plan(study, core_seconds(task[0], study))

            if self._planning is not None:
                self._services.reading.abandon(self._planning)
            self._planning = self._services.reading.start(
                Job("Estimating", work, self._planned, self._planned)
            )
        return self._plan

    def edit(self, change: Callable[[Grid], Grid]) -> None:
        try:
            grid = change(self.stored.grid)
        except MsevoError as error:
            self.failed.emit(str(error))
            return
        if (item := self._document.trace_item) is not None and grid != self.stored.grid:
            self._commit("Change Grid", item.id, grid=grid)

    def run(self) -> None:
        item, task, workers = self._document.trace_item, self._task(), self._services.workers
        if item is None or task is None or self.searching:
            return

        def work(job: Job) -> Study:
            reported = time.monotonic()

            def watch(share: float, so_far: Callable[[], Study]) -> bool:
                nonlocal reported
                if time.monotonic() > reported + _REPORT_SECONDS:
                    reported = time.monotonic()
                    job.report(so_far)
                return job.advance(share)

            return carry_out(item.trace, planned(*task, job.stopping.is_set), workers, watch)

        def show(news: list[Callable[[], Study]]) -> None:
            self._so_far = news[-1]()
            self.arrived.emit()

        def done(study: Study) -> None:
            self._commit("Run Study", item.id, result=study)
            if study.complete:
                Journal(study.digest).discard()

        self._studied, self._so_far, self._asked = item.id, None, ()
        self._job = Job(f"Comparing engines on {item.title}", work, done, self.failed.emit, show)
        self._services.jobs.start(self._job)

    def open_as_fit(self, row: int) -> None:
        item, study = self._document.trace_item, self.study
        if item is None or study is None:
            return

        def done(fit: Fit) -> None:
            if item.id in (project := self._document.project).traces:
                title = f"Run {study.trials['run'][row] + 1}"
                new = dataclasses.replace(project.new_fit(item.id, fit), title=title)
                self._document.edit("Open Run as Fit", project.with_items(new), new.id)
                self.sent_to_peaks.emit(fit.seed)

        self._services.jobs.start(
            Job(
                "Repeating the run",
                lambda _: fit_of(item.trace, study.model, study.choice(row)),
                done,
                self.failed.emit,
            )
        )

    def adopt(self, row: int) -> None:
        if (item := self._document.fit_item or self._document.trace_item) and (study := self.study):
            search, seed = search_of(study.choice(row))
            adopted = dataclasses.replace(item, settings=dataclasses.replace(item.settings, search=search))
            self._document.edit("Adopt Settings", self._document.project.with_items(adopted))
            self.sent_to_peaks.emit(seed)

    def _task(self) -> tuple[Trace, FitSettings, Grid, Study | None] | None:
        if (item := self._document.trace_item) is None:
            return None
        return item.trace, (self._document.fit_item or item).settings, self.stored.grid, self.stored.result

    def _planned(self, plan: Plan | str) -> None:
        self._plan = plan
        self.arrived.emit()

    def _drop_if_deleted(self) -> None:
        if self._job is not None and self._studied not in self._document.project.traces:
            self._services.jobs.abandon(self._job)

    def _commit(self, text: str, trace_id: str, **changes: Any) -> None:
        if trace_id in (project := self._document.project).traces:
            item = dataclasses.replace(project.studies.get(trace_id, StudyItem()), **changes)
            self._document.edit(text, project.with_study(trace_id, item))
