"""The tables of an assay."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from msevo_core.assay import Amount, Assay, Compound, Curve, Injection
from msevo_core.assay.additions import series_of
from msevo_core.assay.flags import FLAGS
from msevo_core.assay.method import HEIGHT, LOG_LOG
from msevo_core.assay.result import Replicates
from msevo_core.formatting import MISSING, plain, titled, with_error
from msevo_core.reports.columns import Column, Listing, decimals, digits

WEIGHTS = {"uniform": "equal weights", "1/x": "weights of 1/x", "1/x2": "weights of 1/x²"}
_SHADOWED = {
    "above_curve": {"outside_curve"},
    "below_lod": {"below_loq", "outside_curve"},
    "excluded": {"recovery", "outside_curve"},
}


def labels_of(amount: Amount) -> str:
    """Without the flags that another implies."""
    implied = {code for flag in amount.flags for code in _SHADOWED.get(flag, ())}
    return ", ".join(FLAGS[code].label for code in amount.flags if code not in implied)


def result_of(amount: Amount) -> str:
    if amount.concentration is None:
        return labels_of(amount) or MISSING
    return titled(with_error(amount.concentration, amount.error), labels_of(amount))


def equation_of(curve: Curve) -> str:
    a, b, c = curve.coefficients.tolist()
    if curve.settings.model == LOG_LOG:
        return f"y = {plain(10.0**a, 4)} x^{plain(b, 4)}"
    terms = [f"{plain(value, 4)}{power}" for value, power in ((c, " x²"), (b, " x"), (a, "")) if value]
    return f"y = {' + '.join(terms)}".replace("+ -", "− ")


def form_of(curve: Curve) -> str:
    settings = curve.settings
    return "log–log" if settings.model == LOG_LOG else f"{settings.model} with {WEIGHTS[settings.weighting]}"


class Result(NamedTuple):
    injection: Injection
    compound: str
    amount: Amount


def meaning_of(amount: Amount) -> str:
    return "\n".join(FLAGS[code].meaning for code in amount.flags)


def _units(assay: Assay, names: Sequence[str]) -> tuple[str, str]:
    """Of areas and of concentrations; each only if these compounds agree."""
    analytes = set(names) - assay.method.internal_standards
    areas, amounts = (
        {assay.area_units[name] for name in names},
        {c.unit for c in assay.method.compounds if c.name in analytes},
    )
    return min(areas) if len(areas) == 1 else "", min(amounts) if len(amounts) == 1 else ""


def results(assay: Assay, *names: str) -> Listing[Result]:
    """A row for each of these compounds, or of all, in each injection."""
    area, unit = _units(assay, names := names or tuple(assay.method.names))
    compounds = [compound for compound in assay.method.compounds if compound.name in names]
    by_height = any(compound.integration == HEIGHT for compound in compounds)
    qualified = any(compound.qualifier for compound in compounds)
    area, height = ("", area) if by_height else (area, "")
    of_amount: list[Column[Amount]] = [
        Column("time", "Time", unit=assay.time_unit),
        Column("area", "Area", unit=area, error=lambda amount: amount.area_error),
        Column("concentration", "Found", unit=unit, error=lambda amount: amount.error),
        Column("known", "Given", unit=unit),
        Column("recovery", "Recovery", unit="%", format=decimals(1)),
        Column("carry_over", "Carry-over", unit="%", format=decimals(1)),
        Column("corrected"),
        Column("flags", "Flags", text=labels_of, doubt=lambda amount: meaning_of(amount) * amount.doubtful),
        Column("height", "Height" if by_height else "", unit=height),
        Column("qualifier_ratio", "Qualifier ratio" if qualified else "", format=digits(3)),
        Column("start", unit=assay.time_unit),
        Column("end", unit=assay.time_unit),
    ]
    columns: list[Column[Result]] = [
        Column("file", "Injection", lambda row: row.injection.name),
        Column("type", "Type", lambda row: row.injection.type),
        Column("compound", "Compound"),
        *(column.within(lambda row: row.amount) for column in of_amount),
    ]
    rows = zip(assay.injections, assay.amounts, strict=True)
    return Listing(
        "Peaks",
        columns,
        [Result(injection, name, amounts[name]) for injection, amounts in rows for name in names],
    )


def concentrations(assay: Assay, compounds: Sequence[Compound]) -> Listing[int]:
    """A row for each injection, by its index. An internal standard shows people its area."""

    def of_compound(name: str, unit: str) -> list[Column[Amount]]:
        is_internal = name in assay.method.internal_standards

        def text(amount: Amount) -> str:
            return (
                titled(plain(amount.area, 4), labels_of(amount))
                if is_internal and amount.area
                else result_of(amount)
            )

        shown = Column[Amount](
            f"of {name}",
            name,
            lambda amount: amount.area if is_internal else amount.concentration,
            "area" if is_internal else unit,
            text=text,
            doubt=lambda amount: meaning_of(amount) * amount.doubtful,
            heading=titled(name, unit),
        )
        return [
            shown,
            Column(f"{name} error", of=lambda amount: amount.error),
            Column(f"{name} flags", of=lambda amount: labels_of(amount) or None),
        ]

    columns: list[Column[int]] = [
        Column("file", "Injection", lambda row: assay.injections[row].name),
        Column("type", "Type", lambda row: assay.injections[row].type),
        Column("dilution", of=lambda row: assay.injections[row].dilution),
    ]
    for compound in compounds:
        amounts = [found[compound.name] for found in assay.amounts]
        columns += [
            column.within(amounts.__getitem__) for column in of_compound(compound.name, compound.unit)
        ]
    columns += [
        Column("volume", of=lambda row: assay.injections[row].volume, unit="µL"),
        Column("weight", of=lambda row: assay.injections[row].weight),
    ]
    return Listing("Concentrations", columns, range(len(assay.injections)))


def replicates(assay: Assay) -> Listing[Replicates]:
    columns: list[Column[Replicates]] = [
        Column("sample", "Replicates of"),
        Column("compound", "Compound"),
        Column("files", of=lambda found: [assay.injections[row].name for row in found.rows]),
        Column("n", "n", lambda found: len(found.rows)),
        Column("mean", "Mean", format=digits(4)),
        Column("deviation", heading="SD"),
        Column("rsd", "RSD", unit="%", format=decimals(1), heading="RSD (%)"),
        Column("recovery", "Recovery", unit="%", format=decimals(1), heading="recovery (%)"),
    ]
    return Listing("Replicates", columns, list(assay.replicates()))


def _coefficient(power: int, name: str) -> Column[Curve]:
    return Column(
        name,
        of=lambda curve: curve.coefficients[power],
        error=lambda curve: np.sqrt(abs(curve.covariance[power, power])),
    )


CURVE: list[Column[Curve]] = [
    *(
        Column[Any](key).within(lambda curve: curve.settings)
        for key in ("model", "weighting", "through_origin")
    ),
    *itertools.starmap(_coefficient, enumerate(("intercept", "slope", "quadratic"))),
    Column("standards", of=lambda curve: curve.amounts.size),
]


def curves(assay: Assay, *, in_full: bool = False) -> Listing[Compound]:
    """A row for each compound. `in_full` adds the coefficients, which JSON has as an object of their own."""
    _, unit = _units(assay, assay.method.names)
    of_curve: list[Column[Curve]] = [
        Column("form", "Form", form_of),
        Column("equation", "Curve", equation_of),
        Column("r_squared", "R²", format=decimals(5)),
        Column("lod", "LOD", unit=unit, format=digits(2)),
        Column("loq", "LOQ", unit=unit, format=digits(2)),
    ]

    def where_fitted(columns: Sequence[Column[Curve]]) -> Iterator[Column[Compound]]:
        return (column.within(lambda compound: assay.curves.get(compound.name)) for column in columns)

    columns: list[Column[Compound]] = [
        Column("name", "Compound"),
        Column("time", "Time", unit=assay.time_unit),
        Column("unit", "Unit", lambda compound: compound.unit or None),
        Column("internal_standard", of=lambda compound: compound.internal_standard or None),
        Column("area_unit", of=lambda compound: assay.area_units[compound.name] or None),
        *where_fitted(of_curve),
        Column("excluded", of=lambda compound: assay.excluded(compound.name)),
        *where_fitted(CURVE if in_full else ()),
        Column("integration"),
        Column("qualifier_ratio", of=lambda compound: assay.qualifier_ratios.get(compound.name)),
    ]
    return Listing("Curves", columns, assay.method.compounds)


def additions(assay: Assay) -> Listing[tuple[str, str]]:
    """A row for each sample and compound."""

    def native(key: tuple[str, str]) -> Amount | None:
        rows = dict(series_of(assay.injections, key[1]))[key[0]]
        return next((found for row in rows if not (found := assay.amounts[row][key[1]]).known), None)

    of_line: list[Column[Curve]] = [
        Column("equation", "Line", equation_of),
        Column("r_squared", "R²", format=decimals(5)),
        *itertools.starmap(_coefficient, enumerate(("intercept", "slope"))),
    ]
    found = Column[Amount]("concentration", "Found", error=lambda amount: amount.error)
    columns: list[Column[tuple[str, str]]] = [
        Column("sample", "Additions to", lambda key: key[0]),
        Column("compound", "Compound", lambda key: key[1]),
        found.within(native),
        *(column.within(assay.additions.__getitem__) for column in of_line),
    ]
    return Listing("Additions", columns, list(assay.additions))
