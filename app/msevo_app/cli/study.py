"""Compare the engines on one trace, over a grid of their settings. A study that was cut short goes on."""

import argparse
import dataclasses
from pathlib import Path

from msevo_app.cli import common, fit, inputs, output
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.deconvolution import FitSettings
from msevo_core.export import StudyReport
from msevo_core.formatting import counted, roughly
from msevo_core.project.studies import StudyItem
from msevo_core.settings import DEFAULT_SEED
from msevo_core.study import GRIDS, Grid, Study
from msevo_core.study.analysis import carry_out, core_seconds, planned
from msevo_core.study.grid import FAMILIES, SEED
from msevo_core.study.journal import Journal


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a file or project with one trace, or one named by --trace")
    add("--grid", default="quick", metavar="NAME|FILE.toml", help=f"{', '.join(GRIDS)}; default %(default)s")
    add("--estimate", action="store_true", help="only count the runs and estimate their time")
    fit.declare_model(parser, engine=False)


def run(options: argparse.Namespace) -> int:
    common.check_out(options, [options.file])
    grid, skipped = _grid(options), list[Skipped]()
    if not (chosen := inputs.read_inputs([options.file], options, skipped)):
        raise output.nothing_done(skipped)
    if len(chosen) > 1:
        raise MsevoError(f"{options.file.name} holds {len(chosen)} traces; choose one with --trace.")
    item = chosen[0].item
    settings = fit.overridden(
        FitSettings.load(options.settings) if options.settings else item.settings, options
    )
    with common.adding_to(options.project) as target, common.workers_for(options) as workers:
        item = target.project.twin_of(item) or dataclasses.replace(item, settings=settings)
        study = planned(item.trace, settings, grid, target.project.studies.get(item.id, StudyItem()).result)
        if options.estimate:
            return _estimate(options, study, core_seconds(item.trace, study) / workers.capacity())
        resumed = len(study.trials)
        with output.progress_bar(counted(len(grid), "run")) as report:
            study = carry_out(item.trace, study, workers, lambda share, _: report(share))
        target.save(target.project.with_items(item).with_study(item.id, StudyItem(grid, study)))
    code = common.finish(options, StudyReport(study, item.trace), skipped, resumed=resumed)
    Journal(study.digest).discard()
    return code


def _grid(options: argparse.Namespace) -> Grid:
    if options.grid not in GRIDS and not Path(options.grid).suffix:
        raise MsevoError(f"The grid must be a TOML file or one of {', '.join(GRIDS)}, not '{options.grid}'.")
    grid = GRIDS[options.grid] if options.grid in GRIDS else Grid.load(options.grid)
    for family in FAMILIES:
        if options.seed != DEFAULT_SEED and SEED not in getattr(grid, family):
            grid = grid.having(family, SEED, (options.seed,))
    return grid


def _estimate(options: argparse.Namespace, study: Study, seconds: float) -> int:
    record = {"runs": len(study.grid), "resumed": len(study.trials), "estimated_seconds": seconds}
    words = f"{counted(len(study.grid) - len(study.trials), 'run')} to do, in about {roughly(seconds)}."
    print(output.as_json(record) if options.json else words)
    return output.DONE
