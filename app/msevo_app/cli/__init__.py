"""The `msevo` command: a subcommand for each analysis, or the window."""

import argparse
import importlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from msevo_app.cli import streams
from msevo_app.cli.output import FAILED, INTERRUPTED
from msevo_core import MsevoError, __version__
from msevo_core.blas import one_blas_thread
from msevo_core.faults import record_fault

_COMMANDS = {
    "info": "info",
    "import": "import_files",
    "fit": "fit",
    "assay": "assay",
    "calibrate": "calibrate",
    "components": "components",
    "align": "align",
    "features": "features",
    "quantify": "quantify",
    "sequence": "sequence",
    "fit-score": "fit_score",
    "biomarkers": "biomarkers",
    "predict": "predict",
    "study": "study",
    "pack": "pack",
    "clean": "clean",
    "example": "example",
    "prepare": "prepare",
    "self-test": "self_test",
}
"""Each one's module, which is imported only when it is needed."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: object, **kwargs: object) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(*args, allow_abbrev=False, **kwargs)  # type: ignore[arg-type, misc]
        # argparse takes -1e-9 for a flag.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise MsevoError(f"{message[0].upper()}{message[1:]}; see '{self.prog} --help'.")


def main(arguments: Sequence[str] | None = None) -> int:
    streams.prepare()
    try:
        return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except MsevoError as error:
        print(error, file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if isinstance(error, OSError) and streams.is_closed_pipe(error):
            streams.discard_output()
        else:
            print(record_fault(error), file=sys.stderr)
        return FAILED


def _command(name: str) -> tuple[Any, str | None]:
    """With its description. A module that runs no analysis is its own command."""
    module = importlib.import_module(f"{__name__}.{_COMMANDS[name]}")
    return getattr(module, "COMMAND", module), module.__doc__


def _commands() -> dict[str, Any]:
    """An analysis that declares no flags of its own gets the plain command."""
    from msevo_app.cli.command import Command
    from msevo_core.workflow.analysis import ANALYSES

    plain = {
        name: (Command(analysis), analysis.__doc__)
        for name, analysis in ANALYSES.items()
        if name not in _COMMANDS
    }
    return {name: _command(name) for name in _COMMANDS} | plain


def _dispatch(arguments: list[str]) -> int:
    first = arguments[0] if arguments else "--example"
    if first in _COMMANDS:
        return _run({first: _command(first)}, arguments)
    if first in ("-h", "--help", "--version") or not (first.startswith("-") or Path(first).exists()):
        commands = _commands()
        if not (first.startswith("-") or first in commands):
            raise MsevoError(f"{first} is neither a file nor one of the commands {', '.join(commands)}.")
        return _run(commands, arguments)
    window = _Parser(prog="msevo")
    window.add_argument("files", nargs="*", type=Path)
    window.add_argument("--example", action="store_true")
    options = window.parse_args(arguments)
    from msevo_app.window.application import run_window

    with one_blas_thread():
        return run_window(options.files, example=options.example)


def _run(commands: dict[str, Any], arguments: list[str]) -> int:
    options = _parser(commands).parse_args(arguments)
    with one_blas_thread():
        code = int(commands[options.command][0].run(options))
    streams.flush()
    return code


def _parser(commands: dict[str, Any]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="msevo",
        description="Analyse chromatograms and mass spectra by evolutionary search.",
        epilog="'msevo [FILE...]' opens the window, and 'msevo --example' opens it on the example.",
    )
    parser.add_argument("--version", action="version", version=f"msevo {__version__}")
    parsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (command, description) in commands.items():
        command.declare(parsers.add_parser(name, help=description, description=description))
    return parser
