"""The headings that data systems give their columns, and the cells beneath them."""

import contextlib
import re
from collections.abc import Iterator, Sequence

from msevo_core.errors import MsevoError
from msevo_core.readers.options import AmbiguousTable
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.records import Records, plain
from msevo_core.readers.units import without_time_unit
from msevo_core.settings import AUTO

ALIASES = {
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
    "response_factor": (
        "response factor",
        "relative response factor",
        "relative response",
        "rel response",
        "rrf",
    ),
    "correction_factor": ("correction factor",),
    "limit": ("limit", "specification", "acceptance criteria", "acceptance criteria nmt"),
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
NO_COMPOUNDS = re.compile(
    r"|(vial|well|rack|plate|tray|cal|calibration|level|line|seq)"
    r"( (no|number|position|pos|name|code|level|line))?|"
    r"position|location|no|nr|(injection|inj|run)s?( (no|number|order))?|"
    r"order|replicate|date|comments?|notes?|"
    r"(.* )?method|path|name|id|sample (name|id)"
)


def places_of(records: Records, keys: str) -> dict[str, int]:
    bare = [plain(without_time_unit(heading)) for heading in records.headings]
    return {
        key: bare.index(alias) for key in keys.split() for alias in reversed(ALIASES[key]) if alias in bare
    }


@contextlib.contextmanager
def on_line(line: int) -> Iterator[None]:
    try:
        yield
    except MsevoError as error:
        raise MsevoError(f"on line {line}: {error}") from error


def mark_of(records: Records, columns: Sequence[Sequence[str]], decimal: str) -> str:
    cells = list(zip(*columns, strict=True))
    try:
        return numbers.decimal_mark(cells, records.delimiter) if decimal == AUTO else decimal
    except AmbiguousTable:
        if any("," in cell for row in cells for cell in row) or records.delimiter == ";":
            raise
        return "point"  # concentrations such as 1 and 1.125 often stand together


def number_in(cell: str, mark: str, line: int, factor: float = 1.0) -> float | None:
    return None if numbers.is_missing(cell) else float(f"{numbers.value_of(cell, mark, line) * factor:.15g}")
