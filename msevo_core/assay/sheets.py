"""Reading a sequence, or a list of compounds, from a table."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from msevo_core.assay.method import BLANK, QC, SAMPLE, STANDARD, TYPES, UNUSED, AssayMethod, Compound, Entry
from msevo_core.assay.names import factor_between
from msevo_core.errors import MsevoError
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import AmbiguousTable
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.records import Records, plain, records_of
from msevo_core.readers.units import per_minute, without_time_unit
from msevo_core.settings import AUTO

_ALIASES = {
    "file": (
        "file",
        "filename",
        "file name",
        "data file",
        "datafile",
        "data file name",
        "data filename",
        "raw file",
        "datei",
    ),
    "type": ("type", "sample type", "sampletype", "injection type", "typ"),
    "dilution": ("dilution", "dilution factor", "dil", "dil factor", "df", "verdünnung", "multiplier"),
    "sample": ("sample", "sample name", "samplename", "sample id"),
    "name": (
        "compound",
        "compound name",
        "component",
        "component name",
        "analyte",
        "analyte name",
        "peak name",
        "name",
    ),
    "time": ("time", "rt", "retention time", "ret time", "expected rt", "expected time", "exp rt", "tr"),
    "window": ("window", "rt window", "time window", "retention time window"),
    "unit": ("unit", "units", "conc unit", "conc units", "concentration unit", "einheit"),
    "internal_standard": ("internal standard", "istd name", "is name", "istd", "is"),
    "trace": ("trace", "channel", "transition", "wavelength"),
    "mz": ("mz", "m/z"),
    "precursor": ("precursor", "precursor ion", "precursor m/z", "precursor mz", "q1", "q1 mass"),
    "product": ("product", "product ion", "product m/z", "product mz", "q3", "q3 mass"),
}
_OTHER_TYPES = {
    UNUSED: "skip",
    BLANK: "blank|blk|^solvent$|blindwert",
    QC: "[lmh]?qc|control|qualitycontrol|ctrl|check",
    STANDARD: "standard|std|cal|calib|calibration|calibrator|calibrant",
    SAMPLE: "sample|unknown|unk|analyte|probe",
}
"""A word of a data system's own, as in "Check Standard". The first that fits counts."""
_NO_COMPOUNDS = re.compile(
    r"|(vial|well|rack|plate|tray|cal|calibration|level|line|seq)"
    r"( (no|number|position|pos|name|code|level|line))?|"
    r"position|location|no|nr|(injection|inj|run)s?( (no|number|order))?|"
    r"order|replicate|date|comments?|notes?|"
    r"(.* )?method|path|name|id|sample (name|id)"
)
_FACTORS = re.compile(
    r"((inj|injection|sample|istd) )?(vol|volume|wt|weight|amt)|(sample|istd) amount|multiplier"
)
"""A data system would correct for these."""
_WITH_UNIT = re.compile(r"(.+?) *[(\[]((?![IV]+[)\]]|\d|[A-Za-z-]*\d+:\d)[^()\[\]]+)[)\]]")
_CONCENTRATION = re.compile(r"(?i)[ _]*(?<![a-z])(conc\.?|concentration|amount)(?![a-z])[ _]*")
_AMOUNT = re.compile(r"(.*\d) ?([mµμunpf]?(?:M|(?:g|mol)/[mµμud]?[lL])|pp[mbt]|%)")


class Row(NamedTuple):
    file: str
    entry: Entry


def type_named(text: str) -> str:
    """Its first letters will do."""
    word = text.strip().casefold()
    starting = [kind for kind in TYPES if kind.startswith(word)]
    if len(starting) == 1 or not word:
        return starting[0] if word else SAMPLE
    for kind, words in _OTHER_TYPES.items():
        if re.search(rf"(?<![a-z])({words})(?![a-z])", word):
            return kind
    raise MsevoError(f"'{text[:40]}' is not a type; write standard, sample, qc, blank or unused.")


