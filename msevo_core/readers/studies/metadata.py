"""Joining a sheet of metadata to the samples of a table, by their names."""

import re
import unicodedata

from msevo_core.errors import MsevoError
from msevo_core.readers.studies import roles
from msevo_core.readers.studies.roles import ColumnRole
from msevo_core.readers.tables.records import Records

EXTENSION = re.compile(r"(?i)(\.(mzml|mzxml|mzdata|cdf|raw|d|wiff|txt|csv|gz))+$")
_ROW_NUMBERS = re.compile(r"|unnamed \d+|x|idx|index|no|nr|number|row( id| no| number)?|line|(.* )?order")


def joined(columns: list[ColumnRole], name: str, metadata: Records) -> list[ColumnRole]:
    """The metadata's columns in the order of the samples, by the two columns that share the most names.

    Two tables that number their rows share all those numbers, so they count only where nothing else does.
    """
    naming_columns = [
        each
        for k, each in enumerate(columns)
        if k == 0 or roles.NAMES.fullmatch(each.words) or not each.numeric
    ]
    theirs = list(zip(*metadata.rows, strict=True))
    words = list(map(roles.words_of, metadata.headings))
    options = [
        (
            not (own.numeric and any(map(_ROW_NUMBERS.fullmatch, (own.words, words[place])))),
            shared,
            not own.numeric,
            own.words == words[place],
            bool(roles.NAMES.fullmatch(words[place])),
            own,
            place,
            key,
        )
        for key in (str, name_key)
        for own in naming_columns
        for place, cells in enumerate(theirs)
        if (shared := len(set(map(key, own.cells)) & set(map(key, cells)) - {""}))
        and (
            own is columns[0] or roles.NAMES.fullmatch(own.words) or 2 * len(set(own.cells)) > len(own.cells)
        )
    ]
    best = max(options, key=lambda each: each[:5], default=None)
    named = [each for each in naming_columns if roles.SAMPLES.fullmatch(each.words)]
    if best is None or (not best[0] and named and best[5] not in named):
        example = (named or columns)[0].cells[0]
        raise MsevoError(f"{name} names none of its samples, such as '{example[:60]}'.")
    own, place, key = best[5:]
    rows: dict[str, list[str]] = {}
    for row in metadata.rows:
        if row[place] and rows.setdefault(key(row[place]), row) != row:
            raise MsevoError(f"{name} has two different rows for '{row[place][:60]}'.")
    matched = [rows.get(key(each), [""] * len(theirs)) for each in own.cells]
    return [
        ColumnRole(heading, [row[k] for row in matched], own.lines, describes=True)
        for k, heading in enumerate(metadata.headings)
        if k != place
    ]


def name_key(name: str) -> str:
    """Without what programs do to a file's name: R puts an X before a digit, and points for signs. Excel
    drops the zeros before a number."""
    stem = EXTENSION.sub("", unicodedata.normalize("NFKC", name).replace("\\", "/").rpartition("/")[2])
    return re.sub(r"[\W_]", ".", re.sub(r"^X(?=\d)|^0+(?=\d+$)", "", stem)).casefold()
