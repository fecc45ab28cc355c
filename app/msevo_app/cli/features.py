"""Find the peptides or small molecules in an LC-MS run, each with its area."""

import argparse
from pathlib import Path

from msevo_app.cli import lcms
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session
from msevo_core import MsevoError
from msevo_core.lcms.project.analysis import FEATURES
from msevo_core.lcms.project.stored import LCMS


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="RUN")
    lcms.declare(parser)


def _prepare(session: Session) -> Plan:
    file = session.options.file
    runs, _ = lcms.read_runs([file], session)
    if len(runs.members) > 1:
        raise MsevoError(f"{file.name} holds several runs; 'msevo quantify' takes those.")
    return Plan(runs.with_setup(chosen=LCMS.of(session.project).chosen), {runs.members[0]: file.name})


COMMAND = Command(FEATURES, declare, _prepare, reads_tables=False)