def is_sequence(path: Path) -> bool:
    try:
        return (
            records_of(Input(path), _ALIASES["file"]) is not None
            and records_of(Input(path), _ALIASES["type"]) is not None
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
        records = records_of(source, _ALIASES["file"])
        if records is None or "type" not in (places := _places(records, "file type dilution sample unit")):
            raise MsevoError("a sequence needs the headings 'file' and 'type'.")
        if not records.rows:
            raise MsevoError("it lists no file.")
        compounds, known, notes = (
            {compound.name.casefold(): compound for compound in method.compounds},
            dict[str, list[tuple[str, float]]](),
            [],
        )
        types = [
            _type_on(line, row[places["type"]]) for row, line in zip(records.rows, records.lines, strict=True)
        ]
        for place in sorted(set(range(len(records.headings))) - set(places.values())):
            heading, cells = (
                records.with_unit(place),
                [_amount_in(row, place, places) for row in records.rows],
            )
            name, unit = _name_and_unit(heading, method)
            idle, corrects = (pattern.fullmatch(plain(heading)) for pattern in (_NO_COMPOUNDS, _FACTORS))
            new = not (method.compounds or idle or corrects) and _are_known(
                [cell for cell, _ in cells], types
            )
            if not (new or name.casefold() in compounds):
                values = {cell for cell, _ in cells} - {""}
                harmless = (
                    not values or idle or (corrects and len(values) == 1 and plain(heading) != "multiplier")
                )
                notes += (
                    []
                    if harmless or values == {"1"}
                    else [f"{path.name}: its column '{heading}' was not used."]
                )
                continue
            compound = compounds.get(name.casefold()) or Compound(name=name)
            if compound.name in known:
                raise MsevoError(f"it gives {compound.name} twice.")
            stated = [cell_unit or unit for cell, cell_unit in cells if cell]
            compound = dataclasses.replace(
                compound, unit=compound.unit or unit or next(filter(None, stated), "")
            )
            for other_unit in dict.fromkeys([unit, *stated]):
                if factor_between(other_unit, compound.unit) is None:
                    raise MsevoError(
                        f"it gives {compound.name} in {other_unit}, but the compound's unit is "
                        f"{compound.unit}."
                    )
            compounds[name.casefold()] = compound
            known[compound.name] = [
                (cell, factor_between(cell_unit or unit, compound.unit) or 1.0) for cell, cell_unit in cells
            ]
        dilutions = [
            re.sub(r"(?i)^1 *[:/] *|^[x×] *| *([x×]|-?fold)$", "", cell)
            for cell in records.column(*_ALIASES["dilution"])
        ]
        mark = _mark(
            records, [dilutions, *([cell for cell, _ in column] for column in known.values())], decimal
        )
        rows = []
        for k, (row, line) in enumerate(zip(records.rows, records.lines, strict=True)):
            amounts = {
                name: _number(column[k][0], mark, line, column[k][1]) for name, column in known.items()
            }
            dilution = _number(dilutions[k], mark, line)
            with _on(line):
                if not row[places["file"]]:
                    raise MsevoError("There is no file.")
                entry = Entry(
                    type=types[k],
                    known={name: amount for name, amount in amounts.items() if amount is not None},
                    dilution=1.0 if dilution is None else dilution,
                    sample=row[places["sample"]] if "sample" in places else "",
                )
            rows.append(Row(row[places["file"]], entry))
        return rows, dataclasses.replace(method, compounds=tuple(compounds.values())), notes


def read_compounds(path: Path, decimal: str = AUTO) -> tuple[tuple[Compound, ...], list[str]]:
    """And a note on each column that is not used."""
    with naming(source := Input(path)):
        records = records_of(source, _ALIASES["name"])
        places = (
            _places(records, "name time window unit internal_standard trace mz precursor product")
            if records
            else {}
        )
        if "product" not in places and "precursor" in places:
            places.setdefault("mz", places.pop("precursor"))
        if "precursor" not in places:
            places.pop("product", None)
        others = (
            [heading for k, heading in enumerate(records.headings) if k not in places.values()]
            if records
            else []
        )
        if records is None or not records.rows or (others and "time" not in places):
            raise MsevoError("a list of compounds needs the headings 'name' and 'time', and a row for each.")
        texts = {key: [row[place] for row in records.rows] for key, place in places.items()}
        numeric = {
            key: [re.sub(r"^(±|\+/?-) *| *(%|min)$", "", cell) for cell in texts[key]]
            for key in texts.keys() & {"time", "window", "mz", "precursor", "product"}
        }
        headings = {key: records.with_unit(place) for key, place in places.items()}
        mark, found = _mark(records, list(numeric.values()), decimal), []
        for k, line in enumerate(records.lines):
            values: dict[str, Any] = {key: text[k] for key, text in texts.items()}
            for key in filter(numeric.__contains__, places):
                factor = 1.0
                if key == "window" and "%" in headings[key] + values[key]:
                    factor = (values.get("time") or 0.0) / 100
                elif key in ("time", "window") and "min" not in values[key]:
                    factor = 1.0 / (per_minute(headings[key]) or per_minute(headings.get("time", "")) or 1.0)
                values[key] = _number(numeric[key][k], mark, line, factor)
            ions = values.pop("precursor", None), values.pop("product", None)
            if all(ions) and not values.get("trace"):
                values["trace"] = "{:g}>{:g}".format(*ions)
            if plain(headings.get("trace", "")) == "wavelength" and numbers.is_number(values["trace"]):
                values["trace"] += " nm"
            if numbers.is_missing(values.get("internal_standard", "")):
                values["internal_standard"] = ""
            with _on(line):
                found.append(Compound(**values))
        notes = [
            f"{path.name}: its column '{other}' was not used."
            for other in others
            if not _NO_COMPOUNDS.fullmatch(plain(other))
        ]
        return AssayMethod(compounds=tuple(found)).compounds, notes


def _places(records: Records, keys: str) -> dict[str, int]:
    bare = [plain(without_time_unit(heading)) for heading in records.headings]
    return {
        key: bare.index(alias) for key in keys.split() for alias in reversed(_ALIASES[key]) if alias in bare
    }


@contextlib.contextmanager
def _on(line: int) -> Iterator[None]:
    try:
        yield
    except MsevoError as error:
        raise MsevoError(f"on line {line}: {error}") from error


def _type_on(line: int, text: str) -> str:
    with _on(line):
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


def _mark(records: Records, columns: Sequence[Sequence[str]], decimal: str) -> str:
    cells = list(zip(*columns, strict=True))
    try:
        return numbers.decimal_mark(cells, records.delimiter) if decimal == AUTO else decimal
    except AmbiguousTable:
        if any("," in cell for row in cells for cell in row) or records.delimiter == ";":
            raise
        return "point"  # concentrations such as 1 and 1.125 often stand together


def _number(cell: str, mark: str, line: int, factor: float = 1.0) -> float | None:
    return None if numbers.is_missing(cell) else float(f"{numbers.value_of(cell, mark, line) * factor:.15g}")
