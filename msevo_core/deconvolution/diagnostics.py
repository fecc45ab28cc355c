"""Every warning that a fit can carry, in plain words."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.data import Trace
from msevo_core.deconvolution.constraints import Parameter
from msevo_core.deconvolution.frame import Frame
from msevo_core.deconvolution.kernels.profiles import HEIGHT, SLOTS, WIDTH
from msevo_core.deconvolution.measurement import Measured
from msevo_core.deconvolution.selection import Solution, only_noise
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.deconvolution.shapes import PARAMETER_LABELS, SHAPES
from msevo_core.settings import AUTO

STOPPED = "The search was stopped early, so this is only the best answer so far."

_CONVERGED = 0.99
_UNRESOLVED = 0.35
# Two areas trade off against each other when they are this correlated and one is this uncertain.
_TRADING, _VAGUE = -0.85, 0.2
_CUT_OFF = 0.1
_CLIPPED_POINTS = 4
_MOST_NAMED = 8


def warnings_for(
    trace: Trace, frame: Frame, settings: FitSettings, solutions: list[Solution], peaks: list[Measured]
) -> Iterator[str]:
    if not peaks and settings.peak_count is None:
        flat = np.ptp(frame.y) == 0.0
        yield "The trace is flat, so it has no peak." if flat else "No peak stands clear of the noise."
    if (left := min((solution.within_reach for solution in solutions), default=1.0)) < _CONVERGED:
        yield (
            f"The engine has not converged: refining would lower the RMSE by {_percent(1.0 - left)}, "
            "and the error bars do not allow for that."
        )
    yield from _on_bounds(peaks, solutions)
    yield from _inseparable(peaks)
    yield from _doubtful(peaks, frame)
    yield from _structured(solutions)
    yield from _about_the_data(trace, frame, settings, solutions)


def _peaks_named(numbers: Sequence[int]) -> str:
    return f"{'peaks' if len(numbers) > 1 else 'peak'} {_listed([str(number) for number in numbers])}"


def _listed(items: list[str]) -> str:
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _touches(value: float, low: float, high: float) -> bool:
    slack = 1e-9 * max(abs(value), 1e-3)
    return low < high and min(abs(value - low), abs(value - high)) <= slack


def _on_bounds(peaks: list[Measured], solutions: list[Solution]) -> Iterator[str]:
    stuck = defaultdict(list)
    bounds = {solution: solution.problem.bounds(solution.candidate.genotype) for solution in solutions}
    for number, measured in enumerate(peaks, 1):
        problem, (low, high) = measured.solution.problem, bounds[measured.solution]
        row = measured.solution.candidate.genotype.peaks[measured.index]
        given = problem.setups[measured.setup].parameters if measured.setup in problem.setups else {}
        for slot, name in enumerate(SHAPES[measured.peak.shape].parameters):
            index = SLOTS * measured.index + slot
            # A tail or a Lorentzian share that falls to nothing by itself is a finding, not a fault.
            matters = slot <= WIDTH or name == "sd_right" or given.get(name, Parameter()).constrained
            if matters and _touches(row[slot], low[index], high[index]):
                stuck[name].append(number)
    for name, numbers in stuck.items():
        yield (
            f"The {PARAMETER_LABELS[name]} of {_peaks_named(numbers)} sits on a bound, "
            "so the bound decides it, not the data."
        )
    for solution in solutions:
        genotype = solution.candidate.genotype
        basis = solution.problem.basis(genotype.baseline)
        for name, *numbers in zip(basis.names, genotype.coefficients, basis.low, basis.high, strict=True):
            if _touches(*numbers):
                yield f"The baseline's {name} sits on a bound, so the bound decides it, not the data."


def _inseparable(peaks: list[Measured]) -> Iterator[str]:
    pairs = []
    for number, (one, two) in enumerate(itertools.pairwise(peaks), 1):
        trading = False
        if one.solution is two.solution and "area" in one.peak.errors and "area" in two.peak.errors:
            errors = one.peak.errors["area"], two.peak.errors["area"]
            vague = errors[0] > _VAGUE * abs(one.peak.area) or errors[1] > _VAGUE * abs(two.peak.area)
            trading = vague and float(one.area @ two.area) < _TRADING * errors[0] * errors[1]
        if trading or (two.peak.resolution or 0.0) < _UNRESOLVED:
            pairs.append(f"{number} and {number + 1}")
    if pairs:
        shown = "; ".join(pairs[:_MOST_NAMED]) + ("; and others" if len(pairs) > _MOST_NAMED else "")
        yield (
            f"Peaks {shown} cannot be told apart with confidence: trust their sum more than each area, "
            "or fix what you know of their widths."
        )


def _doubtful(peaks: list[Measured], frame: Frame) -> Iterator[str]:
    first, last = frame.from_x(frame.x[[0, -1]]).tolist()
    unknown, weak, reversed_, cut = [], [], [], []
    for number, measured in enumerate(peaks, 1):
        peak = measured.peak
        left, right = peak.reach(_CUT_OFF)
        if not {"area", "position", "height"} <= set(peak.errors):
            unknown.append(number)
        elif peak.errors["height"] > 0.5 * abs(peak.height):
            weak.append(number)
        if peak.height * frame.height < 0.0:
            reversed_.append(number)
        if peak.position - left < first or peak.position + right > last:
            cut.append(number)
    if unknown:
        yield f"An error bar cannot be computed for {_peaks_named(unknown)}: the data do not determine it."
    if weak:
        yield f"The height of {_peaks_named(weak)} is under twice its error, so it may not be real."
    if reversed_:
        yield f"The height of {_peaks_named(reversed_)} has the opposite sign to the trace's peaks."
    if cut:
        yield f"The range cuts off {_peaks_named(cut)}, so part of the area is extrapolated."


def _structured(solutions: list[Solution]) -> Iterator[str]:
    misfits = []
    for solution in solutions:
        candidate, problem = solution.candidate, solution.problem
        if len(candidate) and not only_noise(candidate):
            worst = int(np.abs(candidate.residuals).argmax())
            share = abs(candidate.residuals[worst]) / max(
                np.abs(candidate.genotype.peaks[:, HEIGHT]).max(), 1e-9
            )
            misfits.append((abs(candidate.residuals[worst]), share, problem.frame.from_x(problem.x)[worst]))
    if misfits:
        _, share, place = max(misfits)
        allowed = all(
            solution.weighting == "tolerant" for solution in solutions if not only_noise(solution.candidate)
        )
        yield (
            f"The residuals show structure, up to {_percent(share)} of the peak height near {place:.5g}: "
            "a peak may be missing, or the shape or baseline may not suit. "
            + ("The error bars are widened for it." if allowed else "The error bars may be too small.")
        )


def _percent(share: float) -> str:
    return f"{100.0 * share:.0f}%" if share >= 0.095 else f"{100.0 * share:.2g}%"


def _about_the_data(
    trace: Trace, frame: Frame, settings: FitSettings, solutions: list[Solution]
) -> Iterator[str]:
    if frame.height < 0.0 and settings.direction == AUTO:
        yield "The peaks point down, so their heights and areas are negative."
    low, high = settings.x_range or (-math.inf, math.inf)
    if missing := np.count_nonzero(~(trace.x < low) & ~(trace.x > high)) - frame.x.size:
        yield f"{missing} point{'s have' if missing > 1 else ' has'} no value and took no part in the fit."
    if aside := np.concatenate([[], *(solution.set_aside for solution in solutions)]).tolist():
        places = _listed([f"{place:.5g}" for place in frame.from_x(np.array(aside))])
        yield f"The signal drops out for a single point at {places}, which took no part in the fit."
    top = np.flatnonzero(frame.y == frame.y.max())
    if _CLIPPED_POINTS <= top.size < frame.y.size / 2 and top[_CLIPPED_POINTS - 1] - top[0] < _CLIPPED_POINTS:
        approach = frame.y.max() - frame.y[max(top[0] - 2, 0)]
        if approach > 0.02 and any(len(solution.candidate) for solution in solutions):
            place = frame.from_x(frame.x[top]).mean()
            yield f"The top near {place:.5g} is flat; if the detector saturated, that area is unreliable."
