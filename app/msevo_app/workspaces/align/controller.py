"""What the Align workspace does to the document: edits and searches."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Any

from PySide6.QtCore import QObject, Signal

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_core import MsevoError
from msevo_core.alignment import Alignment, Warp
from msevo_core.formatting import counted
from msevo_core.progress import Snapshot
from msevo_core.project import Project
from msevo_core.project.aligning import Outcome, align_runs, reference_for
from msevo_core.project.run_set import RunSet
from msevo_core.settings import DEFAULT_SEED


@dataclasses.dataclass
class Live:
    """What a running search has found so far."""

    reference: str
    watched: str | None
    warp: Warp | None = None
    finished: dict[str, Outcome] = dataclasses.field(default_factory=dict)


class AlignController(QObject):
    progressed = Signal(list)
    """The watched run's snapshots since the last time, if any."""
    aligned_all = Signal()
    failed = Signal(str)

    def __init__(self, services: Services, parent: QObject) -> None:
        super().__init__(parent)
        self._services, self._document = services, services.document
        self.seed = DEFAULT_SEED
        self._runs = RunSet(self._document.project)
        self._job: Job | None = None
        self._live: Live | None = None

    @property
    def runs(self) -> RunSet:
        if self._runs.project is not self._document.project:
            self._runs = RunSet(self._document.project)
        return self._runs

    @property
    def chosen(self) -> str | None:
        return self.runs.owners.get(self._document.chosen or "")

    @property
    def searching(self) -> bool:
        return self._job in self._services.jobs.jobs

    @property
    def live(self) -> Live | None:
        return self._live if self.searching else None

    def edit(self, text: str, change: Callable[[RunSet], Project], realign: Collection[str] = ()) -> None:
        """One step to undo, which takes in the new warps of the runs to realign."""
        if self.searching:
            return
        try:
            project = change(self.runs)
        except MsevoError as error:
            self.failed.emit(str(error))
            return
        members = RunSet(project).members
        kept = self.chosen in members or not members
        self._document.edit(text, project, choose=None if kept else next(iter(members)))
        if realign and self.runs.reference is not None:
            self.align(realign, cause=project)

    def change_settings(self, text: str, **changes: Any) -> None:
        self.edit(
            text, lambda runs: runs.with_setup(settings=dataclasses.replace(runs.setup.settings, **changes))
        )

    def align(self, only: Collection[str] = (), cause: Project | None = None) -> None:
        """All runs; or some, to the reference that the others have."""
        runs, chosen, seed, workers = self.runs, self.chosen, self.seed, self._services.workers
        if self.searching or not runs.members:
            return
        keys = only or runs.members

        def work(job: Job) -> Live:
            reference = (runs.reference if only else None) or reference_for(runs)
            searched = [key for key in keys if key != reference and runs.lender_of(key) is None]
            found = Live(reference, chosen if chosen in searched else next(iter(searched), None))
            job.report(Live(reference, found.watched))
            watched = (found.watched, job.report) if found.watched else None
            for key, outcome in align_runs(
                runs, reference, keys, seed, workers, job.stopping.is_set, watched
            ):
                found.finished[key] = outcome
                job.report((key, outcome))
                job.share = min(len(found.finished) / len(keys), 1.0)
            return found

        title = f"Aligning {counted(len(keys), 'run')}"
        self._job = Job(
            title, work, lambda found: self._commit(found, cause), self.failed.emit, self._take_news
        )
        self._live = None
        self._services.jobs.start(self._job)

    def open_in_peaks(self, keys: Collection[str]) -> None:
        project, items = self.runs.project, [self.runs.aligned_item(key) for key in keys]
        shown = next(item.id for item in items if item.aligned_from == self.chosen)
        if all(item.id in project.traces for item in items):
            self._document.choose(shown)
        else:
            self._document.edit("Add Aligned Traces", project.with_items(*items), choose=shown)

    def _take_news(self, news: list[Any]) -> None:
        snapshots = [each for each in news if isinstance(each, Snapshot)]
        live = self._live = news[0] if isinstance(news[0], Live) else self._live
        assert live is not None
        live.finished.update(each for each in news if isinstance(each, tuple))
        if snapshots:
            live.warp = snapshots[-1].model()
        self.progressed.emit(snapshots)

    def _commit(self, found: Live, cause: Project | None) -> None:
        results = {key: each if isinstance(each, Alignment) else None for key, each in found.finished.items()}
        if found.reference in self.runs.members:
            self._document.complete(cause, "Align", self.runs.with_results(found.reference, results))
            if cause is None:
                self.aligned_all.emit()
        if refusals := [str(each) for each in found.finished.values() if isinstance(each, MsevoError)]:
            self.failed.emit("\n".join(refusals))
