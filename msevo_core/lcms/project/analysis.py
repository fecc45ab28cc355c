"""Finding and comparing the features of a project's LC-MS runs."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from msevo_core.alignment import Alignment
from msevo_core.alignment.project.analysis import ALIGN, align_runs, reference_for
from msevo_core.alignment.project.run_set import RunSet, warp_digest
from msevo_core.alignment.project.stored import WARPS
from msevo_core.batch import Task
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.errors import MsevoError
from msevo_core.faults import attempt, reason_for
from msevo_core.formatting import counted
from msevo_core.lcms import QuantifySettings, find_features
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.project.migrations import take_over_profiles
from msevo_core.lcms.project.stored import LCMS, PROFILES, RUN_FEATURES
from msevo_core.lcms.proteomics.searching import sequence_rows
from msevo_core.lcms.quantification import (
    Quantification,
    StudyRun,
    default_alignments,
    find_all,
    quantify_members,
)
from msevo_core.lcms.report.amounts import AmountsReport
from msevo_core.lcms.report.features import FeaturesReport
from msevo_core.lcms.review import measured_again
from msevo_core.sequencing import Proteins, SequenceSettings
from msevo_core.sequencing.project.stored import SEQUENCES
from msevo_core.version import __version__
from msevo_core.workflow.analysis import Analysis, Dependency, Outcome, Summary
from msevo_core.workflow.project import Project
from msevo_core.workflow.sections import StoredParts


class _OfLcmsRuns(Analysis[QuantifySettings]):
    settings = QuantifySettings

    def accepts(self, project: Project, item: str) -> bool:
        return item in project.view(LcmsSet).candidates

    def settings_of(self, project: Project, item: str) -> QuantifySettings:
        return LCMS.of(project).settings

    def with_settings(self, project: Project, item: str, settings: QuantifySettings) -> Project:
        return LcmsSet(project).with_setup(settings=settings)


class FeatureFinding(_OfLcmsRuns):
    name, activity, button, noun = "features", "Finding features", "Find Features", "features"
    sections = (RUN_FEATURES, PROFILES)

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """Features that are up to date are kept. A lone run that is stopped keeps those found so far."""
        members, settings = _members(project, items), LCMS.of(project).settings.features
        if len(items) == 1 and (lone := members[items[0]]).found is None:
            found = attempt(lambda: find_features(lone.run, settings, progress=task.advance))
            if isinstance(found, MsevoError):
                raise MsevoError(reason_for(lone.name, found)) from found
            done = Quantification({items[0]: found})
        else:
            done = find_all(members, settings, task)
        return Outcome(lambda later: _with_features(later, done), done.failures)

    def has_result(self, project: Project, item: str) -> bool:
        return item in RUN_FEATURES.of(project)

    def inputs(self, project: Project, item: str) -> Iterator[Dependency]:
        found = RUN_FEATURES.of(project)[item]
        yield Dependency(found.settings, LCMS.of(project).settings.features)
        yield Dependency(found.stopped, False, "the search was stopped")

    def make_report(self, project: Project, items: Sequence[str]) -> FeaturesReport:
        (item,), runs = items, project.view(LcmsSet)
        return FeaturesReport(runs.listed_features(item), runs.source(item))

    def facts(self, project: Project, item: str) -> tuple[str, Mapping[str, Any]]:
        count = len(RUN_FEATURES.of(project)[item])
        return counted(count, "feature"), {"count": count}

    def take_over(self, parts: StoredParts, version: int) -> None:
        if version < 9:
            take_over_profiles(parts)


class Quantifying(_OfLcmsRuns):
    name, activity, button, noun = "quantify", "Quantifying", "Quantify", "amounts"
    sections = (LCMS,)

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        aligner = _Aligner(project, seed)
        done = quantify_members(_members(project, items), LCMS.of(project).settings, seed, task, aligner)

        def update(later: Project) -> Project:
            if aligner.reference is not None:
                later = RunSet(later).with_results(aligner.reference, aligner.made)
            later = _with_features(later, done)
            if done.links is None or not set(done.linked) <= set(later.runs):
                return later
            links = dataclasses.replace(done.links, warnings=(*done.failures.values(), *done.links.warnings))
            return LcmsSet(later).with_setup(linked=done.linked, links=links, failed=tuple(done.failures))

        if not (held := LCMS.of(project).integrations) or done.links is None:
            return Outcome(update, done.failures)
        amounts = LcmsSet(LcmsSet(update(project)).with_setup(integrations=())).amounts
        assert amounts is not None
        runs = [project.runs[key].run for key in done.linked]
        again = {integration: measured_again(integration, amounts, runs, done.linked) for integration in held}

        def update_integrations(later: Project) -> Project:
            integrations = tuple(again.get(old, old) for old in LCMS.of(later).integrations)
            return LcmsSet(update(later)).with_setup(integrations=integrations)

        return Outcome(update_integrations, done.failures)

    def run_sequencing(
        self, project: Project, items: Sequence[str], seed: int, task: Task, proteins: Proteins | None = None
    ) -> Outcome:
        """With the settings that the Sequence workspace has for the first run that has any. By default, it
        searches
        the proteins that the study has."""
        runs = project.view(LcmsSet)
        keys = runs.setup.linked
        self.require_current(project, keys or items)
        assert runs.amounts is not None
        given = next(
            (SEQUENCES.of(project)[key].settings for key in keys if key in SEQUENCES.of(project)),
            SequenceSettings(),
        )
        proteins = proteins or runs.setup.proteins
        found, settings, decoys = sequence_rows(
            runs.amounts, [project.runs[key].run for key in keys], keys, given, seed, task, proteins
        )
        if task.cancelled and not found:
            return Outcome(lambda later: later)
        changes = {"sequenced_with": settings, "proteins": proteins, "decoys": tuple(decoys)}
        return Outcome(lambda later: LcmsSet(later).with_identities(found, **changes))

    def has_result(self, project: Project, item: str) -> bool:
        return item in LCMS.of(project).linked

    def inputs(self, project: Project, item: str) -> Iterator[Dependency]:
        """All the runs share one table, and so its inputs."""
        return iter(project.view(_inputs_of_amounts))

    def work_out(self, project: Project) -> None:
        if (study := (runs := project.view(LcmsSet)).study) is not None:
            _ = study.differences, study.warnings, runs.protein_study

    def make_report(self, project: Project, items: Sequence[str], table: str = "samples") -> AmountsReport:
        runs = project.view(LcmsSet)
        assert runs.amounts is not None
        return AmountsReport(
            runs.amounts,
            runs.sources,
            (),
            table,
            runs.setup.reference_group,
            runs.setup.sequenced_with,
            runs.protein_study,
            [project.runs[key].run for key in runs.setup.linked],
        )

    def summaries(self, project: Project) -> Iterator[Summary]:
        if (amounts := (runs := project.view(LcmsSet)).amounts) is not None:
            count, names = len(amounts.compounds), list(amounts.names)
            text = f"Amounts of {counted(count, 'feature')} in {counted(len(names), 'run')}"
            yield Summary(
                "amounts",
                "amounts",
                None,
                not self.is_current(project, runs.setup.linked[0]),
                text,
                {"runs": names, "count": count},
            )

    def pruned(self, project: Project) -> Project:
        return (
            project if set(LCMS.of(project).linked) <= set(RUN_FEATURES.of(project)) else _unlinked(project)
        )


class QuantifyingAndSequencing(Quantifying):
    """As one step, for the command line."""

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        first = super().run(project, items, seed, task.part(0.0, 0.3))
        if LCMS.of(linked := first.update(project)).links is None or task.cancelled:
            return first
        second = attempt(self.run_sequencing, linked, items, seed, task.part(0.3, 1.0))
        if isinstance(second, MsevoError):
            return dataclasses.replace(first, warnings=[str(second)])
        return dataclasses.replace(first, update=lambda later: second.update(first.update(later)))


FEATURES, QUANTIFY = FeatureFinding(), Quantifying()
OFFERED = [FEATURES, QUANTIFY]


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
            self.made = {key: outcome if isinstance(outcome, Alignment) else None for key, outcome in results}
        except MsevoError:
            return [None] * len(keys)
        self.reference = reference
        return [self.made.get(key) for key in keys]


def _inputs_of_amounts(project: Project) -> list[Dependency]:
    runs = project.view(LcmsSet)
    setup, links, warps = runs.setup, runs.setup.links, WARPS.of(project)
    assert links is not None
    assert runs.amounts is not None
    members = tuple(key for key in runs.members if key not in setup.failed)
    inputs = [
        Dependency(setup.linked, members, "the runs have changed"),
        Dependency(links.settings, setup.settings.linking),
        *(given for key in setup.linked for given in FEATURES.inputs(project, key)),
        Dependency(
            False,
            (runs.amounts.cells < 0).any(),
            "the other runs have not been searched for a peak that you added",
        ),
    ]
    for key, placement in zip(setup.linked, links.placements, strict=True):
        used, stored = warp_digest(placement.warp), warps[key].alignment if key in warps else None
        if runs.alignments and key in runs.alignments:
            if (alignment := runs.alignments[key]).trusted or alignment.anchors:
                offered = warp_digest(alignment.warp), warp_digest(alignment.applied)
                inputs.append(Dependency(True, used in offered, "the runs were aligned anew"))
        elif stored is not None and used == warp_digest(stored.warp) and ALIGN.has_result(project, key):
            inputs.append(ALIGN.as_input(project, key))
        inputs += [FIT.as_input(project, fit.id) for fit in runs.correcting_fits(key)]
    return inputs


def _members(project: Project, items: Sequence[str]) -> dict[str, StudyRun]:
    """Features that another version found are found anew, so that all areas are measured alike."""
    runs = project.view(LcmsSet)
    return {
        key: StudyRun(
            runs.title(key),
            project.runs[key].run,
            found
            if FEATURES.is_current(project, key)
            and (found := RUN_FEATURES.of(project)[key]).version == __version__
            else None,
            runs.corrections(key),
        )
        for key in items
    }


def _with_features(project: Project, done: Quantification) -> Project:
    """The table of amounts points into its runs' features, so it goes when any of those is replaced."""
    new = {
        key: feature
        for key, feature in done.features.items()
        if RUN_FEATURES.of(project).get(key) is not feature
    }
    return RUN_FEATURES.put(
        project if new.keys().isdisjoint(LCMS.of(project).linked) else _unlinked(project), new
    )


def _unlinked(project: Project) -> Project:
    return LcmsSet(project).with_setup(linked=(), links=None, failed=())
