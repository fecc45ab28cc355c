"""What the Align workspace does to the document: edits and searches."""

import dataclasses
from collections.abc import Callable, Collection, Sequence
from typing import Any

from PySide6.QtCore import QObject

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_app.workspaces.controller import Controller
from msevo_core.alignment import Warp
from msevo_core.alignment.project.analysis import Result, Started
from msevo_core.alignment.project.run_set import RunSet
from msevo_core.formatting import counted
from msevo_core.progress import Snapshot
from msevo_core.project import Project
from msevo_core.workflow.analysis import Analysis


@dataclasses.dataclass
class Live:
    """What a running search has found so far."""

    reference: str
    watched: str | None
    warp: Warp | None = None
    population: Sequence[Warp] = ()
    finished: dict[str, Result] = dataclasses.field(default_factory=dict)


class AlignController(Controller):
    def __init__(self, analysis: Analysis[Any], services: Services, parent: QObject) -> None:
        super().__init__(analysis, services, parent)
        self._live: Live | None = None

    @property
    def runs(self) -> RunSet:
        return self.project.view(RunSet)

    @property
    def chosen(self) -> str | None:
        return self.runs.owners.get(self._document.chosen or "")

    @property
    def live(self) -> Live | None:
        return self._live if self.searching else None

    def subject_of(self, item: str) -> str:
        return ""

    def edit_runs(
        self, text: str, change: Callable[[RunSet], Project], realign: Collection[str] = ()
    ) -> None:
        """One step to undo, which takes in the new warps of the runs to realign."""
        if self.searching or not self.edit(text, lambda project: change(project.view(RunSet))):
            return
        if self.chosen is None and self.runs.members:
            self._document.choose(next(iter(self.runs.members)))
        if realign and self.runs.reference is not None:
            self._align(realign, self.project)

    def change(self, text: str, **changes: Any) -> None:
        if not self.searching:
            self.change_settings(text, lambda settings: dataclasses.replace(settings, **changes))

    def search(self) -> None:
        if self.runs.members and not self.searching:
            self._align(self.runs.members)

    def open_in_peaks(self, keys: Collection[str]) -> None:
        project, items = self.project, [self.runs.aligned_item(key) for key in keys]
        shown = next(item.id for item in items if item.aligned_from == self.chosen)
        if all(item.id in project.traces for item in items):
            self._document.choose(shown)
        else:
            self._document.edit("Add Aligned Traces", project.with_items(*items), choose=shown)

    def take_news(self, job: Job, news: list[Any]) -> None:
        if isinstance(first := news[0], Started):
            self._live = Live(first.reference, first.watched)
        if self._live is not None:
            self._live.finished.update(new for new in news if isinstance(new, tuple))
            if snapshots := [new for new in news if isinstance(new, Snapshot)]:
                self._live.warp, self._live.population = snapshots[-1].model(), snapshots[-1].population()

    def _align(self, keys: Collection[str], cause: Project | None = None) -> None:
        """The run on show goes first, so that its search is the one to watch."""
        self._live, chosen = None, self.chosen
        ordered = sorted(keys, key=lambda key: key != chosen)
        self.run(ordered, cause=cause, title=f"Aligning {counted(len(keys), 'run')}")
