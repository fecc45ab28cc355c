"""Finding and comparing the features of a project's LC-MS runs."""

import dataclasses
from collections.abc import Iterator, Sequence

from msevo_core.alignment import Alignment
from msevo_core.batch import Task
from msevo_core.errors import MsevoError
from msevo_core.export import AmountsReport, FeaturesReport
from msevo_core.faults import attempt, reason_for
from msevo_core.formatting import counted
from msevo_core.lcms import Features, QuantifySettings, find_features
from msevo_core.lcms.amounts import Links
from msevo_core.lcms.elution import RunStatistics
from msevo_core.lcms.identities import Identity
from msevo_core.lcms.placement import Placement
from msevo_core.lcms.quantification import (
    Member,
    Quantification,
    default_alignments,
    find_all,
    quantify_members,
)
from msevo_core.lcms.relinking import Place
from msevo_core.project.analyses.alignment import align_runs, reference_for
from msevo_core.project.analysis import Analysis, Outcome, Summary
from msevo_core.project.lcms import LcmsSetup
from msevo_core.project.lcms_set import LcmsSet
from msevo_core.project.model import Project
from msevo_core.project.run_set import WARP, RunSet
from msevo_core.project.sections import ItemSection, SetupSection, with_new_keys
from msevo_core.proteomics.de_novo import sequence_rows
from msevo_core.records import Layout
from msevo_core.sequencing import SequenceSettings
from msevo_core.tolerance import Tolerance

_LAYOUT = Layout(
    {
        Features: "table profiles peaks character compounds polarity warnings settings version seconds "
        "explained unexplained",
        RunStatistics: "tolerance width noise shape misfit",
        Tolerance: "ppm da",
        LcmsSetup: (
            "chosen groups settings linked links failed reference_group pins identities sequenced_with"
        ),
        Place: "run mz charge time",
        Identity: "run mz charge time peptide confidence source",
        Links: "compounds cells filled placements tolerance warnings settings seed",
        Placement: "warp nodes ppm pairs scatter farthest lags",
    },
    WARP,
)
_FEATURES = ItemSection("features", Features, _LAYOUT, [with_new_keys])


class _OfLcmsRuns(Analysis[QuantifySettings]):
    settings = QuantifySettings

    def accepts(self, project: Project, item: str) -> bool:
        return item in project.view(LcmsSet).candidates

    def settings_of(self, project: Project, item: str) -> QuantifySettings:
        return project.lcms.settings

    def with_settings(self, project: Project, item: str, settings: QuantifySettings) -> Project:
        return LcmsSet(project).with_setup(settings=settings)


class FeatureFinding(_OfLcmsRuns):
    name, activity, button, noun = "features", "Finding features", "Find Features", "features"
    sections = (_FEATURES,)

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """Features that are up to date are kept. A lone run that is stopped keeps those found so far."""
        members, settings = _members(project, items), project.lcms.settings.features
        if len(items) == 1 and (lone := members[items[0]]).found is None:
            found = attempt(lambda: find_features(lone.run, settings, progress=task.advance))
            if isinstance(found, MsevoError):
                raise MsevoError(reason_for(lone.name, found)) from found
            done = Quantification({items[0]: found})
        else:
            done = find_all(members, settings, task)
        return Outcome(lambda later: _with_features(later, done), done.failures)

    def is_current(self, project: Project, item: str) -> bool:
        return project.view(LcmsSet).is_current(item)

    def make_report(self, project: Project, items: Sequence[str]) -> FeaturesReport:
        (item,), runs = items, project.view(LcmsSet)
        return FeaturesReport(runs.listed_features(item), runs.source(item))

    def summaries(self, project: Project) -> Iterator[Summary]:
        for key, found in project.features.items():
            stale, text = not self.is_current(project, key), counted(len(found), "feature")
            yield Summary("features", key, key, stale, text, {"count": len(found)})


