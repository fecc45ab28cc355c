"""Align runs in time, and say of each whether its warp can be trusted."""

import argparse
import dataclasses
from collections.abc import Sequence
from pathlib import Path

from msevo_app.cli import common, flags, inputs, output, runs
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session
from msevo_app.cli.runs import NamedRuns
from msevo_core import MsevoError
from msevo_core.alignment import AlignSettings
from msevo_core.alignment.project.analysis import ALIGN
from msevo_core.alignment.project.run_set import RunSet
from msevo_core.alignment.project.stored import ALIGNMENT
from msevo_core.alignment.report.alignments import TABLES, AlignmentReport
from msevo_core.project import Project


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="runs, folders, a project, or one table of runs")
    add("--reference", metavar="FILE_OR_COLUMN", help="default the most central run")
    common.declare_settings(parser, AlignSettings)
    add("--degree", type=flags.at_least(2), metavar="N", help="of the published method's polynomial")
    stretch = {"nargs": 2, "type": float, "metavar": ("LO", "HI")}
    add("--range", dest="x_range", help="compare only this stretch", **stretch)  # type: ignore[arg-type]
    add("--exclude", action="append", help="do not compare this stretch", **stretch)  # type: ignore[arg-type]
    add(
        "--anchor",
        nargs=3,
        action="append",
        default=[],
        metavar=("RUN", "TIME", "REFERENCE_TIME"),
        help="the run's warp must join these times",
    )
    add(
        "--apply-warp",
        nargs=2,
        action="append",
        default=[],
        metavar=("FROM", "TO"),
        help="give one run's warp to another, such as a blank",
    )
    inputs.declare(parser)


def _prepare(session: Session) -> Plan:
    options = session.options
    outside = [Path(options.reference)] if options.reference and Path(options.reference).exists() else []
    named = runs.read_runs(options.files, outside, session)

    def report(done: Project, keys: Sequence[str]) -> AlignmentReport:
        if len(keys) < 2:
            raise output.nothing_done(session.skipped[::-1])
        found = RunSet(done)
        aligned = [(named.names[key], found.total(key), found.alignment_of(key)) for key in keys]
        return AlignmentReport(aligned, options.table)

    return Plan(_set_up(named, options), named.names, report=report)


def _set_up(named: NamedRuns, options: argparse.Namespace) -> Project:
    settings = (
        AlignSettings.load(options.settings) if options.settings else ALIGNMENT.of(named.project).settings
    )
    flags = common.given_settings(options, AlignSettings) | {
        "x_range": options.x_range,
        "excluded": options.exclude,
    }
    flags["published"] = dataclasses.replace(
        settings.published, degree=options.degree or settings.published.degree
    )
    settings = dataclasses.replace(
        settings, **{name: flag for name, flag in flags.items() if flag is not None}
    )
    project = RunSet(named.project).with_setup(settings=settings)
    if options.reference:
        project = RunSet(project).with_reference(named.key_of(options.reference))
    elif options.anchor and ALIGNMENT.of(project).automatic:
        raise MsevoError("An anchor joins a run to the reference, so --anchor needs --reference.")
    for name, *times in options.anchor:
        try:
            time, aligned = map(float, times)
        except ValueError:
            raise MsevoError(f"An anchor's times must be numbers, not {' and '.join(times)}.") from None
        chosen, key = RunSet(project), named.key_of(name)
        project = chosen.with_anchors(key, [*chosen.members[key].anchors, (time, aligned)])
    for giver, taker in options.apply_warp:
        chosen, lender = RunSet(project), named.key_of(giver)
        takers = [key for key in chosen.members if chosen.lender_of(key) == lender]
        project = chosen.with_lender([*takers, named.key_of(taker)], lender)
    return project


COMMAND = Command(ALIGN, declare, _prepare, tables=TABLES)
