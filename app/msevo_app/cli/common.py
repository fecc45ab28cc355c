"""The options, inputs and outputs that analyses share."""

import argparse
import dataclasses
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msevo_app.cli import output
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.export.tables import SUFFIXES, check_suffix
from msevo_core.files import replacing
from msevo_core.project import Project, TraceItem, is_project, load_project
from msevo_core.readers import ReadOptions, read_traces
from msevo_core.settings import DEFAULT_SEED


@dataclass(frozen=True)
class Input:
    path: Path
    item: TraceItem


def at_least(lowest: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < lowest:
            raise argparse.ArgumentTypeError(f"must be a whole number of {lowest} or more, not '{text}'")
        return int(text)

    return whole_number


def declare_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def declare_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, if a table leaves it unclear"
    )
    parser.add_argument(
        "--x-column", type=at_least(1), metavar="N", help="the column of times or m/z, counted from 1"
    )


def declare_analysis(parser: argparse.ArgumentParser) -> None:
    declare_json(parser)
    declare_reading(parser)
    add = parser.add_argument
    add(
        "--settings",
        type=Path,
        metavar="FILE.toml",
        help="settings as the window saves them; flags override them",
    )
    add("--seed", type=at_least(0), default=DEFAULT_SEED, metavar="N", help="default %(default)s")
    add("--out", type=Path, metavar="FILE", help="export to .csv, .tsv, .xlsx or .json")
    add("--project", type=Path, metavar="FILE.msevo", help="add the inputs and results to this project")
    add("--workers", type=at_least(1), metavar="N", help="how many cores to use; default all")


def read_options(options: argparse.Namespace) -> ReadOptions:
    return ReadOptions(decimal=options.decimal or "auto", x_column=options.x_column)


def read_inputs(paths: Sequence[Path], options: argparse.Namespace, skipped: list[Skipped]) -> list[Input]:
    """The chosen traces of each file or project. A project's come with their latest set-up."""
    inputs = []
    for path in paths:
        try:
            inputs += [Input(path, item) for item in _chosen(path, _items_in(path, options), options.trace)]
        except MsevoError as error:
            skipped.append(Skipped(path.name, str(error)))
    return inputs


def check_outputs(options: argparse.Namespace, inputs: Sequence[Path]) -> Project | None:
    """Refuse before the work, not after it. Returns the project to add to."""
    if options.out is not None:
        check_suffix(options.out, (*SUFFIXES, ".json"))
        if options.out.exists() and any(path.exists() and options.out.samefile(path) for path in inputs):
            raise MsevoError(f"{options.out.name} is an input, so it cannot be the output too.")
    for path in filter(None, (options.out, options.project)):
        if not path.resolve().parent.is_dir():
            raise MsevoError(f"{path.name} cannot be saved: its folder does not exist.")
    if options.project is None:
        return None
    return load_project(options.project) if options.project.exists() else Project()


def finish(
    options: argparse.Namespace,
    record: dict[str, Any],
    skipped: Sequence[Skipped],
    export: Callable[[Path], None],
    show: Callable[[], None],
) -> int:
    record = record | {"skipped": [dataclasses.asdict(each) for each in skipped]}
    if options.out is not None and options.out.suffix.lower() == ".json":
        with replacing(options.out) as temporary:
            temporary.write_text(output.as_json(record), encoding="utf-8")
    elif options.out is not None:
        export(options.out)
    if options.json:
        print(output.as_json(record))
    else:
        show()
        for each in skipped:
            print(f"Skipped: {each.reason}", file=sys.stderr)
    return output.SOME_SKIPPED if skipped else output.DONE


def _items_in(path: Path, options: argparse.Namespace) -> list[TraceItem]:
    if not is_project(path):
        return TraceItem.for_file(read_traces(path, read_options(options)))
    project = load_project(path)
    if not project.traces:
        raise MsevoError(f"{path.name} holds no trace.")
    latest = project.latest_fits()
    return [
        dataclasses.replace(item, settings=latest[key].settings) if key in latest else item
        for key, item in project.traces.items()
    ]


def _chosen(path: Path, items: list[TraceItem], name: str | None) -> list[TraceItem]:
    if name is None:
        return items
    exact = [item for item in items if name in (item.trace.name, item.title)]
    partial = [
        item for item in items if any(name.lower() in each.lower() for each in (item.trace.name, item.title))
    ]
    if exact or len(partial) == 1:
        return exact or partial
    names = [item.trace.name for item in items]
    names = names if len(set(names)) == len(names) else [item.title for item in items]
    listed = ", ".join(f"'{each}'" for each in names[:8]) + (" and more" if len(names) > 8 else "")
    raise MsevoError(f"{path.name} has no one trace called '{name}'; it has {listed}.")
