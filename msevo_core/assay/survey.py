"""The first look at each chromatogram: its baseline and its peaks, whatever they are."""

import functools
import weakref
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.assay.injections import Channel, Injection, chromatogram_of
from msevo_core.batch import Task
from msevo_core.data import Run, Trace
from msevo_core.deconvolution import Fit, deconvolve
from msevo_core.deconvolution.analysis import warm_up
from msevo_core.deconvolution.model.shapes import sum_of
from msevo_core.errors import MsevoError
from msevo_core.evolution.settings import MEMETIC
from msevo_core.faults import attempt
from msevo_core.signal.noise import quiet_noise

_NOISE_WIDTHS, _FEWEST_QUIET = 15.0, 12


@dataclass(frozen=True, eq=False)
class InjectionSurvey:
    x: Floats
    y: Floats
    fit: Fit
    name: str
    area_unit: str

    @functools.cached_property
    def baseline(self) -> Floats:
        return self.fit.baseline.curve(self.x)

    @functools.cached_property
    def peak_sum(self) -> Floats:
        return sum_of(self.fit.peaks, self.x)

    def between(self, low: float, high: float) -> slice:
        return slice(*np.searchsorted(self.x, (low, high)).tolist())

    def noise_at(self, time: float, width: float) -> float:
        """The scatter about the baseline where nothing elutes, so that slow noise counts too."""
        near = self.between(time - _NOISE_WIDTHS * width, time + _NOISE_WIDTHS * width)
        residuals, peaks = (self.y - self.baseline - self.peak_sum)[near], np.abs(self.peak_sum[near])
        floor = max(1e-9 * float(np.abs(self.y).max()), 1e-100)
        if residuals.size < _FEWEST_QUIET:
            return max(quiet_noise(self.y), floor)
        quiet = residuals[peaks <= np.sort(peaks)[max(peaks.size // 2, _FEWEST_QUIET) - 1]]
        return max(float(np.sqrt(np.mean(quiet**2))), floor)


Surveys = dict[Channel, InjectionSurvey | str]
"""Of one injection. Text says why it has no such chromatogram."""


def survey_all(
    injections: Sequence[Injection], channels: Sequence[Channel], seed: int, task: Task
) -> list[Surveys]:
    """Raises Stopped if the task is cancelled, but keeps what is finished for the next time."""
    wanted, kept = (
        dict.fromkeys(channels),
        [_kept_surveys(injection.signals, seed) for injection in injections],
    )
    found: list[Surveys] = [
        {channel: surveys[channel] for channel in wanted if channel in surveys} for surveys in kept
    ]
    waiting = [index for index, surveys in enumerate(found) if len(surveys) < len(wanted)]
    problems = [
        (injections[index].signals, [channel for channel in wanted if channel not in found[index]])
        for index in waiting
    ]
    if waiting:
        warm_up(MEMETIC)
    for place, result in task.map(functools.partial(_survey, seed), problems):
        index, (_, missing) = waiting[place], problems[place]
        found[index] |= dict.fromkeys(missing, str(result)) if isinstance(result, MsevoError) else result
        kept[index] |= {
            channel: survey for channel, survey in found[index].items() if isinstance(survey, InjectionSurvey)
        }
    task.require(1.0)
    return found


def _kept_surveys(signals: Sequence[Trace | Run], seed: int) -> dict[Channel, InjectionSurvey]:
    """A survey takes most of an assay's time, and no edit of the compounds or the sequence changes it.

    Any of the signals may give a channel, so all are in the key; weakly, so that a removed run can go.
    """
    if not signals:
        return {}
    key = (InjectionSurvey, seed, *map(weakref.ref, signals[1:]))
    surveys: dict[Channel, InjectionSurvey] = signals[0].derived.setdefault(key, {})
    return surveys


def _survey(seed: int, problem: tuple[Sequence[Trace | Run], Sequence[Channel]]) -> Surveys:
    def one(channel: Channel) -> InjectionSurvey:
        trace = chromatogram_of(problem[0], channel)
        return InjectionSurvey(*trace.points(), deconvolve(trace, seed=seed), trace.name, trace.area_unit)

    results = {channel: attempt(one, channel) for channel in problem[1]}
    return {
        channel: result if isinstance(result, InjectionSurvey) else str(result)
        for channel, result in results.items()
    }
