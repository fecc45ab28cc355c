"""Quantifying a project's runs, for the window and the command line alike."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from msevo_core.alignment import Alignment
from msevo_core.batch import Workers
from msevo_core.errors import MsevoError
from msevo_core.lcms import Features, find_features
from msevo_core.lcms.amounts import Links
from msevo_core.lcms.corrections import corrected
from msevo_core.lcms.quantification import Member, default_alignments, find_many, link_runs
from msevo_core.project.aligning import align_runs, reference_for
from msevo_core.project.lcms_set import LcmsSet
from msevo_core.project.model import Project
from msevo_core.project.run_set import RunSet

Report = Callable[[float], bool | None]
"""Told the share that is done. Returning True stops the work."""

_FINDING, _ALIGNING = 0.6, 0.15


@dataclass
class Outcome:
    features: dict[str, Features] = field(default_factory=dict)
    refusals: dict[str, MsevoError] = field(default_factory=dict)
    reference: str | None = None
    alignments: dict[str, Alignment | None] = field(default_factory=dict)
    """Those that the Align workspace is to keep."""
    linked: tuple[str, ...] = ()
    links: Links | None = None

    def added_to(self, project: Project) -> Project:
        """Which may have lost runs since the work began."""
        if self.reference in RunSet(project).members:
            project = RunSet(project).with_results(str(self.reference), self.alignments)
        project = project.with_features({k: each for k, each in self.features.items() if k in project.runs})
        if self.links is None or any(project.features.get(k) is not self.features[k] for k in self.linked):
            return project
        chosen = self.linked if self.refusals else project.lcms.chosen
        return LcmsSet(project).with_setup(linked=self.linked, links=self.links, chosen=chosen)


def find_in(runs: LcmsSet, keys: Sequence[str], workers: Workers, report: Report) -> Outcome:
    """Features that are up to date are kept."""
    outcome = Outcome({key: runs.project.features[key] for key in keys if runs.is_current(key)})
    waiting, settings = [key for key in keys if key not in outcome.features], runs.setup.settings.features
    data = [runs.project.runs[key].run for key in waiting]
    if len(keys) == len(waiting) == 1:
        return Outcome({keys[0]: find_features(data[0], settings, progress=report)})

    def cancelled() -> bool:
        return bool(report((len(outcome.features) + len(outcome.refusals)) / len(keys)))

    for index, found in find_many(data, settings, workers, cancelled) if data else ():
        if isinstance(found, MsevoError):
            outcome.refusals[waiting[index]] = found
        else:
            outcome.features[waiting[index]] = found
    return outcome


def quantify_runs(runs: LcmsSet, seed: int, workers: Workers, report: Report) -> Outcome:
    """If it is stopped, the features found so far are kept."""
    outcome = find_in(runs, runs.members, workers, lambda share: report(_FINDING * share))
    keys = tuple(key for key in runs.members if key in outcome.features)
    if report(_FINDING) or not keys:
        return outcome
    alignments = _alignments(runs, keys, seed, workers, report, outcome)
    if report(_FINDING + _ALIGNING):
        return outcome
    members = []
    for key, alignment in zip(keys, alignments, strict=True):
        found = outcome.features[key]
        added = corrected(found, runs.corrections(key)).table[len(found) :]
        members.append(Member(runs.title(key), runs.project.runs[key].run, found, alignment, added))
    done = _FINDING + _ALIGNING
    links = link_runs(
        members, runs.setup.settings.linking, seed, workers, lambda share: report(done + (1.0 - done) * share)
    )
    return dataclasses.replace(outcome, linked=keys, links=links)


def _alignments(
    runs: LcmsSet, keys: Sequence[str], seed: int, workers: Workers, report: Report, outcome: Outcome
) -> list[Alignment | None]:
    """The Align workspace's, with its anchors and settings, unless that is set up for other runs."""
    if runs.alignments:
        return [runs.alignments[key] for key in keys]
    shared, found = RunSet(runs.project), list[Alignment | None]()
    if set(keys) <= set(shared.members):
        try:
            reference = reference_for(shared)
            steps = align_runs(
                shared, reference, shared.members, seed, workers, lambda: bool(report(_FINDING))
            )
            outcome.alignments = {key: each if isinstance(each, Alignment) else None for key, each in steps}
        except MsevoError:
            return [None] * len(keys)
        outcome.reference = reference
        return [outcome.alignments.get(key) for key in keys]
    for each in default_alignments([runs.project.runs[key].run for key in keys], seed):
        found.append(each)
        if report(_FINDING + _ALIGNING * len(found) / len(keys)):
            break
    return found
