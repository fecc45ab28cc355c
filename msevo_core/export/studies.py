"""A comparison of engines as tables and as JSON."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msevo_core.export.tables import Cell, Table, leaves, write_tables
from msevo_core.files import StrPath
from msevo_core.plain import to_plain
from msevo_core.study import Study
from msevo_core.study.grid import FACTORS, label_of
from msevo_core.study.trials import NEVER


def export_study(path: StrPath, study: Study) -> None:
    """A text file gets the runs, and a workbook their summary and settings too."""
    write_tables(Path(path), study_tables(study))


def study_tables(study: Study) -> list[Table]:
    grid = study.grid
    names = ["engine", *(name for name in FACTORS if name in ("seed", "constrained", *grid.ga, *grid.de))]

    def runs() -> Iterator[list[Cell]]:
        for run, rmse, evaluations, reached, *rest in study.trials.tolist():
            values = (grid.choices[run].get(name) for name in names)
            cells = (_yes_or_no(each) if isinstance(each, bool) else each for each in values)
            yield [run + 1, *cells, rmse, evaluations, None if reached == NEVER else reached, *rest]

    measures = ("rmse", "evaluations", "evaluations to succeed", "negative peaks", "lost peaks", "seconds")
    facts: list[tuple[str, Cell]] = [
        *leaves(to_plain(study.model), "model"),
        *leaves(to_plain(grid), "grid"),
        *(("reference rmse", study.reference), ("seconds", study.seconds), ("version", study.version)),
        *(("warning", each) for each in study.warnings),
    ]
    return [
        Table("Runs", ["run", *names, *measures], runs()),
        engine_table(study),
        Table("Settings", ("setting", "value"), facts),
    ]


def engine_table(study: Study) -> Table:
    measures = ("best RMSE", "median", "worst", "interquartile", "succeeded", "unphysical", "evaluations")
    rows: list[list[Cell]] = [
        [label_of("engine", each.name), _yes_or_no(each.constrained), *dataclasses.astuple(each)[2:]]
        for each in study.engines
    ]
    return Table("Engines", ("engine", "constrained", "runs", *measures), rows)


def study_record(study: Study) -> dict[str, Any]:
    return {
        "runs": len(study.trials),
        "evaluations": study.evaluations,
        "seconds": study.seconds,
        "engines": [dataclasses.asdict(each) for each in study.engines],
        "reference_rmse": study.reference,
        "warnings": list(study.warnings),
        "version": study.version,
    }


def _yes_or_no(value: bool) -> str:
    return "yes" if value else "no"
