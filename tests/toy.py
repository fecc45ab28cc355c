"""A whole analysis, which the rest of msevo has never heard of."""

import functools
from dataclasses import dataclass

from msevo_core import MsevoError
from msevo_core.faults import reason_for
from msevo_core.records import Layout
from msevo_core.reports.columns import Column, Listing
from msevo_core.reports.report import Chapter, Provenance, Report
from msevo_core.settings import Settings, setting
from msevo_core.workflow.analysis import Analysis, Dependency, Outcome, origins_of
from msevo_core.workflow.sections import ItemSection, SetupSection

SUMMED = []
"""The name of each trace that has been summed in this process."""


@dataclass(frozen=True, kw_only=True)
class SumSettings(Settings):
    power: float = setting(1.0, "Power", "Each point is raised to it.", limits=(0.0, 4.0))


@dataclass(frozen=True)
class Sum:
    total: float
    settings: SumSettings


class SumReport(Report):
    title = "Sums"

    def __init__(self, totals):
        self.totals = totals
        self.listing = Listing(
            "Sums", [Column("trace", "Trace", str), Column("total", "Total", totals.get)], list(totals)
        )

    def sections(self):
        yield Chapter(tables=[self.listing.printed()])

    def tables(self):
        return [self.listing.table()]

    def provenance(self):
        return Provenance([])

    def record(self):
        return {"totals": self.totals}


SUMS = ItemSection("sums", Sum, Layout({Sum: "total settings"}))
SETUP = SetupSection("sum_settings", SumSettings, Layout({}))


def summed(settings, trace):
    SUMMED.append(trace.name)
    if trace.y.max() < 0.0:
        raise ZeroDivisionError("a fault of ours")
    return Sum(float((trace.y**settings.power).sum()), settings)


class Summing(Analysis):
    """Add up each trace."""

    name, activity, button, noun = "sum", "Summing", "Sum", "sum"
    settings, sections = SumSettings, (SUMS, SETUP)

    def accepts(self, project, item):
        return item in project.traces

    def settings_of(self, project, item):
        return SETUP.of(project)

    def with_settings(self, project, item, settings):
        return SETUP.put(project, settings)

    def run(self, project, items, seed, task):
        sums, failures, traces = {}, {}, [project.traces[key].trace for key in items]
        for index, found in task.map(functools.partial(summed, SETUP.of(project)), traces):
            if isinstance(found, MsevoError):
                failures[items[index]] = reason_for(traces[index].label, found)
            else:
                sums[items[index]] = found
        return Outcome(lambda later: SUMS.put(later, sums), failures)

    def has_result(self, project, item):
        return item in SUMS.of(project)

    def inputs(self, project, item):
        yield Dependency(SUMS.of(project)[item].settings, SETUP.of(project))
        yield from origins_of(project, item)

    def make_report(self, project, items):
        return SumReport({project.traces[key].title: SUMS.of(project)[key].total for key in items})
