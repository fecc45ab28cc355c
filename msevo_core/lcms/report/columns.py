"""The tables of features and of amounts. A row is an index into their arrays."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from msevo_core.arrays import Records
from msevo_core.data.samples import DOUBTFUL
from msevo_core.differences import Differences
from msevo_core.formatting import MISSING, numbered, rounded, titled
from msevo_core.lcms import ORIGINS, Amounts, Features
from msevo_core.lcms.result import DETECTED, FILLED, NOT_FOUND
from msevo_core.reports.columns import Column, Listing, decimals, digits
from msevo_core.reports.tables import Table

MARKS = ("", "", " *", " †")
"""By origin."""
LEGEND = "* filled in, † corrected, – not found."
PLACE = ("mz", "charge", "time")
_ORIGIN_NAMES = np.array(ORIGINS)
_LABELS_IN_A_CELL = 1000
"""So many fit into one of Excel's."""


def _place(table: Records, doubts: Mapping[int, str]) -> list[Column[int]]:
    return [
        Column(
            "mz", "m/z", table["mz"], format=decimals(4), heading="m/z", doubt=lambda row: doubts.get(row, "")
        ),
        *(
            [Column[int]("charge", "Charge", table["charge"])]
            if "charge" in (table.dtype.names or ())
            else []
        ),
        Column("time", "Time", table["time"], "min", decimals(3), heading="time (min)"),
    ]


def features(table: Records) -> Listing[int]:
    area = Column[int](
        "area", "Area", table["area"], error=lambda row: table["area_error"][row], heading="area"
    )
    columns: list[Column[int]] = [
        *_place(table, {}),
        dataclasses.replace(area, text=lambda row: area.shown(row) + MARKS[table["origin"][row]]),
        Column("height", "Height", table["height"], format=digits(3)),
        Column("fwhm", "FWHM", table["fwhm"], "min", decimals(3), heading="fwhm (min)"),
        Column(
            "quality",
            "Fit quality",
            table["quality"],
            "",
            decimals(2),
            "R² of the fit near the apex.",
            heading="fit quality",
        ),
        Column("isotopes", "Isotopes", table["isotopes"]),
        Column("origin", "Origin", lambda row: ORIGINS[table["origin"][row]]),
    ]
    return Listing("Features", columns, range(len(table)))


def unexplained(found: Features | None) -> Listing[int]:
    none = np.zeros(0, [(name, float) for name in ("mz", "time", "height")])
    peaks = none if found is None or found.unexplained is None else found.unexplained
    height = Column[int]("height", "Height", peaks["height"], format=digits(3))
    return Listing("Unexplained", [*_place(peaks, {}), height], range(len(peaks)))


def compounds(amounts: Amounts, found: Differences | None) -> Listing[int]:
    """A row for each feature. Without peptides or groups, people do not see the columns for those."""
    untested = np.full(len(amounts.compounds), np.nan)

    def of_best(name: str) -> Callable[[int], Any]:
        return lambda row: getattr(amounts.peptides[row][0], name) if row in amounts.peptides else None

    def peptide(row: int) -> str:
        confidence = of_best("confidence")(row)
        return titled(of_best("peptide")(row) or "", "" if confidence is None else f"{confidence:.2f}")

    change = (
        f"log₂ {found.groups[1] if len(found.groups) == 2 else 'others'} / {found.groups[0]}" if found else ""
    )
    columns: list[Column[int]] = [
        Column("feature", of=amounts.labels.__getitem__),
        *_place(amounts.compounds, amounts.doubts),
        Column("unevenly_split", of=amounts.unevenly_split, heading="split unevenly"),
        Column("peptide", "Peptide" if amounts.peptides else "", of_best("peptide"), text=peptide),
        Column("peptide_confidence", of=of_best("confidence"), heading="peptide confidence"),
        Column("peptide_source", of=of_best("source"), heading="peptide source"),
        Column(
            "compound",
            "Compound",
            amounts.substances,
            help="Charge states and adducts of one substance share it.",
        ),
        Column("doubtful", of=amounts.doubts.__contains__),
        Column("doubt", of=amounts.doubts.get),
        Column(
            "log2_fold_change",
            change,
            found.log2_fold_change if found else untested,
            "",
            decimals(2),
            heading="log2 fold change",
        ),
        Column("p_value", of=found.p_value if found else untested, heading="p value"),
        Column(
            "q_value",
            "q" if found else "",
            found.q_value if found else untested,
            "",
            digits(2),
            heading="q value",
        ),
    ]
    return Listing("Features", columns, range(len(untested)))


