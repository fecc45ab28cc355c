"""Reading a list of compounds from a table."""

import re
from pathlib import Path
from typing import Any

from msevo_core.assay.method import (
    AssayMethod,
    Compound,
)
from msevo_core.assay.sheets.headings import ALIASES, NO_COMPOUNDS, mark_of, number_in, on_line, places_of
from msevo_core.errors import MsevoError
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.records import plain, records_of
from msevo_core.readers.units import per_minute
from msevo_core.settings import AUTO, described

_COMPOUND_KEYS = (
    "name time window unit internal_standard trace mz precursor product "
    "integration direction qualifier qualifier_ratio relative_time response_factor correction_factor limit"
)
_OF_A_PROFILE = {"relative_time", "response_factor", "correction_factor", "limit"}
_DECIDING = re.compile(r"(?i)factor|response|limit|spec\b|criteri|^[cr]?f$")
_OTHER_UNIT = re.compile(r"(?i)[(\[](?!.*(%|ppm|percent))")
_CHOICES = {"area": "model", "positive": "up", "+": "up", "negative": "down", "-": "down"}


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


def read_compounds(path: Path, decimal: str = AUTO) -> tuple[tuple[Compound, ...], list[str]]:
    """And a note on each column that is not used."""
    with naming(source := Input(path)):
        records = records_of(source, ALIASES["name"], percents=True)
        places = places_of(records, _COMPOUND_KEYS) if records else {}
        if "product" not in places and "precursor" in places:
            places.setdefault("mz", places.pop("precursor"))
        if "precursor" not in places:
            places.pop("product", None)
        if records and "limit" in places and _OTHER_UNIT.search(records.with_unit(places["limit"])):
            del places["limit"]
        others = (
            [heading for k, heading in enumerate(records.headings) if k not in places.values()]
            if records
            else []
        )
        if records is None or not records.rows or (others and not places.keys() & {"time", "relative_time"}):
            raise MsevoError("a list of compounds needs the headings 'name' and 'time', and a row for each.")
        if places.keys() & _OF_A_PROFILE and (unknown := next(filter(_DECIDING.search, others), "")):
            raise MsevoError(
                f"its column '{unknown}' may change the results, but how is not known; head it "
                "'response factor', 'correction factor' or 'limit', or take it out."
            )
        texts = {key: [row[place] for row in records.rows] for key, place in places.items()}
        numeric = {
            key: [re.sub(r"^(±|\+/?-|≤|<=|NMT) *| *(%|min|ppm)$", "", cell) for cell in texts[key]]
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
                "correction_factor",
                "limit",
            }
        }
        headings = {key: records.with_unit(place) for key, place in places.items()}
        mark, found = mark_of(records, list(numeric.values()), decimal), []
        for k, line in enumerate(records.lines):
            values: dict[str, Any] = {key: text[k] for key, text in texts.items()}
            for key in filter(numeric.__contains__, places):
                factor = 1.0
                if key == "window" and "%" in headings[key] + values[key]:
                    factor = (values.get("time") or 0.0) / 100
                elif key == "qualifier_ratio" and "%" in headings[key] + values[key]:
                    factor = 0.01
                elif (
                    key == "limit"
                    and "%" not in values[key]
                    and "ppm" in (headings[key] + values[key]).lower()
                ):
                    factor = 1e-4
                elif key in ("time", "window") and "min" not in values[key]:
                    factor = 1.0 / (per_minute(headings[key]) or per_minute(headings.get("time", "")) or 1.0)
                values[key] = number_in(numeric[key][k], mark, line, factor)
            if correction := values.pop("correction_factor", None):
                # The European Pharmacopoeia multiplies the area by it.
                values["response_factor"] = values.get("response_factor") or 1.0 / correction
            ions = values.pop("precursor", None), values.pop("product", None)
            if all(ions) and not values.get("trace"):
                values["trace"] = "{:g}>{:g}".format(*ions)
            if plain(headings.get("trace", "")) == "wavelength" and numbers.is_number(values["trace"]):
                values["trace"] += " nm"
            if numbers.is_missing(values.get("internal_standard", "")):
                values["internal_standard"] = ""
            if numbers.is_number(qualifier := values.get("qualifier", "")):
                values["qualifier"] = f"{number_in(qualifier, mark, line):.10g}"
            with on_line(line):
                values |= {
                    key: choice_named(key, values[key])
                    for key in ("integration", "direction")
                    if key in values
                }
                found.append(Compound(**values))
        notes = [
            f"{path.name}: its column '{other}' was not used."
            for other in others
            if not NO_COMPOUNDS.fullmatch(plain(other))
        ]
        return AssayMethod(compounds=tuple(found)).compounds, notes
