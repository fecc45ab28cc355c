"""Reading a sequence, or a list of compounds, from a table."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from msevo_core.assay.method import (
    ADDITION,
    BLANK,
    QC,
    SAMPLE,
    STANDARD,
    SUITABILITY,
    TYPES,
    UNUSED,
    AssayMethod,
    Compound,
    Entry,
    SuitabilityTest,
)
from msevo_core.assay.units import factor_between
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import AmbiguousTable
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.records import Records, plain, records_of
from msevo_core.readers.units import microlitres, per_minute, without_time_unit
from msevo_core.settings import AUTO, described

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
    "dilution": ("dilution", "dilution factor", "dil", "dil factor", "df", "verdünnung"),
    "multiplier": ("multiplier",),
    "volume": (
        "volume",
        "injection volume",
        "inj volume",
        "inj vol",
        "injection vol",
        "vol",
        "injektionsvolumen",
    ),
    "weight": ("weight", "sample weight", "sample wt", "wt", "einwaage"),
    "internal_amount": ("istd amt", "istd amount"),
    "integration": ("integration", "measured by"),
    "direction": ("direction",),
    "relative_time": ("relative time", "relative retention time", "relative retention", "rrt"),
    "response_factor": ("response factor", "relative response factor", "rrf"),
    "limit": ("limit",),
    "test": ("test", "parameter"),
    "point": ("point", "time point", "timepoint", "reaction time"),
    "qualifier": ("qualifier", "qualifier ion", "qualifier m/z", "qualifier mz", "qualifier transition"),
    "qualifier_ratio": ("qualifier ratio", "ion ratio", "ratio"),
    "sample": ("sample", "sample name", "samplename", "sample id"),
    "name": (
        "compound",
        "compound name",
        "component",
        "component name",
        "analyte",
        "analyte name",
        "peak name",
        "molecule name",
        "molecule",
        "name",
    ),
    "time": (
        "time",
        "rt",
        "retention time",
        "ret time",
        "expected rt",
        "expected time",
        "exp rt",
        "explicit retention time",
        "tr",
    ),
    "window": ("window", "rt window", "time window", "retention time window"),
    "unit": ("unit", "units", "conc unit", "conc units", "concentration unit", "einheit"),
    "internal_standard": ("internal standard", "istd name", "is name", "istd", "is"),
    "trace": ("trace", "channel", "transition", "wavelength"),
    "mz": ("mz", "m/z"),
    "precursor": ("precursor", "precursor ion", "precursor m/z", "precursor mz", "q1", "q1 mass"),
    "product": ("product", "product ion", "product m/z", "product mz", "q3", "q3 mass"),
}
_OTHER_TYPES = {
    UNUSED: "skip|responsecheck|tunecheck",
    ADDITION: "addition|spiked",
    BLANK: "(double|matrix)?blank|blk|^solvent$|blindwert",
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
_COMPOUND_KEYS = (
    "name time window unit internal_standard trace mz precursor product "
    "integration direction qualifier qualifier_ratio relative_time response_factor limit"
)
_CHOICES = {"area": "model", "positive": "up", "+": "up", "negative": "down", "-": "down"}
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


def choice_named(setting: str, text: str) -> str:
    """Of a compound's setting. Its first letters will do, or its label; nothing means the default."""
    word = _CHOICES.get(text.strip().casefold(), text.strip().casefold())
    ((about, default),) = (
        (about, default) for name, about, default in described(Compound) if name == setting
    )
    found = [
        key
        for key, label in (about.choices or {}).items()
        if key.startswith(word) or label.casefold().startswith(word)
    ]
    return str(default) if not word else found[0] if len(found) == 1 else text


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
        records = records_of(source, _ALIASES["file"], percents=True)
        keys = f"file type sample unit internal_amount point {' '.join(_FACTOR_KEYS)}"
        if records is None or "type" not in (places := _places(records, keys)):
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
        if len({_unit_in(cell) for cell in records.column(*_ALIASES["weight"]) if cell.endswith("g")}) > 1:
            raise MsevoError("its weights are in several units; give them all in one.")
        mark = _mark(
            records,
            [*factors.values(), *([cell for cell, _ in column] for column in known.values())],
            decimal,
        )
        rows = []
        for k, (row, line) in enumerate(zip(records.rows, records.lines, strict=True)):
            amounts = {
                name: _number(column[k][0], mark, line, column[k][1]) for name, column in known.items()
            }
            given = {key: _number(column[k], mark, line) for key, column in factors.items()}
            # Data systems write zero for a weight or a volume that was not given.
            stated = {
                key: value for key, value in given.items() if value or (value == 0.0 and key == "dilution")
            }
            if "multiplier" in stated:
                stated["dilution"] = stated.pop("multiplier") * stated.get("dilution", 1.0)
            if "volume" in stated:
                unit = _unit_in(row[places["volume"]]) or records.with_unit(places["volume"])
                stated["volume"] *= microlitres(unit)
            with _on(line):
                if not row[places["file"]]:
                    raise MsevoError("There is no file.")
                entry = Entry(
                    type=types[k],
                    known={name: amount for name, amount in amounts.items() if amount is not None},
                    sample=row[places["sample"]] if "sample" in places else "",
                    point=_number(row[places["point"]], mark, line) if "point" in places else None,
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
            if not values or _NO_COMPOUNDS.fullmatch(plain(heading)):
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
    if len(set(added := records.column(*_ALIASES["internal_amount"])) - {"", "0"}) > 1:
        if len(internal := method.internal_standards - known.keys()) != 1:
            raise MsevoError(
                "its amounts of internal standard differ; head that column with the standard's name."
            )
        known[internal.pop()] = [(cell, 1.0) for cell in added]
    return dataclasses.replace(method, compounds=tuple(compounds.values())), known, unused


def read_suitability(path: Path, method: AssayMethod, decimal: str = AUTO) -> AssayMethod:
    """The method with these tests in place of its own."""
    with naming(source := Input(path)):
        records = records_of(source, _ALIASES["test"], percents=True)
        if records is None or not records.rows or len(places := _places(records, "name test limit")) < 3:
            raise MsevoError(
                "a list of tests needs the headings 'compound', 'test' and 'limit', and a row for each."
            )
        limits = [re.sub(r"^([<>]=?|[≤≥]|N[LM]T) *| *%$", "", row[places["limit"]]) for row in records.rows]
        mark, tests = _mark(records, [limits], decimal), []
        for row, limit, line in zip(records.rows, limits, records.lines, strict=True):
            value = _number(limit, mark, line)
            with _on(line):
                tests.append(suitability_test(row[places["name"]], row[places["test"]], value, method))
        return dataclasses.replace(method, suitability=tuple(tests))


def suitability_test(compound: str, test: str, limit: float | None, method: AssayMethod) -> SuitabilityTest:
    """Names may be in either case, and a test may go by its label."""
    name = next((name for name in method.names if name.casefold() == compound.casefold()), compound)
    kind = next(
        (key for key, label in SUITABILITY.items() if plain(test) in (plain(key), plain(label))), test
    )
    if limit is None:
        raise MsevoError(f"The test '{test}' of {name} has no limit.")
    return SuitabilityTest(compound=name, test=kind, limit=limit)


def read_compounds(path: Path, decimal: str = AUTO) -> tuple[tuple[Compound, ...], list[str]]:
    """And a note on each column that is not used."""
    with naming(source := Input(path)):
        records = records_of(source, _ALIASES["name"], percents=True)
        places = _places(records, _COMPOUND_KEYS) if records else {}
        if "product" not in places and "precursor" in places:
            places.setdefault("mz", places.pop("precursor"))
        if "precursor" not in places:
            places.pop("product", None)
        others = (
            [heading for k, heading in enumerate(records.headings) if k not in places.values()]
            if records
            else []
        )
        if records is None or not records.rows or (others and not places.keys() & {"time", "relative_time"}):
            raise MsevoError("a list of compounds needs the headings 'name' and 'time', and a row for each.")
        texts = {key: [row[place] for row in records.rows] for key, place in places.items()}
        numeric = {
            key: [re.sub(r"^(±|\+/?-|≤|<=|NMT) *| *(%|min)$", "", cell) for cell in texts[key]]
            for key in texts.keys()
            & {
                "time",
                "window",
                "mz",
                "precursor",
                "product",
                "qualifier_ratio",
                "relative_time",
                "response_factor",
                "limit",
            }
        }
        headings = {key: records.with_unit(place) for key, place in places.items()}
        mark, found = _mark(records, list(numeric.values()), decimal), []
        for k, line in enumerate(records.lines):
            values: dict[str, Any] = {key: text[k] for key, text in texts.items()}
            for key in filter(numeric.__contains__, places):
                factor = 1.0
                if key == "window" and "%" in headings[key] + values[key]:
                    factor = (values.get("time") or 0.0) / 100
                elif key == "qualifier_ratio" and "%" in headings[key] + values[key]:
                    factor = 0.01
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
            if numbers.is_number(qualifier := values.get("qualifier", "")):
                values["qualifier"] = f"{_number(qualifier, mark, line):.10g}"
            with _on(line):
                values |= {
                    key: choice_named(key, values[key])
                    for key in ("integration", "direction")
                    if key in values
                }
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
