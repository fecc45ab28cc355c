"""The warnings about a whole fit, in plain words. A doubt about one peak is a flag on that peak."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.arrays import Mask, stretches_of
from msevo_core.data import Trace
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.model.shapes import PARAMETER_LABELS, Peak
from msevo_core.deconvolution.results.clusters import FittedClusters, MeasuredPeaks
from msevo_core.deconvolution.results.gaps import partly_unmeasured
from msevo_core.deconvolution.results.measurement import touches
from msevo_core.deconvolution.search.likelihood import only_noise
from msevo_core.deconvolution.settings import DECONVOLVE, FitSettings
from msevo_core.evolution.settings import PUBLISHED
from msevo_core.formatting import counted, plain
from msevo_core.settings import AUTO

STOPPED = "The search was stopped early, so this is only the best answer so far."

_CONVERGED = 0.99
_MOST_NAMED = 8
_MAJOR = 1.0
"""In per cent of the area. A smaller peak's doubts stay on its own row."""
_ABOUT_FORMULAS = {
    "overlap": "The areas of {} cannot be told apart with confidence: trust their sum more than each, "
    "or fix what you know of their widths.",
    "undetermined": "An error bar cannot be computed for {}: the data do not determine it.",
    "weak": "The area of {} is small beside its error, so it may not be real.",
    "opposite": "The height of {} has the opposite sign to the trace's peaks.",
}


def warnings_for(
    trace: Trace, scaled: ScaledTrace, settings: FitSettings, fitted: FittedClusters, table: MeasuredPeaks
) -> Iterator[str]:
    peaks, by_formula = table.peaks, settings.plain or settings.search.engine in PUBLISHED
    if not peaks and settings.peak_count is None:
        hidden = any(stretch.reason in ("small", "removed") for stretch in fitted.left_out)
        if np.ptp(scaled.y) == 0.0:
            yield "The trace is flat, so it has no peak."
        else:
            yield (
                "Every peak was left out by the settings." if hidden else "No peak stands clear of the noise."
            )
    if len(peaks) < (settings.peak_count or 0) and settings.method != DECONVOLVE:
        yield f"Integration finds only {counted(len(peaks), 'peak')}. To find shoulders, fit a model."
    if (left := min((solution.within_reach for solution in fitted.solutions), default=1.0)) < _CONVERGED:
        yield (
            f"The engine has not converged: refining would lower the RMSE by {_percent(1.0 - left)}, "
            "and the error bars do not allow for that."
        )
    yield from _on_bounds(fitted, table, settings, by_formula)
    asked_for = [by_formula or settings.peak_count is not None or setup.constrained for setup in table.setups]
    for code, sentence in _ABOUT_FORMULAS.items():
        numbers = [
            number for number, peak in enumerate(peaks, 1) if code in peak.flags and asked_for[number - 1]
        ]
        if numbers and (
            by_formula
            or code == "undetermined"
            or any(table.setups[number - 1].constrained for number in numbers)
        ):
            yield sentence.format(_peaks_named(numbers))
    if by_formula:
        yield from _structured(fitted, peaks)
    yield from _unreported_signal(trace, settings, fitted, peaks)
    yield from _about_the_data(trace, scaled, settings)
    yield from _about_the_peaks(fitted, peaks, by_formula)
    yield from _about_the_gaps(scaled, peaks)


def _unreported_signal(
    trace: Trace, settings: FitSettings, fitted: FittedClusters, peaks: Sequence[Peak]
) -> Iterator[str]:
    """A given count can leave out the main peak, although the user never removed it."""
    tallest, places = max((abs(peak.height) for peak in peaks), default=math.inf), []
    for (low, high), reason in ((stretch.x_range, stretch.reason) for stretch in fitted.left_out):
        if reason == "removed" and not any(low <= position <= high for position in settings.removed):
            x, y = trace.points((low, high))
            heights = np.abs(y - fitted.baseline.curve(x))
            if heights.max(initial=0.0) > tallest:
                places.append(plain(x[heights.argmax()], 4))
    if places:
        yield (
            f"The signal at {_listed(places)} is taller than every reported peak, but is left out. "
            "Add a peak there, or let msevo count the peaks."
        )


def _peaks_named(numbers: Sequence[int]) -> str:
    return f"{'peaks' if len(numbers) > 1 else 'peak'} {_listed([str(number) for number in numbers])}"


def _listed(items: list[str]) -> str:
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _percent(share: float) -> str:
    return f"{100.0 * share:.0f}%" if share >= 0.095 else f"{100.0 * share:.2g}%"


