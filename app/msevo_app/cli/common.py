"""The options, inputs and outputs that analyses share."""

import argparse
import dataclasses
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from msevo_app.cli import output
from msevo_app.cli.flags import at_least, declare_json, declare_reading
from msevo_app.cli.output import Skipped
from msevo_app.report import save_report, suffixes_of
from msevo_core import MsevoError
from msevo_core.files import check_name, replacing
from msevo_core.readers.folders import measurements_in
from msevo_core.reports.report import Report
from msevo_core.reports.tables import check_suffix
from msevo_core.settings import DEFAULT_SEED, Settings, described

Kind = TypeVar("Kind", bound=Settings)

_JSON = ".json"


def declare_settings(
    parser: argparse.ArgumentParser,
    kind: type[Settings],
    renamed: Mapping[str, str] | None = None,
    *,
    names: Collection[str] | None = None,
    repeated: Collection[str] = (),
) -> None:
    """A flag for each setting, named like it."""
    for name, description, default in described(kind):
        if names is not None and name not in names:
            continue
        details: dict[str, Any] = {"metavar": "TEXT", "action": "append" if name in repeated else "store"}
        if description.choices is not None:
            details = {"choices": list(description.choices)}
        elif isinstance(default, bool):
            details = {"action": argparse.BooleanOptionalAction}
        elif description.limits is not None:
            details = {
                "type": int if description.whole else float,
                "metavar": description.unit.upper().replace("%", "PERCENT") or "N",
            }
        flag = (renamed or {}).get(name, name).replace("_", "-")
        parser.add_argument(f"--{flag}", dest=name, help=description.help.replace("%", "%%"), **details)


def given_settings(options: argparse.Namespace, kind: type[Settings]) -> dict[str, Any]:
    given = {name: getattr(options, name, None) for name, _, _ in described(kind)}
    return {
        name: " ".join(value) if isinstance(value, list) else value
        for name, value in given.items()
        if value is not None
    }


def settings_from(options: argparse.Namespace, stored: Kind) -> Kind:
    """Those of the settings file if there is one, with the flags over them."""
    kind = type(stored)
    return dataclasses.replace(
        kind.load(options.settings) if options.settings else stored, **given_settings(options, kind)
    )


def declare_analysis(
    parser: argparse.ArgumentParser, *, tables: bool = True, tables_of_out: Sequence[str] = ()
) -> None:
    declare_json(parser)
    if tables:
        declare_reading(parser)
    add = parser.add_argument
    add(
        "--settings",
        type=Path,
        metavar="FILE.toml",
        help="settings as the window saves them; flags override them",
    )
    declare_out(parser, tables_of_out)
    add("--project", type=Path, metavar="FILE.msevo", help="add the inputs and results to this project")
    declare_running(parser)


def declare_out(parser: argparse.ArgumentParser, tables: Sequence[str] = ()) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="a report (.pdf, .xlsx), a table (.csv, .tsv), .json, or the analysis's own format",
    )
    if tables:
        add(
            "--table",
            choices=tables,
            default=tables[0],
            help="which one a text file gets; default %(default)s",
        )


def declare_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seed", type=at_least(0), default=DEFAULT_SEED, metavar="N", help="default %(default)s")
    add("--workers", type=at_least(1), metavar="N", help="how many cores to use; default all")
    add("--scheduler", default="", metavar="ADDRESS", help="send the work to this Dask scheduler")


def check_out(options: argparse.Namespace, inputs: Sequence[Path], kind: type[Report] = Report) -> None:
    check_output(options.out, inputs, (*suffixes_of(kind), _JSON))


def check_output(path: Path | None, inputs: Sequence[Path], suffixes: Sequence[str] = ()) -> None:
    """Refuse before the work, not after it."""
    if path is not None:
        check_name(path)
        if suffixes:
            check_suffix(path, suffixes)
        if not path.resolve().parent.is_dir():
            raise MsevoError(f"{path.name} cannot be saved: its folder does not exist.")
        if path.exists() and any(
            measurement.exists() and path.samefile(measurement) for measurement in measurements_in(inputs)
        ):
            raise MsevoError(f"{path.name} is an input, so it cannot be the output too.")


def finish(options: argparse.Namespace, report: Report, skipped: Sequence[Skipped], **further: Any) -> int:
    """`further` goes into the JSON."""
    report.omissions = list(dict.fromkeys((*(skip.reason for skip in skipped), *report.omissions)))

    def as_json() -> str:
        return output.as_json(report.record() | further | output.skipped_record(skipped))

    if options.out is not None and options.out.suffix.lower() == _JSON:
        with replacing(options.out) as temporary:
            temporary.write_text(as_json(), encoding="utf-8")
    elif options.out is not None:
        save_report(report, options.out)
    if options.json:
        print(as_json())
    else:
        output.print_report(report, saved=options.out is not None)
        output.print_skipped(skipped)
    return output.SOME_SKIPPED if skipped else output.DONE
