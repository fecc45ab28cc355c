"""What every subcommand prints, and how it ends."""

import contextlib
import dataclasses
import itertools
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import rich.box
import rich.console
import rich.progress
import rich.table
from rich.text import Text

from msevo_core import MsevoError

if TYPE_CHECKING:
    from msevo_core.reports.report import Report

T = TypeVar("T")

_FEW_ROWS = 30
DONE, SOME_SKIPPED, FAILED, INTERRUPTED = 0, 1, 2, 130


@dataclass(frozen=True)
class Skipped:
    source: str
    reason: str


def nothing_done(skipped: Sequence[Skipped]) -> MsevoError:
    others = f" (and {len(skipped) - 1} more could not be used)." if len(skipped) > 1 else "."
    return MsevoError(skipped[0].reason.removesuffix(".") + others)


def skipped_record(skipped: Iterable[Skipped]) -> dict[str, Any]:
    return {"skipped": [dataclasses.asdict(skip) for skip in skipped]}


def as_json(record: dict[str, Any]) -> str:
    return json.dumps(record, indent=2, allow_nan=False)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    terminal = sys.stdout.isatty()
    table = rich.table.Table(box=rich.box.SIMPLE_HEAD if terminal else None, show_edge=False)
    for index, column in enumerate(columns):
        table.add_column(Text(column), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    rich.console.Console(width=None if terminal else 10_000).print(table)


def print_report(report: "Report", *, saved: bool = False) -> None:
    """If it was `saved`, long tables are left to the file."""
    for section in report.sections():
        print(": ".join(filter(None, (section.title, "\n".join(section.lines)))))
        for table in section.tables:
            rows = list(itertools.islice(table.texts(), _FEW_ROWS + 1 if saved else None))
            if not saved or len(rows) <= _FEW_ROWS:
                print_table(table.columns, rows)
                print()
        print_warnings(section.warnings)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")


def print_remarks(remarks: Iterable[str]) -> None:
    for remark in remarks:
        print(f"Note: {remark}", file=sys.stderr)


def print_skipped(skipped: Iterable[Skipped]) -> None:
    for skip in skipped:
        print(f"Skipped: {skip.reason}", file=sys.stderr)


def tracked(steps: Iterable[T], total: int, description: str) -> Iterable[T]:
    console = rich.console.Console(stderr=True)
    quiet = total < 2 or not sys.stderr.isatty()
    return steps if quiet else rich.progress.track(steps, description, total, console=console, transient=True)


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share that is done."""
    console = rich.console.Console(stderr=True, quiet=not sys.stderr.isatty())
    with rich.progress.Progress(console=console, transient=True, disable=console.quiet) as bar:
        task = bar.add_task(description, total=1.0)
        yield lambda share: bar.update(task, completed=share)
