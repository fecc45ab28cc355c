"""The one command that every analysis has. It declares its flags and how its inputs enter a project."""

import argparse
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msevo_app.cli import common
from msevo_app.cli.driver import Plan, Session, drive
from msevo_core.project import RunItem, TraceItem, is_project, items_for
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.formats import name_of
from msevo_core.reports.report import Report
from msevo_core.workflow.analysis import Analysis

_NOT_INPUTS = ("out", "project", "method")
"""A method may be saved over the one that was applied."""


@dataclass(frozen=True)
class Command:
    analysis: Analysis[Any]
    declare_flags: Callable[[argparse.ArgumentParser], None] | None = None
    """By default: files, and a flag for each setting."""
    prepare: Callable[[Session], Plan] | None = None
    """By default: each trace and run that the analysis accepts, with the flags over its settings."""
    reads_tables: bool = True
    tables: Sequence[str] = ()
    """The choices of `--table`."""
    report: Any = Report
    """Its class, which knows the suffixes that `--out` may have."""
    saves: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Flags that name further files to write, each with the suffixes that it allows."""

    def declare(self, parser: argparse.ArgumentParser) -> None:
        (self.declare_flags or self._declare_plain)(parser)
        common.declare_analysis(parser, tables=self.reads_tables, tables_of_out=self.tables)

    def run(self, options: argparse.Namespace) -> int:
        given = (value for name, value in vars(options).items() if name not in (*_NOT_INPUTS, *self.saves))
        inputs = list(_paths_in(list(given)))
        common.check_out(options, inputs, self.report)
        for name, suffixes in self.saves.items():
            common.check_output(getattr(options, name), inputs, suffixes)
        return drive(self.analysis, options, self.prepare or self._prepare_plain)

    def _declare_plain(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        common.declare_settings(parser, self.analysis.settings)

    def _prepare_plain(self, session: Session) -> Plan:
        found: list[tuple[str, TraceItem | RunItem]] = []

        def add(path: Path) -> None:
            held = session.load(path).items.values() if is_project(path) else items_for(session.read(path))
            found.extend((name_of(path), item) for item in held if isinstance(item, TraceItem | RunItem))

        session.each(list(measurements_in(session.options.files)), add)
        project, placed = session.project.including([item for _, item in found])
        names = {
            item.id: name
            for (name, _), item in zip(found, placed, strict=True)
            if self.analysis.accepts(project, item.id)
        }
        for key in names:
            settings = common.settings_from(session.options, self.analysis.settings_of(project, key))
            project = self.analysis.with_settings(project, key, settings)
        return Plan(project, names)


def _paths_in(value: object) -> Iterator[Path]:
    """Text counts where it names a file, as a reference or a standard may."""
    if isinstance(value, list):
        yield from (path for part in value for path in _paths_in(part))
    elif isinstance(value, Path) or (isinstance(value, str) and os.path.isfile(value)):  # noqa: PTH113
        yield Path(value)
