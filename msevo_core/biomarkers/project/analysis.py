"""Finding a panel in one of a project's sample sets."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from msevo_core.batch import Task
from msevo_core.biomarkers import BiomarkerSettings
from msevo_core.biomarkers.analysis import discover
from msevo_core.biomarkers.cohort import Cohort
from msevo_core.biomarkers.project.amounts import CHANGE, REMEDY, amounts_changed, require_current_amounts
from msevo_core.biomarkers.project.stored import SAMPLE_SETS, labels_digest
from msevo_core.biomarkers.report.panels import DiscoveryReport, discovery_record
from msevo_core.formatting import counted
from msevo_core.workflow.analysis import Analysis, Dependency, Outcome
from msevo_core.workflow.project import Project


class PanelSearch(Analysis[BiomarkerSettings]):
    name, activity, button, noun = "biomarkers", "Searching for a panel", "Search", "panel"
    settings, sections = BiomarkerSettings, (SAMPLE_SETS,)

    def accepts(self, project: Project, item: str) -> bool:
        return item in SAMPLE_SETS.of(project)

    def settings_of(self, project: Project, item: str) -> BiomarkerSettings:
        return SAMPLE_SETS.of(project)[item].settings

    def with_settings(self, project: Project, item: str, settings: BiomarkerSettings) -> Project:
        sample_set = SAMPLE_SETS.of(project)[item]
        found = sample_set.result
        # The case group changes only how a result is told, so it needs no new search.
        if found is not None and settings.case_group in ("", *found.panel.groups):
            told = dataclasses.replace(found.settings, case_group=settings.case_group)
            found = found if told == found.settings else dataclasses.replace(found, settings=told)
        return project.with_items(dataclasses.replace(sample_set, settings=settings, result=found))

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        (searched,) = map(SAMPLE_SETS.of(project).__getitem__, items)
        require_current_amounts(project, searched)
        settings = searched.settings
        found = discover(Cohort(searched.samples, settings.spectra, settings.groups), settings, seed, task)

        def update(later: Project) -> Project:
            item = SAMPLE_SETS.of(later).get(searched.id)
            if item is None or item.samples.values is not searched.samples.values:
                return later
            return later.with_items(
                dataclasses.replace(item, result=found, labels=labels_digest(searched.samples))
            )

        return Outcome(update)

    def has_result(self, project: Project, item: str) -> bool:
        return SAMPLE_SETS.of(project)[item].result is not None

    def inputs(self, project: Project, item: str) -> Iterator[Dependency]:
        stored = SAMPLE_SETS.of(project)[item]
        yield Dependency(False, amounts_changed(project, stored), CHANGE, REMEDY)
        yield Dependency(stored.result and stored.result.settings, stored.settings)
        yield Dependency(stored.labels, labels_digest(stored.samples), "the samples have changed")

    def make_report(self, project: Project, items: Sequence[str]) -> DiscoveryReport:
        (item,) = map(SAMPLE_SETS.of(project).__getitem__, items)
        assert item.result is not None
        return DiscoveryReport(item.result, item.samples)

    def facts(self, project: Project, item: str) -> tuple[str, Mapping[str, Any]]:
        found = SAMPLE_SETS.of(project)[item].result
        assert found is not None
        return f"A panel of {counted(len(found.panel.names), 'peak')}", discovery_record(found)


BIOMARKERS = PanelSearch()
OFFERED = [BIOMARKERS]
