"""A surveyed trace's baseline. It is fitted only where nothing elutes, so no peak trades against it."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.kernels import least_squares
from msevo_core.deconvolution.model.baselines import Baseline
from msevo_core.deconvolution.model.basis import Basis
from msevo_core.deconvolution.model.constraints import BaselineSetup
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.rules import RULES
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.settings import AUTO
from msevo_core.signal.noise import autocorrelation, is_white

# What each formula must gain in χ² to be preferred. One that bends may be bent by the peaks' own tails.
FORMULA_COSTS = {"constant": 0.0, "linear": 5.0, "exponential": 17.0, "quadratic": 19.0, "decay": 23.0}
_FEWEST_ON_BASELINE, _FEWEST_AT_AN_END = 12, 3
_FILTERED, _NOISELESS = 0.5, 1e-3
_UNDER_PEAKS = 1e-3
"""The weight of the surveyed baseline under peaks. It only settles what the other points leave open."""


@dataclass(frozen=True, eq=False)
class BaselineEstimate:
    baseline: Baseline
    curve: Floats
    on_baseline: Mask
    deviations: Floats | None = None
    """Of a formula: rows by which the curve may be off, each by one standard error and independently."""
    exact: bool = False
    """Whether it and the peaks' formulas leave nothing but noise."""


def estimate_baseline(
    trace: Repaired, curve: Floats, on_baseline: Mask, settings: FitSettings
) -> BaselineEstimate:
    """The kind that was asked for; else the simplest formula that leaves only noise; else the curve."""
    if settings.baseline not in (AUTO, "adaptive"):
        return _formula(trace, curve, on_baseline, settings.baseline, settings.baseline_setup)[0]
    best, least = None, math.inf
    irregular = np.any(trace.ripple) or any(setup.start or setup.end for setup in settings.peaks)
    if (
        settings.baseline == AUTO
        and not irregular
        and _may_have_a_formula(trace.scaled.y - curve, on_baseline)
    ):
        for kind, cost in FORMULA_COSTS.items():
            if cost < least:
                fitted, residuals = _formula(trace, curve, on_baseline, kind, BaselineSetup())
                agrees = (
                    np.abs(fitted.curve - curve).max()
                    < RULES.formula_agreement * trace.noise.levels[0] + _NOISELESS
                )
                if agrees and (score := _excess(residuals, trace.noise.levels[0]) + cost) < least:
                    best, least = fitted, score
    return best or BaselineEstimate(sampled(trace.scaled, curve), curve, on_baseline)


def sampled(scaled: ScaledTrace, curve: Floats) -> Baseline:
    """Straight stretches keep only their ends."""
    bends = np.abs(np.diff(curve[1:] - curve[:-1], prepend=np.inf, append=np.inf)) > 1e-13
    bends |= np.abs(np.diff(np.diff(scaled.x), prepend=0.0, append=0.0)) > 1e-6
    return Baseline(
        "adaptive", samples=np.array([scaled.from_x(scaled.x[bends]), curve[bends] * scaled.height])
    )


def _may_have_a_formula(residuals: Floats, on_baseline: Mask) -> bool:
    if (
        np.count_nonzero(on_baseline) < _FEWEST_ON_BASELINE
        or not on_baseline[:_FEWEST_AT_AN_END].any()
        or not on_baseline[-_FEWEST_AT_AN_END:].any()
    ):
        return False
    return np.abs(residuals[on_baseline]).max() < 1e-6 or autocorrelation(residuals[on_baseline]) < _FILTERED


def _excess(residuals: Floats, noise: float) -> float:
    """χ² beyond what the residuals' own roughness accounts for; infinite if they are more than noise."""
    if np.abs(residuals).max() < 1e-6:
        return 0.0
    variance = max(0.5 * float(np.mean(np.diff(residuals) ** 2)), 0.25 * noise**2)
    return (
        float(residuals @ residuals) / variance - residuals.size + 4.0 * math.sqrt(residuals.size)
        if is_white(residuals)
        else math.inf
    )


def _formula(
    trace: Repaired, surveyed: Floats, on_baseline: Mask, kind: str, setup: BaselineSetup
) -> tuple[BaselineEstimate, Floats]:
    """Fit a baseline of this kind. Returns it, and its residuals where nothing elutes."""
    scaled = trace.scaled
    basis, y = Basis(kind, scaled.x, scaled, setup), np.where(on_baseline, scaled.y, surveyed)
    weights = np.where(on_baseline, 1.0, _UNDER_PEAKS)
    no_peaks, free, nothing = np.zeros(0, dtype=np.int64), least_squares.FREE, np.zeros(0)
    given = scaled.x, y, weights, basis.rows, basis.exponential, no_peaks
    coefficients, residuals, _, _ = least_squares.minimise(
        *given, basis.start(surveyed), basis.low, basis.high, free, nothing, 1e-12, 50
    )
    curve, residuals = basis.curve(coefficients), residuals[on_baseline]
    unknown, count = least_squares.map_unknowns(no_peaks, basis.low, basis.high, free)
    normal = least_squares.linearise(*given, coefficients, free, nothing, unknown, count)[2]
    curvatures, directions = np.linalg.eigh(np.nan_to_num(normal))
    correlation = min(max(autocorrelation(residuals), 0.0), 0.95) if residuals.size > 3 * count + 2 else 0.0
    variance = float(residuals @ residuals) / (residuals.size - count) if residuals.size > count + 2 else 0.0
    variance = (variance or trace.noise.levels[0] ** 2) * (1.0 + correlation) / (1.0 - correlation)
    steps = np.zeros((count, coefficients.size))
    steps[:, unknown >= 0] = (directions * np.sqrt(variance / np.maximum(curvatures, 1e-3))).T
    errors = np.linalg.norm(basis.values(coefficients)[1] @ steps.T, axis=1).tolist()
    baseline = dataclasses.replace(
        basis.baseline(coefficients), errors=dict(zip(basis.names, errors, strict=True))
    )
    return BaselineEstimate(baseline, curve, on_baseline, basis.changes(coefficients, steps)), residuals
