"""The report of an alignment."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from msevo_core.alignment import Alignment
from msevo_core.alignment.report import figures, methods
from msevo_core.alignment.report.columns import MEASURES, AlignedRun, aligned_runs, trust_in
from msevo_core.alignment.result import REFERENCE
from msevo_core.alignment.settings import PUBLISHED
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted, titled
from msevo_core.reports.report import Chapter, Provenance, Report, settings_rows
from msevo_core.reports.tables import Cell, Table, cell_of
from msevo_core.signal.resampling import resampled

TABLES = ("points", "traces", "runs")
_REMARKS = {"NO": " (not trusted)", "in part": " (trusted in part)"}


class AlignmentReport(Report):
    """A report on aligned runs: their verdicts, warps and aligned traces. `save` writes a workbook or a text
    file.

    Parameters
    ----------
    runs
        For each run: its name, its trace before alignment, and its alignment.
    table
        What a text file holds: "points" (a row for each point of each run), "traces" (the aligned traces side
        by side) or "runs" (a row for each run).
    """

    title = "Alignment"

    def __init__(self, runs: Sequence[AlignedRun], table: str = "points") -> None:
        if table not in TABLES or not runs:
            raise MsevoError(f"A report needs at least one run, and one of the tables {', '.join(TABLES)}.")
        self._runs, self._table = runs, table
        self._reference = next((name for name, _, alignment in runs if alignment.model == REFERENCE), None)

    def sections(self) -> Iterator[Chapter]:
        table = aligned_runs(self._runs).only("name", "trusted", *MEASURES).printed()
        warnings = [
            f"{name}: {text}"
            for name, _, alignment in self._runs
            for text in (alignment.warnings if alignment.trusted else (alignment.reason, *alignment.warnings))
        ]
        doubtful = sum(not alignment.trusted for _, _, alignment in self._runs)
        verdict = (
            f"of which {doubtful} cannot be trusted and are left unaligned" if doubtful else "all trusted"
        )
        if partly := sum(bool(alignment.doubtful) for _, _, alignment in self._runs):
            verdict += f", {'and' if doubtful else 'but'} {partly} only in part"
        line = f"{counted(len(self._runs), 'run')}, {verdict}."
        yield Chapter("", [line], [table], warnings, figures.of_alignments(self._runs))

    def tables(self) -> list[Table]:
        runs, unit = self._runs, self._runs[0][2].x_unit
        times = titled("time", unit), titled("aligned time", unit)
        names = (name + _REMARKS.get(trust_in(alignment), "") for name, _, alignment in runs)
        return [
            aligned_runs(runs).table(),
            Table("Aligned traces", [times[1], *names], _side_by_side(runs)),
            Table("Warps", ["run", "trusted", *times, "signal", "aligned signal"], _points(runs)),
        ]

    def main_table(self) -> Table:
        return self.tables()[::-1][TABLES.index(self._table)]

    def provenance(self) -> Provenance:
        alignments = [alignment for _, _, alignment in self._runs]
        settings = alignments[0].settings
        rows = [
            row
            for row in settings_rows(settings)
            if settings.method == PUBLISHED or not row[0].startswith("published.")
        ]
        return Provenance(
            [trace.source for _, trace, _ in self._runs],
            [methods.of_alignments(self._reference or "a reference", alignments)],
            {"": rows},
            [alignment.seed for alignment in alignments],
            [alignment.version for alignment in alignments],
        )

    def record(self) -> dict[str, Any]:
        return {"reference": self._reference, "runs": [alignment_record(*run) for run in self._runs]}


def alignment_record(name: str, trace: Trace, alignment: Alignment, *, points: bool = True) -> dict[str, Any]:
    time = trace.points()[0]
    (record,) = aligned_runs([(name, trace, alignment)]).records()
    times = {"time": time, "aligned_time": alignment.applied(time), "proposed_time": alignment.warp(time)}
    return record | {key: values.tolist() for key, values in times.items() if points}


def _points(runs: Sequence[AlignedRun]) -> Iterator[tuple[Cell, ...]]:
    for name, trace, alignment in runs:
        x, y = trace.points()
        columns = np.column_stack((x, alignment.applied(x), y, y * alignment.applied.area_factors(x)))
        trusted = alignment.trusted_at(columns[:, 1]).tolist()
        yield from ((name, cell_of(flag), *row) for flag, row in zip(trusted, columns.tolist(), strict=True))


def _side_by_side(runs: Sequence[AlignedRun]) -> Iterator[list[Cell]]:
    """At the reference's times."""
    _, reference, _ = next((run for run in runs if run[2].model == REFERENCE), runs[0])
    time = reference.points()[0]
    columns = [resampled(*alignment.applied.apply(trace).points(), time) for _, trace, alignment in runs]
    yield from np.column_stack((time, *columns)).tolist()
