"""Two runs on one even grid of times, filtered so that only the places of their peaks count."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.alignment.channels import Channels
from msevo_core.alignment.settings import AlignSettings
from msevo_core.arrays import Floats, Mask
from msevo_core.signal.noise import quiet_noise

_POINTS_PER_WIDTH = 10.0
_MOST_UPSAMPLING = 2.0
_CHANNELS_MEASURED, _PEAKS_MEASURED = 20, 30
_PEAK_NOISES = 6.0
_WIDEST_GAUSSIAN = 6.0

# Filters, as standard deviations in peak widths.
_SMOOTHING = 0.08
_BAND = (0.15, 0.5)
_POWER_WIDTHS = 2.0
_QUIET = 2.0
"""Features weaker than this many times the noise are not amplified to the size of peaks."""

# Detectors that report only what passes a threshold show no noise, so a floor stands in for it.
_CHANNEL_FLOOR = 5e-3
_TRACE_FLOOR = 0.05


@dataclass(frozen=True, eq=False)
class Signal:
    """Each array is channels × points, in units of that channel's noise."""

    plain: Floats
    smooth: Floats
    band: Floats
    """Without baseline or noise."""
    features: Floats
    """The band divided by its local RMS, so that a small peak counts as much as a tall one."""
    known: Mask
    """Where the run has points that are to be compared."""


@dataclass(frozen=True, eq=False)
class Lattice:
    time: Floats
    width: float
    """Of a typical peak at half its height, in points."""
    reach: float
    """The largest shift, in points."""
    samples_per_point: float
    reference: Signal
    sample: Signal

    @property
    def step(self) -> float:
        return float(self.time[1] - self.time[0])

    @property
    def single(self) -> bool:
        return len(self.reference.plain) == 1


def evened(run: Channels, settings: AlignSettings) -> Channels:
    """On even steps, with a straight line across each excluded stretch."""
    kept = settings.compares(run.time)
    time = run.time[kept]
    step = max(float(np.median(np.diff(time))), np.ptp(time) / (4 * time.size))
    grid = np.linspace(time[0], time[-1], round(np.ptp(time) / step) + 1)
    values = Channels(time, run.values[:, kept], run.keys, run.label, run.x_unit).at(grid)
    return Channels(grid, values, run.keys, run.label, run.x_unit)


def peak_width(run: Channels) -> float | None:
    """In time, at half height; None if nothing stands out from the noise. The run must be even."""
    widths, weights = [], []
    for y in run.values[np.argsort(-np.ptp(run.values, axis=1), kind="stable")[:_CHANNELS_MEASURED]]:
        least = max(_PEAK_NOISES * quiet_noise(y), 1e-5 * np.ptp(y), 1e-10 * np.abs(y).max(), 1e-300)
        _, peaks = scipy.signal.find_peaks(
            scipy.ndimage.gaussian_filter1d(y, 1.0), prominence=least, width=0.0
        )
        if (tallest := np.argsort(-peaks["prominences"])[:_PEAKS_MEASURED]).size:
            heights = peaks["prominences"][tallest]
            widths.append(peaks["widths"][tallest])
            # A solvent's peak counts for no more than the third tallest.
            weights.append(np.sqrt(np.minimum(heights / heights[:3].min(), 1.0)))
    if not widths:
        return None
    typical = np.quantile(np.concatenate(widths), 0.5, weights=np.concatenate(weights), method="inverted_cdf")
    return min(float(typical), max(run.time.size / 12.0, 2.0)) * float(run.time[1] - run.time[0])


def lattice_of(
    reference: Channels, sample: Channels, width: float, reach: float, settings: AlignSettings
) -> Lattice:
    """Both runs must be even. `width` and `reach` are times."""
    scan_step = float(reference.time[1] - reference.time[0])
    step = max(width / _POINTS_PER_WIDTH, scan_step / _MOST_UPSAMPLING)
    first, last = reference.span
    low, high = min(first, max(sample.span[0], first - reach)), max(last, min(sample.span[1], last + reach))
    time = low + step * np.arange(int((high - low) / step) + 1)
    signals = (_signal(run, time, width / step, settings) for run in (reference, sample))
    return Lattice(time, width / step, reach / step, step / scan_step, *signals)


def band_of(values: Floats, narrow: float, wide: float, samples_per_point: float) -> Floats:
    """A difference of Gaussians, scaled so that white noise of one in the samples stays about one."""
    gain = 1.0 / narrow + 1.0 / wide - 2.0 * math.sqrt(2.0 / (narrow**2 + wide**2))
    return (_blurred(values, narrow) - _blurred(values, wide)) / math.sqrt(
        gain / (2.0 * math.sqrt(math.pi) * samples_per_point)
    )


def broad_band(signal: Signal, lattice: Lattice, scale: float) -> Floats:
    """The band for peaks that are `scale` times as wide as the typical."""
    width = scale * lattice.width
    return band_of(signal.plain, _BAND[0] * width, _BAND[1] * width, lattice.samples_per_point) * signal.known


def _signal(run: Channels, time: Floats, width: float, settings: AlignSettings) -> Signal:
    samples = float((time[1] - time[0]) / (run.time[1] - run.time[0]))
    values = _blurred(run.values, 0.4 * samples) if samples > 1.0 else run.values
    plain = Channels(run.time, values, run.keys, run.label, run.x_unit).at(time)
    plain -= plain.min(axis=1, keepdims=True)
    known = settings.compares(time) & (time >= run.time[0]) & (time <= run.time[-1])
    band = band_of(plain, _BAND[0] * width, _BAND[1] * width, samples) * known
    ranges = np.ptp(run.values, axis=1)
    floors = _CHANNEL_FLOOR * ranges if len(band) > 1 else _TRACE_FLOOR * np.quantile(np.abs(band), 0.9)
    noise = np.maximum([quiet_noise(y) for y in run.values], np.maximum(floors, 1e-6 * ranges + 1e-150))
    plain, band = plain / noise[:, np.newaxis], band / noise[:, np.newaxis]
    size = 2 * round(_POWER_WIDTHS * width / 2) + 1
    power = scipy.ndimage.uniform_filter1d(scipy.ndimage.uniform_filter1d(band * band, size), size)
    features = band / np.sqrt(np.maximum(power, 0.0) + _QUIET**2)
    return Signal(plain, _blurred(plain, _SMOOTHING * width), band, features, known)


def _blurred(values: Floats, sd: float) -> Floats:
    if sd <= _WIDEST_GAUSSIAN:
        return scipy.ndimage.gaussian_filter1d(values, sd, mode="nearest")
    # Three running means come close, and their time does not grow with the width.
    for _ in range(3):
        values = scipy.ndimage.uniform_filter1d(values, 2 * round(sd - 0.5) + 1, mode="nearest")
    return values
