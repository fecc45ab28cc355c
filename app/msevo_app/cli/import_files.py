"""Add files, or all that is in a folder, to a project."""

import argparse
from pathlib import Path

from msevo_app.cli import common, output
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.formatting import counted
from msevo_core.project import RunItem, TraceItem, is_project, items_for
from msevo_core.readers import read
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.formats import name_of


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE_OR_FOLDER")
    parser.add_argument("--project", type=Path, required=True, metavar="FILE.msevo", help="made if need be")
    common.declare_json(parser)
    common.declare_reading(parser)


def run(options: argparse.Namespace) -> int:
    skipped: list[Skipped] = []
    items: list[TraceItem | RunItem] = []
    found = {path.resolve(): path for path in measurements_in(options.files)}
    paths = [path for place, path in found.items() if place != options.project.resolve()]
    with common.adding_to(options.project) as target:
        for path in output.tracked(paths, len(paths), "Importing"):
            try:
                if is_project(path):
                    raise MsevoError(
                        f"{path.name} is a project, and one project cannot be imported into another."
                    )
                content = read(path, common.read_options(options))
            except MsevoError as error:
                skipped.append(Skipped(name_of(path), str(error)))
            else:
                items += [target.project.twin_of(item) or item for item in items_for(content)]
                skipped += [Skipped(content.source.name, note) for note in content.notes]
        if not items:
            raise output.nothing_done(
                skipped or [Skipped("", "There is nothing to import but the project itself.")]
            )
        target.save(target.project.with_items(*items))
    if options.json:
        records = [
            {"id": item.id, "kind": "run" if isinstance(item, RunItem) else "trace", "name": item.title}
            for item in items
        ]
        print(output.as_json({"items": records} | output.skipped_record(skipped)))
    else:
        print(f"Imported {counted(len(items), 'item')} into {options.project.name}.")
        output.print_skipped(skipped)
    return output.SOME_SKIPPED if skipped else output.DONE
