"""The figures of the report."""

import dataclasses
from collections.abc import Iterator

from msevo_core.evolution.settings import MEMETIC, PUBLISHED
from msevo_core.formatting import titled
from msevo_core.reports.charts import FAINT, INK, SERIES, Chart, Series, strips
from msevo_core.study import Study
from msevo_core.study.grid import label_of


def of_study(study: Study, unit: str) -> Iterator[Chart]:
    colours = dict(zip((*PUBLISHED, MEMETIC), (*SERIES, INK), strict=True))
    for constrained in (True, False):
        groups = {
            key[0]: rows
            for key, rows in study.grouped(("engine", "constrained")).items()
            if key[1] == constrained
        }
        if not groups:
            continue
        which, names = label_of("constrained", constrained), [label_of("engine", group) for group in groups]
        values, inks = (
            [study.trials["rmse"][rows] for rows in groups.values()],
            [colours[engine] for engine in groups],
        )
        chart = strips(f"{which} runs", titled("Final RMSE", unit), names, values, "Engine", colours=inks)
        yield dataclasses.replace(chart, log_y=True)
        curves = [
            Series.line(*study.success_curve(rows), colour, name)
            for rows, colour, name in zip(groups.values(), inks, names, strict=True)
        ]
        every = Series.line((1.0, study.trials["evaluations"].max()), (1.0, 1.0), FAINT)
        yield Chart(f"{which}: success", "Evaluations", "Share of runs", [every, *curves], 0.33, log_x=True)
