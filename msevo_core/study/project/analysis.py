"""Comparing the engines on a project's trace. An item is the trace, or the fit whose set-up is used."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from msevo_core.batch import Task
from msevo_core.deconvolution.project.analysis import FIT, trace_of
from msevo_core.deconvolution.project.stored import fits_of
from msevo_core.faults import attempt
from msevo_core.formatting import counted
from msevo_core.study import Grid, Study
from msevo_core.study.analysis import carry_out, digest_of_study, planned
from msevo_core.study.project.stored import STUDIES, StudyItem
from msevo_core.study.report.engines import StudyReport, study_record
from msevo_core.study.trials import common_model
from msevo_core.workflow.analysis import Analysis, Dependency, Outcome, Summary, origins_of
from msevo_core.workflow.project import Project

_NOT_STUDIED = StudyItem()


class Studying(Analysis[Grid]):
    name, activity, button, noun = "study", "Comparing engines", "Run Study", "study"
    settings, sections = Grid, (STUDIES,)

    def accepts(self, project: Project, item: str) -> bool:
        return FIT.accepts(project, item)

    def settings_of(self, project: Project, item: str) -> Grid:
        return study_of(project, item).grid

    def with_settings(self, project: Project, item: str, settings: Grid) -> Project:
        return _changed(project, trace_of(project, item).id, grid=settings)

    def plan(self, project: Project, item: str, task: Task) -> Study:
        """With the runs that are already done."""
        stored = study_of(project, item)
        return planned(
            trace_of(project, item).trace, FIT.settings_of(project, item), stored.grid, stored.result, task
        )

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        """The grid has its own seeds. It publishes functions that make the study so far."""
        (item,) = items
        trace, plan = trace_of(project, item), self.plan(project, item, task)
        study, failures = carry_out(trace.trace, plan, task)
        return Outcome(
            lambda later: _changed(later, trace.id, result=study),
            warnings=failures,
            facts={"resumed": len(plan.trials)},
        )

    def has_result(self, project: Project, item: str) -> bool:
        return study_of(project, item).result is not None

    def inputs(self, project: Project, item: str) -> Iterator[Dependency]:
        trace, stored = trace_of(project, item), study_of(project, item)
        study = stored.result
        assert study is not None
        yield Dependency(study.grid, stored.grid, "the grid has changed")
        if trace.aligned_from:
            yield Dependency(
                study.digest, digest_of_study(trace.trace, study.model, study.grid), "the trace has changed"
            )
        yield Dependency(
            study.model,
            attempt(common_model, trace.trace, FIT.settings_of(project, item)),
            "the set-up has changed",
        )
        yield from origins_of(project, trace.id)

    def make_report(self, project: Project, items: Sequence[str]) -> StudyReport:
        (item,) = items
        study = study_of(project, item).result
        assert study is not None
        return StudyReport(study, trace_of(project, item).trace)

    def title_of(self, project: Project, item: str) -> str:
        return FIT.title_of(project, item)

    def summaries(self, project: Project) -> Iterator[Summary]:
        for key, stored in STUDIES.of(project).items():
            if stored.result is not None:
                set_ups = (key, *(fit.id for fit in fits_of(project, key)))
                stale = not any(self.is_current(project, item) for item in set_ups)
                text = f"A study of {counted(len(stored.result.trials), 'run')}"
                yield Summary("study", key, key, stale, text, study_record(stored.result))


STUDY = Studying()
OFFERED = [STUDY]


def study_of(project: Project, item: str) -> StudyItem:
    return STUDIES.of(project).get(trace_of(project, item).id, _NOT_STUDIED)


def _changed(project: Project, trace_id: str, **changes: Any) -> Project:
    changed = dataclasses.replace(STUDIES.of(project).get(trace_id, _NOT_STUDIED), **changes)
    return STUDIES.put(project, {trace_id: changed})
