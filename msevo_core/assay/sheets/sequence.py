"""Reading a sequence of injections from a table."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from msevo_core.assay.method import (
    ADDITION,
    BLANK,
    QC,
    SAMPLE,
    STANDARD,
    TYPES,
    UNUSED,
    AssayMethod,
    Compound,
    Entry,
)
from msevo_core.assay.sheets.headings import ALIASES, NO_COMPOUNDS, mark_of, number_in, on_line, places_of
from msevo_core.assay.units import factor_between
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.records import Records, plain, records_of
from msevo_core.readers.units import microlitres
from msevo_core.settings import AUTO

_OTHER_TYPES = {
    UNUSED: "skip|responsecheck|tunecheck",
    ADDITION: "addition|spiked",
    BLANK: "(double|matrix)?blank|blk|^solvent$|blindwert",
    QC: "[lmh]?qc|control|qualitycontrol|ctrl|check",
    STANDARD: "standard|std|cal|calib|calibration|calibrator|calibrant",
    SAMPLE: "sample|unknown|unk|analyte|probe",
}
"""A word of a data system's own, as in "Check Standard". The first that fits counts."""
_FACTORS = re.compile(r"(.* )?(vol|volume|wt|weight|mass|amt|factor)( .*)?|sample amount")
"""A data system would correct for these, but in ways that differ."""
_FACTOR_WORDS = {
    "dilution": re.compile(r"(?i)^1 *(?:[:/]|in|to) *|^[x×] *| *([x×]|-?fold)$"),
    "multiplier": re.compile(r"(?i)^[x×] *| *[x×]$"),
    "volume": re.compile(r"(?i) *[mµμun]l$"),
    "weight": re.compile(r" *[mµμuk]?g$"),
}
"""What may stand beside the number in such a column."""
_FACTOR_KEYS = tuple(_FACTOR_WORDS)
_WITH_UNIT = re.compile(r"(.+?) *[(\[]((?![IV]+[)\]]|\d|[A-Za-z-]*\d+:\d)[^()\[\]]+)[)\]]")
_CONCENTRATION = re.compile(r"(?i)[ _]*(?<![a-z])(conc\.?|concentration|amount)(?![a-z])[ _]*")
_AMOUNT = re.compile(r"(.*\d) ?([mµμunpf]?(?:M|(?:g|mol)/[mµμud]?[lL])|pp[mbt]|%)")


class Row(NamedTuple):
    file: str
    entry: Entry
    stated: frozenset[str] = frozenset()
    """The fields of the entry whose cells were filled."""

    def over(self, entry: Entry) -> Entry:
        """With what the table leaves open taken from this one."""
        fields = {"type", "dilution", "volume", "weight"} - self.stated
        return dataclasses.replace(self.entry, **{name: getattr(entry, name) for name in fields})


def type_named(text: str) -> str:
    """Its first letters will do."""
    word = text.strip().casefold()
    starting = [kind for kind in TYPES if kind.startswith(word)]
    if len(starting) == 1 or not word:
        return starting[0] if word else SAMPLE
    for kind, words in _OTHER_TYPES.items():
        if re.search(rf"(?<![a-z])({words})(?![a-z])", word):
            return kind
    raise MsevoError(f"'{text[:40]}' is not a type; write {listed(TYPES, 'or')}.")


def is_sequence(path: Path) -> bool:
    try:
        return (
            records_of(Input(path), ALIASES["file"]) is not None
            and records_of(Input(path), ALIASES["type"]) is not None
        )
    except (MsevoError, OSError):
        return path.suffix.lower() in (".csv", ".tsv", ".xlsx")


def read_sequence(
    path: Path, method: AssayMethod, decimal: str = AUTO
) -> tuple[list[Row], AssayMethod, list[str]]:
    """Its rows, the method with the units that it states, and a note on each column that is not used.

    A method with no compounds gets one for each column of concentrations.
    """
    with naming(source := Input(path)):
        records = records_of(source, ALIASES["file"], percents=True)
        keys = f"file type sample unit internal_amount point {' '.join(_FACTOR_KEYS)}"
        if records is None or "type" not in (places := places_of(records, keys)):
            raise MsevoError("a sequence needs the headings 'file' and 'type'.")
        if not records.rows:
            raise MsevoError("it lists no file.")
        types = [
            _type_on(line, row[places["type"]]) for row, line in zip(records.rows, records.lines, strict=True)
        ]
        method, known, unused = _concentration_columns(records, places, types, method)
        factors = {
            key: [_FACTOR_WORDS[key].sub("", row[places[key]]) for row in records.rows]
            for key in _FACTOR_KEYS
            if key in places
        }
        if len({_unit_in(cell) for cell in records.column(*ALIASES["weight"]) if cell.endswith("g")}) > 1:
            raise MsevoError("its weights are in several units; give them all in one.")
        mark = mark_of(
            records,
            [*factors.values(), *([cell for cell, _ in column] for column in known.values())],
            decimal,
        )
        rows = []
        for k, (row, line) in enumerate(zip(records.rows, records.lines, strict=True)):
            amounts = {
                name: number_in(column[k][0], mark, line, column[k][1]) for name, column in known.items()
            }
            given = {key: number_in(column[k], mark, line) for key, column in factors.items()}
            # Data systems write zero for a weight or a volume that was not given.
            stated = {
                key: value for key, value in given.items() if value or (value == 0.0 and key == "dilution")
            }
            if "multiplier" in stated:
                stated["dilution"] = stated.pop("multiplier") * stated.get("dilution", 1.0)
            if "volume" in stated:
                unit = _unit_in(row[places["volume"]]) or records.with_unit(places["volume"])
                stated["volume"] *= microlitres(unit)
            with on_line(line):
                if not row[places["file"]]:
                    raise MsevoError("There is no file.")
                entry = Entry(
                    type=types[k],
                    known={name: amount for name, amount in amounts.items() if amount is not None},
                    sample=row[places["sample"]] if "sample" in places else "",
                    point=number_in(row[places["point"]], mark, line) if "point" in places else None,
                    **stated,  # type: ignore[arg-type]
                )
            rows.append(
                Row(row[places["file"]], entry, frozenset([*stated, *["type"] * bool(row[places["type"]])]))
            )
        return rows, method, [f"{path.name}: its column '{heading}' was not used." for heading in unused]


