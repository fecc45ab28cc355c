"""The reference's peaks, and where each is found in the sample."""

import math
from dataclasses import dataclass

import numpy as np

from msevo_core.alignment.kernels import peaks
from msevo_core.alignment.lattice import Lattice, band_of, broad_band
from msevo_core.arrays import Floats, Ints, Mask, Records
from msevo_core.signal.noise import SD_PER_MEDIAN

# In peak widths.
_BAND = (0.22, 0.44)
_FLANKS = (0.5, 2.5)
_REACH_IN_TRACE, _REACH_IN_CHANNEL, _FARTHEST = 1.0, 0.6, 8.0
_PART = 2.0
_ALONE = 0.7

_SCALES = (1.0, 3.0)
"""Among channels, peaks are looked for at these multiples of the typical width."""
_LEAST_RISE = 0.5
_FLANK_FACTOR = 1.4
_LEAST_HEIGHT = 5.0
_MOST, _LEAST_IN_PART = 2400, 12
_NEIGHBOUR_SHARE = 1 / 3
_LEAST_CORRELATION = 0.6
_INDEPENDENT_POINTS = 4.0
"""A patch's misfit is mostly one of shape, which a few numbers describe however many points it has."""
_REACH_IN_SCATTERS = 2.5
_LANDMARK = np.dtype(
    [(name, np.int64) for name in ("channel", "first", "last", "apex")]
    + [(name, np.float64) for name in ("height", "reach", "scale")]
)


@dataclass(frozen=True, eq=False)
class Matches:
    """An entry for each peak found in both runs, in order of time. All are in points of the lattice."""

    points: Ints
    shifts: Floats
    variances: Floats
    """Of the shifts, from how well and how sharply the shapes match."""
    correlations: Floats
    heights: Floats
    reaches: Floats
    """How far off each could have been found."""
    parts: Ints
    """Peaks of one part elute together, so they are left out of a fit together."""

    def __len__(self) -> int:
        return self.points.size


class Landmarks:
    def __init__(self, lattice: Lattice) -> None:
        self._lattice, width = lattice, lattice.width
        self._near = width * (_REACH_IN_TRACE if lattice.single else _REACH_IN_CHANNEL)
        found = self._found(1.0, lattice.reference.band)
        self._sample_bands = [lattice.sample.band]
        if not lattice.single:
            for scale in _SCALES[1:]:
                broad = self._found(scale, broad_band(lattice.reference, lattice, scale))
                found = _with_broad(found, broad, scale * width)
                self._sample_bands.append(broad_band(lattice.sample, lattice, scale))
            # Ripples on a noisy channel find a partner wherever they are put, and so confirm any guess.
            found = found[(found["reach"] > self._near) & _stands_out(found, lattice)]
        parts = (found["apex"] / (_PART * width)).astype(np.int64)
        kept = _tallest_of_each_part(found["height"], parts)
        kept = kept[np.argsort(found["apex"][kept], kind="stable")]
        self.parts = parts[kept]
        self.points, self._heights, self._reaches, self._scales = (
            found[name][kept] for name in ("apex", "height", "reach", "scale")
        )
        self._patches = np.column_stack([found[name][kept] for name in ("channel", "first", "last")])

    def _found(self, scale: float, neighbours: Floats) -> Records:
        """The peaks that are about `scale` times as wide as the typical."""
        lattice, width = self._lattice, scale * self._lattice.width
        band = band_of(lattice.reference.plain, _BAND[0] * width, _BAND[1] * width, lattice.samples_per_point)
        rows = _peaks_in(band, width)
        rows = rows[_all_known(lattice.reference.known, rows[:, 1], rows[:, 2])]
        channels, first, last, apexes = np.ascontiguousarray(rows.T)
        reaches = np.full(apexes.size, self._near)
        if not lattice.single:
            # Alone in its channel, a peak can be recognised from afar. In a sum, one looks like another.
            farthest = int(2.0 * _FARTHEST * lattice.width)
            apart = peaks.distances_to_neighbours(neighbours, channels, apexes, _NEIGHBOUR_SHARE, farthest)
            reaches = np.maximum(apart / 2.0, self._near)
        heights = band[channels, apexes] / math.sqrt(scale)
        columns = channels, first, last, apexes, heights, reaches, np.full(apexes.size, scale)
        return np.rec.fromarrays(columns, dtype=_LANDMARK)

    def within_sample(self, shifts: Floats) -> Mask:
        first, last = (np.rint(ends + shifts[ends]).astype(np.int64) for ends in self._patches.T[1:])
        return _all_known(self._lattice.sample.known, first, last)

    def matched(self, shifts: Floats) -> Matches:
        """Near where these shifts put them."""
        lattice, reaches, expected = self._lattice, self._reaches, shifts[self.points]
        lags, correlations, sharpness = self._best_lags(shifts)
        kept = (correlations > _LEAST_CORRELATION) & self.within_sample(shifts)
        if not lattice.single and kept.any():
            # Where compounds scatter beyond a peak's reach, it would only confirm the shift it was given.
            lonely = np.quantile(reaches[kept], 0.75)
            scatter = SD_PER_MEDIAN * np.median(np.abs(lags[kept & (reaches >= lonely)]))
            kept &= reaches >= min(_REACH_IN_SCATTERS * scatter, lonely)
        fit = correlations[kept]
        variances = (1.0001 - fit**2) / (fit * sharpness[kept] * _INDEPENDENT_POINTS)
        found = (expected + lags)[kept]
        return Matches(
            points=self.points[kept],
            shifts=found,
            variances=variances,
            correlations=fit,
            heights=self._heights[kept],
            reaches=reaches[kept],
            parts=self.parts[kept],
        )

    def _best_lags(self, shifts: Floats) -> Floats:
        lattice, found = self._lattice, np.zeros((self.points.size, 3))
        for scale, bands in zip(_SCALES, self._sample_bands, strict=False):
            chosen = self._scales == scale
            points, reaches, patches = self.points[chosen], self._reaches[chosen], self._patches[chosen]
            tallest = peaks.offsets_of_tallest(bands, patches[:, 0].copy(), points + shifts[points], reaches)
            found[chosen] = peaks.best_lags(
                lattice.reference.smooth,
                lattice.sample.smooth,
                patches,
                np.arange(shifts.size) + shifts,
                np.where(reaches > self._near, tallest, 0.0),
                math.ceil(self._near * math.sqrt(scale)) + 1,
            )
        return found.T


