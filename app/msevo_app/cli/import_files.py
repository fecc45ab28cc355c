"""Add files, or all that is in a folder, to a project."""

import argparse
import contextlib
import time
from pathlib import Path

from msevo_app.cli import flags, output
from msevo_app.cli.driver import session_for
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.formatting import counted
from msevo_core.project import RunItem, TraceItem, is_project, items_for
from msevo_core.readers.folders import measurements_in

_SAVE_SECONDS = 20.0
"""A long import saves this often, so that a kill loses little."""


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE_OR_FOLDER")
    parser.add_argument("--project", type=Path, required=True, metavar="FILE.msevo", help="made if need be")
    flags.declare_scans(parser)
    flags.declare_json(parser)
    flags.declare_reading(parser)


def run(options: argparse.Namespace) -> int:
    items: list[TraceItem | RunItem] = []
    found = {path.resolve(): path for path in measurements_in(options.files)}
    with session_for(options) as session:
        skipped, saved = session.skipped, time.monotonic()

        def add(path: Path) -> None:
            nonlocal saved
            if is_project(path):
                raise MsevoError(
                    f"{path.name} is a project, and one project cannot be imported into another."
                )
            items.extend(read := items_for(session.read(path)))
            session.project.check_twins_of(read)
            if time.monotonic() > saved + _SAVE_SECONDS:
                saved = time.monotonic()
                with contextlib.suppress(MsevoError):  # the last save says why
                    session.save(session.project.including(items)[0])

        session.each([path for place, path in found.items() if place != options.project.resolve()], add)
        if not items:
            raise output.nothing_done(
                skipped or [Skipped("", "There is nothing to import but the project itself.")]
            )
        project, items = session.project.including(items)
        session.save(project)
    if options.json:
        records = [
            {"id": item.id, "kind": "run" if isinstance(item, RunItem) else "trace", "name": item.title}
            for item in items
        ]
        print(output.as_json({"items": records, "remarks": session.remarks} | output.skipped_record(skipped)))
    else:
        known = sum(session.project.items.get(item.id) is item for item in items)
        others = f" It already had {counted(known, 'other')}." if known else ""
        print(f"Imported {counted(len(items) - known, 'item')} into {options.project.name}.{others}")
        output.print_remarks(session.remarks)
        output.print_skipped(skipped)
    return output.SOME_SKIPPED if skipped else output.DONE
