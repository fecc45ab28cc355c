"""What each column of a table of samples is: a name, a label, a peak, or nothing to search among."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data.samples import kind_of
from msevo_core.readers.tables import numbers

SAMPLE, GROUP, SUBJECT, BATCH, FRACTION, ORDER, PEAK, UNUSED = ROLES = (
    "sample",
    "group",
    "subject",
    "batch",
    "fraction",
    "order",
    "peak",
    "unused",
)

_ID = r" ?(id|name|no|nr|number|code)?"
FILES = re.compile(r"(data |raw |spectrum )?file ?(name|path)?s?")
SAMPLES = re.compile(
    rf"(samples?|specimen|proben?|echantillon|muestra|amostra){_ID}|replicate name|{FILES.pattern}"
)
NAMES = re.compile(rf"{SAMPLES.pattern}|name|id")
GROUPS = re.compile(
    r"(sample |study |treatment |disease |true )?(groups?|class(es)?|labels?|condition|diagnosis|treatment|"
    r"phenotype|genotype|outcome|category|disease|status|target|species|gruppe|groupe|grupo)"
    + _ID
    + "|factor value .*"
)
_HEADINGS = {
    SUBJECT: re.compile(
        rf"(subject|patient|donor|individual|participant|volunteer|person|pair|animal|mouse|rat){_ID}"
    ),
    BATCH: re.compile(rf"(batch|plate|lab|laboratory){_ID}"),
    FRACTION: re.compile(rf"fraction{_ID}"),
    ORDER: re.compile(r"((run|injection|inj|acquisition) ?)?order"),
}
_INJECTIONS = re.compile(r"(run|injection|inj|sequence|acquisition) ?(no|nr|number|index)?")
_NOT_COMPARED = re.compile(r"(?i)(std|standard|cal|calib|calibra(tor|nt|tion)|wash|conditioning|sst)\b.*")
TYPES = re.compile(r"(sample ?)?type|qc|blank")
_SUMS = r"total|sum|summe|mean|average|avg|mittelwert|median|sd|std ?dev|stdev|sem|rsd|cv|min|max"
SUMMARIES = re.compile(rf"(grand )?({_SUMS}|tic|l?lo[dq])( (area|intensity|signal|ion current|peak area))?")
"""What a spreadsheet works out from its other rows or columns."""
_NUMBERING = "a row number, an identifier or the run order"
_NO_PEAKS = {
    _NUMBERING: re.compile(
        rf"|unnamed \d+|idx|index|nr|row{_ID}|{NAMES.pattern}|"
        rf"(run|injection|inj|sequence|vial|well|position|replicate|rep){_ID}"
    ),
    "a description of the samples": re.compile(
        r"((body|sample|tissue|dry|wet|fresh|injection|inj|storage|collection|sampling|acquisition) )?"
        r"(age|sex|gender|bmi|weight|mass|wt|height|volume|vol|date|year|day|week|visit|"
        r"time ?(point)?|site|cohort|"
        r"dose|dilution|level|alter|geschlecht|gewicht|einwaage|poids|sexe|edad|peso|sexo)"
        r"( (in )?(years?|yrs?|y|months|weeks|days?|[kmμu]?g|[mμu]l|c?m|kg m2|h|min|factor|jahre))?|"
        rf"age at .*|attribute .*|{TYPES.pattern}|{GROUPS.pattern}"
    ),
    "a summary of the others": SUMMARIES,
}
_MAY_NUMBER = re.compile(r".* (id|order)")
_UNDETECTED = re.compile(
    r"(?i)[<≤].*|(below |b)?l?lo[dq]|b\.?[dq]\.?l\.?|blq|n[./]?[fqd]\.?|n\.[nb]\.|"
    r"not? (detected|found|peak)|filtered"
)
_FEWEST_NUMBERED, _MOST_CODES = 8, 10


def words_of(heading: str) -> str:
    """`SampleID`, `sample_id` and `Sample ID` are all `sample id`. Accents are dropped."""
    bare = (
        heading
        if heading.isascii()
        else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading))
    )
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])(?!L\b)", " ", bare)).strip().lower()


def is_missing(cell: str) -> bool:
    return numbers.is_missing(cell) or bool(_UNDETECTED.fullmatch(cell))


def is_numeric(cells: Sequence[str]) -> bool:
    """A stray word among numbers is a mistake to point out, and does not make them text."""
    if all(map(numbers.is_number, cells[:: len(cells) // 5 + 1])):
        return True
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(numbers.is_number, filled)) >= len(filled)


@dataclass(frozen=True, eq=False)
class ColumnRole:
    """A cell for each sample. Where samples are in columns, it is a row of the file."""

    heading: str
    cells: Sequence[str]
    lines: Sequence[int]
    describes: bool = False
    """Whether it is from a metadata sheet, and so no peak."""
    fault: str = ""
    """Why its own table rules it out."""

    @cached_property
    def words(self) -> str:
        return words_of(self.heading)

    @cached_property
    def numeric(self) -> bool:
        return is_numeric(self.cells)

    @cached_property
    def levels(self) -> tuple[int, ...]:
        """Equal for two columns that part the samples alike."""
        seen: dict[str, int] = {}
        return tuple(seen.setdefault(cell.casefold(), len(seen)) for cell in self.cells)

    def values(self, mark: str) -> Floats:
        cells = ["" if cell[:1] > "9" and is_missing(cell) else cell for cell in self.cells]
        return numbers.values_of(cells, mark, self.lines)


def has_role(column: ColumnRole, role: str) -> bool:
    """A longer heading, such as `Extraction batch`, counts if its cells could be such labels."""
    pattern = _HEADINGS[role]
    if pattern.fullmatch(column.words):
        return True
    words = column.words.split()
    ends_so = any(pattern.fullmatch(" ".join(words[k:])) for k in range(1, len(words)))
    if not (ends_so or (role == ORDER and _INJECTIONS.fullmatch(column.words))):
        return False
    cells = list(filter(None, column.cells))
    if role == ORDER:
        return len(set(cells)) == len(cells) > 0 and all(map(str.isdecimal, cells))
    return 1 < len(set(cells)) < len(cells) and (not column.numeric or all(map(str.isdecimal, cells)))


def labels_of(columns: Sequence[ColumnRole], given: Mapping[str, str]) -> dict[str, ColumnRole]:
    """The column for each role that only one can have, but for a group that is not given."""
    found = {
        given[column.heading]: column
        for column in columns
        if given.get(column.heading, PEAK) not in (PEAK, UNUSED)
    }
    free = [column for column in columns if column.heading not in given]
    for role, pattern in _HEADINGS.items():
        if matching := [column for column in free if has_role(column, role)]:
            found.setdefault(
                role,
                min(matching, key=lambda column: (column.words != role, not pattern.fullmatch(column.words))),
            )
    if SUBJECT not in found and any(GROUPS.fullmatch(column.words) for column in columns):
        # Beside a column of files, names that repeat are of what was measured more than once.
        for column in free:
            count = len(set(column.levels))
            if (
                SAMPLES.fullmatch(column.words)
                and all(column.cells)
                and max(2, len(column.cells) ** 0.5) < count < len(column.cells)
                and any(NAMES.fullmatch(other.words) and _all_differ(other) for other in free)
            ):
                found[SUBJECT] = column
    free = [column for column in free if column not in found.values() and not GROUPS.fullmatch(column.words)]
    named = [column for column in free if NAMES.fullmatch(column.words) and not column.describes]
    # With a column of subjects and none of names, remarks that all differ are still remarks.
    unique = [
        column for column in free[:3] if not column.numeric and _all_differ(column) and SUBJECT not in found
    ]
    if (
        matching := sorted(
            named,
            key=lambda column: (
                2 * sum(map(bool, column.cells)) <= len(column.cells)
                or len(set(column.cells)) < 3 < len(column.cells),
                column.words != SAMPLE,
                not _all_differ(column),
                column.numeric,
            ),
        )
        or unique
    ):
        found.setdefault(SAMPLE, matching[0])
    return found


def group_candidates(columns: Sequence[ColumnRole]) -> list[ColumnRole]:
    """One if it is clear. Of columns that part the samples alike, the one in words stands for all."""
    if plain := [column for column in columns if column.words == GROUP]:
        return plain[:1]
    possible = [
        column
        for column in columns
        if (
            not column.numeric
            or column.describes
            or _NO_PEAKS["a description of the samples"].fullmatch(column.words)
        )
        and len(names := {cell.casefold() for cell in column.cells if cell and not kind_of(cell)}) >= 2
        and len(names)
        <= (
            len(column.cells) - 1
            if GROUPS.fullmatch(column.words)
            else min(len(column.cells) / 2, _MOST_CODES)
        )
    ]
    usual = {column.levels for column in possible if GROUPS.fullmatch(column.words)}
    alike: dict[tuple[int, ...], ColumnRole] = {}
    for candidate in sorted(
        possible, key=lambda column: (column.numeric, not GROUPS.fullmatch(column.words))
    ):
        if candidate.levels in usual or not usual:
            alike.setdefault(candidate.levels, candidate)
    return list(alike.values())


def groups_in(group: ColumnRole | None, columns: Sequence[ColumnRole]) -> list[str]:
    """A column of sample types overrules it for blanks and QCs, and leaves standards and washes with none."""
    cells = list(group.cells) if group else [""] * len(columns[0].cells)
    for column in columns:
        if TYPES.fullmatch(column.words):
            kinds = [column.heading if cell == "1" else cell for cell in column.cells]
            cells = [
                cell
                if kind_of(cell)
                else kind
                if kind_of(kind)
                else ""
                if column is not group and _NOT_COMPARED.fullmatch(kind)
                else cell
                for cell, kind in zip(cells, kinds, strict=True)
            ]
    return ["" if cell.lower() in ("na", "n/a", "#n/a", "nan") else cell for cell in cells]


def fault_by_heading(column: ColumnRole) -> str:
    """Why it is no peak, as far as that is known before its numbers are read."""
    if column.fault or not column.numeric:
        return column.fault or "text"
    if column.describes or any(has_role(column, role) for role in _HEADINGS):
        return "a description of the samples"
    # A word in a heading is not enough, as in Factor VIII or Complement ID: the numbers must be whole too.
    if _MAY_NUMBER.fullmatch(column.words) and all(cell.isdecimal() or not cell for cell in column.cells):
        return _NUMBERING
    return next((why for why, pattern in _NO_PEAKS.items() if pattern.fullmatch(column.words)), "")


def faults_by_value(values: Floats, groups: Sequence[str]) -> dict[int, str]:
    """Columns of a table, samples × columns, that only number the samples or repeat their groups."""
    rows = np.array([bool(group) and not kind_of(group) for group in groups])
    labels = [group for group, used in zip(groups, rows, strict=True) if used]
    ordered = np.sort(values, axis=0)
    counts = 1 + (np.diff(ordered, axis=0) > 0.0).sum(axis=0)
    whole, found = (values == np.round(values)).all(axis=0), {}
    if len(values) >= _FEWEST_NUMBERED:
        spans, steps = ordered[-1] - ordered[0], np.diff(values, axis=0)
        in_order = (steps > 0.0).all(axis=0) | (steps < 0.0).all(axis=0)
        # Whole numbers drawn at random from so narrow a range would repeat.
        dense = spans < max(len(values), len(values) ** 2 / 30.0)
        numbered = whole & (counts == len(values)) & (dense | (in_order & (spans < 10 * len(values))))
        found = dict.fromkeys(np.flatnonzero(numbered).tolist(), _NUMBERING)
    if np.mean(whole) < 0.5:
        coded = (
            whole & (counts > 1) & (counts <= len(values) / 2) & (ordered[0] == 1.0) & (ordered[-1] == counts)
        )
        found |= dict.fromkeys(np.flatnonzero(coded).tolist(), "a code, and no amount")
    # In a table of presence and absence, a column of two values that follows the groups is a marker.
    few = counts <= min(_MOST_CODES, len(labels) / 2)
    if len(set(labels)) > 1 and np.median(counts) > 3:
        for k in np.flatnonzero(few & np.isfinite(values[rows]).all(axis=0)).tolist():
            group_values = values[rows, k].tolist()
            pairs, codes = len(set(zip(group_values, labels, strict=True))), len(set(group_values))
            follows = pairs == len(set(labels)) or (
                pairs == codes and max(map(abs, group_values)) <= _MOST_CODES
            )
            if codes > 1 and follows:
                found[k] = "a code that repeats the groups"
    return found


def _all_differ(column: ColumnRole) -> bool:
    return max(Counter(column.cells).values(), default=1) == 1
