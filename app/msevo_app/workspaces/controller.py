"""How a workspace edits the document and runs its analysis."""

import contextlib
import dataclasses
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Signal

from msevo_app.jobs.runner import Job
from msevo_core import MsevoError
from msevo_core.batch import Journal, Task
from msevo_core.formatting import counted
from msevo_core.project import Project
from msevo_core.settings import DEFAULT_SEED, Settings
from msevo_core.workflow.analysis import Analysis, Outcome

if TYPE_CHECKING:
    from msevo_app.workspaces.base import Services


class Controller(QObject):
    """It serves any analysis as it is. A subclass adds only the edits that its workspace offers."""

    failed = Signal(str)
    progressed = Signal(list)
    """What a search of the item on show has published since the last time."""
    finished = Signal()
    """A search of the item on show has handed in its results."""

    def __init__(self, analysis: Analysis[Any], services: "Services", parent: QObject) -> None:
        super().__init__(parent)
        self.analysis, self.seed = analysis, DEFAULT_SEED
        self._services, self._document = services, services.document
        self._searches: dict[Job, set[str]] = {}
        self._document.changed.connect(self._abandon_orphans)

    @property
    def project(self) -> Project:
        return self._document.project

    @property
    def chosen(self) -> str | None:
        """The id of the item on show, if the analysis takes it."""
        chosen = self._document.chosen
        return chosen if chosen and self.analysis.accepts(self.project, chosen) else None

    @property
    def settings(self) -> Any:
        return None if self.chosen is None else self.analysis.settings_of(self.project, self.chosen)

    @property
    def searches(self) -> list[Job]:
        """Those of the item on show."""
        running = self._services.jobs.jobs
        subject = self.subject_of(self.chosen) if self.chosen else None
        return [job for job, subjects in self._searches.items() if subject in subjects and job in running]

    @property
    def searching(self) -> bool:
        return bool(self.searches)

    def subject_of(self, item: str) -> str:
        """Items with one subject are searched by one job at a time, and share its Stop."""
        return item

    def in_background(self, items: Sequence[str]) -> bool:
        """Whether the user may be expected to do other work while these are searched."""
        return True

    def stop(self) -> None:
        for job in self.searches:
            job.task.cancel()

    def edit(self, text: str, change: Callable[[Project], Project], choose: str | None = None) -> bool:
        """One step to undo. False if it was refused or changed nothing."""
        try:
            project = change(self.project)
        except MsevoError as error:
            self.failed.emit(str(error))
            return False
        if changed := project is not self.project:
            self._document.edit(text, project, choose)
        return changed

    def change_settings(self, text: str, change: Callable[[Any], Settings]) -> None:
        def edited(project: Project) -> Project:
            if (item := self.chosen) is None or (settings := change(self.settings)) == self.settings:
                return project
            return self.analysis.with_settings(project, item, settings)

        self.edit(text, edited)

    def load_settings(self, settings: Settings) -> None:
        self.change_settings("Load Settings", lambda _: settings)

    def change_setting(self, part: str, name: str, value: Any) -> None:
        """`part` names the nested settings that have it, if any."""

        def changed(settings: Any) -> Settings:
            edited = dataclasses.replace(getattr(settings, part) if part else settings, **{name: value})
            return dataclasses.replace(settings, **{part: edited}) if part else edited

        self.change_settings("Change Setting", changed)

    def search(self) -> None:
        """What the workspace's main button does."""
        if self.chosen is not None and not self.searching:
            self.run([self.chosen])

    def run(
        self,
        items: Sequence[str],
        text: str = "",
        *,
        work: Callable[[Project, Sequence[str], int, Task], Outcome] | None = None,
        project: Project | None = None,
        cause: Project | None = None,
        title: str = "",
        announce: bool = False,
    ) -> Job:
        """Start the analysis, or other `work` of its kind, on the document's project or on a variant of it.

        Its results make one step to undo, together with the edit that led to `cause`. If the user has gone
        on with other work meanwhile, they leave that work's steps as they are. With a `cause`, `finished` is
        emitted only if you `announce` it.
        """
        run, given, seed, journal = work or self.analysis.run, project or self.project, self.seed, Journal()
        document, start = self._document, self._document.state

        def carry_out(task: Task) -> Outcome:
            with self._services.workers.lent() as task.workers, contextlib.closing(journal):
                task.journal = journal
                outcome = run(given, items, seed, task)
            ready = outcome.update(given)
            with contextlib.suppress(MsevoError):  # The workspace says that when it shows the result.
                self.analysis.work_out(ready)
            return dataclasses.replace(
                outcome, update=lambda later: ready if later is given else outcome.update(later)
            )

        def progressed(news: list[Any]) -> None:
            self.take_news(job, news)
            if job in self.searches:
                self.progressed.emit(news)

        def done(outcome: Outcome) -> None:
            if (updated := outcome.update(self.project)) is not self.project:
                if self.in_background(items) and document.state is not start:
                    document.add_since(start, outcome.update)
                else:
                    document.complete(cause, text or self.analysis.button, updated)
            if not job.task.cancelled:
                self._services.reading.start(Job("Tidying up", lambda _: journal.discard()))
            if self.chosen and self.subject_of(self.chosen) in subjects and (announce or cause is None):
                self.finished.emit()
            removed = [self.analysis.title_of(given, key) for key in items if key not in self.project.items]
            gone = [
                f"{name} was removed meanwhile, so the results that needed it were not kept."
                for name in removed
            ]
            if problems := [*outcome.failures.values(), *outcome.warnings, *gone]:
                self.failed.emit("\n".join(problems))

        what = self.analysis.title_of(given, items[0]) if len(items) == 1 else counted(len(items), "item")
        job = Job(title or f"{self.analysis.activity}: {what}", carry_out, done, self.failed.emit, progressed)
        running, subjects = self._services.jobs.jobs, set(map(self.subject_of, items))
        self._searches = {job_id: search for job_id, search in self._searches.items() if job_id in running}
        self._searches[job] = subjects
        return self._services.jobs.start(job)

    def take_news(self, job: Job, news: list[Any]) -> None:
        """For a subclass that keeps partial results, whichever item is on show."""

    def _abandon_orphans(self) -> None:
        for job, subjects in self._searches.items():
            if not any(subject in self.project.items or not subject for subject in subjects):
                self._services.jobs.abandon(job)
