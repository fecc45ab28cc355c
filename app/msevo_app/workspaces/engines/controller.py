"""What the Engines workspace does to the document."""

import contextlib
import dataclasses
import time
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Signal

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_app.workspaces.controller import Controller
from msevo_core.batch import Journal, Task
from msevo_core.deconvolution import Fit, deconvolve
from msevo_core.deconvolution.project.analysis import FIT, trace_of
from msevo_core.deconvolution.project.stored import new_fit
from msevo_core.study import Study
from msevo_core.study.analysis import core_seconds
from msevo_core.study.grid import search_of
from msevo_core.study.project.analysis import STUDY, study_of
from msevo_core.study.project.stored import StudyItem
from msevo_core.study.trials import fit_of
from msevo_core.workflow.analysis import Analysis

_REDRAW_SECONDS = 0.5


@dataclass(frozen=True)
class Estimate:
    """What pressing Run Study would do."""

    study: Study
    core_seconds: float
    stored_is_current: bool
    fit: Fit
    """Of the study's model, by the default engine."""


class EnginesController(Controller):
    planned = Signal()
    sent_to_peaks = Signal(int)
    """With the seed that repeats the run."""

    def __init__(self, analysis: Analysis[Any], services: Services, parent: QObject) -> None:
        super().__init__(analysis, services, parent)
        self._planning: Job | None = None
        self._so_far: dict[Job, tuple[float, Study]] = {}
        self._asked: tuple[object, ...] = ()
        self._plan: Estimate | str | None = None

    @property
    def chosen(self) -> str | None:
        item = self._document.fit_item or self._document.trace_item
        return item.id if item else None

    @property
    def stored(self) -> StudyItem:
        return study_of(self.project, self.chosen) if self.chosen else StudyItem()

    @property
    def study(self) -> Study | None:
        if not (searches := self.searches):
            return self.stored.result
        study = self._so_far[searches[0]][1] if searches[0] in self._so_far else None
        return study if study and len(study.trials) else None

    def subject_of(self, item: str) -> str:
        return trace_of(self.project, item).id

    def plan(self) -> Estimate | str | None:
        """Or why there is none. It is worked out in the background, and None until then."""
        project, item = self.project, self.chosen
        if self.searching or self._services.preparation.jobs or item is None:
            return None
        trace = trace_of(project, item).trace

        def work(task: Task) -> Estimate:
            with contextlib.closing(Journal()) as task.journal:
                study = STUDY.plan(project, item, task)
            fit = deconvolve(trace, study.model, progress=lambda _: task.cancelled)
            return Estimate(study, core_seconds(trace, study, task), STUDY.is_current(project, item), fit)

        if self._asked != (asked := (trace, FIT.settings_of(project, item), self.stored)):
            self._asked, self._plan = asked, None
            if self._planning is not None:
                self._services.reading.abandon(self._planning)
            self._planning = Job("Estimating", work, self._take_plan, self._take_plan)
            self._services.reading.start(self._planning)
        return self._plan

    def take_news(self, job: Job, news: list[Any]) -> None:
        self._so_far = {
            job: trials for job, trials in self._so_far.items() if job in self._services.jobs.jobs
        }
        if job not in self._so_far or time.monotonic() > self._so_far[job][0] + _REDRAW_SECONDS:
            self._so_far[job] = time.monotonic(), news[-1]()

    def open_as_fit(self, row: int) -> None:
        item, study = self._document.trace_item, self.study
        if item is None or study is None:
            return

        def done(fit: Fit) -> None:
            if item.id in (project := self.project).traces:
                title = f"Run {study.trials['run'][row] + 1}"
                new = dataclasses.replace(new_fit(project, item, fit), title=title)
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
        if (item := self.chosen) and (study := self.study):
            search, seed = search_of(study.choice(row))
            settings = dataclasses.replace(FIT.settings_of(self.project, item), search=search)
            self.edit("Adopt Settings", lambda project: FIT.with_settings(project, item, settings))
            self.sent_to_peaks.emit(seed)

    def _take_plan(self, plan: Estimate | str) -> None:
        self._plan = plan
        self.planned.emit()
