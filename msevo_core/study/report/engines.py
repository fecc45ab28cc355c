"""The report of a comparison of engines."""

from collections.abc import Iterator
from typing import Any

from msevo_core.data import Trace
from msevo_core.formatting import counted, roughly
from msevo_core.reports.report import Chapter, Provenance, Report, settings_rows
from msevo_core.reports.tables import Table
from msevo_core.settings import DEFAULT_SEED
from msevo_core.study import Study
from msevo_core.study.grid import SEED
from msevo_core.study.report import columns, figures, methods


class StudyReport(Report):
    """A report on a comparison of engines. `save` writes a workbook or a text file.

    Parameters
    ----------
    study
        The result of `compare_engines`.
    trace
        The trace that the engines fitted.
    """

    title = "Comparison of engines"

    def __init__(self, study: Study, trace: Trace) -> None:
        self._study, self._trace = study, trace

    def sections(self) -> Iterator[Chapter]:
        study = self._study
        line = (
            f"{counted(len(study.trials), 'run')} and {counted(study.evaluations, 'evaluation')} in "
            f"{roughly(study.seconds)}."
        )
        charts = figures.of_study(study, self._trace.y_unit)
        yield Chapter(
            self._trace.label, [line], [columns.engines(study).printed("Engines")], study.warnings, charts
        )

    def tables(self) -> list[Table]:
        return [columns.trials(self._study).table(), columns.engines(self._study).table()]

    def provenance(self) -> Provenance:
        study = self._study
        return Provenance(
            [self._trace.source],
            [methods.of_study(study)],
            {"": [*settings_rows(study.grid, "grid."), *settings_rows(study.model, "model.")]},
            sorted({choice.get(SEED, DEFAULT_SEED) for choice in study.grid.choices}),
            [study.version],
        )

    def record(self) -> dict[str, Any]:
        return study_record(self._study)


def study_record(study: Study) -> dict[str, Any]:
    return {
        "runs": len(study.trials),
        "evaluations": study.evaluations,
        "seconds": study.seconds,
        "engines": columns.engines(study).records(),
        "reference_rmse": study.reference,
        "warnings": list(study.warnings),
        "version": study.version,
    }
