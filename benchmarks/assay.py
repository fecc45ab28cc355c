"""Assays of real series, beside fitting each injection alone; and the time of a long simulated one."""

import dataclasses
import statistics
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import DATA, print_machine, report, rows_of, timed
from msevo_core.assay import Assay, AssayMethod, Compound, Injection, assay
from msevo_core.assay.proposal import Label, compounds_from_names, entries_from_names
from msevo_core.assay.sheets.compounds import read_compounds
from msevo_core.assay.sheets.sequence import read_sequence
from msevo_core.batch import Task
from msevo_core.deconvolution import deconvolve
from msevo_core.readers import read_traces
from msevo_core.simulation.sequences import injection

FOLDER = DATA / "deconvolution"
COUNTS = ((50, 1), (100, 1), (200, 1), (200, None))


def from_names(paths: Sequence[Path]) -> Assay:
    rows, names = (
        [Injection(path.name, read_traces(path)) for path in paths],
        [Label(path.stem) for path in paths],
    )
    method = AssayMethod(compounds=tuple(compounds_from_names(rows, names, 1, Task())))
    entries = entries_from_names(names, method)
    return assay(
        [Injection.of(row.name, row.signals, entry) for row, entry in zip(rows, entries, strict=True)], method
    )


def tally(errors: Sequence[Sequence[float]]) -> str:
    worst = np.abs(errors).max(axis=1)
    return (
        f"{(worst <= 0.1).sum()} of {worst.size} within 10%; median {np.median(np.abs(errors)):.1%}, worst "
        f"{worst.max():.1%}"
    )


def aldehydes(gradient: str) -> None:
    result = from_names(sorted((FOLDER / "aldehydes").glob(f"*_{gradient}_*.csv")))
    rows, ours, alone = (
        {row["file"]: row for row in rows_of(FOLDER / "aldehydes" / "reference_areas.csv")},
        [],
        [],
    )
    for measured, amounts in zip(result.injections, result.amounts, strict=True):
        if row := rows.get(measured.name):
            areas = {name: float(row[f"area_{name}"]) for name in amounts}
            ours.append(
                [
                    (amount.concentration or 0.0) * result.curves[name].coefficients[1] / areas[name] - 1.0
                    for name, amount in amounts.items()
                ]
            )
            peaks = deconvolve(read_traces(FOLDER / "aldehydes" / measured.name)[0]).peaks
            alone.append(
                [
                    min(peaks, key=lambda peak: abs(peak.position - float(row[f"rt_{name}"]))).area
                    / areas[name]
                    - 1.0
                    for name in areas
                ]
            )
    report(f"aldehydes {gradient}", tally(ours), f"each alone: {tally(alone)}")
    report(
        "  standards left out",
        ", ".join(file for name in result.curves for file in result.excluded(name)) or "none",
    )


def srm() -> None:
    """These have no standards, so a transition's shape comes from its samples."""
    groups, ours, alone, flagged = defaultdict(list), [], [], 0
    for row in rows_of(FOLDER / "srm" / "reference_areas.csv"):
        groups[row["component"]].append((read_traces(FOLDER / "srm" / row["file"])[0], float(row["area"])))
    for name, group in groups.items():
        largest = [
            max(deconvolve(trace).peaks, key=lambda peak: peak.area, default=None) for trace, _ in group
        ]
        time = statistics.median(peak.position for peak in largest if peak)
        result = assay(
            [Injection(trace.source.name, [trace]) for trace, _ in group],
            AssayMethod(compounds=(Compound(name=name, time=time, window=0.8),)),
        )
        for amounts, peak, (_, area) in zip(result.amounts, largest, group, strict=True):
            ours.append([(amounts[name].area or 0.0) / area - 1.0])
            alone.append([(peak.area if peak else 0.0) / area - 1.0])
            flagged += abs(ours[-1][0]) > 0.1 and bool(set(amounts[name].flags) - {"no_curve"})
    report("SRM areas", tally(ours), f"the largest peak of each alone: {tally(alone)}")
    report("  of those over 10% off, flagged", str(flagged))


class Score(NamedTuple):
    right: int
    total: int
    lost: int
    misplaced: int
    """Results whose peak is nearer to another compound's time."""


