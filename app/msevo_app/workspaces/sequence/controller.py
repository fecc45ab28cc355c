"""What the Sequence workspace does to the document."""

import dataclasses
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject

from msevo_app.jobs.runner import Job
from msevo_app.workspaces.base import Services
from msevo_app.workspaces.controller import Controller
from msevo_core.batch import Task
from msevo_core.project import Project, RunItem
from msevo_core.sequencing import Proteins, read_proteins
from msevo_core.sequencing.grouping import groups_of
from msevo_core.sequencing.hits import Hits, read_hits
from msevo_core.sequencing.project.analysis import SEQUENCE, sequences_of, with_sequences
from msevo_core.sequencing.project.stored import Sequences
from msevo_core.sequencing.suggestions import with_suggestions
from msevo_core.workflow.analysis import Analysis, Outcome


class SequenceController(Controller):
    def __init__(self, analysis: Analysis[Any], services: Services, parent: QObject) -> None:
        super().__init__(analysis, services, parent)
        self._so_far: dict[Job, Sequences] = {}

    @property
    def item(self) -> RunItem | None:
        return self.project.runs.get(self.chosen or "")

    @property
    def sequences(self) -> Sequences:
        """With what a running batch has found so far."""
        growing = (self._so_far[job] for job in self.searches if job in self._so_far)
        return next(growing, None) or sequences_of(self.project, self.chosen or "")

    @property
    def searching_one(self) -> bool:
        """Or doing other work that is no batch."""
        return any(job not in self._so_far for job in self.searches)

    def search(self) -> None:
        if self.chosen is not None and not self.searching:
            self._so_far = {
                job: outcomes for job, outcomes in self._so_far.items() if job in self._services.jobs.jobs
            }
            self._so_far[self.run([self.chosen])] = sequences_of(self.project, self.chosen)

    def sequence_one(self, index: int, guess: str, locked: Collection[int]) -> None:
        def work(project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
            return SEQUENCE.run_one(project, items[0], index, guess, locked, seed, task)

        if self.chosen is not None and not self.searching:
            self.run([self.chosen], "Search Again", work=work)

    def load_hits(self, path: Path) -> None:
        def work(project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
            hits = read_hits(path, project.runs[items[0]].run)
            return Outcome(lambda later: with_sequences(later, items[0], hits=hits))

        if self.chosen is not None and not self.searching:
            self.run([self.chosen], "Start from Hits", work=work, title=f"Reading {path.name}")

    def forget_hits(self) -> None:
        self.edit(
            "Forget",
            lambda project: with_sequences(project, self.chosen or "", hits=Hits(), proteins=Proteins()),
        )

    def use_suggestions(self) -> None:
        settings = with_suggestions(self.sequences.suggestions, self.sequences.settings)
        self.edit(
            "Add Modifications", lambda project: with_sequences(project, self.chosen or "", settings=settings)
        )
        self.search()

    def load_proteins(self, path: Path) -> None:
        def work(project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
            proteins = read_proteins(path)
            # They keep what they find, so the window need not wait for it.
            groups_of(proteins, sequences_of(project, items[0]).answers.values())
            proteins.places_of("PEPTIDE")
            return Outcome(
                lambda later: with_sequences(
                    later, items[0], **sequences_of(later, items[0]).to_search(proteins)
                )
            )

        if self.chosen is not None and not self.searching:
            self.run([self.chosen], "Choose Proteins", work=work, title=f"Reading {path.name}")

    def set_fdr(self, fdr: float | None) -> None:
        if (item := self.chosen) is not None and fdr != self.sequences.fdr:
            self._so_far = {
                job: dataclasses.replace(outcomes, fdr=fdr) if job in self.searches else outcomes
                for job, outcomes in self._so_far.items()
            }
            self.edit("Change Cut-off", lambda project: with_sequences(project, item, fdr=fdr))

    def take_news(self, job: Job, news: list[Any]) -> None:
        if job in self._so_far:
            self._so_far[job] = self._so_far[job].having(dict(news))
