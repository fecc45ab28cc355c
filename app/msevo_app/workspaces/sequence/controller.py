"""What the Sequence workspace does to the document."""

import dataclasses
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_core import MsevoError
from msevo_core.project import RunItem
from msevo_core.project.peptides import Sequences
from msevo_core.sequencing import sequence
from msevo_core.sequencing.hits import read_hits
from msevo_core.sequencing.many import Outcome, sequence_many
from msevo_core.sequencing.peptides import proforma
from msevo_core.settings import DEFAULT_SEED

_NOT_SEQUENCED = Sequences()


class SequenceController(QObject):
    arrived = Signal()
    progressed = Signal(list)
    failed = Signal(str)

    def __init__(self, services: Services, parent: QObject) -> None:
        super().__init__(parent)
        self._services, self._document = services, services.document
        self.seed = DEFAULT_SEED
        self._job: Job | None = None
        self._so_far: dict[str, Sequences] = {}

    @property
    def item(self) -> RunItem | None:
        item = self._document.run_item
        return item if item is not None and item.run.has_fragments else None

    @property
    def searching(self) -> bool:
        return self._job in self._services.jobs.jobs

    @property
    def sequences(self) -> Sequences:
        """With what a running batch has found so far."""
        key = self._document.chosen or ""
        return self._so_far[key] if self.searching and key in self._so_far else self._stored(key)

    def edit(self, text: str, **changes: Any) -> None:
        if (item := self.item) is not None:
            self._commit(text, item, {}, **changes)

    def change_setting(self, name: str, value: Any) -> None:
        try:
            self.edit(
                "Change Setting", settings=dataclasses.replace(self.sequences.settings, **{name: value})
            )
        except MsevoError as error:
            self.failed.emit(str(error))

    def load_hits(self, path: Path) -> None:
        if (item := self.item) is not None:
            self._start(
                Job(
                    f"Reading {path.name}",
                    lambda _: read_hits(path, item.run),
                    lambda hits: self._commit("Start from Hits", item, {}, hits=hits),
                )
            )

    def sequence_all(self) -> None:
        """A stopped batch goes on where it was, and the user's own peptides stay."""
        if (item := self.item) is None:
            return
        before, seed, workers = self.sequences, self.seed, self._services.workers

        def work(job: Job) -> dict[int, Outcome]:
            kept = {
                index
                for index, each in before.outcomes().items()
                if not isinstance(each, str)
                and not before.is_stale(each)
                and (each.locked or each.seed == seed)
            }
            wanted, found = [index for index in range(len(item.run)) if index not in kept], {}
            for index, outcome in sequence_many(
                item.run, wanted, before.settings, before.hits, seed, workers, job.stopping.is_set
            ):
                found[index] = outcome
                job.report((index, outcome))
                job.advance(len(found) / len(wanted))
            return found

        def show(news: list[tuple[int, Outcome]]) -> None:
            self._so_far = {item.id: self._so_far.get(item.id, before).having(dict(news))}
            self.arrived.emit()

        self._start(
            Job("Sequencing", work, lambda found: self._commit("Sequence", item, found), progressed=show)
        )

    def sequence_one(self, index: int, guess: str, locked: Collection[int]) -> None:
        if (item := self.item) is None:
            return
        before, seed = self.sequences, self.seed

        def work(job: Job) -> dict[int, Outcome]:
            spectrum = item.run.spectrum(index)
            starts = [proforma(each) for each in before.hits.starts(index, spectrum, before.settings)]
            found = sequence(
                spectrum,
                before.settings,
                starts=starts,
                guess=guess,
                locked=locked,
                seed=seed,
                progress=job.report,
            )
            return {index: dataclasses.replace(found, hits=before.hits.label)}

        self._start(
            Job(
                "Sequencing",
                work,
                lambda found: self._commit("Search Again", item, found),
                progressed=self.progressed.emit,
            )
        )

    def _start(self, job: Job) -> None:
        if not self.searching:
            self._job, self._so_far, job.failed = job, {}, self.failed.emit
            self._services.jobs.start(job)

    def _stored(self, key: str) -> Sequences:
        return self._document.project.sequences.get(key, _NOT_SEQUENCED)

    def _commit(self, text: str, item: RunItem, found: Mapping[int, Outcome], **changes: Any) -> None:
        if item.id in (project := self._document.project).runs and (found or changes):
            self._document.edit(
                text,
                project.with_sequences(
                    item.id, dataclasses.replace(self._stored(item.id).having(found), **changes)
                ),
            )