class Quantifying(_OfLcmsRuns):
    name, activity, button, noun = "quantify", "Quantifying", "Quantify", "amounts"
    sections = (SetupSection("lcms", LcmsSetup, _LAYOUT, [with_new_keys]),)

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        aligner = _Aligner(project, seed)
        done = quantify_members(_members(project, items), project.lcms.settings, seed, task, aligner)

        def update(later: Project) -> Project:
            if aligner.reference is not None:
                later = RunSet(later).with_results(aligner.reference, aligner.made)
            later = _with_features(later, done)
            if done.links is None or not set(done.linked) <= set(later.runs):
                return later
            links = dataclasses.replace(done.links, warnings=(*done.failures.values(), *done.links.warnings))
            return LcmsSet(later).with_setup(linked=done.linked, links=links, failed=tuple(done.failures))

        return Outcome(update, done.failures)

    def run_sequencing(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """With the settings that the Sequence workspace has for the first run that has any."""
        runs = project.view(LcmsSet)
        keys = runs.setup.linked
        self.require_current(project, keys or items)
        assert runs.amounts is not None
        given = next(
            (project.sequences[key].settings for key in keys if key in project.sequences), SequenceSettings()
        )
        found, settings = sequence_rows(
            runs.amounts, [project.runs[key].run for key in keys], keys, given, seed, task
        )
        return Outcome(
            lambda later: LcmsSet(later).with_identities(found, sequenced_with=settings) if found else later
        )

    def is_current(self, project: Project, item: str) -> bool:
        return item in project.lcms.linked and project.view(LcmsSet).staleness is None

    def make_report(self, project: Project, items: Sequence[str], table: str = "samples") -> AmountsReport:
        runs = project.view(LcmsSet)
        assert runs.amounts is not None
        return AmountsReport(
            runs.amounts,
            runs.sources,
            runs.groups,
            table,
            runs.setup.reference_group,
            runs.setup.sequenced_with,
        )

    def summaries(self, project: Project) -> Iterator[Summary]:
        if (amounts := (runs := project.view(LcmsSet)).amounts) is not None:
            count, names = len(amounts.compounds), list(amounts.names)
            text = f"Amounts of {counted(count, 'feature')} in {counted(len(names), 'run')}"
            yield Summary(
                "amounts", "amounts", None, bool(runs.staleness), text, {"runs": names, "count": count}
            )

    def pruned(self, project: Project) -> Project:
        return project if set(project.lcms.linked) <= set(project.features) else _unlinked(project)


class QuantifyingAndSequencing(Quantifying):
    """As one step, for the command line."""

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        first = super().run(project, items, seed, task.part(0.0, 0.3))
        if (linked := first.update(project)).lcms.links is None or task.cancelled:
            return first
        second = attempt(self.run_sequencing, linked, items, seed, task.part(0.3, 1.0))
        if isinstance(second, MsevoError):
            return dataclasses.replace(first, warnings=[str(second)])
        return dataclasses.replace(first, update=lambda later: second.update(first.update(later)))


FEATURES, QUANTIFY = FeatureFinding(), Quantifying()


@dataclasses.dataclass
class _Aligner:
    """Uses the Align workspace's warps, or makes them for it, unless that is set up for other runs."""

    project: Project
    seed: int
    reference: str | None = None
    made: dict[str, Alignment | None] = dataclasses.field(default_factory=dict)

    def __call__(self, keys: Sequence[str], task: Task) -> list[Alignment | None]:
        runs, shared = self.project.view(LcmsSet), self.project.view(RunSet)
        if runs.alignments and set(keys) <= set(runs.alignments):
            return [runs.alignments[key] for key in keys]
        try:
            reference = reference_for(shared) if set(keys) <= set(shared.members) else None
            # A run that has failed, such as one of the other polarity, is no fit reference.
            if reference is None or (reference in runs.members and reference not in keys):
                return default_alignments([self.project.runs[key].run for key in keys], self.seed, task)
            results = align_runs(shared, reference, list(shared.members), self.seed, task.unwatched())
            self.made = {key: each if isinstance(each, Alignment) else None for key, each in results}
        except MsevoError:
            return [None] * len(keys)
        self.reference = reference
        return [self.made.get(key) for key in keys]


def _members(project: Project, items: Sequence[str]) -> dict[str, Member]:
    runs = project.view(LcmsSet)
    return {
        key: Member(
            runs.title(key),
            project.runs[key].run,
            project.features[key] if runs.is_current(key) else None,
            runs.corrections(key),
        )
        for key in items
    }


def _with_features(project: Project, done: Quantification) -> Project:
    """The table of amounts points into its runs' features, so it goes when any of those is replaced."""
    new = {key: each for key, each in done.features.items() if project.features.get(key) is not each}
    return _FEATURES.put(project if new.keys().isdisjoint(project.lcms.linked) else _unlinked(project), new)


def _unlinked(project: Project) -> Project:
    return LcmsSet(project).with_setup(linked=(), links=None, failed=())
