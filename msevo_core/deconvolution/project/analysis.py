"""Fitting a project's traces. An item is a trace, which gets a new fit, or a fit, which is replaced."""

import dataclasses
from collections.abc import Iterator, Sequence

from msevo_core.batch import Task
from msevo_core.deconvolution import Fit, FitSettings, deconvolve
from msevo_core.deconvolution.many import deconvolve_many
from msevo_core.deconvolution.project.migrations import take_over_setups
from msevo_core.deconvolution.project.stored import (
    FIT_SETUPS,
    FITS,
    FitItem,
    latest_fits,
    new_fit,
    points_digest,
)
from msevo_core.deconvolution.report.fits import FitReport, fit_record
from msevo_core.errors import MsevoError
from msevo_core.faults import reason_for
from msevo_core.formatting import counted, plain
from msevo_core.workflow.analysis import Analysis, Dependency, Outcome, Summary, origins_of
from msevo_core.workflow.items import TraceItem
from msevo_core.workflow.project import Project
from msevo_core.workflow.sections import StoredParts

_DEFAULT = FitSettings()


class Fitting(Analysis[FitSettings]):
    name, activity, button, noun = "fit", "Fitting", "Fit", "fit"
    settings = FitSettings
    sections = (FITS, FIT_SETUPS)

    def accepts(self, project: Project, item: str) -> bool:
        return item in project.traces or item in FITS.of(project)

    def settings_of(self, project: Project, item: str) -> FitSettings:
        fit = FITS.of(project).get(item)
        return fit.settings if fit else FIT_SETUPS.of(project).get(item, _DEFAULT)

    def with_settings(self, project: Project, item: str, settings: FitSettings) -> Project:
        if fit := FITS.of(project).get(item):
            return project.with_items(dataclasses.replace(fit, settings=settings))
        return FIT_SETUPS.put(project, {item: settings})

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """A lone fit that is watched publishes its snapshots."""
        problems = [(trace_of(project, item).trace, self.settings_of(project, item)) for item in items]
        found: dict[int, Fit | MsevoError]
        if len(items) == 1 and task.watched:
            found = {0: deconvolve(*problems[0], seed=seed, progress=task.publish)}
        else:
            found = dict(deconvolve_many(problems, seed, task))
        fits, failures = [], {}
        for index, outcome in sorted(found.items()):
            if isinstance(outcome, Fit):
                fits.append((items[index], outcome))
            else:
                failures[items[index]] = reason_for(problems[index][0].label, outcome)
        return Outcome(lambda later: with_fits(later, fits, project), failures)

    def has_result(self, project: Project, item: str) -> bool:
        return fit_of(project, item) is not None

    def inputs(self, project: Project, item: str) -> Iterator[Dependency]:
        fitted, trace = fit_of(project, item), trace_of(project, item)
        assert fitted is not None
        # The engine in the set-up is only that of the next search.
        used = dataclasses.replace(fitted.fit.resumed(), search=fitted.settings.search)
        yield Dependency(used, fitted.settings, "the set-up has changed")
        yield Dependency(fitted.points, points_digest(trace), "the trace has changed")
        yield from origins_of(project, trace.id)

    def make_report(self, project: Project, items: Sequence[str]) -> FitReport:
        fits = filter(None, (fit_of(project, item) for item in items))
        return FitReport([(project.traces[fit.trace_id].trace, fit.fit) for fit in fits])

    def title_of(self, project: Project, item: str) -> str:
        return trace_of(project, item).title

    def summaries(self, project: Project) -> Iterator[Summary]:
        for key, item in FITS.of(project).items():
            text = f"{item.title}, {counted(len(item.fit.peaks), 'peak')}, RMSE {plain(item.fit.rmse, 4)}"
            facts = {"name": item.title} | fit_record(project.traces[item.trace_id].trace, item.fit)
            yield Summary("fit", key, item.trace_id, not self.is_current(project, key), text, facts)

    def take_over(self, parts: StoredParts, version: int) -> None:
        if version < 9:
            take_over_setups(parts)


FIT = Fitting()
OFFERED = [FIT]


def trace_of(project: Project, item: str) -> TraceItem:
    return project.traces[FITS.of(project)[item].trace_id if item in FITS.of(project) else item]


def fit_of(project: Project, item: str) -> FitItem | None:
    """The fit with this id, or the latest of this trace."""
    return FITS.of(project).get(item) or project.view(latest_fits).get(item)


def with_fits(
    project: Project, fits: Sequence[tuple[str, Fit]], given: Project, *, keep_engine: bool = False
) -> Project:
    """They were made from the project `given`. With `keep_engine`, for a refit, each set-up keeps the engine
    that its next search is to use.
    """
    made = []
    for item, fit in fits:
        if FIT.accepts(project, item):
            new = new_fit(project, trace_of(given, item), fit)
            old = FITS.of(project).get(item, new)
            search = FIT.settings_of(project, item).search if keep_engine else new.settings.search
            settings = dataclasses.replace(new.settings, search=search)
            made.append(dataclasses.replace(new, title=old.title, id=old.id, settings=settings))
    return project.with_items(*made) if made else project
