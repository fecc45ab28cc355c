"""The table of a study's runs."""

import numpy as np

from msevo_app.theme import Theme
from msevo_app.widgets.table import Cell, LazyRows, Table
from msevo_core.arrays import Floats
from msevo_core.formatting import plain
from msevo_core.study import Study
from msevo_core.study.grid import FACTORS, label_of
from msevo_core.study.trials import NEVER


def show_runs(table: Table, study: Study | None, theme: Theme) -> None:
    if study is None:
        table.fill((), ())
        return
    names, trials = study.grid.varied, study.trials
    headings = ("Run", "Engine", "RMSE", "Unphysical peaks", "Evaluations", "To succeed")
    sign = theme.icon("alert", theme.colours.error)

    def row(place: int) -> list[Cell]:
        (run, rmse, evaluations, reached, *_), choice = trials[place].tolist(), study.choice(place)
        values = ((name, choice.get(name)) for name in names)
        return [
            Cell(str(run + 1), run + 1),
            Cell(label_of("engine", choice["engine"])),
            Cell(plain(rmse), rmse),
            Cell(study.verdict(place), decoration=sign if study.unphysical[place] else None),
            Cell.of(evaluations, 7),
            Cell() if reached == NEVER else Cell.of(reached, 7),
            *(
                Cell() if each is None else Cell(label_of(name, each), each if FACTORS[name].limits else None)
                for name, each in values
            ),
        ]

    def order(column: int) -> Floats:
        if column < len(headings):
            reached = np.where(trials["reached"] == NEVER, np.nan, trials["reached"])
            faults = trials["negative"] + trials["lost"]
            return (trials["run"], trials["run"], trials["rmse"], faults, trials["evaluations"], reached)[
                column
            ]
        ranks = np.full(len(trials), np.nan)
        for rank, (_, rows) in enumerate(sorted(study.grouped([names[column - len(headings)]]).items())):
            ranks[rows] = rank
        return ranks

    table.fill((*headings, *(FACTORS[name].label for name in names)), LazyRows(len(trials), row, order))