def _on_bounds(
    fitted: FittedClusters, table: MeasuredPeaks, settings: FitSettings, by_formula: bool
) -> Iterator[str]:
    stuck = defaultdict(list)
    for number, (peak, setup) in enumerate(zip(table.peaks, table.setups, strict=True), 1):
        if "at_bound" not in peak.flags:
            continue
        names = [
            name for name, value in peak.parameters.items() if touches(value, *setup.parameters[name].limits)
        ]
        if by_formula and not names:
            names = ["size or position"]
        for name in names:
            stuck[name].append(number)
    for name, numbers in stuck.items():
        yield (
            f"The {PARAMETER_LABELS.get(name, name)} of {_peaks_named(numbers)} sits on a bound, "
            "so the bound decides it, not the data."
        )
    for name, parameter in settings.baseline_setup.parameters.items():
        if name in fitted.baseline.parameters and touches(
            fitted.baseline.parameters[name], *parameter.limits
        ):
            yield f"The baseline's {name} sits on a bound, so the bound decides it, not the data."


def _structured(fitted: FittedClusters, peaks: Sequence[Peak]) -> Iterator[str]:
    """Where areas are those of formulas, a formula that does not fit makes them wrong."""
    uneven = [
        solution
        for solution in fitted.solutions
        if len(solution.individual) and not only_noise(solution.individual)
    ]
    if not (uneven and peaks):
        return
    worst = max(uneven, key=lambda solution: np.abs(solution.individual.residuals).max())
    residuals, scaled = np.abs(worst.individual.residuals), worst.problem.scaled
    share = residuals.max() / max(np.abs(worst.individual.genotype.peaks[:, 1]).max(), 1e-9)
    yield (
        f"The residuals show structure, up to {_percent(share)} of the peak height near "
        f"{scaled.from_x(worst.problem.x)[residuals.argmax()]:.5g}: a peak may be missing, "
        "or the shape or baseline may not suit. The error bars may be too small."
    )


def _about_the_data(trace: Trace, scaled: ScaledTrace, settings: FitSettings) -> Iterator[str]:
    if scaled.height < 0.0 and settings.direction == AUTO:
        yield "The peaks point down, so their heights and areas are negative."
    low, high = settings.x_range or (-math.inf, math.inf)
    wanted = ~(trace.x < low) & ~(trace.x > high)
    for first, last in settings.excluded:
        wanted &= ~((trace.x >= first) & (trace.x <= last))
    if missing := np.count_nonzero(wanted) - scaled.x.size:
        yield f"{missing} point{'s have' if missing > 1 else ' has'} no value and took no part in the fit."


def _about_the_peaks(fitted: FittedClusters, peaks: Sequence[Peak], by_formula: bool) -> Iterator[str]:
    def having(code: str) -> list[int]:
        return [
            n
            for n, peak in enumerate(peaks, 1)
            if code in peak.flags and (peak.area_percent or 0.0) >= _MAJOR
        ]

    trace = fitted.trace
    fate = "was fitted like any other point" if by_formula else "was left out"
    for mask, verb in ((trace.dropouts, "drops out"), (trace.spikes, "spikes")):
        if mask.any():
            yield f"The signal {verb} for a single point at {_places(trace.scaled, mask)}, which {fate}."
    if numbers := having("saturated"):
        yield (
            f"The top is flat on {_peaks_named(numbers)}, as if the detector saturated, "
            "so the area is too small."
        )
    if numbers := having("cut_off"):
        rest = "extrapolated" if by_formula else "missing"
        yield f"The range cuts off {_peaks_named(numbers)}, so part of the area is {rest}."
    if 2 * sum("few_points" in peak.flags for peak in peaks) > len(peaks):
        yield "The peaks have too few points each to show their shape. Measure more often, if you can."


def _about_the_gaps(scaled: ScaledTrace, peaks: Sequence[Peak]) -> Iterator[str]:
    major = {n: peak for n, peak in enumerate(peaks, 1) if (peak.area_percent or 0.0) >= _MAJOR}
    if numbers := list(itertools.compress(major, partly_unmeasured(scaled, list(major.values())))):
        yield (
            f"Points are missing or excluded near the top of {_peaks_named(numbers)}, so that area is "
            "partly a guess. The area % of every peak depends on it."
        )


def _places(scaled: ScaledTrace, mask: Mask) -> str:
    return _listed(
        [f"{scaled.from_x(scaled.x[start:stop]).mean():.5g}" for start, stop in stretches_of(mask)]
    )
