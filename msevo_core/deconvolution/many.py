"""Fitting many traces, and carrying one trace's set-up over to others."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence

from msevo_core.batch import Task
from msevo_core.data import Trace
from msevo_core.deconvolution.analysis import deconvolve, warm_up
from msevo_core.deconvolution.model.constraints import Mark, PeakSetup
from msevo_core.deconvolution.result import Fit
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.errors import MsevoError
from msevo_core.evolution.settings import MEMETIC


def deconvolve_many(
    traces: Sequence[tuple[Trace, FitSettings]],
    seed: int,
    task: Task,
) -> Iterator[tuple[int, Fit | MsevoError]]:
    """Every trace gets the same seed, so its answer is the one that it would get alone."""
    warm_up(MEMETIC)
    return task.map(functools.partial(_fit, seed), traces)


def as_template(settings: FitSettings) -> FitSettings:
    """For other traces: the same range, model, bounds and locks, but heights and baseline found afresh."""
    baseline = settings.baseline_setup
    kept = {name: baseline.parameters[name] for name in baseline.constrained}
    return dataclasses.replace(
        settings,
        peaks=tuple(_without_height(peak) for peak in settings.peaks if peak.kept or settings.peak_count),
        baseline_setup=dataclasses.replace(baseline, parameters=kept, kind=None),
    )


def _without_height(setup: PeakSetup) -> PeakSetup:
    marks = (mark and Mark(mark.position) for mark in (setup.start, setup.end))
    setup = dataclasses.replace(setup, start=next(marks), end=next(marks))
    fixed = "height" in setup.parameters and setup.parameters["height"].fixed
    return setup if fixed else setup.changed("height", value=None)


def _fit(seed: int, problem: tuple[Trace, FitSettings]) -> Fit:
    return deconvolve(*problem, seed=seed)
