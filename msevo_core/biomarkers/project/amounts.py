"""The table of samples that the project's LC-MS amounts give."""

import dataclasses

import numpy as np

from msevo_core.biomarkers.project.stored import SAMPLE_SETS, SamplesItem
from msevo_core.errors import MsevoError
from msevo_core.lcms.groups import sample_set_of
from msevo_core.lcms.project.analysis import QUANTIFY
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.workflow.project import Project

CHANGE, REMEDY = "the LC-MS amounts have changed", "send them to Biomarkers again"


def amounts_changed(project: Project, item: SamplesItem) -> bool:
    """A table whose runs have all been removed stands by itself."""
    if item.lcms_groups is None or not (runs := project.view(LcmsSet)).members:
        return False
    return (
        runs.amounts is None
        or not QUANTIFY.is_current(project, runs.setup.linked[0])
        or tuple(runs.groups) != item.lcms_groups
        or item.samples.values is None
        or not np.array_equal(runs.amounts.areas.T, item.samples.values, equal_nan=True)
    )


def require_current_amounts(project: Project, item: SamplesItem) -> None:
    if amounts_changed(project, item):
        raise MsevoError(f"{item.title} is out of date: {CHANGE}; {REMEDY}.")


def amounts_item(project: Project) -> SamplesItem:
    """The table of today's LC-MS amounts. It replaces the last one, and keeps what the user set there."""
    runs = project.view(LcmsSet)
    if runs.amounts is None or runs.differences is None:
        raise MsevoError("Name the groups in the Runs table first; at least two are needed.")
    table, groups = sample_set_of(runs.amounts, runs.groups), tuple(runs.groups)
    sent = [item for item in SAMPLE_SETS.of(project).values() if item.lcms_groups is not None]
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
