"""Separate GC-MS or diode-array runs into components with pure spectra, and name them from a library."""

import argparse
import dataclasses
from pathlib import Path

from msevo_app.cli import common, flags
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session
from msevo_core import MsevoError
from msevo_core.components import ComponentSettings
from msevo_core.components.library import Library
from msevo_core.components.project.analysis import ALKANES, COMPONENTS, LIBRARY, STANDARDS, references
from msevo_core.components.project.stored import SETUP
from msevo_core.components.report.components import ComponentReport
from msevo_core.project import RunItem, is_project, items_for
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.formats import name_of
from msevo_core.settings import checked_range, described


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="RUN")
    add("--range", nargs=2, type=float, metavar=("LO", "HI"), help="only the components in these minutes")
    add("--library", type=Path, metavar="FILE.msp", help="mass spectra to search")
    add("--alkanes", type=Path, metavar="RUN", help="a ladder of n-alkanes, for retention indices")
    add("--standards", type=Path, metavar="RUN", help="a run whose components give known spectra")
    flags.declare_scans(parser)
    names = [name for name, _, _ in described(ComponentSettings) if name not in ("start", "end")]
    common.declare_settings(parser, ComponentSettings, names=names)


def _runs_in(path: Path, session: Session) -> list[RunItem]:
    held = session.load(path).items.values() if is_project(path) else items_for(session.read(path))
    if not (runs := [item for item in held if isinstance(item, RunItem) and item.run.is_series]):
        raise MsevoError(f"{name_of(path)} has no series of mass spectra or UV spectra.")
    return runs


def _library_in(path: Path, session: Session) -> RunItem:
    if not isinstance(item := items_for(session.read(path))[0], RunItem):
        raise MsevoError(f"{name_of(path)} holds no spectra, so it is no library.")
    Library.of(item.run)
    return item


def _prepare(session: Session) -> Plan:
    options, found = session.options, list[RunItem]()
    settings = common.settings_from(options, SETUP.of(session.project).settings)
    if options.range:
        start, end = checked_range(options.range)
        settings = dataclasses.replace(settings, start=start, end=end)
    session.each(list(measurements_in(options.files)), lambda path: found.extend(_runs_in(path, session)))
    project, runs = session.project.including(found)
    given = {}
    for role in (LIBRARY, ALKANES, STANDARDS):
        if path := getattr(options, role):
            item = _library_in(path, session) if role == LIBRARY else _runs_in(path, session)[0]
            project, (placed,) = project.including([item])
            given[role] = placed.id
    project = SETUP.changed(project, settings=settings, **given)
    for role, key in given.items():
        if runs and not any(key == run.id or role in references(project, run.id) for run in runs):
            raise MsevoError(
                f"{name_of(getattr(options, role))} is of another kind of detector than the runs, so "
                f"--{role} cannot be used."
            )
    return Plan(project, {run.id: run.run.source.name for run in runs})


COMMAND = Command(COMPONENTS, declare, _prepare, reads_tables=False, report=ComponentReport)
