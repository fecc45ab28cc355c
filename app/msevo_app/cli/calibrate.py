"""Fit standards and unknowns alike, draw the calibration line, and read off the unknowns."""

import argparse
import dataclasses
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from msevo_app.cli import common, fit
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session
from msevo_app.cli.inputs import read_inputs
from msevo_core import MsevoError
from msevo_core.assay.project.one_peak import ONE_PEAK, OnePeak, assay_of, with_assay
from msevo_core.assay.report.line import LineReport
from msevo_core.batch.task import Task
from msevo_core.deconvolution.project.analysis import Fitting
from msevo_core.project import is_project, load_project
from msevo_core.workflow.analysis import Outcome
from msevo_core.workflow.project import Project


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="the unknowns, or a project that knows its standards",
    )
    add(
        "--standard",
        nargs=2,
        action="append",
        default=[],
        metavar=("FILE", "AMOUNT"),
        help="once for each standard",
    )
    add(
        "--position",
        type=float,
        metavar="X",
        help="where the peak is; default the strongest standard's largest",
    )
    add("--tolerance", type=float, metavar="DX", help="how far its apex may stray; default its FWHM")
    add("--line-weighting", choices=("uniform", "1/x", "1/x2"), help="default uniform")
    add("--through-origin", action="store_const", const=True, help="fix the intercept at zero")
    add("--unit", help="of the amounts, such as mM")
    fit.declare_model(parser)


class _Calibrating(Fitting):
    """Each trace is fitted by itself, and Assay reads the areas off."""

    def run(self, project: Project, items: Sequence[str], seed: int, task: Task) -> Outcome:
        fitted = super().run(project, items, seed, task)
        return dataclasses.replace(fitted, update=lambda later: with_assay(fitted.update(later), items))

    def make_report(self, project: Project, items: Sequence[str]) -> LineReport:  # type: ignore[override]
        return LineReport(assay_of(project, items))


def _prepare(session: Session) -> Plan:
    options = session.options
    given = {Path(name).resolve(): _amount(name, text) for name, text in options.standard}
    if not (paths := [*(Path(name) for name, _ in options.standard), *options.files]):
        raise MsevoError("Name the standards with --standard FILE AMOUNT, or give a project that has them.")
    # A standard that also lies in a folder of unknowns is still one sample.
    chosen = list(
        {(found.path.resolve(), found.item.title): found for found in read_inputs(paths, session)}.values()
    )
    for path, count in Counter(found.path.resolve() for found in chosen).items():
        if count > 1 and path in given:
            raise MsevoError(f"{path.name} has several traces; choose the standard's with --trace.")
    stored = [
        ONE_PEAK.of(load_project(path))
        for path in dict.fromkeys(found.path for found in chosen)
        if is_project(path)
    ]
    known = {key: amount for setup in stored for key, amount in setup.concentrations.items()}
    plan, concentrations = fit.plan_for(chosen, session), dict(ONE_PEAK.of(session.project).concentrations)
    for found, key in zip(chosen, plan.items, strict=True):
        if (amount := given.get(found.path.resolve(), known.get(found.item.id))) is not None:
            concentrations[key] = amount
    setup = next(iter(stored), OnePeak())
    # --weighting is the fits' own.
    flags = common.given_settings(options, OnePeak) | {"weighting": options.line_weighting or setup.weighting}
    setup = dataclasses.replace(setup, **dict[str, Any](flags, concentrations=concentrations))
    return Plan(
        ONE_PEAK.put(plan.project, setup), plan.items, ONE_PEAK.put(plan.working or plan.project, setup)
    )


def _amount(name: str, text: str) -> float:
    try:
        amount = float(text)
    except ValueError:
        amount = math.nan
    if not 0.0 <= amount < math.inf:
        raise MsevoError(f"The amount of {name} must be a number of zero or more, such as 2.5, not '{text}'.")
    return amount


COMMAND = Command(_Calibrating(), declare, _prepare)
