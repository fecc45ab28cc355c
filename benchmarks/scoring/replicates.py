"""How well four injections of one sample agree on the largest peak of each transition."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import peak_widths

from benchmarks.scoring.steadiness import Measure
from msevo_core.arrays import Floats

Replicates = Sequence[tuple[Floats, Floats]]

_TALLEST = 30


def tallest(transitions: Sequence[Replicates]) -> list[Replicates]:
    return sorted(transitions, key=lambda traces: -np.median([y.max() for _, y in traces]))[:_TALLEST]


def rsd(areas: Sequence[float]) -> float:
    return float(np.std(areas, ddof=1) / abs(np.mean(areas)))


def largest_areas(traces: Replicates, measure: Measure) -> list[float]:
    return [max((peak["area"] for peak in measure(x, y)), default=0.0) for x, y in traces]


def window_areas(traces: Replicates) -> Iterator[float]:
    """Above each trace's lowest tenth, within two widths of the apex of all the injections' mean."""
    x = traces[0][0]
    mean = gaussian_filter1d(np.mean([np.interp(x, *trace) for trace in traces], axis=0), 1.0)
    apex = int(np.clip(mean.argmax(), 1, x.size - 2))
    reach = 2.0 * max(peak_widths(mean, [apex])[0][0], 2.0) * np.median(np.diff(x))
    for times, y in traces:
        inside = np.abs(times - x[apex]) <= reach
        yield float(np.trapezoid(y[inside] - np.quantile(y, 0.1), times[inside]))
