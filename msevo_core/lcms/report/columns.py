"""The tables of features and of amounts. A row is an index into their arrays."""

import dataclasses
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from msevo_core.arrays import Records
from msevo_core.data import Sample
from msevo_core.design.differences import Differences
from msevo_core.formatting import MISSING, listed, numbered, rounded, titled
from msevo_core.lcms import ORIGINS, Amounts, Features
from msevo_core.lcms.doubts import DOUBTS, UNEVEN
from msevo_core.lcms.result import DETECTED, FILLED, NOT_FOUND
from msevo_core.lcms.study import Study
from msevo_core.reports.columns import Column, Listing, decimals, digits
from msevo_core.reports.tables import Cell, Table

MARKS = ("", "", " *", " †")
"""By origin."""
LEGEND = "* filled in, † corrected, – not found."
PLACE = ("mz", "charge", "time")
_ORIGIN_NAMES = np.array(ORIGINS)
_LABELS_IN_A_CELL = 1000
"""So many fit into one of Excel's."""


def _place(table: Records) -> list[Column[int]]:
    return [
        Column("mz", "m/z", table["mz"], format=decimals(4), heading="m/z"),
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
        *_place(table),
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
    return Listing("Unexplained", [*_place(peaks), height], range(len(peaks)))


def difference_columns(
    found: Differences | None, rows: int, change_text: Callable[[int], str] | None = None
) -> list[Column[int]]:
    """Fold change, p and q. Where nothing was compared they are empty, and only for programs."""
    untested = np.full(rows, np.nan)
    change = (
        f"log₂ {found.groups[1] if len(found.groups) == 2 else 'others'} / {found.groups[0]}" if found else ""
    )
    return [
        Column(
            "log2_fold_change",
            change,
            found.log2_fold_change if found else untested,
            "",
            decimals(2),
            text=change_text,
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


def compounds(study: Study) -> Listing[int]:
    """A row for each feature that is shown. People do not see the columns that would be empty."""
    amounts, found, names = study.amounts, study.differences, numbered(study.amounts.names)

    def of_best(name: str) -> Callable[[int], Any]:
        return lambda row: getattr(amounts.peptides[row][0], name) if row in amounts.peptides else None

    def peptide(row: int) -> str:
        confidence = of_best("confidence")(row)
        return titled(of_best("peptide")(row) or "", "" if confidence is None else f"{confidence:.2f}")

    def doubt(row: int) -> str | None:
        codes = amounts.doubts[row]
        runs = {
            code: [names[run] for run in np.flatnonzero(codes == code)]
            for code in np.unique(codes[codes > 0])
        }
        return " ".join(f"{listed(of_code)}: {DOUBTS[code]}" for code, of_code in runs.items()) or None

    columns: list[Column[int]] = [
        Column("feature", of=amounts.labels.__getitem__),
        *_place(amounts.compounds),
        Column("name", "Name" if study.names else "", study.names.get, text=study.names.get),  # type: ignore[arg-type]
        Column("unevenly_split", of=(amounts.doubts == UNEVEN).any(axis=1), heading="split unevenly"),
        Column("peptide", "Peptide" if amounts.peptides else "", of_best("peptide"), text=peptide),
        Column("peptide_confidence", of=of_best("confidence"), heading="peptide confidence"),
        Column("peptide_source", of=of_best("source"), heading="peptide source"),
        Column(
            "compound",
            "Compound",
            amounts.substances,
            help="Charge states and adducts of one substance share it.",
        ),
        Column("doubtful", of=amounts.doubts.sum(axis=1) > 0),
        Column("doubt", of=doubt),
        *difference_columns(found, len(amounts.compounds)),
    ]
    return Listing("Features", columns, study.shown.tolist())


def areas(amounts: Amounts) -> list[Column[int]]:
    """One for each run."""

    def column(run: int, name: str) -> Column[int]:
        def text(row: int) -> str:
            area, error = amounts.areas[row, run], amounts.area_errors[row, run]
            return rounded(area, error) + MARKS[amounts.origins[row, run]] if np.isfinite(area) else MISSING

        def doubt(row: int) -> str:
            return DOUBTS[amounts.doubts[row, run]]

        return Column(
            f"area {run}", name, amounts.areas[:, run], help=LEGEND, text=text, doubt=doubt, heading=name
        )

    return list(itertools.starmap(column, enumerate(numbered(amounts.names))))


def origins(amounts: Amounts) -> list[Column[int]]:
    named = _ORIGIN_NAMES[amounts.origins]
    return [Column(f"{name} origin", of=named[:, run]) for run, name in enumerate(numbered(amounts.names))]


def by_sample(study: Study) -> Table:
    """Runs × tested features. The marks stand apart from the numbers, so that other programs can read those.

    No delimiter of any table joins the marked features, as so many of them could pass for the file's own.
    """
    amounts, rows = study.amounts, study.tested
    labels = np.array(
        [" ".join(filter(None, (amounts.labels[row], study.names.get(row)))) for row in rows.tolist()]
    )
    stated = [
        "group",
        *(
            label
            for label in ("subject", "batch", "order")
            if any(getattr(sample, label) for sample in amounts.samples)
        ),
    ]
    columns: dict[str, list[Cell]] = {}
    for heading, marks in {
        "filled in": amounts.origins[rows] == FILLED,
        "doubtful": amounts.doubts[rows] > 0,
    }.items():
        starts = range(0, marks.sum(axis=0).max(), _LABELS_IN_A_CELL)
        for name, start in zip(numbered([heading] * len(starts)), starts, strict=True):
            columns[name] = [" + ".join(labels[run][start : start + _LABELS_IN_A_CELL]) for run in marks.T]
    lines = (
        [
            name,
            *(getattr(sample, label) for label in stated),
            *values,
            *(cells[run] for cells in columns.values()),
        ]
        for run, (name, sample, values) in enumerate(
            zip(numbered(amounts.names), amounts.samples, amounts.areas[rows].T.tolist(), strict=True)
        )
    )
    return Table("Samples", ("sample", *stated, *labels.tolist(), *columns), lines)


def each_value(study: Study) -> Listing[tuple[int, int]]:
    amounts, names = study.amounts, numbered(study.amounts.names)
    times = np.where(np.isfinite(amounts.areas), amounts.column("time"), np.nan)
    of_rows = compounds(study).only("feature", *PLACE, "unevenly_split").columns
    place = [column.within(lambda cell: cell[0]) for column in of_rows]
    columns: list[Column[tuple[int, int]]] = [
        *place,
        Column("run", of=lambda cell: names[cell[1]]),
        Column("origin", of=lambda cell: ORIGINS[amounts.origins[cell]]),
        Column("area", of=amounts.areas, error=amounts.area_errors.__getitem__, heading="area"),
        Column("time in run (min)", of=times),
        Column("fit quality", of=amounts.column("quality")),
        Column("doubt", of=lambda cell: DOUBTS[amounts.doubts[cell]] or None),
    ]
    return Listing("Each value", columns, list(itertools.product(study.shown.tolist(), range(len(names)))))


FEATURE_FACTS: list[Column[Features]] = [
    Column("compounds"),
    Column("polarity", of=lambda found: {1: "positive", -1: "negative"}.get(found.polarity)),
    Column("tolerance", of=lambda found: str(found.statistics.tolerance)),
    Column("shape", of=lambda found: found.statistics.shape),
    *map(Column[Features], ("explained", "seconds", "version")),
]


def run_details(amounts: Amounts) -> Listing[int]:
    placements, counted_as = (
        amounts.links.placements,
        {"detected": DETECTED, "filled_in": FILLED, "not_found": NOT_FOUND},
    )
    columns: list[Column[int]] = [
        Column("name", of=amounts.names.__getitem__),
        Column("group", of=lambda run: amounts.samples[run].group or None),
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
        *(
            Column[Sample](label).within(amounts.samples.__getitem__)
            for label in ("subject", "batch", "order")
        ),
    ]
    return Listing("Runs", columns, range(len(amounts.names)))
