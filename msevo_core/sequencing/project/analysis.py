"""Sequencing the MS/MS spectra of a project's run."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from msevo_core.batch import Task
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted
from msevo_core.sequencing import Identification, SequenceSettings
from msevo_core.sequencing.locks import Locks
from msevo_core.sequencing.many import Sequencer, problems_of, sequence_many
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.project.stored import SEQUENCES, Sequences
from msevo_core.sequencing.report.peptides import PeptideReport
from msevo_core.sequencing.suggestions import SUGGESTIONS, pending, suggested
from msevo_core.version import __version__
from msevo_core.workflow.analysis import Analysis, Dependency, Outcome
from msevo_core.workflow.project import Project

_NOT_SEQUENCED = Sequences()


class Sequencing(Analysis[SequenceSettings]):
    name, activity, button, noun = "sequence", "Sequencing", "Sequence All", "peptides"
    kind = "sequences"
    settings, sections = SequenceSettings, (SEQUENCES,)

    def accepts(self, project: Project, item: str) -> bool:
        return item in project.runs and project.runs[item].run.has_fragments

    def settings_of(self, project: Project, item: str) -> SequenceSettings:
        return sequences_of(project, item).settings

    def with_settings(self, project: Project, item: str, settings: SequenceSettings) -> Project:
        return with_sequences(project, item, settings=settings)

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """It goes on from where it was, and locked peptides stay. It publishes each index with its result."""
        (item,) = items
        if missing := project.runs[item].missing:
            raise MsevoError(missing)
        run, before = project.runs[item].run, sequences_of(project, item)
        # The user's score file may have been fitted again under the same name.
        own_score = bool(before.settings.score_file)
        kept = {
            index
            for index, outcome in before.outcomes().items()
            if isinstance(outcome, Identification)
            and not before.is_stale(outcome)
            and (
                outcome.locked or (outcome.seed == seed and outcome.version == __version__ and not own_score)
            )
        }
        wanted, found = [index for index in run.msms_scans.tolist() if index not in kept], {}
        settings, searching = before.settings, task.part(0.0, 0.95)
        for index, outcome in sequence_many(
            run, wanted, settings, before.hits, before.searched, seed, searching
        ):
            found[index] = outcome
            task.publish((index, outcome))
        hints = (
            suggested(run, settings, seed, task.part(0.95, 1.0))
            if wanted and not task.cancelled
            else before.suggestions
        )
        return Outcome(lambda later: with_sequences(later, item, found, suggestions=hints))

    def run_one(
        self,
        project: Project,
        item: str,
        index: int,
        guess: str,
        locked: Collection[int],
        seed: int,
        task: Task,
    ) -> Outcome:
        """One spectrum, from the user's own peptide. It publishes the search's snapshots."""
        before = sequences_of(project, item)
        (problem,) = problems_of(project.runs[item].run, [index], before.settings, before.hits)
        search = Sequencer(before.settings, before.hits, before.searched, seed)
        found = search(problem, Locks(peptide_in(guess) if guess else (), locked), task.publish)
        return Outcome(lambda later: with_sequences(later, item, {index: found}))

    def has_result(self, project: Project, item: str) -> bool:
        return bool(sequences_of(project, item).records)

    def inputs(self, project: Project, item: str) -> Iterator[Dependency]:
        sequences = sequences_of(project, item)
        for settings, hits, proteins in sequences.searched_with:
            yield Dependency(settings, sequences.settings)
            yield Dependency(hits, sequences.hits.label, "the hits have changed")
            yield Dependency(proteins, sequences.searched.label, "the proteins have changed")

    def make_report(self, project: Project, items: Sequence[str]) -> PeptideReport:
        (item,) = items
        run, sequences = project.runs[item].run, sequences_of(project, item)
        outcomes = sequences.outcomes()
        report = PeptideReport(
            run,
            {index: outcomes.get(index, "It has not been sequenced.") for index in run.msms_scans.tolist()},
            sequences.fdr,
            sequences.proteins,
        )
        report.suggestions = [
            SUGGESTIONS[key].sentence for key in pending(sequences.suggestions, sequences.settings)
        ]
        return report

    def facts(self, project: Project, item: str) -> tuple[str, Mapping[str, Any]]:
        count = len(sequences_of(project, item).records)
        return f"Sequences of {counted(count, 'spectrum')}", {"count": count}


SEQUENCE = Sequencing()
OFFERED = [SEQUENCE]


def sequences_of(project: Project, item: str) -> Sequences:
    return SEQUENCES.of(project).get(item, _NOT_SEQUENCED)


def with_sequences(
    project: Project, item: str, found: Mapping[int, Identification | str] | None = None, **changes: Any
) -> Project:
    if not (found or changes):
        return project
    changed = dataclasses.replace(sequences_of(project, item).having(found or {}), **changes)
    return SEQUENCES.put(project, {item: changed})
