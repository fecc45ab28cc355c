"""Every warning that a fit can carry, in plain words."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.deconvolution.constraints import Parameter
from msevo_core.deconvolution.frame import Frame
from msevo_core.deconvolution.kernels.profiles import HEIGHT, SLOTS, WIDTH
from msevo_core.deconvolution.measurement import Measured
from msevo_core.deconvolution.selection import Solution, only_noise
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.deconvolution.shapes import PARAMETER_LABELS, SHAPES
from msevo_core.settings import AUTO
from msevo_core.signal.noise import autocorrelation, local_noise
from msevo_core.signal.smoothing import moving_average

STOPPED = "The search was stopped early, so this is only the best answer so far."

_CONVERGED = 0.99
_UNRESOLVED = 0.35
# Two areas trade off against each other when they are this correlated and one is this uncertain.
_TRADING, _VAGUE = -0.85, 0.2
_CUT_OFF = 0.1
_GROSS_RMSE, _DEEP = 1.6, 7.0
"""In standard deviations of the noise."""
_MOST_NAMED = 8


def warnings_for(
    trace: Trace,
    frame: Frame,
    settings: FitSettings,
    solutions: list[Solution],
    peaks: list[Measured],
    residuals: Floats,
    signal: Floats,
) -> Iterator[str]:
    """`residuals` and `signal`, which is the sum of the peaks, are in the frame's units."""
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
    yield from _structured(frame, solutions, residuals, signal)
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


def _structured(frame: Frame, solutions: list[Solution], residuals: Floats, signal: Floats) -> Iterator[str]:
    """Weights can hide a misfit, and clusters do not cover a long trace, so the bare residuals count too."""
    if not signal.any():
        return
    residuals = np.where(np.isin(frame.x, [x for each in solutions for x in each.set_aside]), 0.0, residuals)
    noise = max(math.sqrt(np.mean(local_noise(residuals) ** 2)), 1e-6)
    gross = math.sqrt(np.mean(residuals**2)) > _GROSS_RMSE * noise and autocorrelation(residuals) > 0.3
    uneven = [each for each in solutions if len(each.candidate) and not only_noise(each.candidate)]
    if gross or uneven:
        worst = int(np.abs(residuals).argmax())
        near = min(solutions, key=lambda each: np.abs(each.problem.x - frame.x[worst]).min())
        share = abs(residuals[worst]) / max(
            np.abs(near.candidate.genotype.peaks[:, HEIGHT]).max(initial=0.0), 1e-9
        )
        allowed = share < 0.1 and all(each.weighting == "tolerant" for each in uneven or solutions)
        yield (
            f"The residuals show structure, up to {_percent(share)} of the peak height near "
            f"{frame.from_x(frame.x)[worst]:.5g}: a peak may be missing, or the shape or baseline "
            "may not suit. "
            + ("The error bars are widened for it." if allowed else "The error bars may be too small.")
        )
    below = moving_average(residuals + np.maximum(signal, 0.0), 3)
    if below.min() < -max(_DEEP * noise, 0.04 * signal.max()):
        yield (
            f"The trace dips below the baseline near {frame.from_x(frame.x)[below.argmin()]:.5g}. "
            "Only peaks that point one way are looked for, so leave the dip out of the range."
        )


def _percent(share: float) -> str:
    return f"{100.0 * share:.0f}%" if share >= 0.095 else f"{100.0 * share:.2g}%"


def _about_the_data(
    trace: Trace, frame: Frame, settings: FitSettings, solutions: list[Solution]
) -> Iterator[str]:
    if frame.height < 0.0 and settings.direction == AUTO:
        yield "The peaks point down, so their heights and areas are negative."
    low, high = settings.x_range or (-math.inf, math.inf)
    if missing := np.count_nonzero(~(trace.x < low) & ~(trace.x > high)) - frame.x.size - frame.set_aside:
        yield f"{missing} point{'s have' if missing > 1 else ' has'} no value and took no part in the fit."
    if aside := np.concatenate([[], *(solution.set_aside for solution in solutions)]).tolist():
        places = _places(frame.from_x(np.array(aside)))
        yield f"The signal drops out for a single point at {places}, which took no part in the fit."
    left_out = "was left out" if frame.set_aside else "was fitted like any other point"
    if dips := frame.glitches.get("dip"):
        yield f"The trace dips below the baseline at {_places(dips)}, which was left out."
    if spikes := frame.glitches.get("spike"):
        yield f"The signal spikes for a single point at {_places(spikes)}, which {left_out}."
    if plateaus := frame.glitches.get("plateau"):
        outcome = "extrapolated from its flanks" if frame.set_aside else "too small"
        yield (
            f"The top is flat at {_places(plateaus)}, as if the detector saturated, "
            f"so that area is {outcome}."
        )


def _places(places: Iterable[float]) -> str:
    return _listed([f"{place:.5g}" for place in places])
