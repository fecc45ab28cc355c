"""Scores of the JSON that `msevo quantify` and `msevo align` print."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import rows_of

Record = dict[str, Any]

_UNCLEAR_IN_BSA = ("KQTAL", "RHPEY", "QEPER", "SHC(C")
_CLEAR_HEIGHT = 5e4


def _areas(feature: Record) -> list[float]:
    return [math.nan if area is None else area for area in feature["areas"]]


def _largest(result: Record, matches: Callable[[Record], bool]) -> Record | None:
    return max(
        filter(matches, result["features"]),
        key=lambda feature: float(np.nansum(_areas(feature))),
        default=None,
    )


def replicates(result: Record, truth: Path) -> dict[str, float]:
    """Of listed ions in repeated injections: how many were detected, not filled in, and their CV."""

    def feature_of(ion: dict[str, str]) -> Record | None:
        mz, time = float(ion["mz"]), float(ion["time"])
        return _largest(
            result,
            lambda feature: abs(feature["mz"] - mz) < 30e-6 * mz and abs(feature["time"] - time) < 0.08,
        )

    ions = rows_of(truth)
    found = list(filter(None, map(feature_of, ions)))
    spreads = [np.nanstd(areas, ddof=1) / np.nanmean(areas) for areas in map(_areas, found)]
    return {
        "cells": len(ions) * len(result["features"][0]["areas"]),
        "detected": sum(feature["origins"].count("detected") for feature in found),
        "median_cv": float(np.median(spreads)) if spreads else math.inf,
    }


def identified(result: Record, truth: Path) -> dict[str, int]:
    """The ratios of identified peptides between runs, against those of plain integrals of the raw signal."""
    peaks_by_ion = defaultdict(list)
    for peak in rows_of(truth):
        clear = float(peak["height"]) > _CLEAR_HEIGHT and not peak["peptide"].startswith(_UNCLEAR_IN_BSA)
        if clear and peak["cut_by_run_end"] == "0":
            peaks_by_ion[peak["peptide"], peak["charge"]].append(peak)
    folds = [fold for peaks in peaks_by_ion.values() for fold in _fold_errors(result, peaks)]
    return {
        "ratios": len(folds),
        "within_25_percent": sum(fold < 1.25 for fold in folds),
        "missing": sum(map(math.isnan, folds)),
        "twofold_wrong": sum(fold > 2.0 for fold in folds),
    }


def _fold_errors(result: Record, peaks: list[dict[str, str]]) -> list[float]:
    """For each pair of runs that have this ion."""
    mz, charge, times = (
        float(peaks[0]["mz"]),
        int(peaks[0]["charge"]),
        [float(peak["apex_time"]) for peak in peaks],
    )

    def matches(feature: Record) -> bool:
        in_time = min(times) - 2.0 < feature["time"] < max(times) + 2.0
        return in_time and feature["charge"] == charge and abs(feature["mz"] - mz) < 10e-6 * mz

    feature = _largest(result, matches)
    responses = [
        _areas(feature)[int(peak["run"][-1]) - 1] / float(peak["xic_area"]) if feature else math.nan
        for peak in peaks
    ]
    return [max(one / other, other / one) for one, other in itertools.combinations(responses, 2)]


def landmarks_made_worse(result: Record, landmarks: Path, seconds: float = 5.0) -> dict[str, int]:
    """By run: how many apexes of single ions its warp takes this much further from the reference's."""
    rows = rows_of(landmarks)
    reference = list(rows[0])[1]

    def count(run: Record, name: str) -> int:
        pairs = ((float(row[name]), float(row[reference])) for row in rows if row[name] and row[reference])
        gains = (
            abs(apex - aim) - abs(np.interp(apex, run["time"], run["aligned_time"]) - aim)
            for apex, aim in pairs
        )
        return sum(bool(gain < -seconds / 60.0) for gain in gains)

    return {(name := run["name"].partition(".")[0]): count(run, name) for run in result["runs"]}
