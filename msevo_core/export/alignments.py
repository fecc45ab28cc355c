"""Alignments as tables and as JSON."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.alignment import Alignment
from msevo_core.alignment.analysis import REFERENCE
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.export.tables import Cell, Table, leaves, titled, write_tables
from msevo_core.files import StrPath
from msevo_core.plain import to_plain
from msevo_core.signal.resampling import resampled

AlignedRun = tuple[str, Trace, Alignment]
"""Its name, its summed signal as measured, and its alignment."""

TABLES = ("points", "traces", "runs")


def export_alignments(path: StrPath, runs: Sequence[AlignedRun], table: str = "points") -> None:
    """By suffix. A workbook gets every table; a text file gets the one named: points, traces or runs."""
    if table not in TABLES or not runs:
        raise MsevoError(f"An export needs at least one run, and one of the tables {', '.join(TABLES)}.")
    summaries = [_summary(*run) | {"warnings": " ".join(run[2].warnings)} for run in runs]
    unit = runs[0][2].x_unit
    times = titled("time", unit), titled("aligned time", unit)
    tables = {
        "runs": Table("Runs", list(summaries[0]), ([_cell(v) for v in each.values()] for each in summaries)),
        "traces": Table(
            "Aligned traces",
            [times[1], *(_flagged(name, each) for name, _, each in runs)],
            _side_by_side(runs),
        ),
        "points": Table("Warps", ["run", "trusted", *times, "signal", "aligned signal"], _points(runs)),
    }
    settings = Table("Settings", ("setting", "value"), leaves(to_plain(runs[0][2].settings), "settings"))
    workbook = Path(path).suffix.lower() == ".xlsx"
    write_tables(Path(path), [*tables.values(), settings] if workbook else [tables[table]])


def alignment_record(name: str, trace: Trace, alignment: Alignment, *, points: bool = True) -> dict[str, Any]:
    time = trace.points()[0]
    return (
        _summary(name, trace, alignment)
        | {"warnings": list(alignment.warnings)}
        | ({"time": time.tolist(), "aligned_time": alignment.warp(time).tolist()} if points else {})
    )


def _summary(name: str, trace: Trace, alignment: Alignment) -> dict[str, Any]:
    return {
        "name": name,
        "source": trace.source.name,
        "trusted": alignment.trusted,
        "reason": alignment.reason,
        "correlation_before": alignment.correlation_before,
        "correlation_after": alignment.correlation_after,
        "x_unit": alignment.x_unit or None,
        "mean_shift": alignment.mean_shift,
        "shift_category": alignment.shift_category,
        "error": alignment.error,
        "peak_width": alignment.peak_width,
        "matched_peaks": len(alignment.matches),
        "channels": alignment.channels,
        "initial_similarity": alignment.initial_similarity,
        "similarity_category": alignment.similarity_category,
        "model": alignment.model,
        "coefficients": list(alignment.coefficients) or None,
        "anchors": [list(anchor) for anchor in alignment.anchors],
        "seconds": alignment.seconds,
        "seed": alignment.seed,
        "version": alignment.version,
    }


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (str(value) if value else None) if isinstance(value, list) else value


def _flagged(name: str, alignment: Alignment) -> str:
    return name if alignment.trusted else f"{name} (not trusted)"


def _points(runs: Sequence[AlignedRun]) -> Iterator[tuple[Cell, ...]]:
    for name, trace, alignment in runs:
        x, y = trace.points()
        columns = np.column_stack((x, alignment.warp(x), y, y * alignment.warp.area_factors(x)))
        yield from ((name, _cell(alignment.trusted), *row) for row in columns.tolist())


def _side_by_side(runs: Sequence[AlignedRun]) -> Iterator[list[Cell]]:
    """At the reference's times."""
    _, reference, _ = next((run for run in runs if run[2].model == REFERENCE), runs[0])
    time = reference.points()[0]
    columns = [resampled(*alignment.warp.apply(trace).points(), time) for _, trace, alignment in runs]
    yield from np.column_stack((time, *columns)).tolist()
