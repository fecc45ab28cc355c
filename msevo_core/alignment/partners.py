"""The tallest peaks of one trace, each at its own width, and all that could be its partner in another."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from msevo_core.alignment.channels import Channels
from msevo_core.alignment.kernels import shapes
from msevo_core.alignment.settings import AlignSettings
from msevo_core.arrays import Floats
from msevo_core.signal.noise import quiet_noise

_MOST_PEAKS, _MOST_PARTNERS = 24, 8
_LEAST_PROMINENCE = 7.0
"""In the noise that is left after smoothing."""
_FLANK = 3.0
"""In half widths."""
_LEAST_SD, _MOST_POINTS, _SLOPE_OVER_NOISE = 0.7, 100, 6.0
_LEAST_CORRELATION = 0.6
_MISFIT_TERMS = 4.0
"""What noise does not explain of a misfit is one of shape, which a few numbers describe."""
_CHANCE_MISFIT = 0.1
"""The share of a peak's variance that an unrelated peak typically leaves."""
_CHANCE_STRETCH = 0.25
_SAME_HEIGHT, _ANY_HEIGHT = 0.15, 1.2
"""Standard deviations of the logarithm of the ratio of two heights."""


@dataclass(frozen=True)
class ObservedPeak:
    """In time."""

    apex: float
    start: float
    end: float
    width: float
    height: float

    @property
    def centre(self) -> float:
        return 0.5 * (self.start + self.end)


@dataclass(frozen=True, eq=False)
class Partners:
    """Of one peak of the reference. Each array has an entry for each."""

    peak: ObservedPeak
    measured: Floats
    """The shift at the peak's centre, and the slope of the shift, which is by how much it is wider."""
    covariances: Floats
    bends: Floats
    """How far a curvature of one moves the two measures."""
    correlations: Floats
    odds: Floats
    """The logarithm of what likeness says for it, over the density of such measures by chance."""


def peaks_of(run: Channels, settings: AlignSettings) -> list[ObservedPeak]:
    """The tallest first. Each smoothing adds the broader and lower peaks that the last could not see."""
    y, step, noise = run.values[0], _step(run), _noise(run)
    found: list[ObservedPeak] = []
    for sd in 2.0 ** np.arange(max(math.log2(y.size / 60.0), 1.0)):
        spacing = max(sd / 2.0, 1.0)
        smooth = shapes.smoothed_at(y, np.arange(0.0, y.size, spacing), sd)[0]
        apexes, facts = scipy.signal.find_peaks(
            smooth, prominence=_LEAST_PROMINENCE * noise * math.sqrt(_noise_passed(sd)), width=0.0
        )
        bounds = np.concatenate(([0], apexes, [smooth.size - 1]))
        for k in np.argsort(-facts["prominences"])[:_MOST_PEAKS]:
            before, apex, after = bounds[k : k + 3]
            left, right = facts["left_ips"][k], facts["right_ips"][k]
            flank = 0.5 * (_FLANK - 1.0) * (right - left)
            start = max(left - flank, before + smooth[before:apex].argmin() - 1.0 if k else 0.0)
            last = k == apexes.size - 1
            end = min(right + flank, after if last else apex + smooth[apex:after].argmin() + 1.0)
            at, start, end = run.time[0] + step * spacing * np.array([apex, start, end])
            width = min((right - left) * step * spacing, end - start)
            peak = ObservedPeak(at, start, end, width, facts["prominences"][k])
            if settings.compares(np.linspace(peak.start, peak.end, 9)).all() and not any(
                known.start < peak.apex < known.end or abs(known.apex - peak.apex) < 0.5 * peak.width
                for known in found
            ):
                found.append(peak)
    return sorted(found, key=lambda peak: -peak.height)[:_MOST_PEAKS]


