"""Calibration curves by weighted least squares, and the choice of their form and weights."""

import contextlib
import dataclasses
import math
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints
from msevo_core.assay.method import LINEAR, LOG_LOG, QUADRATIC, CurveSettings
from msevo_core.errors import MsevoError
from msevo_core.settings import AUTO

_POWERS = {"uniform": 0, "1/x": 1, "1/x2": 2}
_USUAL_WEIGHTS, _PREFERENCE = "1/x", 1.0
"""Other weights must gain this much in −2·log likelihood."""
_FEWEST_LEVELS, _ABOUT_AS_WELL = 4, 1.1
_GOOD_ENOUGH, _CHANCE = 0.015, 0.02
"""A line stays if it reads back so well, or if another form could do as much better by such a chance."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A calibration curve: response = a + b × concentration + c × concentration².

    For a log–log curve, both stand for their logarithms to base 10.

    Attributes
    ----------
    coefficients
        a, b and c. Those that the model lacks are 0.
    covariance
        Theirs, 3 × 3. It is NaN if there are no more standards than coefficients.
    variance
        Of a response whose weight is 1.
    r_squared
        The coefficient of determination about the mean, under the weights of the fit.
    amounts, responses
        Of the standards in it. A response is an area, or its ratio to that of the internal standard times
        that one's concentration.
    settings
        Those that it was fitted with. What was automatic has been chosen.

    References
    ----------
    ICH Q2(R2), Validation of Analytical Procedures (2023), for the limits of detection and quantification.
    """

    coefficients: Floats
    covariance: Floats
    variance: float
    r_squared: float
    amounts: Floats
    responses: Floats
    settings: CurveSettings

    def response(self, amount: Floats | float) -> Floats:
        if self.settings.model == LOG_LOG:
            return 10.0 ** self.coefficients[0] * np.asarray(amount, dtype=float) ** self.coefficients[1]
        return np.asarray(np.polynomial.polynomial.polyval(amount, self.coefficients), dtype=float)

    def slope(self, amount: float) -> float:
        if self.settings.model == LOG_LOG:
            return float(self.coefficients[1] * self.response(amount) / amount)
        return float(self.coefficients[1] + 2.0 * self.coefficients[2] * amount)

    @property
    def lowest(self) -> float:
        """The weakest standard that has any of the compound."""
        return float(self.amounts[self.amounts > 0.0].min())

    @property
    def lod(self) -> float | None:
        """3.3 standard deviations of the response at the weakest standard, over the slope there."""
        deviation = math.sqrt(self._variance_at(self.lowest))
        return 3.3 * deviation / self.slope(self.lowest) if math.isfinite(deviation) else None

    @property
    def loq(self) -> float | None:
        """Likewise, 10 standard deviations."""
        return None if self.lod is None else self.lod * 10.0 / 3.3

    def amount(self, response: float) -> float | None:
        """None beyond the top of a quadratic."""
        a, b, c = self.coefficients.tolist()
        if self.settings.model == LOG_LOG:
            return float(10.0 ** min((math.log10(response) - a) / b, 300.0)) if response > 0.0 else None
        root = b * b - 4.0 * c * (a - response)
        # In this form it is the rising branch, and stays exact as c goes to zero.
        return 2.0 * (response - a) / (b + math.sqrt(root)) if root > 0.0 and b + math.sqrt(root) else None

    def error(self, amount: float, response_error: float = 0.0) -> float | None:
        """The standards' scatter already holds a typical error of an area, so only a larger one counts."""
        at = amount ** np.arange(3.0)
        if self.settings.model == LOG_LOG:
            at = math.log10(amount) ** np.arange(3.0) * math.log(10.0) * self.response(amount)
        variance = np.maximum(self._variance_at(amount), response_error**2) + at @ self.covariance @ at
        return math.sqrt(variance) / abs(self.slope(amount)) if math.isfinite(variance) else None

    def read_back(self) -> Floats:
        """How far each standard reads from its concentration, as a share of that. NaN for one of zero."""
        found = np.array([self.amount(response) for response in self.responses.tolist()], dtype=float)
        return found / np.where(self.amounts > 0.0, self.amounts, np.nan) - 1.0

    def _variance_at(self, amount: float) -> float:
        if self.settings.model == LOG_LOG:
            return float(self.variance * (math.log(10.0) * self.response(max(amount, self.lowest))) ** 2)
        return self.variance * max(amount, self.lowest) ** _POWERS[self.settings.weighting]


def fit_curve(amounts: Floats, responses: Floats, settings: CurveSettings) -> Curve:
    """Standards of one concentration give a line through zero."""
    if np.unique(amounts).size == 1:
        settings = dataclasses.replace(settings, model=LINEAR, through_origin=True)
    if settings.model == AUTO:
        settings = dataclasses.replace(settings, model=_best_form(amounts, responses, settings))
    if settings.model == LOG_LOG:
        positive = (amounts > 0.0) & (responses > 0.0)
        plain = dataclasses.replace(settings, weighting="uniform", through_origin=False)
        return _fitted(amounts[positive], responses[positive], plain)
    if settings.weighting == AUTO:
        settings = dataclasses.replace(settings, weighting=_best_weights(amounts, responses, settings))
    return _fitted(amounts, responses, settings)


