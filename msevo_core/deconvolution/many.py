"""Fitting many traces, and carrying one trace's set-up over to others."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence

from msevo_core.batch import Task
from msevo_core.data import Trace
from msevo_core.deconvolution.analysis import deconvolve, warm_up
from msevo_core.deconvolution.model.constraints import Mark, PeakSetup
from msevo_core.deconvolution.result import Fit
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.errors import MsevoError
from msevo_core.evolution.settings import MEMETIC

_DRIFT_IN_WIDTHS, _SHARE_OF_GAP = 2.0, 0.3


def deconvolve_many(
    traces: Sequence[tuple[Trace, FitSettings]],
    seed: int,
    task: Task,
) -> Iterator[tuple[int, Fit | MsevoError]]:
    """Every trace gets the same seed, so its answer is the one that it would get alone."""
    warm_up(MEMETIC)
    return task.map(functools.partial(_fit, seed), traces)


def as_template(settings: FitSettings) -> FitSettings:
    """For other traces: the same range, model, bounds and locks, and the user's edits by their times.

    Each trace's own peaks, heights and baseline are found afresh.
    """
    baseline, peaks = settings.baseline_setup, settings.peaks
    only_given = settings.peak_count or settings.search.engine != MEMETIC
    kept = {name: baseline.parameters[name] for name in baseline.constrained}
    return dataclasses.replace(
        settings,
        peaks=tuple(_carried(setup, peaks) for setup in peaks if setup.kept or only_given),
        baseline_setup=dataclasses.replace(baseline, parameters=kept, kind=None),
    )


def _carried(setup: PeakSetup, setups: Sequence[PeakSetup]) -> PeakSetup:
    """It has room to follow a drift, but not to reach another peak and give that its name."""
    start, end = (mark and Mark(mark.position) for mark in (setup.start, setup.end))
    near = setup.near
    if setup.kept and (peak := setup.peak):
        gaps = (
            abs(other.peak.position - peak.position) for other in setups if other is not setup and other.peak
        )
        room = min(_DRIFT_IN_WIDTHS * peak.fwhm, _SHARE_OF_GAP * min(gaps, default=math.inf)) or peak.fwhm
        near = peak.position - room, peak.position + room
    setup = dataclasses.replace(setup, start=start, end=end, near=near)
    fixed = "height" in setup.parameters and setup.parameters["height"].fixed
    return setup if fixed else setup.changed("height", value=None)


def _fit(seed: int, problem: tuple[Trace, FitSettings]) -> Fit:
    return deconvolve(*problem, seed=seed)
