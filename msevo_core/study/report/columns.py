"""The tables of a study."""

from typing import Any

from msevo_core.reports.columns import Column, Listing, digits
from msevo_core.study import EngineSummary, Study
from msevo_core.study.grid import FACTORS, SEED, label_of
from msevo_core.study.trials import NEVER


def engines(study: Study) -> Listing[EngineSummary]:
    columns: list[Column[EngineSummary]] = [
        Column("name", "Engine", text=lambda engine: label_of("engine", engine.name), heading="engine"),
        Column("constrained", "Constrained"),
        Column("runs", "Runs"),
        Column("best", "Best RMSE", format=digits(4), heading="best RMSE"),
        *(Column(key, key.capitalize(), format=digits(4)) for key in ("median", "worst", "interquartile")),
        *(Column(key, key.capitalize()) for key in ("succeeded", "unphysical", "evaluations")),
    ]
    return Listing("Engines", columns, study.engines)


def trials(study: Study) -> Listing[int]:
    """A row is an index into the trials. People see only the settings that were varied."""
    table, grid = study.trials, study.grid

    def factor(name: str, label: str) -> Column[int]:
        def value(row: int) -> Any:
            return study.choice(row).get(name)

        return Column(
            name, label, value, text=lambda row: "" if value(row) is None else label_of(name, value(row))
        )

    given = (name for name in FACTORS if name in (SEED, "constrained", *grid.ga, *grid.de))
    columns: list[Column[int]] = [
        Column("run", "Run", table["run"] + 1, format=str),
        factor("engine", "Engine"),
        *(factor(name, FACTORS[name].label if name in grid.varied else "") for name in given),
        Column("rmse", "RMSE", table["rmse"]),
        Column("evaluations", "Evaluations", table["evaluations"], format=str),
        Column(
            "evaluations to succeed",
            "To succeed",
            lambda row: None if table["reached"][row] == NEVER else table["reached"][row],
            format=str,
        ),
        Column("negative peaks", of=table["negative"]),
        Column("lost peaks", of=table["lost"]),
        Column("seconds", of=table["seconds"]),
        Column(
            "unphysical",
            "Unphysical peaks",
            study.unphysical,
            text=study.verdict,
            doubt=lambda row: study.verdict(row) * bool(study.unphysical[row]),
        ),
    ]
    return Listing("Runs", columns, range(len(table)))