def _unit_in(cell: str) -> str:
    return re.sub(r"[\d\s.,]", "", cell)


def _concentration_columns(
    records: Records, places: dict[str, int], types: Sequence[str], method: AssayMethod
) -> tuple[AssayMethod, dict[str, list[tuple[str, float]]], list[str]]:
    """The method with their compounds; by compound, each cell and its unit's size; and the idle headings."""
    compounds = {compound.name.casefold(): compound for compound in method.compounds}
    known, unused = dict[str, list[tuple[str, float]]](), []
    for place in sorted(set(range(len(records.headings))) - set(places.values())):
        heading, cells = records.with_unit(place), [_amount_in(row, place, places) for row in records.rows]
        name, unit = _name_and_unit(heading, method)
        values = {cell for cell, _ in cells} - {""}
        if name.casefold() not in compounds:
            if not values or NO_COMPOUNDS.fullmatch(plain(heading)):
                continue
            if _FACTORS.fullmatch(plain(heading)):
                if len(values) > 1 and all(map(numbers.is_number, values)):
                    raise MsevoError(
                        f"its column '{heading}' may change the results, but how is not known; head it "
                        "'dilution', 'volume' or 'weight', or take it out."
                    )
                continue
            if not _are_known([cell for cell, _ in cells], types) or method.compounds:
                unused += [heading] * (values != {"1"})
                continue
        compound = compounds.get(name.casefold()) or Compound(name=name)
        if compound.name in known:
            raise MsevoError(f"it gives {compound.name} twice.")
        stated = [cell_unit or unit for cell, cell_unit in cells if cell]
        compound = dataclasses.replace(compound, unit=compound.unit or unit or next(filter(None, stated), ""))
        for other in dict.fromkeys([unit, *stated]):
            if factor_between(other, compound.unit) is None:
                raise MsevoError(
                    f"it gives {compound.name} in {other}, but the compound's unit is {compound.unit}."
                )
        compounds[name.casefold()] = compound
        known[compound.name] = [
            (cell, factor_between(its or unit, compound.unit) or 1.0) for cell, its in cells
        ]
    if len(set(added := records.column(*ALIASES["internal_amount"])) - {"", "0"}) > 1:
        if len(internal := method.internal_standards - known.keys()) != 1:
            raise MsevoError(
                "its amounts of internal standard differ; head that column with the standard's name."
            )
        known[internal.pop()] = [(cell, 1.0) for cell in added]
    return dataclasses.replace(method, compounds=tuple(compounds.values())), known, unused


def _type_on(line: int, text: str) -> str:
    with on_line(line):
        return type_named(text)


def _amount_in(row: list[str], place: int, places: dict[str, int]) -> tuple[str, str]:
    """The number, and its unit if the cell or the row states one."""
    parts = _AMOUNT.fullmatch(row[place])
    return (parts[1], parts[2]) if parts else (row[place], row[places["unit"]] if "unit" in places else "")


def _are_known(cells: Sequence[str], types: Sequence[str]) -> bool:
    """Whether they could be concentrations. Those of every unknown sample are not known."""
    unknown = [cell for cell, kind in zip(cells, types, strict=True) if kind in (SAMPLE, BLANK)]
    filled = [numbers.is_number(cell) and numbers.rough_value(cell) != 0.0 for cell in unknown]
    return any(map(numbers.is_number, cells)) and not (len(filled) > 1 and all(filled))


def _name_and_unit(heading: str, method: AssayMethod) -> tuple[str, str]:
    """Of such as `caffeine`, `caffeine conc. (mM)`, or just `concentration` where there is one compound."""
    if heading.casefold() in map(str.casefold, method.names):
        return heading, ""
    parts = _WITH_UNIT.fullmatch(heading)
    name, unit = (parts[1], parts[2]) if parts else (heading, "")
    analytes = [name for name in method.names if name not in method.internal_standards]
    return _CONCENTRATION.sub("", name) or (analytes[0] if len(analytes) == 1 else name), unit
