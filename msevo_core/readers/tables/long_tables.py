"""Tables with a row for each compound in each sample."""

import re
from collections import defaultdict

from msevo_core.errors import MsevoError
from msevo_core.readers.studies.feature_tables import FEATURES
from msevo_core.readers.studies.roles import SAMPLES, ColumnRole, is_numeric, words_of
from msevo_core.readers.tables.records import Records

_AMOUNTS = tuple(
    map(
        re.compile,
        (
            r"((calculated|calc|final) )?(concentration|conc|amount)( .*)?",
            r"((total|peak) )?area( .*)?",
            r"intensity|abundance|quantity|response|value",
            r"(peak )?height",
        ),
    )
)
"""A table that has several gives the first."""


def pivot_to_columns(records: Records) -> tuple[list[ColumnRole], str] | None:
    """A column for each compound and for what describes the samples, and a remark. None for other tables."""
    words, cells = list(map(words_of, records.headings)), list(zip(*records.rows, strict=True))

    def repeating(*patterns: re.Pattern[str]) -> int | None:
        places = (k for pattern in patterns for k, word in enumerate(words) if pattern.fullmatch(word))
        return next((k for k in places if 1 < len(set(cells[k])) <= len(cells[k]) / 2), None)

    sample, feature = (
        repeating(SAMPLES, re.compile("replicate")),
        repeating(FEATURES, re.compile("name|variable")),
    )
    if sample is None or feature is None:
        return None
    amounts = [
        k
        for pattern in _AMOUNTS
        for k, word in enumerate(words)
        if pattern.fullmatch(word) and any(cells[k]) and is_numeric(cells[k])
    ]
    if not amounts:
        return None
    firsts, places = dict[str, int](), defaultdict[str, dict[str, int]](dict)
    for index, (name, compound) in enumerate(zip(cells[sample], cells[feature], strict=True)):
        firsts.setdefault(name, index)
        if (other := places[compound].setdefault(name, index)) != index:
            raise MsevoError(
                f"lines {records.lines[other]} and {records.lines[index]} both give "
                f"'{compound[:40]}' in '{name[:40]}'."
            )
    lines = [records.lines[first] for first in firsts.values()]
    columns = [ColumnRole("sample", list(firsts), lines)]
    columns += [
        ColumnRole(records.headings[k], [column[first] for first in firsts.values()], lines, describes=True)
        for k, column in enumerate(cells)
        if k != sample and len(set(zip(cells[sample], column, strict=True))) == len(firsts)
    ]
    for compound, rows in places.items():
        values = [cells[amounts[0]][rows[name]] if name in rows else "" for name in firsts]
        columns.append(ColumnRole(compound, values, [records.lines[rows.get(name, 0)] for name in firsts]))
    return (
        columns,
        f"It has a row for each compound in each sample; "
        f"the values are from '{records.headings[amounts[0]]}'.",
    )
