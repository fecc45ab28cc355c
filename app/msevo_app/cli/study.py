"""Compare the engines on one trace, over a grid of their settings. A study that was cut short goes on."""

import argparse
import contextlib
import dataclasses
from pathlib import Path

from msevo_app.cli import fit, inputs, output
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session, session_for, task_for
from msevo_core import MsevoError
from msevo_core.batch import Journal
from msevo_core.formatting import counted, roughly
from msevo_core.settings import DEFAULT_SEED
from msevo_core.study import GRIDS, Grid
from msevo_core.study.analysis import core_seconds
from msevo_core.study.grid import FAMILIES, SEED
from msevo_core.study.project.analysis import STUDY


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a file or project with one trace, or one named by --trace")
    add("--grid", default="quick", metavar="NAME|FILE.toml", help=f"{', '.join(GRIDS)}; default %(default)s")
    add("--estimate", action="store_true", help="only count the runs and estimate their time")
    fit.declare_model(parser, engine=False)


def _prepare(session: Session) -> Plan:
    options = session.options
    grid, chosen = _grid(options), inputs.read_inputs([options.file], session)
    if not chosen:
        raise output.nothing_done(session.skipped)
    if len(chosen) > 1:
        raise MsevoError(f"{options.file.name} holds {len(chosen)} traces; choose one with --trace.")
    plan = fit.plan_for([dataclasses.replace(chosen[0], run=None)], session)
    (key,), working = plan.items, plan.working or plan.project
    # A trace that is new to the project keeps the set-up that it was studied with.
    project = plan.project if key in session.project.traces else working
    return Plan(STUDY.with_settings(project, key, grid), plan.items, STUDY.with_settings(working, key, grid))


def _grid(options: argparse.Namespace) -> Grid:
    if options.grid not in GRIDS and not Path(options.grid).suffix:
        raise MsevoError(f"The grid must be a TOML file or one of {', '.join(GRIDS)}, not '{options.grid}'.")
    grid = GRIDS[options.grid] if options.grid in GRIDS else Grid.load(options.grid)
    for family in FAMILIES:
        if options.seed != DEFAULT_SEED and SEED not in getattr(grid, family):
            grid = grid.having(family, SEED, (options.seed,))
    return grid


def _estimate(options: argparse.Namespace) -> int:
    with session_for(options) as session, contextlib.closing(Journal()) as journal:
        plan = _prepare(session)
        (key,), project = plan.items, plan.working or plan.project
        with task_for(options, "Estimating", journal) as task:
            study = STUDY.plan(project, key, task)
            seconds = core_seconds(project.traces[key].trace, study) / task.workers.capacity()
    record = {"runs": len(study.grid), "resumed": len(study.trials), "estimated_seconds": seconds}
    words = f"{counted(len(study.grid) - len(study.trials), 'run')} to do, in about {roughly(seconds)}."
    print(output.as_json(record) if options.json else words)
    return output.DONE


class _Studying(Command):
    def run(self, options: argparse.Namespace) -> int:
        return _estimate(options) if options.estimate else super().run(options)


COMMAND = _Studying(STUDY, declare, _prepare)
