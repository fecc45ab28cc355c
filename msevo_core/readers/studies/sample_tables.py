"""A table of samples as its owner saved it: which sheet, which way round, and with which metadata."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Sample, SampleSet, Source
from msevo_core.data.samples import LABELS
from msevo_core.errors import MsevoError, Stopped
from msevo_core.files import StrPath
from msevo_core.formatting import listed
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import AmbiguousTable, ReadOptions
from msevo_core.readers.studies import feature_tables, roles
from msevo_core.readers.studies.metadata import EXTENSION, joined, name_key
from msevo_core.readers.studies.roles import BATCH, GROUP, PEAK, SAMPLE, SUBJECT, UNUSED, ColumnRole
from msevo_core.readers.tables import long_tables, numbers, workbook
from msevo_core.readers.tables.records import Records, tables_of
from msevo_core.settings import AUTO

ROWS, COLUMNS = "rows", "columns"
_LABELLED = re.compile(r"(?i)\b(group|class|label|condition|sample ?id)\b|^\W*(sample|file)\W*[,;\t|]")
_SIGNAL = re.compile(r"(abs |rel )?(intensity|intens|int|abundance|height)")
_NAMED = 8


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    """How a table of samples is laid out. Whatever is not given is found from the table.

    Attributes
    ----------
    metadata
        A file with a row of labels for each sample.
    group_column
        The heading of the labels, in the table or in its metadata.
    sheet
        Of a workbook. By default the largest.
    samples_in
        "rows" or "columns".
    roles
        By heading: "sample", "group", "subject", "batch", "fraction", "order", "peak" or "unused".
    labelled
        False if the groups do not matter, as for samples that are to be classified.
    """

    metadata: StrPath | None = None
    group_column: str = ""
    sheet: str = ""
    samples_in: str = AUTO
    roles: Mapping[str, str] = field(default_factory=dict)
    labelled: bool = True

    def __post_init__(self) -> None:
        if self.samples_in not in (AUTO, ROWS, COLUMNS):
            raise MsevoError(f"Samples are in rows or in columns, not in '{self.samples_in}'.")
        for role in set(self.roles.values()) - set(roles.ROLES):
            raise MsevoError(f"A column's role must be one of {', '.join(roles.ROLES)}, not '{role}'.")


class SampleTable:
    """The sheets of one file, read once and then looked at in any layout."""

    def __init__(self, source: Input, sheets: dict[str, Records], options: ReadOptions) -> None:
        self.path, self.sheets, self.options = source.path, sheets, options
        self.origin = Source(source.path.name, "samples", source.sha256())

    def assign_roles(self, layout: TableLayout) -> "RoleAssignment":
        if layout.sheet and layout.sheet not in self.sheets:
            raise MsevoError(
                f"it has no sheet '{layout.sheet}' with a table{_choices(list(filter(None, self.sheets)))}."
            )
        title = layout.sheet or max(self.sheets, key=lambda name: _size(self.sheets[name]))
        records, others = self.sheets[title], [sheet for sheet in self.sheets if sheet != title]
        if not records.rows:
            raise MsevoError("it lists no sample.")
        upper = (cell for row in (*records.above[-1:], records.headings) for cell in row)
        if not records.units and sum(cell.endswith(" Results") for cell in upper) > 1:
            raise MsevoError(
                "it has several columns under each compound, as MassHunter's batch table can; export it with "
                "one, such as Area."
            )
        if layout.metadata is not None:
            return self._assign_roles(
                title, layout, (Path(layout.metadata).name, self._metadata(Path(layout.metadata)))
            )
        alone = self._assign_roles(title, layout, None)
        if layout.labelled and not alone.candidates:
            for other in others:
                if self._matches(records, self.sheets[other]):
                    joined = self._assign_roles(title, layout, (other, self.sheets[other]))
                    if joined.candidates:
                        return joined
        return alone

    def _metadata(self, path: Path) -> Records:
        with naming(source := Input(path)):
            if not (sheets := tables_of(source, AUTO)):
                raise MsevoError("it is not a table.")
        return max(
            sheets.values(), key=lambda sheet: self._matches(max(self.sheets.values(), key=_size), sheet)
        )

    @staticmethod
    def _matches(records: Records, metadata: Records) -> bool:
        known = {name_key(cell) for row in metadata.rows for cell in row if not numbers.is_number(cell)} - {
            ""
        }
        cells = [*records.headings, *(cell for row in records.rows for cell in row[:3])]
        return any(name_key(cell) in known for cell in cells) or bool(
            feature_tables.has_samples_in_columns(records)
        )

    def _assign_roles(
        self, title: str, layout: TableLayout, metadata: tuple[str, Records] | None
    ) -> "RoleAssignment":
        records, remarks = self.sheets[title], []
        if unread := [
            f"'{sheet}'" for sheet in self.sheets if sheet not in (title, metadata and metadata[0])
        ]:
            remarks.append(f"The sheet '{title}' was read, and not {listed(unread, 'or')}.")
        if layout.samples_in != COLUMNS and (long := long_tables.pivot_to_columns(records)):
            columns = long[0]
            remarks.append(long[1])
        elif _direction(records, layout, metadata) == COLUMNS:
            columns, rest = feature_tables.transposed(records, _names_in(metadata))
            remarks.append(
                "The samples are in columns"
                + (f", apart from {_quote_names(rest[1:])}." if rest[1:] else ".")
            )
            if metadata is None and not any(roles.GROUPS.fullmatch(column.words) for column in columns):
                columns += feature_tables.labels_above(records)
        elif feature_tables.lists_precursors(records):
            raise MsevoError(
                "it has many rows for each protein and run; export a matrix of proteins by runs."
            )
        else:
            columns, others = _in_rows(records)
            remarks += [f"No sample is in the rows {_quote_names(others)}."] if others else []
        if metadata is not None:
            labels, strangers = joined(columns, *metadata)
            columns += labels
            remarks.append(f"The metadata are from {metadata[0]}.")
            remarks += [f"They also list {_quote_names(strangers)}, which the table lacks."] * bool(strangers)
        return RoleAssignment(columns, layout, self.options, records.delimiter, self.origin, remarks)


class RoleAssignment:
    """The role of each column. `candidates` could hold the groups; one of them does if it is alone."""

    def __init__(
        self,
        columns: list[ColumnRole],
        layout: TableLayout,
        options: ReadOptions,
        delimiter: str,
        origin: Source,
        remarks: list[str],
    ) -> None:
        self.columns, self._layout, self._origin, self._remarks = columns, layout, origin, remarks
        self._options, self._delimiter, given = options, delimiter, dict(layout.roles)
        wanted = layout.group_column.casefold()
        # The metadata come last, and win over a column of the same name.
        chosen = [column for column in columns if wanted and column.heading.casefold() == wanted][-1:]
        self.labels = roles.labels_of([column for column in columns if column not in chosen], given)
        free = [
            column for column in columns if column not in self.labels.values() and column.heading not in given
        ]
        self._batches = [column for column in free if roles.has_role(column, BATCH)]
        """Further ones, such as plates beside batches. Each combination is a batch."""
        free = [column for column in free if column not in self._batches]
        self._possible = roles.group_candidates(free) if layout.labelled else []
        self.candidates = (
            chosen if wanted else [self.labels[GROUP]] if GROUP in self.labels else self._possible
        )
        if len(self.candidates) == 1:
            self.labels[GROUP] = self.candidates[0]
        self._groups = roles.groups_in(self.labels.get(GROUP), columns)
        self.faults = {
            column: "left out by you" if column.heading in given else why
            for column in columns
            if column not in (*self.labels.values(), *self._batches)
            and given.get(column.heading) != PEAK
            and ((why := roles.fault_by_heading(column)) or column.heading in given)
        }
        """Why columns are unused. Reading the numbers may add to them."""

    def role_of(self, column: ColumnRole) -> str:
        matching = (role for role, label in self.labels.items() if label is column)
        return next(matching, BATCH if column in self._batches else UNUSED if column in self.faults else PEAK)

    @property
    def peaks(self) -> list[ColumnRole]:
        used = {*self.labels.values(), *self._batches, *self.faults}
        return [column for column in self.columns if column not in used]

    def samples(self, names: Sequence[str] | None = None) -> list[Sample]:
        if self._layout.group_column and not self.candidates:
            choices = _choices([column.heading for column in self._possible])
            raise MsevoError(f"it has no column '{self._layout.group_column}'{choices}.")
        if len(self.candidates) > 1:
            choices = listed((f"'{candidate.heading}'" for candidate in self.candidates[:_NAMED]), "or")
            raise AmbiguousTable(f"the groups could be in {choices}", "group_column")
        empty = [""] * len(self._groups)
        cells = {label: column.cells for label, column in self.labels.items()}
        for other in self._batches:
            cells[BATCH] = [
                ", ".join(filter(None, pair)) for pair in zip(cells[BATCH], other.cells, strict=True)
            ]
        columns = [self._groups, *(cells.get(label, empty) for label in LABELS[1:])]
        if names is None:
            named = self.labels.get(SAMPLE) or self.labels.get(SUBJECT)
            names = named.cells if named else empty
        return [
            Sample(name or f"line {line}", group, subject, batch, fraction, order=order)
            for name, line, group, subject, batch, fraction, order in zip(
                names, self.columns[0].lines, *map(_unify_spelling, columns), strict=True
            )
        ]

    def sample_set(self) -> SampleSet:
        values, peaks = self._values(), self.peaks
        if not peaks:
            raise MsevoError("it has no column of peaks, and no column 'file'.")
        if (twice := Counter(peak.heading for peak in peaks).most_common(1)[0])[1] > 1:
            raise MsevoError(f"it has {twice[1]} columns called '{twice[0][:40]}'.")
        left_out = {
            column.heading or f"column {number}": self.faults[column]
            for number, column in enumerate(self.columns, 1)
            if column in self.faults and any(column.cells)
        }
        names = tuple(peak.heading for peak in peaks)
        return SampleSet(tuple(self.samples()), names, values, self._origin, left_out, self.remarks)

    @property
    def remarks(self) -> tuple[str, ...]:
        told = [
            f"{role}s from '{label.heading}'"
            for role, label in (*self.labels.items(), *((BATCH, column) for column in self._batches))
            if role != SAMPLE and (label.words != role or (role == BATCH and self._batches))
        ]
        return (
            *self._remarks,
            *([f"It takes its {listed(told)}.".replace("batchs", "batches")] if told else []),
        )

    def _values(self) -> Floats:
        if not (peaks := self.peaks):
            return np.zeros((len(self._groups), 0))
        rows = zip(*(peak.cells for peak in peaks), strict=True)
        marked = (row for row in rows if any(sign in "".join(row) for sign in ".,"))
        mark = self._options.decimal
        mark = numbers.decimal_mark(marked, self._delimiter) if mark == AUTO else mark
        values = np.column_stack([peak.values(mark) for peak in peaks])
        for k, why in roles.faults_by_value(values, self._groups).items():
            if peaks[k].heading not in self._layout.roles:
                self.faults[peaks[k]] = why
        return np.ascontiguousarray(values[:, [peak not in self.faults for peak in peaks]])


def sample_table_of(source: Input, options: ReadOptions) -> SampleTable | None:
    """None if it is no table of samples, such as a spectrum."""
    try:
        sheets = tables_of(source, options.delimiter)
    except Stopped:
        raise
    except MsevoError:
        # A spectrum's preamble can break the rules of a table.
        if workbook.recognises(source) or _LABELLED.search(source.head_text[:2000]):
            raise
        return None
    return SampleTable(source, sheets, options) if any(map(_has_labels, sheets.values())) else None


def _has_labels(records: Records) -> bool:
    """A spectrum has only numbers, in a few columns, or an m/z and an intensity."""
    words = list(map(roles.words_of, records.headings))
    if feature_tables.has_amounts(records):
        return True
    if {"m z", "mz", "mass"} & {*words} and any(map(_SIGNAL.fullmatch, words)):
        return False
    if any(roles.NAMES.fullmatch(word) or roles.GROUPS.fullmatch(word) for word in words):
        return not (
            len(words) < 3
            and records.rows
            and all(map(numbers.is_number, records.rows[-1]))
            and words[0] != SAMPLE
        )
    return len(words) > 3 and not all(map(numbers.is_number, records.headings))


def _in_rows(records: Records) -> tuple[list[ColumnRole], list[str]]:
    """And the rows that are no samples: summaries, limits, and notes beneath the table."""
    wide = len(records.headings) > _NAMED // 2

    def is_other(index: int) -> bool:
        first, *rest = [cell for cell in records.rows[index] if cell] or [""]
        if not rest and wide and " " in first and not EXTENSION.search(first):
            return True
        return bool(roles.SUMMARIES.fullmatch(roles.words_of(first))) and all(
            numbers.is_number(cell) or numbers.is_missing(cell) for cell in rest
        )

    every = range(len(records.rows))
    others = {k for order in (every, reversed(every)) for k in itertools.takewhile(is_other, order)}
    kept = [k for k in every if k not in others] or list(every)
    cells, lines = zip(*(records.rows[k] for k in kept), strict=True), [records.lines[k] for k in kept]
    columns = [ColumnRole(name, column, lines) for name, column in zip(records.headings, cells, strict=True)]
    return columns, [next(filter(None, records.rows[k]))[:40] for k in sorted({*every} - {*kept})]


def _direction(records: Records, layout: TableLayout, metadata: tuple[str, Records] | None) -> str:
    """Peaks that are asked for, and the names in the metadata, show it best."""
    if layout.samples_in != AUTO:
        return layout.samples_in
    firsts, peaks = (
        [row[0] for row in records.rows],
        {name for name, role in layout.roles.items() if role == PEAK},
    )
    if not layout.labelled and peaks & {*records.headings, *firsts}:
        return ROWS if len(peaks & {*records.headings}) >= len(peaks & {*firsts}) else COLUMNS
    if feature_tables.has_samples_in_columns(records):
        return COLUMNS
    known = _names_in(metadata)
    names = list(feature_tables.sample_headings(records).values()) if known else []
    across, down = (
        np.mean([name_key(cell) in known for cell in cells] or [False]) for cells in (names, firsts)
    )
    if (
        across == down
        and feature_tables.lists_features(records)
        and not any(map(roles.GROUPS.fullmatch, map(roles.words_of, records.headings)))
    ):
        return COLUMNS
    return COLUMNS if across > down else ROWS


def _names_in(metadata: tuple[str, Records] | None) -> set[str]:
    return {name_key(cell) for row in metadata[1].rows for cell in row} - {""} if metadata else set()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _unify_spelling(cells: Sequence[str]) -> list[str]:
    """Of "Control" and "control", the commoner."""
    spellings = {_folded(spelling): spelling for spelling, _ in reversed(Counter(cells).most_common())}
    return [spellings[_folded(cell)] for cell in cells]


def _size(records: Records) -> int:
    return len(records.rows) * sum(map(numbers.is_number, records.rows[-1])) if records.rows else -1


def _quote_names(names: Sequence[str]) -> str:
    more = [f"{len(names) - _NAMED} more"] if len(names) > _NAMED else []
    return listed([*(f"'{name}'" for name in names[:_NAMED]), *more])


def _choices(names: Sequence[str]) -> str:
    return f"; it has {_quote_names(names)}" if names else ""


def read_design(path: Path, names: Sequence[str]) -> tuple[list[Sample], list[str]]:
    """What a sheet says of the samples that have these names, or these files; and notes on what went
    unused."""
    with naming(source := Input(path)):
        if not (sheets := tables_of(source, AUTO)):
            raise MsevoError("it is not a table.")
        given = ColumnRole(SAMPLE, names, [0] * len(names))
        labels, strangers = joined([given], "it", max(sheets.values(), key=lambda sheet: len(sheet.rows)))
        found = RoleAssignment([given, *labels], TableLayout(), ReadOptions(), ",", Source(path.name), [])
        idle = [
            column.heading
            for column in found.faults
            if column.heading and any(column.cells) and not roles.TYPES.fullmatch(column.words)
        ]
        notes = [f"{path.name} also lists {_quote_names(strangers)}, for which there is no run."] * bool(
            strangers
        )
        notes += [f"{path.name}: no use was made of {_quote_names(idle)}."] * bool(idle)
        return found.samples(names), notes
