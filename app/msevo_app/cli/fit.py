"""Separate overlapping peaks. What is not given is chosen from the data."""

import argparse
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

from msevo_app.cli import common, inputs, output
from msevo_app.cli.inputs import Input
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.deconvolution import Fit, FitSettings
from msevo_core.deconvolution.many import deconvolve_many
from msevo_core.deconvolution.settings import DROP
from msevo_core.evolution.settings import ENGINE_LABELS
from msevo_core.export import FitReport
from msevo_core.project import Project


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
    common.declare_analysis(parser)


def run(options: argparse.Namespace) -> int:
    common.check_out(options, [*options.files, *filter(None, [options.blank])])
    skipped: list[Skipped] = []
    with common.adding_to(options.project) as target:
        fitted = fit_inputs(inputs.read_inputs(options.files, options, skipped), options, skipped)
        target.save(with_fits(target.project, fitted) if options.project else target.project)
    return common.finish(options, FitReport([(each.item.trace, fit) for each, fit in fitted]), skipped)


def fit_inputs(
    chosen: Sequence[Input], options: argparse.Namespace, skipped: list[Skipped]
) -> list[tuple[Input, Fit]]:
    saved = FitSettings.load(options.settings) if options.settings else None
    if options.blank:
        chosen = list(_less_blank(chosen, options, skipped))
    tasks = [(each.item.trace, overridden(saved or each.item.settings, options)) for each in chosen]
    with common.workers_for(options) as workers:
        outcomes = dict(output.tracked(deconvolve_many(tasks, options.seed, workers), len(tasks), "Fitting"))
    fitted = []
    for index, each in enumerate(chosen):
        if isinstance(outcome := outcomes[index], MsevoError):
            skipped.append(Skipped(each.item.trace.source.name or each.path.name, str(outcome)))
        else:
            fitted.append((each, outcome))
    if not fitted:
        raise output.nothing_done(skipped)
    return fitted


def _less_blank(
    chosen: Sequence[Input], options: argparse.Namespace, skipped: list[Skipped]
) -> Iterator[Input]:
    """Of a blank with several traces, each trace takes the one with its name."""
    blanks = [each.item.trace for each in inputs.inputs_in(options.blank, options, skipped)]
    for each in chosen:
        trace = each.item.trace
        try:
            if not (
                own := blanks if len(blanks) == 1 else [blank for blank in blanks if blank.name == trace.name]
            ):
                raise MsevoError(
                    f"{options.blank.name} has no trace named {trace.name} to subtract from {trace.label}."
                )
            yield dataclasses.replace(each, item=each.item.less_blank(own[0]))
        except MsevoError as error:
            skipped.append(Skipped(trace.source.name or each.path.name, str(error)))


def with_fits(project: Project, fitted: Sequence[tuple[Input, Fit]]) -> Project:
    for each, fit in fitted:
        item = project.twin_of(each.item) or each.item
        if each.item.concentration is not None:
            item = dataclasses.replace(item, concentration=each.item.concentration)
        runs = [project.twin_of(each.run) or each.run] if each.run else []
        project = project.with_items(*runs, item, project.new_fit(item.id, fit))
    return project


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
