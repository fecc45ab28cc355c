"""The type, level, volume, dilution and weight that the header of an export gives its injection."""

import math
import re
from collections.abc import Iterable, Sequence

from msevo_core.data.trace import SampleHeader
from msevo_core.errors import MsevoError
from msevo_core.readers import units
from msevo_core.readers.tables.records import plain

_FIELDS = {
    "name": ("sample name", "injection", "sample"),
    "type": ("sample type", "type"),
    "level": ("level", "calibration level"),
    "volume": ("injection volume",),
    "dilution": ("dilution factor",),
    "weight": ("weight", "sample amount"),
}
_NUMBER = re.compile(r"(\d+)(?:[.,](\d+))?|(\d{1,3}(?:[.,'’ ]\d{3})+)[.,](\d+)")


def sample_header(rows: Iterable[Sequence[str]]) -> SampleHeader | None:
    """From the header's rows of a name and a value."""
    # Where commas part the cells, they also part a number's decimals.
    fields = {plain(row[0]): (row[0], ",".join(filter(None, row[1:]))) for row in rows if len(row) > 1}
    found = {
        key: next((fields[name] for name in names if name in fields), ("", ""))
        for key, names in _FIELDS.items()
    }
    volume, dilution, weight = (_number(*found[key]) for key in ("volume", "dilution", "weight"))
    header = SampleHeader(
        found["name"][1],
        found["type"][1],
        found["level"][1] if found["level"][1].strip("0") else "",
        volume and volume * units.microlitres(found["volume"][0]),
        dilution,
        weight,
    )
    return None if header == SampleHeader() else header


def _number(name: str, text: str) -> float | None:
    """Data systems write zero, a dash or a word where nothing was given."""
    if not text[:1].isdigit():
        return None
    if (parts := _NUMBER.fullmatch(text)) is None:
        raise MsevoError(f"its '{name}', '{text[:40]}', is not a number.")
    number = float("{}.{}".format(re.sub(r"\D", "", parts[1] or parts[3]), parts[2] or parts[4] or 0))
    return number if 0.0 < number < math.inf else None
