"""The tables of an impurity profile, of the system's suitability, and of the changes by hand."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.assay import Assay
from msevo_core.assay.changes import Change
from msevo_core.assay.flags import FLAGS, NO_SIGNAL, NOT_FOUND, flags_where
from msevo_core.assay.method import SUITABILITY
from msevo_core.assay.purity import Purity, Spread
from msevo_core.assay.suitability import Outcome, suitability_of
from msevo_core.formatting import MISSING, counted, fixed, listed, numbered, plain
from msevo_core.reports.columns import DOUBT_MARK, Column, Listing, decimals, digits

LEGEND = (
    f"In percent of all peaks. – not found, ! over its limit, † corrected by hand, {DOUBT_MARK} in doubt."
)
TOTAL = "Total impurities"

SUITABILITY_COLUMNS: list[Column[Outcome]] = [
    Column("compound", "Compound"),
    Column("test", "Test", text=lambda outcome: SUITABILITY[outcome.test]),
    Column("limit", "Limit", text=lambda outcome: f"{outcome.sign} {plain(outcome.limit)}"),
    Column("value", "Worst value", format=digits(4)),
    Column("injections", "Injections"),
    Column(
        "passed",
        "Result",
        text=lambda outcome: (
            "pass" if outcome.passed else "FAIL" + ": not measurable" * (outcome.value is None)
        ),
    ),
]
CHANGE_COLUMNS: list[Column[Change]] = [
    Column(key, key.capitalize())
    for key in ("when", "account", "action", "subject", "before", "after", "reason")
]


def percent_text(purity: Purity, percent: float, over: bool = False) -> str:
    threshold = purity.assay.method.profile.reporting_threshold
    if math.isnan(percent):
        return MISSING
    if over:
        return f"{fixed(percent, 3)} !"
    return (
        f"<{plain(threshold)}" if 0.0 < percent < threshold else fixed(percent, 2 if threshold >= 0.05 else 3)
    )


def doubts_of(purity: Purity, row: int, place: int) -> list[str]:
    """Only a number that is reported, or is held to a limit, can mislead. The total has no flags."""
    if place == len(purity.compounds):
        return []
    flags = purity.assay.amounts[row][purity.compounds[place].name].flags
    matters = purity.reported[row, place] or place == purity.main or purity.compounds[place].limit is not None
    matters = matters or not {"covered", NO_SIGNAL}.isdisjoint(flags)
    return [code for code in flags if code != NOT_FOUND and matters]


def profile(purity: Purity, rows: Sequence[int] | None = None, *, spreads: bool = True) -> Listing[int]:
    """Peaks × injections. A row is a place among the compounds; the last, one beyond them, is the total."""
    assay, total = purity.assay, len(purity.compounds)
    rows, names = (
        purity.rows if rows is None else rows,
        numbered([injection.name for injection in assay.injections]),
    )
    values, over = (
        np.column_stack((purity.percents, purity.totals)),
        np.column_stack((purity.over, purity.total_over)),
    )
    labels = [*(compound.name for compound in purity.compounds), TOTAL]

    def typical(of: Floats) -> Floats:
        found = (column[np.isfinite(column)] for column in of[purity.rows].T)
        return np.array([*(np.median(column) if column.size else np.nan for column in found), np.nan])

    def is_corrected(row: int, place: int) -> bool:
        return place < total and assay.amounts[row][labels[place]].corrected

    def of_injection(row: int) -> Column[int]:
        def text(place: int) -> str:
            return percent_text(purity, values[row, place], over[row, place]) + " †" * is_corrected(
                row, place
            )

        return Column(
            f"percent {row}",
            names[row],
            values[row],
            text=text,
            doubt=lambda place: " ".join(FLAGS[code].meaning for code in doubts_of(purity, row, place)),
            heading=names[row],
        )

    def marks_of(row: int) -> Column[int]:
        """For files, whose numbers stand alone in their cells."""

        def marks(place: int) -> list[str]:
            codes = flags_where(over_limit=over[row, place], corrected=is_corrected(row, place))
            return [*codes, *doubts_of(purity, row, place)]

        return Column(f"marks {row}", of=marks, heading=f"{names[row]} marks")

    def of_replicates(spread: Spread) -> Iterator[Column[int]]:
        mean, rsd = f"{spread.sample} mean", f"{spread.sample} RSD (%)"
        yield Column(mean, mean, spread.mean, text=lambda place: percent_text(purity, spread.mean[place]))
        yield Column(rsd, rsd, spread.rsd, format=decimals(1))

    limits = [*purity.limits, assay.method.profile.total_limit]
    factors = [*(compound.response_factor for compound in purity.compounds), None]
    columns: list[Column[int]] = [
        Column("peak", "Peak", labels.__getitem__),
        Column("time", "Time", typical(purity.times), assay.time_unit, decimals(2)),
        Column(
            "relative_time",
            "RRT",
            typical(purity.relative_times),
            "",
            decimals(3),
            "Its time over the main peak's.",
        ),
        Column("response_factor", "Response factor" * bool(set(factors) - {None, 1.0}), factors.__getitem__),
        Column("limit", "Limit" if purity.has_limits else "", limits.__getitem__, "%"),
        *map(of_injection, rows),
        *(column for spread in purity.spreads if spreads for column in of_replicates(spread)),
        *map(marks_of, rows),
    ]
    return Listing("Profile", columns, [*purity.listed, total])


def each_peak(purity: Purity) -> Listing[tuple[int, int]]:
    """A row for each peak that was found in each injection, with its marks."""
    assay = purity.assay

    def amount(cell: tuple[int, int]) -> Any:
        return assay.amounts[cell[0]][purity.compounds[cell[1]].name]

    columns: list[Column[tuple[int, int]]] = [
        Column("file", of=lambda cell: assay.injections[cell[0]].name),
        Column(
            "name",
            "Peak",
            lambda cell: None if purity.compounds[cell[1]].unknown else purity.compounds[cell[1]].name,
            text=lambda cell: purity.compounds[cell[1]].name,
        ),
        Column("label", of=lambda cell: purity.compounds[cell[1]].name),
        Column("time", "Time", purity.times, assay.time_unit, decimals(3)),
        Column("relative_time", "RRT", purity.relative_times, format=decimals(3)),
        Column(
            "area",
            "Area",
            lambda cell: amount(cell).area,
            assay.area_units[assay.method.profile.main],
            digits(5),
        ),
        Column(
            "percent",
            "Percent",
            purity.percents,
            text=lambda cell: (
                percent_text(purity, purity.percents[cell], purity.over[cell]) + " †" * amount(cell).corrected
            ),
        ),
        Column("over_limit", of=purity.over),
        Column("corrected", of=lambda cell: amount(cell).corrected),
        Column(
            "flags",
            "Doubts",
            lambda cell: list(amount(cell).flags),
            text=lambda cell: ", ".join(FLAGS[code].label for code in amount(cell).flags),
        ),
    ]
    shown = (
        purity.reported
        | purity.over
        | (np.isfinite(purity.percents) & (np.arange(len(purity.compounds)) == purity.main))
    )
    return Listing(
        "Each peak",
        columns,
        [(row, place) for row in purity.rows for place in np.flatnonzero(shown[row]).tolist()],
    )


def sample_records(purity: Purity) -> list[dict[str, Any]]:
    """For each injection."""
    peaks, found = (
        each_peak(purity).without("file"),
        [list[dict[str, Any]]() for _ in purity.assay.injections],
    )
    for (row, place), record in zip(peaks.rows, peaks.records(), strict=True):
        found[row] += [record] * (place != purity.main)
    columns: list[Column[int]] = [
        Column("impurities", of=found.__getitem__),
        Column("total_impurities", of=lambda row: purity.totals[row] if row in purity.rows else None),
        Column(
            "main_percent", of=lambda row: purity.percents[row, purity.main] if row in purity.rows else None
        ),
    ]
    return Listing("", columns, range(len(found))).records()


def verdict(assay: Assay, purity: Purity | None) -> list[str]:
    """Sentences, of which the first says whether all limits are met. None, if there is no limit."""
    tests = suitability_of(assay)
    unsuitable = [f"{SUITABILITY[test.test]} of {test.compound}" for test in tests if not test.passed]
    failed = {row: names for row in purity.rows if (names := purity.failures(row))} if purity else {}
    system = [
        f"The system is not suitable: {listed(unsuitable)} failed."
        if unsuitable
        else f"The system passed {counted(len(tests), 'test')} of suitability."
    ] * bool(tests)
    lines = []
    if failed:
        lines += [
            f"{assay.injections[row].name} fails: {listed(names)}."
            for row, names in list(failed.items())[:10]
        ]
        lines += [f"So do {len(failed) - 10} more."] * (len(failed) > 10)
    elif purity and purity.has_limits:
        lines.append("Every injection is within the limits of impurities.")
    lines = system + lines if unsuitable else lines + system
    return ["FAIL" if unsuitable or failed else "PASS", *lines] if lines else []
