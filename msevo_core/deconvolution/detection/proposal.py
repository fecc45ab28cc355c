"""The published preprocessing: resample, smooth, find maxima, and walk down their flanks to bounds."""

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.deconvolution.model.constraints import Parameter, PeakSetup
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.model.shapes import SHAPES, Peak, is_width
from msevo_core.deconvolution.settings import DetectionSettings
from msevo_core.signal.maxima import typical_width
from msevo_core.signal.noise import quiet_noise
from msevo_core.signal.smoothing import moving_average, parzen_mean

# The smoothing and neighbourhood of Valdés et al. (2006) suit peaks about this many points wide.
_POINTS_PER_WIDTH = 35.0


def smoothed(scaled: ScaledTrace, settings: DetectionSettings) -> tuple[Floats, Floats]:
    """A regular grid, and the trace on it."""
    count = scaled.x.size
    if scaled.maxima:
        count = max(min(count, int(count * _POINTS_PER_WIDTH / typical_width(scaled.maxima))), min(count, 50))
    grid, step = np.linspace(scaled.x[0], scaled.x[-1], settings.grid_points or count, retstep=True)
    resampled = parzen_mean(scaled.x, scaled.y, grid, settings.parzen_window * float(step))
    return grid, moving_average(resampled, settings.smoothing)


def propose(scaled: ScaledTrace, settings: DetectionSettings, shape: str) -> list[PeakSetup]:
    """Peaks with bounds, the tallest first."""
    grid, y = smoothed(scaled, settings)
    noise = quiet_noise(scaled.y) / np.sqrt(settings.smoothing * max(scaled.x.size / grid.size, 1.0))
    highest = y == scipy.ndimage.maximum_filter1d(y, 2 * settings.neighbourhood + 1, mode="nearest")
    found = []
    for apex in np.flatnonzero(highest[1:-1] & (y[1:-1] > y[:-2])) + 1:
        start = apex - _flank(y[apex::-1], settings)
        stop = apex + _flank(y[apex:], settings)
        amplitude = y[apex] - np.interp(apex, (start, stop), y[[start, stop]])
        if amplitude > max(settings.smallest * noise, 1e-6):
            found.append((amplitude, _bounded(scaled, shape, grid[[start, apex, stop]], amplitude)))
    return [setup for _, setup in sorted(found, key=lambda pair: -pair[0])]


def boxed(setup: PeakSetup, shape: str) -> PeakSetup:
    """The published engines take bounds, so a peak with only starting values gets a box around them."""
    peak = setup.peak
    if setup.constrained or peak is None:
        return setup
    if peak.shape != shape:
        peak = Peak.sketched(shape, peak.position, peak.height, *peak.reach())
        setup = PeakSetup.of(peak)
    setup = setup.changed("position", low=peak.position - peak.fwhm, high=peak.position + peak.fwhm)
    setup = setup.changed("height", low=min(2.0 * peak.height, 0.0), high=max(2.0 * peak.height, 0.0))
    for name in filter(is_width, peak.parameters):
        setup = setup.changed(name, low=0.0, high=2.0 * max(peak.fwhm, peak.parameters[name]))
    return setup


def _flank(descent: Floats, settings: DetectionSettings) -> int:
    """How many steps the flank runs, from the apex at descent[0]."""
    # The difference is taken across the neighbourhood, or the first ripple of noise would end the flank.
    lag = min(settings.neighbourhood, descent.size - 1)
    falls = descent[:-lag] - descent[lag:]
    ended = falls <= settings.flank_slope / 100.0 * np.maximum.accumulate(falls)
    # A rounded top is level too, so the flank must first have left it.
    ended[:lag] = False
    start = int(ended.argmax()) if ended.any() else falls.size - 1
    return max(start + int(descent[start : start + lag + 1].argmin()), 1)


def _bounded(scaled: ScaledTrace, shape: str, places: Floats, amplitude: float) -> PeakSetup:
    start, apex, stop = scaled.from_x(places).tolist()
    # A neighbour's flank and the smoothing both hide height, so the ceiling comes from the measured points.
    ceiling = 1.2 * (
        scaled.y[(scaled.x >= places[0]) & (scaled.x <= places[2])].max(initial=-np.inf) - scaled.y.min()
    )
    lowest, highest = sorted((0.0, float(max(ceiling, 2.0 * amplitude)) * scaled.height))
    half = (stop - start) / 6.0
    guess = Peak.sketched(shape, apex, float(amplitude) * scaled.height, half, half).parameters
    parameters = {
        name: Parameter(guess[name], 0.0, (stop - start) / 2.0 if is_width(name) else 1.0)
        for name in SHAPES[shape].specific
    }
    parameters["position"] = Parameter(apex, start, stop)
    parameters["height"] = Parameter(guess["height"], lowest, highest)
    return PeakSetup(parameters, shape)
