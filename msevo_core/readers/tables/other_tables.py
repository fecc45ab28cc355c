"""Tables of numbers that are not chromatograms or spectra."""

import re
from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.readers import units
from msevo_core.readers.tables.axes import is_ordered
from msevo_core.readers.tables.blocks import Block
from msevo_core.readers.tables.clocks import DATE, is_clock

PEAK_REPORT, FEATURES = "a peak report", "a table of features or points, each with an m/z and a time"
RESULTS = "a table of samples or results"

_PEAK_MEASURES = re.compile(
    r"(?i)(?<!band)(?:area|height|width|fwhm|tailing|plates|asymmetry|symmetry|resolution|amount|fläche|höhe)"
)
_PEAK = re.compile(r"(?i)(peak|pk)\W*(no|number)?\W*$")
_MASS = re.compile(r"(?i)(row |precursor |average )?m/?z ?(med)?|pepmass")
_TIME = re.compile(r"(?i)\b(retention|rt|tr\b|time)")
_NAMES = re.compile(
    r"(?i)\b(name|sample|compound|component|analyte|file|filename|peptide|protein|metabolite|subject|patient|"
    r"id|class|group|label)s?\b"
)
_FEWEST_POINTS, _WIDE, _MOST_IN_ROWS = 3, 4, 10


class OtherTable(MsevoError):
    """The refusal of a table that holds no traces, and may hold samples."""

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(message)
        self.kind = kind


def other_table_kind(block: Block, columns: dict[int, Floats], headings: Sequence[str]) -> str:
    """What the table seems to be, if it is not a set of traces; otherwise empty."""
    words = [re.sub(r"[_.]", " ", heading) for heading in headings]
    axes = [k for k in columns if units.names_an_axis(headings[k])]
    masses = [
        k
        for k in columns
        if _MASS.fullmatch(words[k]) or (k in axes and units.x_unit(headings[k])[0] == "m/z")
    ]
    measures = {found[0].lower() for k in columns if (found := _PEAK_MEASURES.search(words[k]))}
    if not masses and (
        len(measures) > 1 or "area" in measures or (measures and any(map(_PEAK.match, words)))
    ):
        return PEAK_REPORT
    times = [k for k in columns if _TIME.search(words[k]) and k not in masses]
    # Side by side, a chromatogram and a spectrum each have their signal next to them.
    if (
        masses
        and times
        and not all(k + 1 in columns and k + 1 not in (*axes, *times) for k in (*masses, *times))
    ):
        return FEATURES
    if (
        len(columns) > _MOST_IN_ROWS * len(block.rows)
        and is_ordered(np.array([column[0] for column in columns.values()]), 1.0)
        and not any(headings)
    ):
        raise MsevoError(
            "its traces seem to run along its rows; transpose it, so that the times are a column."
        )
    naming = [k for k in range(block.width) if k not in columns and _names_each_row(block, k)]
    if axes:
        return RESULTS if not masses and any(_NAMES.search(words[k]) for k in naming) else ""
    first = next(iter(columns))
    wide = len(columns) >= _WIDE
    unordered = not any(is_ordered(values) for values in columns.values())
    return RESULTS if naming or (wide and (unordered or _NAMES.search(words[first]))) else ""


def _names_each_row(block: Block, column: int) -> bool:
    cells = [row[column] for row in block.rows if column < len(row) and row[column]]
    names = {cell for cell in cells if not (is_clock(cell) or DATE.match(cell))}
    return len(names) > max(len(block.rows) / _FEWEST_POINTS, 1)