def _stands_out(found: Records, lattice: Lattice) -> Mask:
    """False for a bump on a peak that is far taller than the bump."""
    smooth, channels = lattice.reference.smooth, found["channel"]
    top, first, last = (smooth[channels, found[name]] for name in ("apex", "first", "last"))
    above = top - np.median(smooth, axis=1)[channels]
    return (top - 0.5 * (first + last) > _LEAST_RISE * above) | (found["scale"] == _SCALES[-1])


def _with_broad(narrow: Records, broad: Records, width: float) -> Records:
    """Seen at too small a width, a peak falls apart into ripples. The whole peak replaces them."""
    size = max(narrow["last"].max(initial=0), broad["last"].max(initial=0)) + 1
    narrow = narrow[np.lexsort((narrow["apex"], narrow["channel"]))]
    places = narrow["channel"] * size + narrow["apex"]
    starts, stops = (
        np.searchsorted(places, broad["channel"] * size + np.clip(broad["apex"] + side * width, 0, size))
        for side in (-0.5, 0.5)
    )
    whole = np.concatenate(([0], np.cumsum(narrow["reach"] > _ALONE * width)))
    taken = (broad["reach"] > _ALONE * width) & (whole[starts] == whole[stops])
    edges = np.bincount(starts[taken], minlength=whole.size) - np.bincount(stops[taken], minlength=whole.size)
    return np.concatenate((narrow[np.cumsum(edges)[:-1] == 0], broad[taken]))


def _peaks_in(bands: Floats, width: float) -> Ints:
    """A row for each: its channel, the first and last point of its patch, and its apex."""
    size, rising = bands.shape[1], np.diff(bands) > 0.0
    tops = np.pad(rising[:, :-1] & ~rising[:, 1:] & (bands[:, 1:-1] > _LEAST_HEIGHT), ((0, 0), (1, 1)))
    minima = np.flatnonzero(np.pad(~rising[:, :-1] & rising[:, 1:], ((0, 0), (1, 1)), constant_values=True))
    cells = np.flatnonzero(tops)
    after, (channels, apexes) = np.searchsorted(minima, cells), np.divmod(cells, size)
    flanks = _FLANK_FACTOR * np.array([cells - minima[after - 1], minima[after] - cells])
    left, right = np.ceil(np.clip(flanks, _FLANKS[0] * width, _FLANKS[1] * width)).astype(np.int64)
    return np.column_stack(
        (channels, np.maximum(apexes - left, 0), np.minimum(apexes + right, size - 1), apexes)
    )


def _all_known(known: Mask, first: Ints, last: Ints) -> Mask:
    gaps = np.concatenate(([0], np.cumsum(~known)))
    inside = (first >= 0) & (last < known.size)
    return inside & (gaps[np.clip(last + 1, 0, known.size)] == gaps[np.clip(first, 0, known.size)])


def _tallest_of_each_part(heights: Floats, parts: Ints) -> Ints:
    """A diode array shows its tallest peak in every channel, which must not crowd out the rest of the run."""
    order = np.lexsort((-heights, parts))
    ranks = np.arange(order.size) - np.searchsorted(parts[order], parts[order])
    return order[ranks < max(_MOST // max(np.unique(parts).size, 1), _LEAST_IN_PART)]
