"""The figures of the report."""

from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Records
from msevo_core.design.differences import Differences
from msevo_core.formatting import axis_title
from msevo_core.lcms.study import Study
from msevo_core.reports.charts import FAINT, MODEL, SERIES, Chart, Series, colour_of, strips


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


def of_differences(found: Differences | None) -> Iterator[Chart]:
    if found is not None:
        x, y, sure = (
            found.log2_fold_change,
            -np.log10(np.maximum(found.p_value, 1e-300)),
            found.q_value <= 0.05,
        )
        series = [Series.dots(x[~sure], y[~sure], FAINT), Series.dots(x[sure], y[sure], MODEL, "q ≤ 0.05")]
        yield Chart("Volcano plot", f"log2 fold change over {found.groups[0]}", "−log10 p", series)


def of_amounts(study: Study) -> Iterator[Chart]:
    amounts, areas = study.amounts, study.amounts.areas[study.shown]
    yield from of_features(amounts.compounds[study.shown])
    if len(areas := areas[(areas > 0.0).all(axis=1)]):
        logs = np.log2(areas[:: 1 + areas.size // 20_000])
        ratios = list((logs - np.median(logs, axis=1, keepdims=True)).T)
        yield strips("Features found in all runs", "log₂ of area over median", amounts.names, ratios, "Run")
