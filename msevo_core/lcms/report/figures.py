"""The figures of the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.arrays import Records
from msevo_core.data import Run
from msevo_core.formatting import axis_title
from msevo_core.lcms.review import chromatogram_of, usual_limits
from msevo_core.lcms.study import Study
from msevo_core.reports.charts import FAINT, MODEL, SERIES, Chart, Series, colour_of, strips

_MOST_HITS, _MOST_RUNS = 12, 24


def of_features(table: Records) -> Iterator[Chart]:
    charges = np.minimum(table["charge"], len(SERIES))
    series = [
        Series.dots(
            table["time"][charges == charge],
            table["mz"][charges == charge],
            colour_of(charge - 1),
            f"charge {charge} or more" if charge == len(SERIES) else f"charge {charge}",
        )
        for charge in np.unique(charges).tolist()
    ]
    yield Chart("Features", axis_title("min"), "m/z", series)


def of_differences(study: Study) -> Iterator[Chart]:
    if (found := study.differences) is not None:
        x, y, sure = (
            found.log2_fold_change,
            -np.log10(np.maximum(found.p_value, 1e-300)),
            found.q_value <= 0.05,
        )
        series = [Series.dots(x[~sure], y[~sure], FAINT), Series.dots(x[sure], y[sure], MODEL, "q ≤ 0.05")]
        hits = [row for row in study.hits if np.isfinite(x[row])][:_MOST_HITS]
        series.append(Series.texts(x[hits], y[hits], list(map(study.short_label, hits))))
        yield Chart("Volcano plot", f"log2 fold change over {found.groups[0]}", "−log10 p", series)


def of_hits(study: Study, runs: Sequence[Run]) -> Iterator[Chart]:
    """Each run's signal as it was recorded, on the aligned time and in its group's colour."""
    amounts, groups = study.amounts, [sample.group for sample in study.amounts.labels_of_runs]
    columns = [column for column, run in enumerate(runs) if not run.points.missing]
    columns = columns[:: len(columns) // _MOST_RUNS + 1]
    for row in study.hits[:_MOST_HITS] if columns and study.differences else ():
        series, limits, named = [], usual_limits(amounts, row), set[str]()
        for column in columns:
            trace, group = chromatogram_of(amounts, row, column, runs[column], limits), groups[column]
            time, colour = (
                trace.offset + amounts.compounds["time"][row],
                colour_of(sorted(set(groups)).index(group)),
            )
            series.append(Series.line(time, trace.intensity, colour, "" if group in named else group))
            named.add(group)
        yield Chart(study.label(row), axis_title("min"), "Intensity", series, 0.5)


def of_amounts(study: Study) -> Iterator[Chart]:
    amounts, areas = study.amounts, study.amounts.areas[study.shown]
    yield from of_features(amounts.compounds[study.shown])
    if len(areas := areas[(areas > 0.0).all(axis=1)]):
        logs = np.log2(areas[:: 1 + areas.size // 20_000])
        ratios = list((logs - np.median(logs, axis=1, keepdims=True)).T)
        groups = [sample.group for sample in amounts.labels_of_runs] or [""]
        colours = [colour_of(sorted(set(groups)).index(group)) for group in groups]
        yield strips(
            "Features found in all runs",
            "log₂ of area over median",
            amounts.names,
            ratios,
            "Run",
            colours=colours,
        )
