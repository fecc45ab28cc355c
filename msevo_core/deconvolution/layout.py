"""Cutting a long trace into clusters that can be fitted apart, so that cost grows only with its length."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.deconvolution.frame import Frame
from msevo_core.signal.drift import drift_through, rough_drift
from msevo_core.signal.maxima import Maximum, typical_width
from msevo_core.signal.noise import quiet_noise
from msevo_core.signal.smoothing import moving_average

LONG_IN_WIDTHS = 60.0
MOST_MAXIMA = 8
"""In one cluster. A larger one is cut at its deepest valley."""
# A peak ends under the noise or this share of its height, and after this many widths at the latest.
_FOOT, _LONGEST_TAIL = 0.005, 6.0
_MARGIN_WIDTHS, _MARGIN_POINTS = 1.0, 5
_NEIGHBOUR_WIDTHS = 3.0
_MOST_POINTS_WHOLE, _HUMP_WIDTHS = 20_000, 12.0


@dataclass(frozen=True)
class Section:
    start: int
    stop: int
    crowded: bool = False
    """Cut from a larger cluster, so that the baseline is not in view on both sides."""

    @property
    def points(self) -> slice:
        return slice(self.start, self.stop)


def is_crowded(frame: Frame) -> bool:
    return len(frame.maxima) > MOST_MAXIMA


def is_sparse(frame: Frame) -> bool:
    """Whether a long trace is still cheap to try whole, on a simple baseline."""
    return not is_crowded(frame) and frame.x.size <= _MOST_POINTS_WHOLE


def has_hump(frame: Frame, half_widths: Floats) -> bool:
    """Whether a peak is so much wider than the trace's maxima that it only stands in for drift."""
    return bool(np.any(half_widths.sum(axis=1) > _HUMP_WIDTHS * typical_width(frame.maxima)))


def is_long(frame: Frame) -> bool:
    return is_crowded(frame) or (
        bool(frame.maxima) and frame.x.size > LONG_IN_WIDTHS * typical_width(frame.maxima)
    )


def survey(frame: Frame) -> tuple[Floats, list[Section]]:
    """The drifting baseline, and the stretches that rise above it."""
    y = frame.y
    width = typical_width(frame.maxima) if frame.maxima else y.size / LONG_IN_WIDTHS
    noise = quiet_noise(y) / np.sqrt(max(width / 2, 1.0))
    drift = rough_drift(y, width)
    for _ in range(2):  # a better baseline shows better where the peaks end
        above = moving_average(y - drift, int(width / 2))
        extents = [_extent(above, maximum, noise) for maximum in frame.maxima]
        dips = above < -np.maximum(6.0 * noise, 5.0 * np.median(np.abs(above)))
        busy = binary_dilation(dips & _has_ends(dips), iterations=int(width) + 1)
        for start, stop in extents:
            busy[start:stop] = True
        drift = drift_through(y, ~busy, drift, width)

    margin = int(max(_MARGIN_WIDTHS * width, _MARGIN_POINTS))
    clusters = _merged(
        [Section(max(start - margin, 0), min(stop + margin, y.size)) for start, stop in extents]
    )
    places = np.array([round(maximum.index) for maximum in frame.maxima], dtype=int)
    return drift, [piece for cluster in clusters for piece in _cut(cluster, places, above)]


def covering(sections: list[Section], x: Floats, positions: Floats, widths: Floats) -> list[Section]:
    """The sections, with more for those peaks that lie in none."""
    extra = []
    for position, width in zip(positions, widths, strict=True):
        index = min(int(np.searchsorted(x, position)), x.size - 1)
        if not any(section.start <= index < section.stop for section in sections):
            start, stop = np.searchsorted(x, (position - 3.0 * width, position + 3.0 * width)).tolist()
            extra.append(Section(max(start - _MARGIN_POINTS, 0), min(stop + _MARGIN_POINTS, x.size)))
    return _merged(sections + extra)


def with_neighbours(section: Section, frame: Frame) -> slice:
    margin = int(_NEIGHBOUR_WIDTHS * typical_width(frame.maxima))
    return slice(max(section.start - margin, 0), section.stop + margin)


def _has_ends(dips: Mask) -> Mask:
    """A dip that runs off the trace is only the baseline, where the last estimate missed it."""
    return ~(np.logical_and.accumulate(dips) | np.logical_and.accumulate(dips[::-1])[::-1])


def _extent(above: Floats, maximum: Maximum, noise: float) -> tuple[int, int]:
    apex, reach = round(maximum.index), int(_LONGEST_TAIL * maximum.width) + 1
    foot = max(noise, _FOOT * above[apex])
    lengths = []
    for flank in (above[apex::-1][:reach], above[apex:][:reach]):
        ended = np.flatnonzero(flank < foot)
        lengths.append(max(int(ended[0]) if ended.size else flank.size, int(maximum.width) + 1))
    return max(apex - lengths[0], 0), min(apex + lengths[1], above.size)


def _merged(sections: list[Section]) -> list[Section]:
    merged: list[Section] = []
    for section in sorted(sections, key=lambda section: section.start):
        if merged and section.start < merged[-1].stop:
            last = merged.pop()
            section = Section(last.start, max(last.stop, section.stop), last.crowded or section.crowded)
        merged.append(section)
    return merged


def _cut(section: Section, places: Ints, above: Floats) -> list[Section]:
    inside = places[(places >= section.start) & (places < section.stop)]
    if inside.size <= MOST_MAXIMA:
        return [section]
    # The outer valleys are left out, so that each cut makes real progress.
    spare = inside.size // 4
    valleys = [
        a + int(above[a : b + 1].argmin()) for a, b in itertools.pairwise(inside[spare:-spare].tolist())
    ]
    cut = min(valleys, key=lambda valley: above[valley])
    pieces = Section(section.start, cut, True), Section(cut, section.stop, True)
    return [part for piece in pieces for part in _cut(piece, places, above)]
