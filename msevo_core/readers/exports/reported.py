"""What every data system's peak table goes through on its way onto a trace."""

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.data import ReportedPeak, Trace
from msevo_core.errors import MsevoError


def attached(trace: Trace, table: Callable[[], Sequence[ReportedPeak]]) -> list[Trace | str]:
    """The trace with the peaks that `table` reads; or, if they are unsound, without them and with a note."""
    try:
        peaks = tuple(table())
        _check_times(peaks, trace)
    except MsevoError as error:
        return [trace, f"the peak table of '{trace.name}' was left out, as {error}"]
    return [dataclasses.replace(trace, reported_peaks=peaks)]


def encloses(starts: Floats, ends: Floats, positions: Floats) -> Mask:
    """For each peak, whether it has a start or an end, and lies on the right side of those that it has."""
    wrong = (starts > positions) | (ends < positions) | (starts == ends)
    return (np.isfinite(starts) | np.isfinite(ends)) & ~wrong


def peaks_of(
    positions: Floats, areas: Floats, heights: Floats, starts: Floats, ends: Floats, names: Sequence[str]
) -> list[ReportedPeak]:
    """From columns in which NaN is unknown. Limits that do not enclose their peak are unknown too."""
    limits = np.where(encloses(starts, ends, positions), (starts, ends), np.nan)
    peaks = []
    for position, rest, name in zip(
        positions.tolist(), np.transpose([areas, heights, *limits]).tolist(), names, strict=True
    ):
        area, height, start, end = (number if math.isfinite(number) else None for number in rest)
        # A row of zeros is padding, or a compound that was looked for and not found.
        if math.isfinite(position) and (position or area or height):
            peaks.append(ReportedPeak(position, area, height, start, end, name))
    return peaks


def _check_times(peaks: Sequence[ReportedPeak], trace: Trace) -> None:
    """A few may lie outside a chromatogram that was cropped; most do if they are in another unit."""
    times = trace.x[np.isfinite(trace.x)]
    first, last = times.min(initial=math.inf), times.max(initial=-math.inf)
    if 2 * sum(first <= peak.position <= last for peak in peaks) < len(peaks):
        raise MsevoError("most of its times lie outside the chromatogram.")
