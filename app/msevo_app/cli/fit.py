"""Separate overlapping peaks. What is not given is chosen from the data."""

import argparse
import dataclasses
from collections.abc import Sequence
from pathlib import Path

from msevo_app.cli import common, inputs, output
from msevo_app.cli.inputs import Input
from msevo_app.cli.output import Skipped
from msevo_app.fit_summary import summary_of
from msevo_app.formatting import with_error
from msevo_app.peak_columns import peak_headings
from msevo_core import MsevoError
from msevo_core.deconvolution import Fit, FitSettings
from msevo_core.deconvolution.many import deconvolve_many
from msevo_core.evolution.settings import ENGINE_LABELS
from msevo_core.export.fits import export_fits, fit_record
from msevo_core.project import Project
from msevo_core.settings import described

_CHOICE_FLAGS = ("shape", "baseline", "widths", "weighting", "direction")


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
    add("--peaks", type=common.at_least(0), metavar="N", dest="peak_count", help="how many peaks")
    for name, description, _ in described(FitSettings):
        if name in _CHOICE_FLAGS:
            add(f"--{name}", choices=list(description.choices or ()), help=description.help)
    add(
        "--shared-widths",
        action="store_const",
        const="shared",
        dest="widths",
        help="the same as --widths shared",
    )
    add("--min-height", type=float, metavar="Y", help="look for no peak lower than this")
    parser.set_defaults(engine=None, unconstrained=False)
    if engine:
        add("--engine", choices=list(ENGINE_LABELS), help="default memetic")
        add("--unconstrained", action="store_true", help="let a published engine leave the bounds")
    common.declare_analysis(parser)


def run(options: argparse.Namespace) -> int:
    common.check_output(options.out, options.files)
    skipped: list[Skipped] = []
    with common.adding_to(options.project) as target:
        fitted = fit_inputs(inputs.read_inputs(options.files, options, skipped), options, skipped)
        target.save(with_fits(target.project, fitted) if options.project else target.project)
    pairs = [(each.item.trace, fit) for each, fit in fitted]
    record = {"fits": [fit_record(*pair) for pair in pairs]}
    return common.finish(
        options, record, skipped, lambda path: export_fits(path, pairs), lambda: _show(fitted)
    )


def fit_inputs(
    chosen: Sequence[Input], options: argparse.Namespace, skipped: list[Skipped]
) -> list[tuple[Input, Fit]]:
    saved = FitSettings.load(options.settings) if options.settings else None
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


def with_fits(project: Project, fitted: Sequence[tuple[Input, Fit]]) -> Project:
    for each, fit in fitted:
        item = project.twin_of(each.item) or each.item
        if each.item.concentration is not None:
            item = dataclasses.replace(item, concentration=each.item.concentration)
        runs = [project.twin_of(each.run) or each.run] if each.run else []
        project = project.with_items(*runs, item, project.new_fit(item.id, fit))
    return project


def overridden(settings: FitSettings, options: argparse.Namespace) -> FitSettings:
    flags = {name: getattr(options, name) for name in (*_CHOICE_FLAGS, "x_range", "peak_count", "min_height")}
    search = dataclasses.replace(
        settings.search,
        engine=options.engine or settings.search.engine,
        constrained=settings.search.constrained and not options.unconstrained,
    )
    return dataclasses.replace(settings, search=search, **{k: v for k, v in flags.items() if v is not None})


def _show(fitted: Sequence[tuple[Input, Fit]]) -> None:
    for each, fit in fitted:
        print(f"{each.item.trace.label}: {summary_of(fit)}")
        headings = peak_headings(each.item.trace)
        rows = [
            [
                str(number),
                peak.shape,
                *(with_error(getattr(peak, name), peak.errors.get(name)) for name in headings),
            ]
            for number, peak in enumerate(fit.peaks, 1)
        ]
        if rows:
            output.print_table(["Peak", "Shape", *headings.values()], rows)
        output.print_warnings(fit.warnings)
        print()
