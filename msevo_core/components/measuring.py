"""A component's figures, from its part of a window."""

from collections.abc import Sequence

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.components import result, unmixing
from msevo_core.components.fitting import Fit
from msevo_core.components.marks import Mark
from msevo_core.components.result import Component
from msevo_core.components.signals import Signals
from msevo_core.components.unmixing import Part

_MOSTLY_REAL, _WELL_FITTED = 0.5, 0.2
_STRONG = 0.05
_QUALIFIER_NM = 15.0


def signal_to_noise(part: Part, optical: bool) -> float:
    """Ions have noise of their own, and add up. The best one counts for little, as it may be a spike."""
    squares = np.maximum(part.spectrum / part.errors - 2.0, 0.0) ** 2
    return float(np.sqrt(squares.max() if optical else squares.sum() - 0.75 * squares.max()))


class Measurer:
    """What the fit leaves over is shared out among the parts, so that areas rest on the signal itself."""

    def __init__(self, signals: Signals, fit: Fit, parts: Sequence[Part], usual_width: float) -> None:
        self._signals, self._window, self._parts, self._usual_width = signals, fit.window, parts, usual_width
        window = fit.window
        self._model = np.array([part.spectrum for part in parts]).T @ np.array(
            [part.profile for part in parts]
        )
        self._left = fit.residuals / window.weights - window.baseline_in(fit.residuals)
        shared = np.where(window.inside, self._left, np.minimum(self._left, 0.0))
        self._factors = 1.0 + shared / (self._model + 3.0 / window.weights)

    @property
    def unexplained(self) -> tuple[float, float]:
        """Within the core, the summed signal that no part follows, and all of it."""
        whole = self._left + self._model
        left, total = (
            np.abs(values[:, self._window.inside].sum(axis=0)).sum()
            for values in (whole - self._model * self._factors, whole)
        )
        return float(left), float(total)

    def is_real(self, part: Part) -> bool:
        """Not if it makes up for a baseline that was drawn too low, or for one that bends."""
        signal, apex = part.spectrum @ self._window.values, int(part.profile.argmax())
        prominence = signal[apex] - max(signal[: apex + 1].min(), signal[apex:].min())
        stands_out = prominence > _MOSTLY_REAL * part.profile[apex] * (part.spectrum @ part.spectrum)
        return self._support(part) > _MOSTLY_REAL and (stands_out or part.width < 2.0 * self._usual_width)

    def component(self, part: Part, mark: Mark, least: float) -> Component:
        signals, window, optical = self._signals, self._window, self._window.detector.optical
        owned = np.outer(part.spectrum, part.profile) * self._factors
        areas, profile = np.maximum(owned @ signals.steps[window.span], 0.0), owned.sum(axis=0)
        if not areas.any():
            areas = np.where(np.arange(areas.size) == part.spectrum.argmax(), 1e-300, 0.0)
        channels, ranked = signals.channels[window.rows], self._ranked(part, areas)
        others = [
            row
            for row in ranked
            if abs(channels[row] - channels[ranked[0]]) > (_QUALIFIER_NM if optical else 0.0)
        ]
        top = int(part.profile.argmax())
        peak = part.profile[[top]], np.array([0]), np.array([profile.size - 1])
        _, _, left, right = scipy.signal.peak_widths(
            np.pad(part.profile, 1), [top + 1], prominence_data=(peak[0] + 1e-300, peak[1], peak[2] + 2)
        )
        start, end = (window.scans[0] - 1.0 + float(place[0]) for place in (left, right))
        clarity = signal_to_noise(part, optical)
        misfit = (
            np.abs(profile / part.area - part.profile).sum() > _WELL_FITTED
            or self._support(part) < 1.0 - _WELL_FITTED
        )
        at_limit = (window.values >= 0.9999 * signals.ceiling) & (part.profile > 0.2 * part.profile.max())
        leaks = self._leaks(part) * (part.known is None)
        doubts = {
            result.UNSETTLED: leaks.sum() > window.detector.unsettled * part.area,
            result.SHARED: leaks[ranked[0]] > window.detector.unsettled * part.spectrum[ranked[0]],
            result.MISFIT: misfit,
            result.BROAD: not optical and end - start > unmixing.BROAD * self._usual_width,
            result.SHOULDER: part.shoulder,
            result.SATURATED: at_limit.sum(axis=1).max() > 2,
            result.CUT_OFF: start < 0.5
            or end > signals.times.size - 1.5
            or signals.gaps[max(int(start) - 1, 0) : int(end) + 2].any(),
            result.WEAK: clarity < least,
            result.OTHER: part.likeness < 0.9 * window.detector.recognised,
        }
        shown = np.flatnonzero(part.profile > 1e-3 * part.profile.max())
        span = slice(max(shown[0] - 1, 0), shown[-1] + 2)
        return Component(
            signals.time_at(part.place),
            (end - start) * float(signals.steps[round(part.place)]),
            channels[areas > 0.0],
            areas[areas > 0.0],
            float(channels[ranked[0]]),
            float(channels[others[0]]) if others else None,
            signals.times[window.span][span],
            profile[span],
            clarity,
            mark,
            mark.name,
            tuple(flag for flag, holds in doubts.items() if holds),
        )

    def _support(self, part: Part) -> float:
        """The share of it that the signal's rise above its low points bears out."""
        curve, total = part.area * part.profile, self._signals.total[self._window.span]
        # Absorbances can fall as others rise, which ion counts do not.
        rise = (
            np.maximum(total - np.quantile(total, 0.2), 0.0)
            if self._window.detector.optical
            else self._window.rise.sum(axis=0)
        )
        top = curve > 0.2 * curve.max()
        return float(np.minimum(curve, rise)[top].sum() / curve[top].sum())

    def _leaks(self, part: Part) -> Floats:
        """In each channel, what may have passed between it and its neighbours."""
        leak = self._window.detector.leak
        return sum(
            (
                min(unmixing.most_leak(part, other, leak), 1.0) * other.spectrum
                for other in self._parts
                if other is not part
            ),
            np.zeros(part.spectrum.size),
        )

    def _ranked(self, part: Part, areas: Floats) -> list[int]:
        """Its strong channels, by how well each gives its area. Among equals the strongest wins."""
        strong = np.flatnonzero(areas >= _STRONG * areas.max())
        errors = np.hypot(self._leaks(part), part.errors)[strong] / (part.spectrum[strong] + 1e-300)
        return strong[np.argsort(np.hypot(errors, 0.005 * np.sqrt(areas.max() / areas[strong])))].tolist()
