"""A run as one table of channels by scans, with the noise of every point."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask, stretches_of
from msevo_core.components import parameters
from msevo_core.components.parameters import MS, UV, Detector
from msevo_core.data import Run
from msevo_core.data.spectrum import OPTICAL, nominal
from msevo_core.errors import MsevoError
from msevo_core.signal.glitches import spikes
from msevo_core.signal.noise import second_differences

FEWEST_SCANS, MOST_POINTS = 10, 60_000_000
_MOST_SELECTED_IONS, _SHORTEST_GROUP = 40, 20
_BEND_AT_THREE_TENTHS = 0.385 * 6.0**0.5
"""The 30% quantile of the size of white noise's second differences, which peaks hardly move."""


@dataclass(frozen=True, eq=False)
class Signals:
    times: Floats
    channels: Floats
    """Nominal m/z, or wavelengths in nm."""
    values: Floats
    """A row for each channel."""
    detector: Detector
    masses: Floats

    @classmethod
    def of(cls, run: Run) -> Self:
        name, scans = run.source.name or "The run", run.survey_scans()
        if not run.is_series or scans.size < FEWEST_SCANS:
            raise MsevoError(f"{name} has no series of {FEWEST_SCANS} or more mass spectra or UV spectra.")
        times, first = np.unique(run.scans["time"][scans], return_index=True)
        optical, column = run.scans["level"][scans[0]] == OPTICAL, np.full(len(run), -1)
        column[scans[first]] = np.arange(times.size)

        def points() -> Iterator[tuple[Ints, Floats, Floats, Floats]]:
            for scan, x, y in run.slabs():
                kept = (column[scan] >= 0) & np.isfinite(x) & np.isfinite(y) & (y != 0.0)
                yield column[scan[kept]], (x.round(1) if optical else nominal(x))[kept], x[kept], y[kept]

        channels = np.unique(np.concatenate([np.zeros(0), *(np.unique(x) for _, x, _, _ in points())]))
        if not channels.size or times.size < FEWEST_SCANS:
            raise MsevoError(f"{name} has no signal in its scans.")
        if channels.size * times.size > MOST_POINTS:
            raise MsevoError(
                f"{name} has more than the limit of {MOST_POINTS:,} channels × scans for components."
            )
        values, moments = np.zeros((channels.size, times.size)), np.zeros((2, channels.size))
        for columns, channel, x, y in points():
            np.add.at(values.reshape(-1), (rows := channels.searchsorted(channel)) * times.size + columns, y)
            moments += [np.bincount(rows, np.abs(y) * factor, channels.size) for factor in (x, 1.0)]
        if not optical:
            _mend_scans(values)
        # SIM stores the same few ions scan after scan, and a full scan only those above its threshold.
        counts = run.scans["count"][scans]
        if not optical and counts.max() <= _MOST_SELECTED_IONS and np.mean(np.diff(counts) == 0) > 0.9:
            _bridge_groups(values)
        return cls(times, channels, values, UV if optical else MS, moments[0] / moments[1])

    def binned(self, size: int) -> Self:
        """The means of so many scans each."""
        count = self.times.size // size
        times, values = (
            array[..., : count * size].reshape(*array.shape[:-1], count, size).mean(axis=-1)
            for array in (self.times, self.values)
        )
        return self if size == 1 else dataclasses.replace(self, times=times, values=values)

    def time_at(self, scan: float) -> float:
        return float(np.interp(scan, np.arange(self.times.size), self.times))

    def scan_at(self, time: float) -> float:
        return float(np.interp(time, self.times, np.arange(self.times.size)))

    @cached_property
    def total(self) -> Floats:
        return self.values.sum(axis=0)

    @cached_property
    def steps(self) -> Floats:
        """The time that each scan stands for. That of a gap is nobody's."""
        steps = np.diff(self.times)
        steps = np.pad(
            np.where(self.gaps, scipy.ndimage.median_filter(steps, 5, mode="mirror"), steps), 1, "edge"
        )
        return (steps[:-1] + steps[1:]) / 2.0

    @cached_property
    def gaps(self) -> Mask:
        """Whether scans are missing after each."""
        return (steps := np.diff(self.times)) > 3.0 * scipy.ndimage.median_filter(steps, 5, mode="mirror")

    @cached_property
    def ceiling(self) -> float:
        return float(self.values.max())

    @cached_property
    def threshold(self) -> float:
        """About the least count that is stored, or what one ion gives. It is the least noise of any
        channel."""
        stored = self.values[self.values > 0.0]
        if self.detector.optical or not stored.size:
            return 1e-5 * float(np.ptp(self.values)) or 1.0
        if 2 * stored.size < self.values.size:
            return 0.7 * float(np.quantile(stored, 0.25))
        # Little is dropped, so the noise can be seen itself.
        noise = float(np.median(self._quiet_noise(self.values)))
        return max(min(2.0 * noise, float(np.quantile(stored, 0.25))), 1e-6 * self.ceiling)

    def _quiet_noise(self, values: Floats) -> Floats:
        # A diode array filters its signal, so neighbouring scans share their noise.
        bends = second_differences(values.T, 1 + self.detector.optical).T
        return low_quantile(np.abs(bends), 0.3) / _BEND_AT_THREE_TENTHS

    def variances(self, values: Floats) -> Floats:
        """For a stretch of its channels: their own noise, a share of the signal, and counting noise."""
        quiet = self._quiet_noise(values)
        rise, share = np.maximum(values - low_quantile(values, 0.2), 0.0), self.detector.relative_noise
        if self.detector.optical:
            return self.threshold**2 + np.maximum(quiet, np.median(quiet)) ** 2 + (share * rise) ** 2
        rise = scipy.ndimage.convolve1d(rise, [0.25, 0.5, 0.25], axis=1, mode="nearest")
        return (
            (self.threshold / 2.0) ** 2
            + quiet**2
            + rise * (parameters.COUNTING * self.threshold + share**2 * rise)
        )


def _mend_scans(values: Floats) -> None:
    """One that is empty between full ones, or a spike that they do not share, becomes their mean."""
    counts = np.count_nonzero(values, axis=0)
    empty = (counts[1:-1] == 0) & (np.minimum(counts[:-2], counts[2:]) > 2)
    scans = 1 + np.flatnonzero(spikes(values.sum(axis=0))[1:-1] | empty)
    values[:, scans] = (values[:, scans - 1] + values[:, scans + 1]) / 2.0


def _bridge_groups(values: Floats) -> None:
    """Timed SIM scans an ion only for a while. Zeros elsewhere would be a step, so its baseline is
    repeated."""
    for row in values:
        measured = row != 0.0
        for start, stop in stretches_of(~measured):
            beside = (
                np.r_[max(start - _SHORTEST_GROUP, 0) : start]
                if start
                else np.r_[stop : min(stop + _SHORTEST_GROUP, row.size)]
            )
            if stop - start >= beside.size == _SHORTEST_GROUP and measured[beside].all():
                group = row[measured]
                quiet = group[group <= 3.0 * np.quantile(group, 0.4) - 2.0 * np.quantile(group, 0.1)]
                row[start:stop] = np.resize(quiet, stop - start)


def low_quantile(rows: Floats, share: float) -> Floats:
    """Of each row, as a column."""
    place = int(share * rows.shape[1])
    return np.partition(rows, place, axis=1)[:, place, None]


def likeness(a: Floats, b: Floats, optical: bool) -> float:
    """The cosine of two spectra: of absorbances, or of the square roots of intensities."""
    a, b = (np.maximum(spectrum, 0.0) ** (1.0 if optical else 0.5) for spectrum in (a, b))
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-300))
