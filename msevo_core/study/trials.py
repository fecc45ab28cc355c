"""One model that every engine is set, and one run on it."""

import dataclasses
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msevo_core.data import Trace
from msevo_core.deconvolution import BaselineSetup, Fit, FitSettings, Parameter, Peak, PeakSetup, deconvolve
from msevo_core.deconvolution.analysis import check_room, for_published_engine
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.scaled_trace import scale_trace
from msevo_core.deconvolution.model.shapes import sum_of
from msevo_core.deconvolution.search import published
from msevo_core.errors import MsevoError
from msevo_core.evolution.settings import MEMETIC, SearchSettings
from msevo_core.settings import AUTO
from msevo_core.study.grid import Combination, search_of

TRIAL = np.dtype(
    [
        ("run", np.int64),
        ("rmse", np.float64),
        ("evaluations", np.int64),
        ("reached", np.int64),
        ("negative", np.int16),
        ("lost", np.int16),
        ("seconds", np.float64),
    ]
)
"""`run` indexes the grid's choices. `reached` is the evaluations spent until it succeeded, or else NEVER."""
NEVER = -1
TrialRow = tuple[int, float, int, int, int, int, float]


def common_model(trace: Trace, given: FitSettings) -> FitSettings:
    """With nothing left to choose, plain least squares, and no starting value that would give the answer
    away."""
    floating = given.baseline in (AUTO, "adaptive")
    settings = dataclasses.replace(
        given,
        baseline=published.BASELINE if floating else given.baseline,
        baseline_setup=BaselineSetup() if floating else given.baseline_setup,
        widths="shared" if given.widths == "shared" else "free",
        weighting="uniform",
        search=SearchSettings(),
        detection=dataclasses.replace(given.detection, fit_smoothed=False),
    )
    try:
        scaled = scale_trace(trace, settings)
        check_room(scaled, settings)
        if not (given.peaks or given.peak_count):
            # The published preprocessing misses peaks, and every engine would then succeed at a wrong model.
            found = deconvolve(trace, dataclasses.replace(given, search=SearchSettings())).peaks
            settings = dataclasses.replace(settings, peaks=tuple(map(PeakSetup.of, found)))
        settings = for_published_engine(scaled, settings) if settings.peaks or given.peak_count else settings
        if not (count := settings.peak_count or len(settings.peaks)):
            raise MsevoError("it shows no peak; place its peaks, or say how many there are.")
    except MsevoError as error:
        raise MsevoError(f"{trace.label} cannot be studied: {error}") from error
    baseline = settings.baseline_setup
    return dataclasses.replace(
        settings,
        peak_count=count,
        direction="up" if scaled.height > 0.0 else "down",
        peaks=tuple(
            sorted((PeakSetup(_bare(peak.parameters), settings.shape) for peak in settings.peaks), key=_box)
        ),
        baseline_setup=BaselineSetup(
            _bare(baseline.parameters),
            (baseline.origin or 0.0) if baseline.constrained else None,
            baseline.knots,
        ),
    )


def fit_of(trace: Trace, model: FitSettings, choice: Combination) -> Fit:
    search, seed = search_of(choice)
    return deconvolve(trace, dataclasses.replace(model, search=search), seed=seed)


@dataclass(frozen=True, eq=False)
class Bench:
    """It finds what `fit_of` would, without the error bars, warnings and history that a fit has."""

    trace: Trace
    model: FitSettings
    target: float
    """The RMSE that counts as success."""

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Bench, (self.trace, self.model, self.target)

    def run(self, task: tuple[int, Combination]) -> TrialRow:
        (number, choice), started = task, time.perf_counter()
        if choice["engine"] == MEMETIC:
            fit = fit_of(self.trace, self.model, choice)
            peaks, rmse, evaluations = list(fit.peaks), fit.rmse, fit.evaluations
            reached = evaluations if rmse <= self.target else NEVER
        else:
            peaks, rmse, evaluations, reached = self._evolved(*search_of(choice))
        negative, lost = self.faults(peaks)
        reached = NEVER if negative or lost else reached
        return number, rmse, evaluations, reached, negative, lost, time.perf_counter() - started

    def faults(self, peaks: Sequence[Peak]) -> tuple[int, int]:
        """How many point the wrong way; and how many are missing, outside their bounds or lost in the
        noise."""
        problem, scaled = self._problem, self._problem.scaled
        x, noise = scaled.from_x(scaled.x), problem.noise * abs(scaled.height)
        signs = {peak.sign or math.copysign(1.0, scaled.height) for peak in self.model.peaks}
        upright = [
            peak for peak in peaks if np.sign(peak.height) in {0.0, *(signs or {np.sign(scaled.height)})}
        ]
        places = sorted(peak.position for peak in upright if np.abs(sum_of((peak,), x)).max() > noise)
        boxes = list(map(_box, self.model.peaks))
        boxes += [(-math.inf, math.inf)] * ((self.model.peak_count or 0) - len(boxes))
        empty, slack = 0, 1e-9 * (x[-1] - x[0])
        # Taking boxes by their upper ends, each with its first free peak, fills as many as can be filled.
        for low, high in sorted(boxes, key=lambda box: box[1]):
            if inside := [place for place in places if low - slack <= place <= high + slack]:
                places.remove(inside[0])
            else:
                empty += 1
        negative = len(peaks) - len(upright)
        return negative, empty - negative

    @cached_property
    def _problem(self) -> Problem:
        model, scaled = self.model, scale_trace(self.trace, self.model)
        setups = dict(enumerate(model.peaks))
        return Problem(
            scaled,
            model,
            scaled.x,
            scaled.y,
            (model.baseline,),
            model.baseline_setup,
            setups,
            model.peak_count,
        )

    @cached_property
    def _encoding(self) -> published.Encoding:
        return published.Encoding(self._problem)

    def _evolved(self, search: SearchSettings, seed: int) -> tuple[list[Peak], float, int, int]:
        scaled, evaluations, reached = self._problem.scaled, 0, NEVER
        target = self.target / abs(scaled.height)
        for engine, scored in self._encoding.evolve(search, np.random.default_rng(seed)):
            evaluations += scored
            if reached == NEVER and engine.best_fitness <= target:
                reached = evaluations
        best = self._encoding.genotype(engine.best_genome)
        peaks = [scaled.peak(int(shape), row) for shape, row in zip(best.shapes, best.peaks, strict=True)]
        return peaks, engine.best_fitness * abs(scaled.height), evaluations, reached


def _box(setup: PeakSetup) -> tuple[float, float]:
    return setup.parameters.get("position", Parameter()).limits


def _bare(parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    return {
        name: parameter if parameter.fixed else dataclasses.replace(parameter, value=None)
        for name, parameter in parameters.items()
        if parameter.constrained
    }
