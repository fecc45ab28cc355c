"""A kind of baseline as the kernels need it: rows over x, and bounds on their coefficients."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels.least_squares import add_baseline
from msevo_core.deconvolution.model.baselines import DEFAULT_KNOTS, Baseline, parameter_names, spline_rows
from msevo_core.deconvolution.model.constraints import BaselineSetup, Parameter
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace

# Further from zero than this many spans, coefficients about zero would be huge and cancel.
_NEAR_ZERO = 10.0
# A decay that is over within a thirtieth of the range is a peak's flank.
_FASTEST_DECAY, _TYPICAL_DECAY = 30.0, 3.0


class Basis:
    def __init__(self, kind: str, x: Floats, scaled: ScaledTrace, setup: BaselineSetup) -> None:
        self.kind, self.exponential = kind, kind in ("exponential", "decay")
        self._scaled, self._setup, self._x = scaled, setup, scaled.from_x(x)
        first, last = float(self._x[0]), float(self._x[-1])
        self._span = last - first
        about_zero = bool(setup.parameters) or abs(first) <= _NEAR_ZERO * self._span
        self._origin = setup.origin if setup.origin is not None else 0.0 if about_zero else first
        self._knots: tuple[float, ...] = ()
        if kind == "spline":
            self._knots = setup.knots or tuple(np.linspace(first, last, DEFAULT_KNOTS).tolist())
        self.names = parameter_names(kind, len(self._knots))

        # Rows about the middle are far better conditioned, but a bound must fall on one coefficient.
        centre = self._origin if setup.constrained else first if self.exponential else (first + last) / 2
        self._shift = (centre - self._origin) / self._span
        powers = np.arange(len(self.names))
        if kind == "spline":
            self.rows, self._units = spline_rows(self._knots, self._x), np.full(powers.size, scaled.height)
        else:
            self.rows = np.ascontiguousarray(np.vander((self._x - centre) / self._span, powers.size, True).T)
            self._units = scaled.height / self._span**powers
        if self.exponential:
            self.rows[2:], self._units[2:] = 1.0, scaled.height
            self._units[1] = 1.0 / self._span

        limits = np.array([setup.parameters.get(name, Parameter()).limits for name in self.names]).reshape(
            -1, 2
        )
        self.low, self.high = np.sort(limits / self._units[:, np.newaxis]).T.copy()
        if self.exponential and "rate" not in setup.constrained:
            self.low[1], self.high[1] = -_FASTEST_DECAY, _FASTEST_DECAY

    def curve(self, coefficients: Floats) -> Floats:
        curve = np.zeros(self._x.size)
        add_baseline(coefficients, self.rows, self.exponential, curve)
        return curve

    def changes(self, coefficients: Floats, steps: Floats) -> Floats:
        """A row for each small step of the coefficients: what it does to the curve."""
        curve = self.curve(coefficients)
        rows = [1e3 * (self.curve(coefficients + 1e-3 * step) - curve) for step in steps]
        return np.reshape(rows, (len(steps), curve.size))

    def fitted_to(self, curve: Floats) -> Floats:
        """Coefficients to start from. They may be out of bounds."""
        if not self.exponential:
            gram = self.rows @ self.rows.T
            return np.linalg.solve(gram + 1e-13 * np.trace(gram) * np.eye(len(gram)), self.rows @ curve)
        if self.kind == "decay":
            rate = _TYPICAL_DECAY if curve[0] >= curve[-1] else -_TYPICAL_DECAY
            shapes = np.column_stack((np.exp(np.clip(-rate * self.rows[1], -300.0, 300.0)), self.rows[2]))
            amplitude, offset = np.linalg.lstsq(shapes, curve)[0]
            return np.array([amplitude, rate, offset])
        t, part = self.rows[1], max(curve.size // 4, 1)
        early, late = curve[:part].mean(), curve[-part:].mean()
        rate = math.log(early / late) / (t[-part:].mean() - t[:part].mean()) if early * late > 0.0 else 0.0
        decay = np.exp(np.clip(-rate * t, -300.0, 300.0))
        return np.array([decay @ curve / (decay @ decay), rate])

    def start(self, curve: Floats) -> Floats:
        """The user's values if all are given, and otherwise those that fit this curve."""
        given = {
            name: parameter.value
            for name, parameter in self._setup.parameters.items()
            if parameter.value is not None
        }
        if given and set(given) == set(self.names):
            curve = Baseline(self.kind, given, self._origin, self._knots).curve(self._x) / self._scaled.height
        return self.fitted_to(curve)

    def values(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The parameters in the trace's units, and their derivatives by the coefficients."""
        count = coefficients.size
        derivatives = np.eye(count)
        if self.exponential:
            growth = math.exp(min(coefficients[1] * self._shift, 600.0))
            derivatives[0, :2] = growth, coefficients[0] * growth * self._shift
            values = coefficients * derivatives.diagonal()
        else:
            for power in range(count if self.kind != "spline" else 0):
                for lower in range(power):
                    derivatives[lower, power] = math.comb(power, lower) * (-self._shift) ** (power - lower)
            values = derivatives @ coefficients
        return values * self._units, derivatives * self._units[:, np.newaxis]

    def baseline(self, coefficients: Floats) -> Baseline:
        parameters = dict(zip(self.names, self.values(coefficients)[0].tolist(), strict=True))
        return Baseline(self.kind, parameters, self._origin, self._knots)


class Rows(Basis):
    """Any rows at all, with no bounds."""

    def __init__(self, rows: Floats) -> None:
        self.kind, self.exponential, self.rows, self.names = "none", False, rows, ()
        self._x = rows[0]
        self.low, self.high = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
