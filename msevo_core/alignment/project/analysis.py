"""Aligning a project's runs. An item is a member of its `RunSet`."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from msevo_core.alignment import Alignment, AlignSettings, align, most_central
from msevo_core.alignment.analysis import borrow, check_reference
from msevo_core.alignment.channels import Channels, channels_of
from msevo_core.alignment.many import align_many
from msevo_core.alignment.project.run_set import RunSet
from msevo_core.alignment.project.stored import ALIGNMENT, WARPS
from msevo_core.alignment.report.alignments import AlignmentReport, alignment_record
from msevo_core.batch import Task
from msevo_core.data.samples import BLANK, kind_of
from msevo_core.errors import MsevoError
from msevo_core.faults import attempt, reason_for
from msevo_core.formatting import counted
from msevo_core.workflow.analysis import Analysis, Dependency, Outcome, Summary
from msevo_core.workflow.project import Project

Result = Alignment | MsevoError


@dataclass(frozen=True)
class Started:
    reference: str
    watched: str | None
    """The run whose search publishes its snapshots."""


class Aligning(Analysis[AlignSettings]):
    name, activity, button, noun = "align", "Aligning", "Align", "warp"
    settings = AlignSettings
    sections = (WARPS, ALIGNMENT)

    def accepts(self, project: Project, item: str) -> bool:
        return item in project.view(RunSet).owners

    def settings_of(self, project: Project, item: str) -> AlignSettings:
        return ALIGNMENT.of(project).settings

    def with_settings(self, project: Project, item: str, settings: AlignSettings) -> Project:
        return RunSet(project).with_setup(settings=settings)

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """Some of the runs go to the reference that the others have.

        It publishes `Started`, the snapshots of the first run, and each run's key with its result.
        """
        runs = project.view(RunSet)
        reference = (runs.reference if len(items) < len(runs.members) else None) or reference_for(runs)
        found = {}
        for key, outcome in align_runs(runs, reference, items, seed, task):
            found[key] = outcome
            task.publish((key, outcome))
        results = {key: outcome if isinstance(outcome, Alignment) else None for key, outcome in found.items()}
        return Outcome(
            lambda later: RunSet(later).with_results(reference, results),
            {
                key: reason_for(runs.title(key), outcome)
                for key, outcome in found.items()
                if isinstance(outcome, MsevoError)
            },
        )

    def has_result(self, project: Project, item: str) -> bool:
        members = project.view(RunSet).members
        return item in members and members[item].alignment is not None

    def inputs(self, project: Project, item: str) -> Iterator[Dependency]:
        return project.view(RunSet).inputs(item)

    def origin_of(self, project: Project, item: str) -> str | None:
        return project.traces[item].aligned_from if item in project.traces else None

    def make_report(self, project: Project, items: Sequence[str]) -> AlignmentReport:
        runs = project.view(RunSet)
        return AlignmentReport([(runs.title(key), runs.total(key), runs.alignment_of(key)) for key in items])

    def title_of(self, project: Project, item: str) -> str:
        return project.view(RunSet).title(item)

    def facts(self, project: Project, item: str) -> tuple[str, Mapping[str, Any]]:
        runs = project.view(RunSet)
        found = runs.members[item].alignment
        assert found is not None
        return self.noun, alignment_record(runs.title(item), runs.total(item), found, points=False)

    def describe(self, project: Project, summaries: Sequence[Summary]) -> Iterator[str]:
        if summaries:
            trusted = sum(
                warp.facts["trusted"] and not (warp.facts["doubtful"] or warp.out_of_date)
                for warp in summaries
            )
            yield f"{counted(len(summaries), 'aligned run')}, {trusted} wholly trusted and up to date"


ALIGN = Aligning()
OFFERED = [ALIGN]


def reference_for(runs: RunSet) -> str:
    if runs.reference is not None and not runs.setup.automatic:
        return runs.reference
    keys = [key for key in runs.members if runs.lender_of(key) is None]
    return keys[most_central([runs.data(key) for key in keys], runs.setup.settings)]


def align_runs(
    runs: RunSet, reference: str, keys: Sequence[str], seed: int, task: Task
) -> Iterator[tuple[str, Result]]:
    """These runs, the reference, and those that take their warps."""
    settings, base = runs.setup.settings, channels_of(runs.data(reference))
    check_reference(base, settings)
    done: dict[str, Result] = {reference: align(base, base, settings, seed=seed)}
    waiting = [key for key in keys if key != reference and runs.lender_of(key) is None]
    watched = waiting.pop(0) if waiting and task.watched else None
    task.publish(Started(reference, watched))
    if watched is not None:
        search = functools.partial(
            align, anchors=runs.members[watched].anchors, seed=seed, progress=task.publish
        )
        done[watched] = attempt(search, runs.data(watched), base, settings)
    blanks = [key for key in keys if kind_of(runs.title(key)) == BLANK and not runs.members[key].anchors]
    yield from ((key, result) for key, result in done.items() if key not in blanks)
    anchored = [(runs.data(key), runs.members[key].anchors) for key in waiting]
    for index, result in align_many(anchored, base, settings, seed, task):
        done[waiting[index]] = result
        if waiting[index] not in blanks:
            yield waiting[index], result
    for key in filter(done.__contains__, blanks):
        yield key, attempt(_of_blank, runs, key, done, base)
    asked = set(keys)
    for key in () if task.cancelled else runs.members:
        if (lender := runs.lender_of(key)) and key != reference and asked & {key, lender}:
            yield key, attempt(_borrowed, runs, key, lender, done.get(lender), base)


def _of_blank(runs: RunSet, key: str, done: Mapping[str, Result], base: Channels) -> Alignment:
    """Its own warp if that is trusted, and otherwise that of the nearest run whose warp is."""
    if isinstance(found := done[key], MsevoError):
        raise found
    order = list(runs.members)
    for other in sorted(order, key=lambda other: abs(order.index(other) - order.index(key))):
        lent = done.get(other) or (None if runs.out_of_date(other) else runs.members[other].alignment)
        if isinstance(lent, Alignment) and lent.trusted:
            if other == key:
                break
            return dataclasses.replace(
                borrow(lent, runs.title(other), runs.data(key), base), model="a neighbour's"
            )
    return found


def _borrowed(runs: RunSet, key: str, lender: str, new: Result | None, base: Channels) -> Alignment:
    if not isinstance(lent := new or runs.members[lender].alignment, Alignment):
        raise MsevoError(f"{runs.title(key)} cannot take the warp of {runs.title(lender)}, which has none.")
    return borrow(lent, runs.title(lender), runs.data(key), base)