def areas(amounts: Amounts) -> list[Column[int]]:
    """One for each run."""

    def column(run: int, name: str) -> Column[int]:
        def text(row: int) -> str:
            area, error = amounts.areas[row, run], amounts.area_errors[row, run]
            return rounded(area, error) + MARKS[amounts.origins[row, run]] if np.isfinite(area) else MISSING

        return Column(f"area {run}", name, amounts.areas[:, run], help=LEGEND, text=text, heading=name)

    return list(itertools.starmap(column, enumerate(numbered(amounts.names))))


def origins(amounts: Amounts) -> list[Column[int]]:
    named = _ORIGIN_NAMES[amounts.origins]
    return [Column(f"{name} origin", of=named[:, run]) for run, name in enumerate(numbered(amounts.names))]


def by_sample(amounts: Amounts, groups: Sequence[str]) -> Table:
    """Runs × features. The marks stand apart from the numbers, so that other programs can read those.

    No delimiter of any table joins the filled features, as so many of them could pass for the file's own.
    """
    labels = [
        label + DOUBTFUL if row in amounts.doubts else label for row, label in enumerate(amounts.labels)
    ]
    filled = [[amounts.labels[row] for row in np.flatnonzero(run == FILLED)] for run in amounts.origins.T]
    starts = range(0, max(map(len, filled)), _LABELS_IN_A_CELL)
    rows = (
        [
            name,
            group,
            *values.tolist(),
            *(" + ".join(named[start : start + _LABELS_IN_A_CELL]) for start in starts),
        ]
        for name, group, values, named in zip(
            numbered(amounts.names), groups, amounts.areas.T, filled, strict=True
        )
    )
    return Table("Samples", ("sample", "group", *labels, *numbered(["filled in"] * len(starts))), rows)


def each_value(amounts: Amounts) -> Listing[tuple[int, int]]:
    times = np.where(np.isfinite(amounts.areas), amounts.column("time"), np.nan)
    names, listing = numbered(amounts.names), compounds(amounts, None)
    place, doubt = (
        [column.within(lambda cell: cell[0]) for column in listing.only(*keys).columns]
        for keys in (("feature", *PLACE, "unevenly_split"), ("doubt",))
    )
    columns: list[Column[tuple[int, int]]] = [
        *place,
        Column("run", of=lambda cell: names[cell[1]]),
        Column("origin", of=lambda cell: ORIGINS[amounts.origins[cell]]),
        Column("area", of=amounts.areas, error=amounts.area_errors.__getitem__, heading="area"),
        Column("time in run (min)", of=times),
        Column("fit quality", of=amounts.column("quality")),
        *doubt,
    ]
    return Listing("Each value", columns, list(np.ndindex(*amounts.areas.shape)))


FEATURE_FACTS: list[Column[Features]] = [
    Column("compounds"),
    Column("polarity", of=lambda found: {1: "positive", -1: "negative"}.get(found.polarity)),
    Column("tolerance", of=lambda found: str(found.statistics.tolerance)),
    Column("shape", of=lambda found: found.statistics.shape),
    *map(Column[Features], ("explained", "seconds", "version")),
]


def run_details(amounts: Amounts, groups: Sequence[str]) -> Listing[int]:
    placements, counted_as = (
        amounts.links.placements,
        {"detected": DETECTED, "filled_in": FILLED, "not_found": NOT_FOUND},
    )
    columns: list[Column[int]] = [
        Column("name", of=amounts.names.__getitem__),
        Column("group", of=lambda run: groups[run] or None),
        *(Column(key, of=(amounts.origins == origin).sum(axis=0)) for key, origin in counted_as.items()),
        Column(
            "factor", "Factor", amounts.factors, "", decimals(3), "Normalising divides its areas by this."
        ),
        Column(
            "time_scatter",
            "Scatter",
            lambda run: placements[run].scatter,
            "min",
            digits(2),
            "How far its features lie from the others', once aligned.",
        ),
        Column("ppm_offset", of=lambda run: placements[run].ppm),
        *(column.within(amounts.features.__getitem__) for column in FEATURE_FACTS),
    ]
    return Listing("Runs", columns, range(len(amounts.names)))