def real_series(folder: str, sheet: str, integration: str = "model") -> Assay:
    root = DATA / "assay" / folder
    compounds = tuple(
        dataclasses.replace(compound, integration=integration)
        for compound in read_compounds(root / "compounds.csv")[0]
    )
    rows, method, _ = read_sequence(root / sheet, AssayMethod(compounds=compounds))
    return assay([Injection.of(row.file, read_traces(root / row.file), row.entry) for row in rows], method)


def score_of(result: Assay, folder: str) -> Score:
    """Within 15%: the mixtures where there are any, and otherwise the standards of 5 or more."""
    rows = {row["file"]: row for row in rows_of(DATA / "assay" / folder / "sequence.csv")}
    has_mixtures = any(row["type"] == "qc" for row in rows.values())
    times = {compound.name: compound.time or 0.0 for compound in result.method.compounds}
    recoveries, misplaced = [], 0
    for injection_of_row, amounts in zip(result.injections, result.amounts, strict=True):
        row = rows[injection_of_row.name]
        for name, amount in amounts.items():
            if row[name] and (row["type"] == "qc" if has_mixtures else float(row[name]) >= 5.0):
                recoveries.append((amount.concentration or 0.0) / float(row[name]))
            if amount.time is not None:
                misplaced += (
                    name != list(times)[int(np.abs(np.subtract(list(times.values()), amount.time)).argmin())]
                )
    right = sum(abs(recovery - 1.0) <= 0.15 for recovery in recoveries)
    return Score(right, len(recoveries), recoveries.count(0.0), misplaced)


def against_drop_lines(folder: str, sheet: str) -> None:
    ours, theirs = (score_of(real_series(folder, sheet, way), folder) for way in ("model", "drop"))
    report(
        f"{folder}, {sheet}",
        f"{ours.right} of {ours.total} within 15%; {ours.lost} lost, {ours.misplaced} misplaced",
        f"drop lines {theirs.right}; {theirs.lost} lost",
    )


def simulated(count: int) -> tuple[list[Injection], AssayMethod, np.ndarray]:
    """Ten compounds, of which two pairs overlap. Each standard has one of every pair."""
    times, rng = [1.0, 1.5, 1.61, 2.3, 3.0, 3.6, 3.72, 4.4, 5.1, 5.9], np.random.default_rng(count)
    amounts, names = rng.uniform(0.3, 2.0, (count, len(times))), [f"c{k}" for k in range(len(times))]
    amounts[:10] = np.outer(np.repeat([0.25, 0.5, 1.0, 1.5, 2.0], 2), np.ones(len(times)))
    amounts[:10:2, [1, 5]] = amounts[1:10:2, [2, 6]] = 0.0
    rows = [
        Injection(str(k), [injection(str(k), k, times, 8.0 * amount)]) for k, amount in enumerate(amounts)
    ]
    rows[:10] = [
        dataclasses.replace(
            row,
            type="standard",
            known={name: level for name, level in zip(names, amount, strict=True) if level},
        )
        for row, amount in zip(rows[:10], amounts, strict=False)
    ]
    return (
        rows,
        AssayMethod(compounds=tuple(Compound(name=n, time=t) for n, t in zip(names, times, strict=True))),
        amounts,
    )


def main() -> None:
    print_machine()
    for gradient in ("g050", "g075", "g100"):
        aldehydes(gradient)
    result = from_names(sorted((FOLDER / "lactose").glob("*.csv")))
    backs = ", ".join(f"{amount['lactose'].recovery:.0f}%" for amount in result.amounts)
    report("lactose", f"R² {result.curves['lactose'].r_squared:.4f}; reads back {backs}")
    srm()
    against_drop_lines("fermentation", "sequence.csv")
    for sheet in ("sequence.csv", "sequence_as_published.csv"):
        against_drop_lines("indoles", sheet)
    for count, workers in COUNTS:
        rows, method, truth = simulated(count)
        result, seconds = timed(assay, rows, method, workers=workers)
        found = np.array(
            [[reading.concentration or 0.0 for reading in amount.values()] for amount in result.amounts]
        )
        report(
            f"{count} simulated injections, {workers or 'all'} core(s)",
            f"{seconds:.1f} s; {tally(found[10:] / truth[10:] - 1.0)}",
        )


if __name__ == "__main__":
    main()
