"""Compounds that the user is looking for, and the rows that they name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from msevo_core.arrays import Floats, Records
from msevo_core.chemistry import PROTON, formula_of, mass_of
from msevo_core.errors import MsevoError
from msevo_core.readers import AmbiguousTable
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.records import plain, records_of
from msevo_core.readers.units import per_minute, without_time_unit
from msevo_core.tolerance import Tolerance

_HEADINGS = {
    "name": ("name", "compound", "compound name", "molecule name", "molecule", "analyte", "metabolite"),
    "formula": ("formula", "molecular formula", "molecule formula", "sum formula"),
    "mz": ("mz", "m/z", "precursor m/z", "precursor mz"),
    "adduct": ("adduct", "precursor adduct", "ion"),
}
_TIME = re.compile(
    r"(?!.*\b(window|tolerance|tol|width|start|end|dwell|drift)\b).*\b(time|rt|tr|retention)\b.*"
)
_ADDUCT = re.compile(r"\[?(\d?)M((?:[+-]\d?[A-Z][A-Za-z\d]*)*)(?:\](\d?)([+-])?|([+-])?)")
_SHORTHANDS = {
    "FA": "CH2O2",
    "HAc": "C2H4O2",
    "Hac": "C2H4O2",
    "OAc": "C2H3O2",
    "ACN": "C2H3N",
    "MeOH": "CH4O",
}
_ELECTRON = mass_of(formula_of("H")) - PROTON
_CALIBRATION_PPM = 5.0
"""By which an instrument's m/z may be off, beyond its scatter."""
_WIDTHS, _LEAST_MINUTES = 2.0, 0.2
"""How far a row may be from a target's time."""


@dataclass(frozen=True)
class Target:
    name: str
    mz: float | None = None
    formula: str = ""
    adduct: str = ""
    """By default, a proton is gained or lost."""
    time: float | None = None

    def ion(self, polarity: int) -> tuple[float, int]:
        """Its m/z, and its charge or 0 if any will do."""
        if self.mz is not None:
            return self.mz, 0
        adduct = self.adduct.replace("−", "-").replace(" ", "") or ("M-H" if polarity < 0 else "M+H")
        if not (parts := _ADDUCT.fullmatch(adduct)):
            raise MsevoError(f"'{self.adduct[:40]}' is not an adduct; write it like [M+Na]+.")
        mass, changes = int(parts[1] or 1) * _mass(self.formula), re.findall(r"([+-])(\d?)(\w+)", parts[2])
        mass += sum(
            int(sign + (count or "1")) * _mass(_SHORTHANDS.get(part, part)) for sign, count, part in changes
        )
        protons = sum(int(count or 1) for _, count, part in changes if part == "H")
        charge, sign = (
            int(parts[3] or (protons if not parts[4] else 0) or 1),
            {"+": 1, "-": -1}.get(parts[4] or parts[5]),
        )
        return mass / charge - (sign or polarity or 1) * _ELECTRON, charge


def _mass(formula: str) -> float:
    try:
        if re.fullmatch(r"([A-Z][a-z]?\d*)+", formula):
            return mass_of(formula_of(formula))
    except KeyError:
        pass
    raise MsevoError(f"'{formula[:40]}' is not a formula of elements that msevo knows; give the m/z.")


def read_targets(path: Path) -> tuple[Target, ...]:
    with naming(source := Input(path)):
        records = records_of(source, _HEADINGS["name"])
        headings = [plain(without_time_unit(heading)) for heading in records.headings] if records else []
        places = {
            key: headings.index(word)
            for key, words in _HEADINGS.items()
            for word in words[::-1]
            if word in headings
        }
        if times := [k for k, heading in enumerate(headings) if _TIME.fullmatch(heading)]:
            places["time"] = min(times, key=lambda k: len(headings[k]))
        if records is None or not records.rows or not places.keys() & {"formula", "mz"}:
            raise MsevoError(
                "a list of targets needs the headings 'name' and 'formula' or 'mz', and a row for each."
            )
        rows = [
            {
                key: row[place]
                for key, place in places.items()
                if key == "name" or not numbers.is_missing(row[place])
            }
            for row in records.rows
        ]
        cells = [[row.get("mz", ""), row.get("time", "")] for row in rows]
        try:
            mark = numbers.decimal_mark(cells, records.delimiter)
        except AmbiguousTable:
            # No m/z or time is in the thousands and also whole.
            mark = "comma" if any("," in cell for row in cells for cell in row) else "point"
        minute = per_minute(records.with_unit(places["time"])) or 1.0 if "time" in places else 1.0
        return tuple(_target(row, mark, minute, line) for row, line in zip(rows, records.lines, strict=True))


def _target(row: dict[str, str], mark: str, minute: float, line: int) -> Target:
    mz, time = (numbers.value_of(row[key], mark, line) if key in row else None for key in ("mz", "time"))
    target = Target(
        row.get("name", ""),
        mz,
        row.get("formula", "").replace(" ", ""),
        row.get("adduct", ""),
        time and time / minute,
    )
    try:
        if not target.name or not (mz or target.formula):
            raise MsevoError("it needs a name, and a formula or an m/z.")
        target.ion(1)
    except MsevoError as error:
        raise MsevoError(f"line {line}: {error}") from error
    return target


def rows_of_targets(
    targets: Sequence[Target],
    compounds: Records,
    areas: Floats,
    widths: Floats,
    polarity: int,
    tolerance: Tolerance,
) -> list[int | None]:
    """For each target the row of its ion: the largest, unless a smaller one is far nearer to its time."""
    rows, sizes = list[int | None](), np.nansum(areas, axis=1)
    for target in targets:
        mz, charge = target.ion(polarity)
        # An m/z stands for all that rounds to it.
        rounding = 0.0 if target.mz is None else 0.5 * 10.0 ** -len(f"{mz:.6f}".rstrip("0").partition(".")[2])
        near = np.abs(compounds["mz"] - mz) <= max(tolerance.at(mz) + 1e-6 * _CALIBRATION_PPM * mz, rounding)
        apart = np.zeros(sizes.size) if target.time is None else np.abs(compounds["time"] - target.time)
        near &= (apart <= np.maximum(_WIDTHS * widths, _LEAST_MINUTES)) & (
            (compounds["charge"] == charge) | (not charge)
        )
        scores = np.log(sizes + 1e-300) - 3.0 * (apart / widths) ** 2
        rows.append(int(np.where(near, scores, -np.inf).argmax()) if near.any() else None)
    return rows
