"""Joining a sheet of metadata to the samples of a table, by their names."""

import re
import unicodedata

from msevo_core.errors import MsevoError
from msevo_core.readers.studies import roles
from msevo_core.readers.studies.roles import ColumnRole
from msevo_core.readers.tables.records import Records

EXTENSION = re.compile(r"(?i)(\.(mzml|mzxml|mzdata|cdf|raw|d|wiff|txt|csv|gz))+$")
_ROW_NUMBERS = re.compile(r"|unnamed \d+|x|idx|index|no|nr|number|row( id| no| number)?|line|(.* )?order")


def joined(columns: list[ColumnRole], name: str, metadata: Records) -> tuple[list[ColumnRole], list[str]]:
    """The metadata's columns in the order of the samples, and the names in it that no sample has.

    They are joined by the two columns that share the most names.
    Two tables that number their rows share all those numbers, so they count only where nothing else does.
    """
    naming_columns = [
        column
        for k, column in enumerate(columns)
        if k == 0 or roles.NAMES.fullmatch(column.words) or not column.numeric
    ]
    theirs = list(zip(*metadata.rows, strict=True))
    words = list(map(roles.words_of, metadata.headings))
    options = [
        (
            not (column.numeric and any(map(_ROW_NUMBERS.fullmatch, (column.words, words[place])))),
            shared,
            not column.numeric,
            column.words == words[place],
            bool(roles.NAMES.fullmatch(words[place])),
            column,
            place,
            key,
        )
        for key in (str, name_key)
        for column in naming_columns
        for place, cells in enumerate(theirs)
        if (shared := len(set(map(key, column.cells)) & set(map(key, cells)) - {""}))
        and (
            column is columns[0]
            or roles.NAMES.fullmatch(column.words)
            or 2 * len(set(column.cells)) > len(column.cells)
        )
    ]
    best = max(options, key=lambda option: option[:5], default=None)
    named = [column for column in naming_columns if roles.SAMPLES.fullmatch(column.words)]
    if best is None or (not best[0] and named and best[5] not in named):
        example = (named or columns)[0].cells[0]
        raise MsevoError(f"{name} names none of its samples, such as '{example[:60]}'.")
    name_column, place, key = best[5:]
    rows: dict[str, list[str]] = {}
    for row in metadata.rows:
        if row[place] and rows.setdefault(key(row[place]), row) != row:
            raise MsevoError(f"{name} has two different rows for '{row[place][:60]}'.")
    matched = [rows.get(key(cell), [""] * len(theirs)) for cell in name_column.cells]
    labels = [
        ColumnRole(heading, [row[k] for row in matched], name_column.lines, describes=True)
        for k, heading in enumerate(metadata.headings)
        if k != place
    ]
    present = set(map(key, name_column.cells))
    return labels, [row[place] for known, row in rows.items() if known not in present]


def name_key(name: str) -> str:
    """Without what programs do to a file's name: R puts an X before a digit, and points for signs. Excel
    drops the zeros before a number."""
    stem = EXTENSION.sub("", unicodedata.normalize("NFKC", name).replace("\\", "/").rpartition("/")[2])
    return re.sub(r"[\W_]", ".", re.sub(r"^X(?=\d)|^0+(?=\d+$)", "", stem)).casefold()
