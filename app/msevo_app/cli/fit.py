"""Separate overlapping peaks. What is not given is chosen from the data."""

import argparse
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

from msevo_app.cli import common, inputs
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session
from msevo_app.cli.inputs import ChosenTrace
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.deconvolution import FitSettings
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.deconvolution.project.stored import FIT_SETUPS
from msevo_core.deconvolution.settings import DROP
from msevo_core.evolution.settings import ENGINE_LABELS


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="instrument files, tables, folders or projects"
    )
    declare_model(parser)


def declare_model(parser: argparse.ArgumentParser, *, engine: bool = True) -> None:
    add = parser.add_argument
    inputs.declare(parser)
    add(
        "--range",
        nargs=2,
        type=float,
        metavar=("LO", "HI"),
        dest="x_range",
        help="in minutes, where the unit is known",
    )
    add(
        "--exclude",
        nargs=2,
        type=float,
        action="append",
        metavar=("LO", "HI"),
        help="leave this stretch out; may be repeated",
    )
    common.declare_settings(parser, FitSettings, {"peak_count": "peaks"})
    add(
        "--shared-widths",
        action="store_const",
        const="shared",
        dest="widths",
        help="the same as --widths shared",
    )
    parser.set_defaults(engine=None, unconstrained=False)
    if engine:
        add(
            "--integrate",
            action="store_const",
            const=DROP,
            dest="method",
            help="fit nothing; the same as --method drop",
        )
        add("--blank", type=Path, metavar="FILE", help="subtract this run from each trace first")
        add("--engine", choices=list(ENGINE_LABELS), help="default memetic")
        add("--unconstrained", action="store_true", help="let a published engine leave the bounds")


def plan_for(chosen: Sequence[ChosenTrace], session: Session) -> Plan:
    """The flags shape the new fits, but do not change the set-ups that the project's traces have."""
    options = session.options
    saved = FitSettings.load(options.settings) if options.settings else None
    if getattr(options, "blank", None):
        chosen = list(_less_blank(chosen, session))
    project = session.project.including([choice.run for choice in chosen if choice.run])[0]
    project, placed = project.including([choice.item for choice in chosen])
    pairs = list(zip(chosen, placed, strict=True))
    flagged = {item.id: overridden(saved or given.settings, options) for given, item in pairs}
    setups = {item.id: given.settings for given, item in pairs if item.id not in session.project.traces}
    names = {item.id: choice.item.trace.source.name or choice.path.name for choice, item in pairs}
    return Plan(FIT_SETUPS.put(project, setups), names, FIT_SETUPS.put(project, flagged))


def _less_blank(chosen: Sequence[ChosenTrace], session: Session) -> Iterator[ChosenTrace]:
    """Of a blank with several traces, each trace takes the one with its name."""
    options = session.options
    blanks = [blank.item.trace for blank in inputs.inputs_in(options.blank, session)]
    for choice in chosen:
        trace = choice.item.trace
        try:
            if not (
                matching := blanks
                if len(blanks) == 1
                else [blank for blank in blanks if blank.name == trace.name]
            ):
                raise MsevoError(
                    f"{options.blank.name} has no trace named {trace.name} to subtract from {trace.label}."
                )
            yield dataclasses.replace(choice, item=choice.item.less_blank(matching[0]))
        except MsevoError as error:
            session.skipped.append(Skipped(trace.source.name or choice.path.name, str(error)))


def overridden(settings: FitSettings, options: argparse.Namespace) -> FitSettings:
    flags = common.given_settings(options, FitSettings)
    search = dataclasses.replace(
        settings.search,
        engine=options.engine or settings.search.engine,
        constrained=settings.search.constrained and not options.unconstrained,
    )
    if options.exclude:
        flags["excluded"] = tuple(map(tuple, options.exclude))
    return dataclasses.replace(settings, search=search, x_range=options.x_range or settings.x_range, **flags)


COMMAND = Command(
    FIT, declare, lambda session: plan_for(inputs.read_inputs(session.options.files, session), session)
)