def _best_form(amounts: Floats, responses: Floats, settings: CurveSettings) -> str:
    """Detectors level off. A bend the other way that rests on the top standard alone is that one's error."""
    (best, is_power_law), rest = (
        _compare_forms(amounts, responses, settings),
        amounts < amounts.max(initial=0.0),
    )
    if best == LINEAR or is_power_law:
        return best
    upward = responses[~rest].mean() / amounts.max() > np.median(
        responses[amounts > 0.0] / amounts[amounts > 0.0]
    )
    return (
        LINEAR if upward and _compare_forms(amounts[rest], responses[rest], settings)[0] == LINEAR else best
    )


def _compare_forms(amounts: Floats, responses: Floats, settings: CurveSettings) -> tuple[str, bool]:
    """By the standards' relative errors, which each is fitted to. Also says if a power law holds."""
    squares, count, levels = (
        dict[str, float](),
        int(np.count_nonzero(amounts)),
        np.unique(amounts[amounts > 0.0]).size,
    )
    for form in (LINEAR, LOG_LOG, QUADRATIC):
        with contextlib.suppress(MsevoError):
            if levels >= _FEWEST_LEVELS and not (
                form == LOG_LOG and np.any((amounts == 0.0) & (responses > 0.0))
            ):
                curve = fit_curve(
                    amounts, responses, dataclasses.replace(settings, model=form, weighting="1/x2")
                )
                squares[form] = float(
                    np.sum(np.nan_to_num(curve.read_back()[curve.amounts > 0.0], nan=1.0) ** 2)
                )
    if math.sqrt((line := squares.pop(LINEAR, 0.0)) / max(count - 2, 1)) < _GOOD_ENOUGH:
        return LINEAR, False
    freedom = {LOG_LOG: count - 2, QUADRATIC: count - 3}
    variances = {form: max(total / freedom[form], 1e-30) for form, total in squares.items()}
    better = [
        form
        for form, variance in variances.items()
        if scipy.special.fdtrc(1, freedom[form], max(line - squares[form], 0.0) / variance) < _CHANCE
    ]
    best = min(better, key=variances.__getitem__, default=LINEAR)
    return best, variances.get(best, 1.0) < _GOOD_ENOUGH**2 and best == LOG_LOG


def _best_weights(amounts: Floats, responses: Floats, settings: CurveSettings) -> str:
    """Of those that read the standards back about as well as any, the ones that suit their errors best."""
    curves, powers = {}, _powers(settings)
    for weighting in _POWERS if amounts.size >= powers.size + 2 else ():
        with contextlib.suppress(MsevoError):
            curves[weighting] = _fitted(
                amounts, responses, dataclasses.replace(settings, weighting=weighting)
            )
    errors = {
        weighting: float(np.abs(np.nan_to_num(curve.read_back()[amounts > 0.0], nan=1.0)).mean())
        for weighting, curve in curves.items()
    }

    def deviance(weighting: str) -> float:
        """Under the restricted likelihood, which allows for the fitted coefficients."""
        weights = _weights(amounts, weighting)
        design = (amounts[:, np.newaxis] / amounts.max()) ** powers * np.sqrt(weights)[:, np.newaxis]
        return float(
            (amounts.size - powers.size) * math.log(max(curves[weighting].variance, 1e-300))
            - np.log(weights).sum()
            + np.linalg.slogdet(design.T @ design)[1]
            - _PREFERENCE * (weighting == _USUAL_WEIGHTS)
        )

    enough = max(_ABOUT_AS_WELL * min(errors.values(), default=0.0), _GOOD_ENOUGH)
    return min(
        (key for key, error in errors.items() if error <= enough), key=deviance, default=_USUAL_WEIGHTS
    )


def _powers(settings: CurveSettings) -> Ints:
    return np.arange(int(settings.through_origin), 3 if settings.model == QUADRATIC else 2)


def _weights(amounts: Floats, weighting: str) -> Floats:
    """A standard of concentration zero has the weight of the weakest other."""
    return np.maximum(amounts, amounts[amounts > 0.0].min()) ** -float(_POWERS[weighting])


def _fitted(amounts: Floats, responses: Floats, settings: CurveSettings) -> Curve:
    powers = _powers(settings)
    levels = np.unique(amounts[amounts > 0.0] if settings.through_origin else amounts)
    if levels.size < powers.size or not levels.any():
        needed = ("one concentration", "two concentrations", "three concentrations")[powers.size - 1]
        raise MsevoError(f"its curve needs standards of {needed} in which its peak is found.")
    x, y = np.log10((amounts, responses)) if settings.model == LOG_LOG else (amounts, responses)
    weights = _weights(amounts, settings.weighting)
    # Scaled, so that the size of the unit costs no digits.
    scales, roots = np.abs(x).max() ** -powers.astype(float), np.sqrt(weights)
    inverse = (
        np.linalg.pinv(x[:, np.newaxis] ** powers * scales * roots[:, np.newaxis]) * scales[:, np.newaxis]
    )
    coefficients, covariance = np.zeros(3), np.zeros((3, 3))
    coefficients[powers] = inverse @ (y * roots)
    squares = float(weights @ (y - np.polynomial.polynomial.polyval(x, coefficients)) ** 2)
    total = float(weights @ (y - np.average(y, weights=weights)) ** 2)
    variance = squares / (x.size - powers.size) if x.size > powers.size else math.nan
    covariance[np.ix_(powers, powers)] = variance * inverse @ inverse.T
    r_squared = 1.0 - squares / total if np.ptp(y) else 1.0
    curve = Curve(coefficients, covariance, variance, r_squared, amounts, responses, settings)
    slope = min(curve.slope(curve.lowest), curve.slope(float(amounts.max())))
    if slope * amounts.max() <= 1e-9 * np.abs(responses).max():
        raise MsevoError("its response does not rise with the concentration throughout the standards.")
    return curve
