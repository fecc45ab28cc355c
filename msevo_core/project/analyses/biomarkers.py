"""Finding a panel in one of a project's sample sets."""

import dataclasses
import re
from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.batch import Task
from msevo_core.biomarkers import BiomarkerSettings, Discovery
from msevo_core.biomarkers.analysis import discover
from msevo_core.biomarkers.cohort import Cohort
from msevo_core.biomarkers.figures import Figure
from msevo_core.biomarkers.panel import PANEL
from msevo_core.biomarkers.result import BestSet, PeakMatrix, Recurrence
from msevo_core.biomarkers.validation import Validation
from msevo_core.data import Sample, SampleSet
from msevo_core.errors import MsevoError
from msevo_core.export.panels import DiscoveryReport, discovery_record
from msevo_core.formatting import counted
from msevo_core.lcms.groups import sample_set_of
from msevo_core.project.analysis import Analysis, Outcome, Summary
from msevo_core.project.layouts import TRACE
from msevo_core.project.lcms_set import LcmsSet
from msevo_core.project.model import Project, SamplesItem
from msevo_core.project.sections import ItemSection, with_new_keys
from msevo_core.records import Layout, Record

_LAYOUT = Layout(
    {
        SamplesItem: "title samples settings result labels id lcms_groups",
        SampleSet: "samples columns values source left_out remarks",
        Sample: "name group subject batch fraction spectrum fault included",
        Discovery: "panel validation best_sets recurrences replicate_scores cases groups values candidates "
        "skipped warnings settings seed version seconds history matrix left_out_columns set_aside",
        PeakMatrix: "names values subjects",
        Validation: "splits accuracy balanced_accuracy sensitivity specificity roc auc confusion by_size "
        "right p_value permutations comparisons sure_calls",
        Figure: "value low high",
        BestSet: "peaks errors separation expected_errors leave_one_out_errors null_p_value",
        Recurrence: "name mz in_splits in_replicates",
    },
    TRACE,
    PANEL,
)


_LABEL = re.compile(r"\d+\.\d{4} z-?\d+ -?\d+\.\d\d min")
_RESEND = "the LC-MS amounts have changed; send them to Biomarkers again"


def _mark_lcms_amounts(record: Record) -> None:
    """Such a table came from no file, and its columns are named by m/z and time."""
    table = record["samples"]
    if not table["source"]["name"] and table["columns"] and all(map(_LABEL.match, table["columns"])):
        record["lcms_groups"] = [sample["group"] for sample in table["samples"]]


def amounts_changed(project: Project, item: SamplesItem) -> bool:
    """A table whose runs have all been removed stands by itself."""
    if item.lcms_groups is None or not (runs := project.view(LcmsSet)).members:
        return False
    return (
        runs.amounts is None
        or runs.staleness is not None
        or tuple(runs.groups) != item.lcms_groups
        or item.samples.values is None
        or not np.array_equal(runs.amounts.areas.T, item.samples.values, equal_nan=True)
    )


def require_current_amounts(project: Project, item: SamplesItem) -> None:
    if amounts_changed(project, item):
        raise MsevoError(f"{item.title} is out of date: {_RESEND}.")


def amounts_item(project: Project) -> SamplesItem:
    """The table of today's LC-MS amounts. It replaces the last one, and keeps what the user set there."""
    runs = project.view(LcmsSet)
    if runs.amounts is None or runs.differences is None:
        raise MsevoError("Name the groups in the Runs table first; at least two are needed.")
    table, groups = sample_set_of(runs.amounts, runs.groups), tuple(runs.groups)
    sent = [item for item in project.sample_sets.values() if item.lcms_groups is not None]
    if not sent:
        return SamplesItem("LC-MS amounts", table, lcms_groups=groups)
    last = sent[-1]
    if not amounts_changed(project, last) and last.samples.columns == table.columns:
        return last
    was = {
        old.name: (old, group)
        for old, group in zip(last.samples.samples, last.lcms_groups or (), strict=True)
    }
    samples = []
    for new in table.samples:
        old, group = was.get(new.name, (new, new.group))
        samples.append(
            old if group == new.group else dataclasses.replace(old, group=new.group, included=new.included)
        )
    table = dataclasses.replace(table, samples=tuple(samples))
    return dataclasses.replace(last, samples=table, labels="", lcms_groups=groups)


class PanelSearch(Analysis[BiomarkerSettings]):
    name, activity, button, noun = "biomarkers", "Searching for a panel", "Search", "panel"
    settings, sections = (
        BiomarkerSettings,
        (ItemSection("sample_sets", SamplesItem, _LAYOUT, [with_new_keys, _mark_lcms_amounts]),),
    )

    def accepts(self, project: Project, item: str) -> bool:
        return item in project.sample_sets

    def settings_of(self, project: Project, item: str) -> BiomarkerSettings:
        return project.sample_sets[item].settings

    def with_settings(self, project: Project, item: str, settings: BiomarkerSettings) -> Project:
        own = project.sample_sets[item]
        found = own.result
        # The case group changes only how a result is told, so it needs no new search.
        if found is not None and settings.case_group in ("", *found.panel.groups):
            told = dataclasses.replace(found.settings, case_group=settings.case_group)
            found = found if told == found.settings else dataclasses.replace(found, settings=told)
        return project.with_items(dataclasses.replace(own, settings=settings, result=found))

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        (searched,) = map(project.sample_sets.__getitem__, items)
        require_current_amounts(project, searched)
        settings = searched.settings
        found = discover(Cohort(searched.samples, settings.spectra, settings.groups), settings, seed, task)

        def update(later: Project) -> Project:
            item = later.sample_sets.get(searched.id)
            if item is None or item.samples.values is not searched.samples.values:
                return later
            return later.with_items(item.having(found, searched.samples))

        return Outcome(update)

    def is_current(self, project: Project, item: str) -> bool:
        return project.sample_sets[item].result is not None and not self.staleness(project, item)

    def staleness(self, project: Project, item: str) -> str:
        if amounts_changed(project, own := project.sample_sets[item]):
            return _RESEND
        return "the samples or settings have changed; press Search" if own.out_of_date else ""

    def make_report(self, project: Project, items: Sequence[str]) -> DiscoveryReport:
        (item,) = map(project.sample_sets.__getitem__, items)
        assert item.result is not None
        return DiscoveryReport(item.result, item.samples)

    def summaries(self, project: Project) -> Iterator[Summary]:
        for key, item in project.sample_sets.items():
            if (found := item.result) is not None:
                text = f"A panel of {counted(len(found.panel.names), 'peak')}"
                yield Summary(
                    "panel", key, key, not self.is_current(project, key), text, discovery_record(found)
                )


BIOMARKERS = PanelSearch()
