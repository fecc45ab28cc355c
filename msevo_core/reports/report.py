"""What every analysis says of its result. The terminal, the workbook and the PDF all show this."""

import dataclasses
import datetime
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from msevo_core.data import Source
from msevo_core.files import StrPath
from msevo_core.formatting import listed, plain
from msevo_core.plain import to_plain
from msevo_core.reports import workbook
from msevo_core.reports.charts import Chart
from msevo_core.reports.tables import DELIMITERS, Cell, Table, check_suffix, leaves, write_table
from msevo_core.settings import AUTO, Description, Settings, described
from msevo_core.version import __version__

Rows = Sequence[tuple[str, Cell]]


class WordedRow(tuple[str, Cell]):
    """A setting's key and value, which also knows how the window words the two."""

    label: str
    text: str


def in_words(value: Cell) -> str:
    return {"true": "yes", "false": "no"}.get(value, value) if isinstance(value, str) else plain(value, 10)


@dataclass(frozen=True)
class Chapter:
    """For people. Rows and charts may be generators, as a reader need not want them."""

    title: str = ""
    lines: Sequence[str] = ()
    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()
    charts: Iterable[Chart] = ()
    room: float = 0.5
    """In widths of the page: what it needs beneath its title if it has charts."""


@dataclass(frozen=True)
class Provenance:
    """What it takes to get the result again."""

    inputs: Sequence[Source]
    methods: Sequence[str] = ()
    settings: Mapping[str, Rows] = field(default_factory=dict)
    """By what they apply to; by nothing if they apply to all."""
    seeds: Sequence[int] = ()
    versions: Sequence[str] = ()

    @property
    def facts(self) -> list[tuple[str, str]]:
        made = listed(self.versions or [__version__])
        writer = "" if made == __version__ else f"; this report by {__version__}"
        seeds = [("Seed", listed(map(str, self.seeds)))] if self.seeds else []
        return [
            ("Program", f"msevo {made}{writer}"),
            *seeds,
            ("Written", f"{datetime.datetime.now().astimezone():%Y-%m-%d %H:%M %z}"),
        ]

    @property
    def checksums(self) -> list[tuple[str, str]]:
        return [
            (source.name or "unnamed", source.sha256 or f"none: {source.format or 'not read from a file'}")
            for source in dict.fromkeys(self.inputs)
        ]


class Report(ABC):
    title: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]] = (workbook.SUFFIX, *DELIMITERS)
    signatures: ClassVar[tuple[str, ...]] = ()
    omissions: Sequence[str] = ()
    """Why any inputs were left out."""

    @abstractmethod
    def sections(self) -> Iterator[Chapter]: ...

    @abstractmethod
    def tables(self) -> list[Table]:
        """At full precision."""

    def appendix(self) -> Iterable[Chapter]:
        """What only the PDF has room for."""
        return ()

    @abstractmethod
    def provenance(self) -> Provenance: ...

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """For JSON."""

    def main_table(self) -> Table:
        return self.tables()[0]

    def save(self, path: StrPath) -> None:
        """Write the report. An .xlsx workbook gets everything, and a CSV or TSV file the main table."""
        file = Path(path)
        check_suffix(file, self.suffixes)
        if file.suffix.lower() != workbook.SUFFIX:
            write_table(file, self.main_table())
            return
        provenance = self.provenance()
        rows = ([*row, label or "all"] for label, settings in provenance.settings.items() for row in settings)
        workbook.write_workbook(
            file,
            [*self.tables(), Table("Settings", ("setting", "value", "applies to"), rows)],
            (chart for section in self.sections() for chart in section.charts),
            self._account(provenance),
        )

    def _account(self, provenance: Provenance) -> Iterator[tuple[str, str]]:
        yield "Report", self.title
        yield from provenance.facts
        yield from (("Methods", method) for method in provenance.methods)
        for section in self.sections():
            yield from ((section.title or "Result", line) for line in section.lines)
            yield from (("Warning", warning) for warning in section.warnings)
        yield from (("Left out", omission) for omission in self.omissions)
        yield from ((name, f"SHA-256 {digest}") for name, digest in provenance.checksums)


def settings_rows(settings: Settings, prefix: str = "") -> list[tuple[str, Cell]]:
    """By their keys in a settings file. Those of engines that did not run are left out."""
    descriptions, rows = (
        {name: description for name, description, _ in described(settings)},
        list[tuple[str, Cell]](),
    )
    for name in (declared.name for declared in dataclasses.fields(settings)):
        value, description = getattr(settings, name), descriptions.get(name)
        if isinstance(value, Settings):
            rows += settings_rows(value, f"{prefix}{name}.")
        elif description is None:
            rows += leaves(to_plain(value), prefix + name) if value is not None else ()
        elif not description.only_for or getattr(settings, "engine", None) in description.only_for:
            unset = description.empty.lower().replace("automatic", AUTO)
            for leaf in leaves(unset if value in (None, "") else value, prefix + name):
                rows.append(row := WordedRow(leaf))
                row.label, row.text = description.label, _text_of(value, leaf[1], description)
    return rows


def _text_of(value: Any, cell: Cell, description: Description) -> str:
    if description.choices and value in description.choices:
        return description.choices[value]
    return (
        description.empty.lower() if value in (None, "") else f"{in_words(cell)} {description.unit}".strip()
    )


def by_settings(labelled: Iterable[tuple[str, Rows]]) -> dict[str, Rows]:
    """Each distinct set of settings, under the labels of all that had it."""
    groups: dict[tuple[tuple[str, Cell], ...], list[str]] = {}
    for label, rows in labelled:
        groups.setdefault(tuple(rows), []).append(label)
    if len(groups) == 1:
        return {"": next(iter(groups))}
    found: dict[str, Rows] = {}
    for number, (rows, labels) in enumerate(groups.items(), 1):
        found[f"{label} ({number})" if (label := listed(labels)) in found else label] = rows
    return found


def paragraph(*sentences: object) -> str:
    """A sentence that does not apply is given as False, None or empty."""
    return " ".join(sentence for sentence in sentences if isinstance(sentence, str) and sentence)
