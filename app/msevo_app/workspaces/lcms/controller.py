"""What the LC-MS workspace does to the document: edits and searches."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_core import MsevoError
from msevo_core.formatting import counted
from msevo_core.project import Project, TraceItem
from msevo_core.project.lcms_set import LcmsSet
from msevo_core.project.quantifying import Outcome, Report, find_in, quantify_runs
from msevo_core.settings import DEFAULT_SEED


class LcmsController(QObject):
    finished = Signal(bool)
    """Whether the search made a table of amounts."""
    failed = Signal(str)

    def __init__(self, services: Services, parent: QObject) -> None:
        super().__init__(parent)
        self._services, self._document = services, services.document
        self.seed = DEFAULT_SEED
        self._runs = LcmsSet(self._document.project)
        self._job: Job | None = None

    @property
    def runs(self) -> LcmsSet:
        if self._runs.project is not self._document.project:
            self._runs = LcmsSet(self._document.project)
        return self._runs

    @property
    def chosen(self) -> str | None:
        return self._document.chosen if self._document.chosen in self.runs.candidates else None

    @property
    def searching(self) -> bool:
        return self._job in self._services.jobs.jobs

    def edit(self, text: str, change: Callable[[LcmsSet], Project]) -> None:
        try:
            self._document.edit(text, change(self.runs))
        except MsevoError as error:
            self.failed.emit(str(error))

    def change_setting(self, part: str, name: str, value: Any) -> None:
        self.edit("Change Setting", lambda runs: runs.with_settings(part, **{name: value}))

    def set_group(self, key: str, group: str) -> None:
        self.edit("Set Group", lambda runs: runs.with_setup(groups={**runs.setup.groups, key: group}))

    def use_as_standard(self, mz: float, time: float) -> None:
        changes = {"by": "standard", "standard_mz": round(mz, 4), "standard_time": round(time, 3)}
        self.edit("Choose Standard", lambda runs: runs.with_settings("normalisation", **changes))

    def find_features(self) -> None:
        runs, key, workers = self.runs, self.chosen, self._services.workers
        if key is not None:
            title = f"Finding the features of {runs.title(key)}"
            self._start(title, "Find Features", lambda report: find_in(runs, [key], workers, report))

    def quantify(self) -> None:
        runs, seed, workers = self.runs, self.seed, self._services.workers
        title = f"Quantifying {counted(len(runs.members), 'run')}"
        self._start(title, "Quantify", lambda report: quantify_runs(runs, seed, workers, report))

    def open_in_peaks(self, item: TraceItem) -> None:
        project = self._document.project
        known = project.traces.get(item.id) or (None if item.profile_of else project.twin_of(item))
        if known is not None:
            self._document.choose(known.id)
        else:
            self._document.edit("Add Profile", project.with_items(item), choose=item.id)

    def _start(self, title: str, text: str, search: Callable[[Report], Outcome]) -> None:
        if self.searching:
            return
        self._job = Job(
            title,
            lambda job: search(job.advance),
            lambda outcome: self._commit(text, outcome),
            self.failed.emit,
        )
        self._services.jobs.start(self._job)

    def _commit(self, text: str, outcome: Outcome) -> None:
        project = self._document.project
        if outcome.links or any(
            project.features.get(key) is not each for key, each in outcome.features.items()
        ):
            self._document.edit(text, outcome.added_to(project))
        self.finished.emit(outcome.links is not None)
        if outcome.refusals:
            self.failed.emit("\n".join(map(str, outcome.refusals.values())))
