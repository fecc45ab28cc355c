"""The doubts that one peak can carry."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.model.shapes import Peak


@dataclass(frozen=True)
class Flag:
    label: str
    meaning: str


FLAGS = {
    "saturated": Flag("saturated", "The top is flat, as if the detector saturated. Dilute the sample."),
    "cut_off": Flag("cut off", "The range ends on this peak's flank. Widen the range."),
    "few_points": Flag(
        "few points", "Fewer than two points lie across this peak, so its shape is not known."
    ),
    "bridged": Flag("bridged", "Points are missing or excluded here, or a spike or dropout was replaced."),
    "shoulder": Flag("shoulder", "This peak has no maximum of its own. It may be part of its neighbour."),
    "overlap": Flag("overlap", "The split with a neighbour is uncertain. Their sum is more reliable."),
    "notched": Flag(
        "notched", "The top has two maxima, which were taken as one peak. Split it if they are two."
    ),
    "shape": Flag("odd shape", "The signal differs from the model here. The peak may hide another."),
    "baseline": Flag(
        "baseline", "The baseline under this peak is uncertain. Check where it starts and ends."
    ),
    "weak": Flag("weak", "The noise makes this area uncertain, and the peak may not be real."),
    "at_bound": Flag("at bound", "A parameter sits on a bound, so the bound decides it, not the data."),
    "undetermined": Flag("undetermined", "The data do not determine this peak, so it has no error bar."),
    "opposite": Flag("opposite sign", "This peak points the other way than the trace's peaks."),
}

# As shares of a peak's area, or for a misfit of its height.
_UNCERTAIN, _WEAK, _MISFIT = 0.1, 0.2, 0.2
_CLEAR_MISFIT = 5.0
_UNRESOLVED, _LEANING = 0.35, 0.75
_FEWEST_POINTS = 2.0
_CUT_OFF = 0.1


def in_order(codes: Iterable[str]) -> tuple[str, ...]:
    present = set(codes)
    return tuple(code for code in FLAGS if code in present)


def of_area(area: float, *, noise: float, baseline: float, sharing: float) -> tuple[str, ...]:
    """The flags that an area earns from the three parts of its standard error."""
    size = abs(area)
    weak = math.hypot(noise, min(baseline, 2.0 * noise)) >= _WEAK * size
    doubts = {
        "weak": weak,
        "baseline": baseline > 2.0 * noise if weak else baseline > max(_UNCERTAIN * size, noise),
        "overlap": not sharing <= _UNCERTAIN * size,
    }
    return tuple(code for code, holds in doubts.items() if holds)


def of_signal(segment: Segment, peak: Peak, misfit: Floats | None) -> Iterator[str]:
    """`misfit` is the peak's share of the smoothed residuals."""
    scaled, trace = segment.scaled, segment.trace
    apex, width = scaled.to_x(peak.position), peak.fwhm / scaled.spacing
    first, last = np.searchsorted(segment.x, (apex - width, apex + width)).tolist()
    top = slice(segment.points.start + first, segment.points.start + last)
    clipped = scaled.x[top][trace.saturated[top]]
    saturated = bool(np.any(np.abs(clipped - apex) < 0.5 * width))
    if saturated:
        yield "saturated"
    if trace.missing[top].any():
        yield "bridged"
    if last - first < 2.0 * _FEWEST_POINTS:
        yield "few_points"
    if any(top.start <= twin.index < top.stop for twin in segment.twins):
        yield "notched"
    if apex - 4.0 * width < scaled.x[0] or apex + 4.0 * width > scaled.x[-1]:
        left, right = (reach / scaled.spacing for reach in peak.reach(_CUT_OFF))
        if apex - left < scaled.x[0] or apex + right > scaled.x[-1]:
            yield "cut_off"
    if misfit is not None and last > first and not saturated:
        noise = math.sqrt(segment.variance[first:last].max() / max(segment.width / 8.0, 1.0))
        if np.abs(misfit[first:last]).max() > max(
            _MISFIT * abs(peak.height / scaled.height), _CLEAR_MISFIT * noise
        ):
            yield "shape"


def of_neighbours(peak: Peak, others: Iterable[Peak]) -> Iterator[str]:
    """A large shoulder's area rests on the shape assumed, and so does that of the peak that it leans on."""
    if any(
        "shoulder" in other.flags
        and abs(other.area) > _UNCERTAIN * abs(peak.area)
        and 0.0 < abs(other.position - peak.position) < _LEANING * (other.fwhm + peak.fwhm)
        for other in others
    ):
        yield "overlap"


def of_errors(peak: Peak, after: Peak | None) -> Iterator[str]:
    if not {"area", "position", "height"} <= set(peak.errors):
        yield "undetermined"
    elif peak.errors["height"] > 0.5 * abs(peak.height) and "baseline" not in peak.flags:
        yield "weak"
    if any(
        member is not None and member.resolution is not None and member.resolution < _UNRESOLVED
        for member in (peak, after)
    ):
        yield "overlap"
