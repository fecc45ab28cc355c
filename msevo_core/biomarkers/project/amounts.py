"""The table of samples that the project's LC-MS amounts give."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.biomarkers import BiomarkerSettings, TableSettings
from msevo_core.biomarkers.project.stored import SAMPLE_SETS, SamplesItem
from msevo_core.errors import MsevoError
from msevo_core.lcms.project.analysis import QUANTIFY
from msevo_core.lcms.project.lcms_set import RUN_LABELS, LcmsSet
from msevo_core.settings import AUTO
from msevo_core.workflow.project import Project

CHANGE, REMEDY = "the LC-MS amounts have changed", "send them to Biomarkers again"


def amounts_changed(project: Project, item: SamplesItem) -> bool:
    """A table whose runs have all been removed stands by itself."""
    if item.lcms_groups is None or not (runs := project.view(LcmsSet)).members:
        return False
    return (
        runs.study is None
        or not QUANTIFY.is_current(project, runs.setup.linked[0])
        or _labels_of(runs) != item.lcms_groups
        or item.samples.values is None
        or not any(np.array_equal(values, item.samples.values, equal_nan=True) for values in _tables_of(runs))
    )


def _tables_of(runs: LcmsSet) -> Iterator[Floats]:
    if runs.study:
        yield runs.study.values_to_search
    if runs.protein_study and runs.protein_study.groups:
        yield runs.protein_study.values_to_search


def require_current_amounts(project: Project, item: SamplesItem) -> None:
    if amounts_changed(project, item):
        raise MsevoError(f"{item.title} is out of date: {CHANGE}; {REMEDY}.")


def amounts_item(project: Project, *, proteins: bool = False) -> SamplesItem:
    """The table of today's LC-MS amounts. It replaces the last one, and keeps what the user set there."""
    runs = project.view(LcmsSet)
    if runs.study is None or len(runs.study.compared) < 2:
        raise MsevoError("Name the groups in the Runs table first; at least two are needed.")
    table, groups = ((proteins and runs.protein_study) or runs.study).sample_set(), _labels_of(runs)
    sent = [item for item in SAMPLE_SETS.of(project).values() if item.lcms_groups is not None]
    if not sent:
        # What the user has normalised, or asked not to, is not normalised again.
        normalisation = AUTO if runs.setup.settings.normalisation.by == AUTO else "none"
        case = runs.study.compared[-1] if runs.setup.reference_group else ""
        settings = BiomarkerSettings(
            table=TableSettings(scale="linear", normalisation=normalisation), case_group=case
        )
        return SamplesItem("LC-MS amounts", table, settings, lcms_groups=groups)
    last = sent[-1]
    if not amounts_changed(project, last) and last.samples.columns == table.columns:
        return last
    was = {
        old.name: (old, group)
        for old, group in zip(last.samples.samples, last.lcms_groups or (), strict=True)
    }
    samples = []
    for new, labels in zip(table.samples, groups, strict=True):
        old, sent_as = was.get(new.name, (new, labels))
        samples.append(old if sent_as == labels else new)
    table = dataclasses.replace(table, samples=tuple(samples))
    return dataclasses.replace(last, samples=table, labels="", lcms_groups=groups)


def _labels_of(runs: LcmsSet) -> tuple[str, ...]:
    """Each run's group, and whatever else is stated of it."""
    labels = ([getattr(runs.sample(key), label) for label in RUN_LABELS] for key in runs.setup.linked)
    return tuple("\t".join(of_run).rstrip("\t") for of_run in labels)
