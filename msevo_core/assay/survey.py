"""The first look at each chromatogram: its baseline and its peaks, whatever they are."""

import functools
import weakref
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.assay.channels import Channel, chromatogram_of
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import DROP, HEIGHT, AssayMethod, Compound
from msevo_core.batch import Task
from msevo_core.data import Run, Trace
from msevo_core.deconvolution import Fit, FitSettings, deconvolve
from msevo_core.deconvolution.analysis import warm_up
from msevo_core.deconvolution.model.shapes import sum_of
from msevo_core.deconvolution.settings import DECONVOLVE
from msevo_core.errors import MsevoError
from msevo_core.evolution.settings import MEMETIC
from msevo_core.faults import attempt
from msevo_core.settings import AUTO
from msevo_core.signal.noise import quiet_noise
from msevo_core.signal.quantisation import coarse_step

_NOISE_WIDTHS, _FEWEST_POINTS = 15.0, 12


class View(NamedTuple):
    """A chromatogram, and the settings of Peaks under which it is looked at."""

    channel: Channel
    direction: str = AUTO
    method: str = DECONVOLVE

    @classmethod
    def of(cls, compound: Compound, method: AssayMethod) -> Self:
        how = DROP if compound.integration in (DROP, HEIGHT) else DECONVOLVE
        return cls(Channel.of(compound, method), compound.direction, how)


@dataclass(frozen=True, eq=False)
class InjectionSurvey:
    x: Floats
    y: Floats
    fit: Fit
    name: str
    y_unit: str
    area_unit: str

    @functools.cached_property
    def baseline(self) -> Floats:
        return self.fit.baseline.curve(self.x)

    @functools.cached_property
    def peak_sum(self) -> Floats:
        return sum_of(self.fit.peaks, self.x)

    @functools.cached_property
    def without_dips(self) -> Floats:
        """With the model in place of what points the other way, which no compound's shape is to follow."""
        y, sign = self.y.copy(), np.sign(self.peak_sum.sum())
        for dip in (self.between(*left.x_range) for left in self.fit.left_out if left.reason == "dip"):
            y[dip] = sign * np.maximum(sign * y[dip], sign * (self.baseline[dip] + self.peak_sum[dip]))
        return y

    def between(self, low: float, high: float) -> slice:
        return slice(*np.searchsorted(self.x, (low, high)).tolist())

    def noise_at(self, time: float, width: float) -> float:
        """Between points a width apart, so that noise which is slow enough to mimic a peak counts too."""
        near = self.between(time - _NOISE_WIDTHS * width, time + _NOISE_WIDTHS * width)
        left, floor = self.y[near] - self.peak_sum[near], max(1e-9 * float(np.abs(self.y).max()), 1e-100)
        if left.size < _FEWEST_POINTS:
            return max(quiet_noise(self.y), floor)
        lag = int(np.clip(np.searchsorted(self.x[near], self.x[near][0] + width), 1, left.size // 6))
        return max(quiet_noise(left, lag), 0.3 * coarse_step(self.y[near]), floor)


Surveys = list[InjectionSurvey | str]
"""Of one injection, for each view. Text says why it has no such chromatogram."""


def survey_all(
    injections: Sequence[Injection], views: Sequence[View], seed: int, task: Task
) -> list[Surveys]:
    """Raises Stopped if the task is cancelled, but keeps what is finished for the next time."""
    keys = [[(view.channel.key_in(row.signals), *view[1:]) for view in views] for row in injections]
    kept = [kept_with(injection.signals, InjectionSurvey, seed) for injection in injections]
    found = [dict(surveys) for surveys in kept]
    missing = {
        row: lacking
        for row, surveys in enumerate(kept)
        if (lacking := {key: view for key, view in zip(keys[row], views, strict=True) if key not in surveys})
    }
    if rows := list(missing):
        warm_up(MEMETIC)
    problems = [(injections[row].signals, list(missing[row].values())) for row in rows]
    for place, result in task.map(functools.partial(_survey, seed), problems):
        for k, key in enumerate(missing[row := rows[place]]):
            found[row][key] = survey = str(result) if isinstance(result, MsevoError) else result[k]
            if isinstance(survey, InjectionSurvey):
                kept[row][key] = survey
    task.require(1.0)
    return [[surveys[key] for key in of_row] for surveys, of_row in zip(found, keys, strict=True)]


def facing_one_way(
    injections: Sequence[Injection], surveys: list[Surveys], place: int, view: View, seed: int, task: Task
) -> list[Surveys]:
    """All point as the series does, in the view at this place. Alone, a blank may report its water dip."""
    areas = [
        sum(peak.area for peak in survey.fit.peaks)
        if isinstance(survey := row[place], InjectionSurvey)
        else 0.0
        for row in surveys
    ]
    total, surveys = sum(areas), list(surveys)
    rows = [row for row, area in enumerate(areas) if area * total < 0.0]
    turned = view._replace(direction="up" if total > 0.0 else "down")
    for row, (again,) in zip(
        rows, survey_all([injections[row] for row in rows], [turned], seed, task), strict=True
    ):
        surveys[row] = [again if survey is surveys[row][place] else survey for survey in surveys[row]]
    return surveys


def kept_with(signals: Sequence[Trace | Run], *key: Hashable) -> dict[Hashable, Any]:
    """A store that lasts as long as an injection's signals, for work that most edits do not change.

    Any of the signals may give a channel, so all are in the key; weakly, so that a removed run can go.
    """
    return signals[0].derived.setdefault((*key, *map(weakref.ref, signals[1:])), {}) if signals else {}


def _survey(seed: int, problem: tuple[Sequence[Trace | Run], Sequence[View]]) -> Surveys:
    def one(view: View) -> InjectionSurvey:
        trace = chromatogram_of(problem[0], view.channel)
        fit = deconvolve(trace, FitSettings(direction=view.direction, method=view.method), seed=seed)
        return InjectionSurvey(*trace.points(), fit, trace.name, trace.y_unit, trace.area_unit)

    results = (attempt(one, view) for view in problem[1])
    return [result if isinstance(result, InjectionSurvey) else str(result) for result in results]