class PartnerSearch:
    """Both runs must be even, and have one channel."""

    def __init__(self, reference: Channels, sample: Channels, reach: float, settings: AlignSettings) -> None:
        self._reference, self._sample, self._reach, self._settings = reference, sample, reach, settings
        self._noises = _noise(reference), _noise(sample)
        self._values = [run.values[0] - run.values[0].min() for run in (reference, sample)]

    def partners_of(self, peak: ObservedPeak) -> Partners:
        sample, step = self._sample, _step(self._sample)
        offsets, shape, sd = self._shape_of(peak)
        likely = self._likely_places(peak, offsets, shape, sd)
        starts = likely[:_MOST_PARTNERS]
        fits = shapes.fitted_shapes(shape, offsets / step, max(sd / step, _LEAST_SD), self._values[1], starts)
        times, power = sample.time[0] + step * fits[:, 0], float(shape @ shape)
        twins = np.tril(np.abs(times - times[:, np.newaxis]) < 0.25 * peak.width, -1).any(axis=1)
        kept = (fits[:, 2] > 0.0) & (fits[:, 3] < (1.0 - _LEAST_CORRELATION**2) * power) & ~twins
        kept &= self._settings.compares(times + offsets[0]) & self._settings.compares(times + offsets[-1])
        times, (_, stretches, gains, misfits, *rest) = times[kept], fits[kept].T
        places, widths, both, moved, widened = rest

        # Per unit of time, so that runs of different rates can be added.
        noise = self._noises[0] ** 2 * _step(self._reference) + (gains * self._noises[1]) ** 2 * step
        expected = noise * _noise_passed(sd) * offsets.size
        excess = np.maximum(misfits - expected * (1.0 + 2.0 / math.sqrt(offsets.size)), 0.0)
        variances = noise / (offsets[1] - offsets[0]) + excess / _MISFIT_TERMS
        covariances = np.array([[places * step**2, both * step], [both * step, widths]]) * variances

        likeness = 0.5 * np.log(_CHANCE_MISFIT * power / (excess + _MISFIT_TERMS * variances))
        heights = np.log(0.5 + 0.5 * _normal(np.log(gains), _SAME_HEIGHT, _ANY_HEIGHT))
        likeness += heights
        chance = _chance(likeness, stretches, max(likely.size / _MOST_PARTNERS, 1.0) / (2.0 * self._reach))
        return Partners(
            peak,
            measured=np.column_stack((times - peak.centre, stretches)),
            covariances=covariances.transpose(2, 0, 1),
            bends=np.column_stack((moved * step**2, widened * step)),
            correlations=np.sqrt(1.0 - misfits / power),
            odds=likeness - chance,
        )

    def _shape_of(self, peak: ObservedPeak) -> tuple[Floats, Floats, float]:
        """Times from its centre, its values there without their line, and by how much they are smoothed.

        That is as little as leaves the peak's slopes clear of those of the noise.
        """
        step, half = _step(self._reference), 0.5 * (peak.end - peak.start)
        sd = max(_LEAST_SD * max(step, _step(self._sample)), 2.0 * half / _MOST_POINTS)
        while True:
            offsets = np.linspace(-half, half, max(round(2.0 * half / sd), 7))
            places = (peak.centre + offsets - self._reference.time[0]) / step
            values, slopes = shapes.smoothed_at(self._values[0], places, sd / step)
            of_noise = self._noises[0] ** 2 * _noise_passed(sd / step) / (2.0 * (sd / step) ** 2)
            if slopes.var() > _SLOPE_OVER_NOISE * of_noise or sd > 0.25 * peak.width:
                return (
                    offsets,
                    values - values.mean() - offsets * (values @ offsets / (offsets @ offsets)),
                    sd,
                )
            sd *= math.sqrt(2.0)

    def _likely_places(self, peak: ObservedPeak, offsets: Floats, shape: Floats, sd: float) -> Floats:
        """In the sample's scans, the likest first."""
        (first, last), step, half = self._sample.span, _step(self._sample), offsets[-1]
        low, high = max(peak.centre - self._reach - half, first), min(peak.centre + self._reach + half, last)
        places = (np.arange(low, high, offsets[1] - offsets[0]) - first) / step
        if places.size < offsets.size + 2:
            return np.zeros(0)
        values = shapes.smoothed_at(self._values[1], places, max(sd / step, _LEAST_SD))[0]
        windows = sliding_window_view(values, offsets.size)
        windows = windows - windows.mean(axis=1, keepdims=True)
        powers = (windows**2).sum(axis=1) - (windows @ offsets) ** 2 / (offsets @ offsets)
        along = windows @ shape / (np.linalg.norm(shape) + 1e-300)
        correlations = along / np.sqrt(np.maximum(powers, 1e-300))
        correlations[along < 4.0 * self._noises[1] * math.sqrt(step / (offsets[1] - offsets[0]))] = 0.0
        tops = scipy.signal.find_peaks(correlations, height=_LEAST_CORRELATION)[0]
        return places[tops[np.argsort(-correlations[tops])]] + half / step


def _chance(likeness: Floats, stretches: Floats, crowding: float) -> float:
    """The logarithm of the density of chance partners, over shift and stretch.

    All but the likest are taken for such. So where peaks all look alike, their likeness counts for nothing.
    """
    others = np.argsort(likeness)[:-1]
    weights = np.append(np.exp(likeness[others]), 1.0)
    spread = np.average(np.append(stretches[others], _CHANCE_STRETCH) ** 2, weights=weights)
    return math.log(crowding * weights.sum() / math.sqrt(2.0 * math.pi * spread))


def _step(run: Channels) -> float:
    return float(run.time[1] - run.time[0])


def _noise(run: Channels) -> float:
    y = run.values[0]
    return max(quiet_noise(y), 1e-4 * float(np.ptp(y)), 1e-150)


def _noise_passed(sd: float) -> float:
    """The share of white noise's variance that a Gaussian window leaves."""
    return 1.0 / (2.0 * math.sqrt(math.pi) * sd)


def _normal(x: Floats, sd: float, other_sd: float) -> Floats:
    """The ratio of two normal densities."""
    return other_sd / sd * np.exp(0.5 * ((x / other_sd) ** 2 - (x / sd) ** 2))
