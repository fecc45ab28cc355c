"""The curved tail beneath a rider. A straight skim cuts off its boundaries, and much of its area."""

import numpy as np

from msevo_core.arrays import Floats

# In widths above the straight skim: how far the rider reaches, and how much of the tail is looked at beyond.
_REACH, _VIEW = 1.7, 1.0
_RATES = np.geomspace(0.5, 16.0, 21)
_FEWEST = 3
_MOST_MISFIT = 0.02


def exponential_skim(
    x: Floats, y: Floats, apex: int, width: float, height: float, noise: float
) -> tuple[slice, Floats, float] | None:
    """The rider's points, the tail beneath them, and its error; None if the tail is no decay on a slope."""
    reach, view = round(_REACH * width), max(round(_VIEW * width), _FEWEST)
    if apex - reach - view < 0 or apex + reach + view >= y.size:
        return None
    window = slice(apex - reach - view, apex + reach + view + 1)
    u, signal = (x[window] - x[window.start]) / (x[window.stop - 1] - x[window.start]), y[window]
    u = u if signal[0] > signal[-1] else 1.0 - u
    outside = np.r_[: view + 1, u.size - view - 1 : u.size]
    fits = []
    for rate in _RATES.tolist():
        terms = np.column_stack((np.exp(-rate * u), u, np.ones(u.size)))
        coefficients = np.linalg.lstsq(terms[outside], signal[outside])[0]
        curve = terms @ coefficients
        if coefficients[0] >= 0.0:
            fits.append((float(np.sqrt(np.mean((curve - signal)[outside] ** 2))), curve))
    if not fits:
        return None
    fits.sort(key=lambda fit: fit[0])
    misfit, curve = fits[0]
    if misfit > _MOST_MISFIT * height + 1.5 * noise:
        return None
    # Rates that fit about as well say how well the tail is known beneath the rider.
    others = [abs(other[view + reach] - curve[view + reach]) for worse, other in fits if worse < 1.3 * misfit]
    return slice(apex - reach, apex + reach + 1), curve[view:-view], max(misfit / np.sqrt(view), *others, 0.0)
