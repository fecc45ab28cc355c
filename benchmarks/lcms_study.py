"""A whole real study, beside xcms: python -m benchmarks.lcms_study"""

import csv
import dataclasses
import gzip
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import DATA, print_machine, report, timed
from msevo_core.arrays import Floats, Mask
from msevo_core.biomarkers import BiomarkerSettings, ValidationSettings, find_panel
from msevo_core.data import Run, Sample
from msevo_core.lcms import find_features, quantify
from msevo_core.lcms.result import DETECTED
from msevo_core.lcms.study import Study
from msevo_core.readers import read

PATHS = sorted((DATA / "lcms" / "faahko").glob("*/*.gz"))
NAMES = [path.name[:4] for path in PATHS]
KNOWN = ((298.2, 53.1), (300.2, 56.5), (326.2, 57.0), (328.2, 60.5))
SET_ASIDE = ("21", "22")
MZ, MINUTES = 0.3, 0.7


def runs_in(paths: list[Path]) -> list[Run]:
    return [run for path in paths if (run := read(path).run)]


def tall_peaks() -> Iterator[tuple[str, float, float, float]]:
    """xcms's, over 30,000 high and no isotope of a taller one: run, m/z, time and area."""
    with gzip.open(DATA / "lcms" / "faahko_xcms_peaks.csv.gz", "rt", encoding="utf-8") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["run"])
    for run, peaks in itertools.groupby(rows, lambda row: row["run"]):
        mz, time, height, area = np.array(
            [[peak[key] for key in ("mz", "rt", "maxo", "into")] for peak in peaks], float
        ).T
        under = (np.abs(time - time[:, np.newaxis]) < 20.0) & (height > height[:, np.newaxis])
        isotope = np.any(
            [under & (np.abs(mz[:, np.newaxis] - step - mz) < MZ) for step in (1, 2)], axis=(0, 2)
        )
        for k in np.flatnonzero((height > 3e4) & ~isotope):
            yield run, mz[k], time[k] / 60.0, area[k] / 60.0


def against_xcms(mz: Floats, times: Floats, areas: Floats, marks: Mask) -> str:
    outcomes = []
    for run, wanted, time, area in tall_peaks():
        column = NAMES.index(run)
        rows = np.flatnonzero((np.abs(mz - wanted) < MZ) & (np.abs(times[:, column] - time) < MINUTES))
        row = rows[np.nan_to_num(areas[rows, column]).argmax()] if rows.size else None
        good = row is not None and areas[row, column] > area / 3.0
        outcomes.append((good, row is not None and marks[row, column], run.endswith(SET_ASIDE)))
    good, marked, aside = np.array(outcomes).T
    return (
        f"{np.sum(~good)} of {good.size} lost ({np.sum(~good & aside)} of {aside.sum()} set aside), of which "
        f"{marked[~good].mean():.0%} marked; {marked[good].mean():.0%} of the others marked"
    )


def faahko() -> None:
    runs = runs_in(PATHS)
    quantify(runs[:2])
    amounts, seconds = timed(quantify, runs, workers=2)
    report("time on two cores", f"{seconds:.0f} s")
    study = Study(
        dataclasses.replace(amounts, labels_of_runs=tuple(Sample("", path.parent.name) for path in PATHS))
    )
    assert study.differences is not None
    compounds, q_value = amounts.compounds, study.differences.q_value
    report(
        "rows",
        f"{study.shown.size} shown of {len(compounds)}; {np.mean(amounts.doubts[study.shown] > 0):.0%} of "
        f"their cells marked",
    )
    for mz, time in KNOWN:
        near = (np.abs(compounds["mz"] - mz) < MZ) & (np.abs(compounds["time"] - time) < MINUTES)
        report(f"  m/z {mz}", f"q = {np.fmin.reduce(q_value[near], initial=np.nan):.2g}")
    alone = (find_features(run).table["area"] for run in runs)
    kept = (
        np.isin(areas[origins == DETECTED], first)
        for areas, origins, first in zip(amounts.raw_areas.T, amounts.origins.T, alone, strict=True)
    )
    report("detected areas that the other runs changed", str(sum(np.sum(~same) for same in kept)))
    ours: tuple[Any, ...] = compounds["mz"], amounts.column("time"), amounts.raw_areas, amounts.doubts > 0
    report("xcms's tall peaks, in all rows", against_xcms(*ours))
    report("  in the rows shown", against_xcms(*(part[study.shown] for part in ours)))
    settings = BiomarkerSettings(validation=ValidationSettings(permutations=0))
    found = [find_panel(study.sample_set(), settings, seed=seed).validation for seed in range(1, 6)]
    report(
        "panel, balanced accuracy with five seeds",
        ", ".join(f"{one.balanced_accuracy.value:.0%}" for one in found if one),
    )


def repeat_injections() -> None:
    amounts = quantify(runs_in(sorted((DATA / "lcms" / "plasma_qc").glob("*.gz"))[:2]))
    rows = Study(amounts).shown
    apart = ~(np.abs(np.log2(np.divide(*amounts.areas[rows].T))) < 1.0)
    report(
        "two injections of one QC",
        f"{np.mean(apart & ~amounts.doubts[rows].any(axis=1)):.0%} of {rows.size} rows have a gap or a "
        f"twofold ratio, unmarked",
    )


if __name__ == "__main__":
    print_machine()
    faahko()
    repeat_injections()
