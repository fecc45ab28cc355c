"""What a running search reports: the model and RMSE of the whole range, though it may see only a part."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.baselines import Baseline
from msevo_core.deconvolution.frame import Frame
from msevo_core.deconvolution.genotype import NO_PEAKS, Genotype
from msevo_core.deconvolution.kernels.profiles import POSITION
from msevo_core.deconvolution.problem import Problem
from msevo_core.deconvolution.result import Model
from msevo_core.progress import Monitor


class LiveView:
    def __init__(self, frame: Frame, monitor: Monitor[Model]) -> None:
        self._frame, self._monitor = frame, monitor
        self._reported: tuple[Genotype, float] | None = None
        self.focus(slice(None), frame.y, None)

    def focus(self, points: slice, target: Floats, drift: Floats | None, others: Genotype = NO_PEAKS) -> None:
        """The next search fits these points of `target`: the trace less the drift and the other peaks."""
        self._x, self._y = self._frame.x[points], target[points].copy()
        self._drift, self._others = drift, others
        self._squares_elsewhere = max(float(target @ target - self._y @ self._y), 0.0)

    def report(self, problem: Problem, best: Genotype, mean_excess: float) -> bool:
        frame, others, drift, basis = self._frame, self._others, self._drift, problem.basis(best.baseline)
        if self._reported is None or self._reported[0] is not best:
            floor = np.interp(self._x, problem.x, basis.curve(best.coefficients))
            residuals = self._y - best.signal(self._x) - floor
            self._reported = best, math.sqrt((self._squares_elsewhere + residuals @ residuals) / frame.x.size)
        rmse = self._reported[1]

        def model() -> Model:
            every = others.joined(best)
            order = every.peaks[:, POSITION].argsort()
            peaks = tuple(frame.peak(int(every.shapes[k]), every.peaks[k]) for k in order)
            return Model(peaks, basis.baseline(best.coefficients) if drift is None else sampled(frame, drift))

        excess = max(mean_excess, 0.0) * math.sqrt(self._x.size / frame.x.size)
        self._monitor.report(rmse * abs(frame.height), (rmse + excess) * abs(frame.height), model)
        return self._monitor.stopped


def sampled(frame: Frame, curve: Floats) -> Baseline:
    return Baseline("adaptive", samples=np.array([frame.from_x(frame.x), curve * frame.height]))
