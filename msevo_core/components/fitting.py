"""Fitting the profiles of a cluster to many channels at once, by Levenberg and Marquardt's method."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.components import parameters, profiles
from msevo_core.components.kernels.amounts import solve
from msevo_core.components.profiles import GENES, POSITION
from msevo_core.components.window import Window

# What is usual of a profile, and how far it may be from that and from its neighbours (in ties).
_TRAITS = np.array(
    [
        [0.0, 0.5, 0.5, 0.0, 0.0, 0.0, 0.0],  # width
        [0.0, -1.0, 1.0, 0.0, 0.0, 0.0, 0.0],  # asymmetry
        [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0],  # left wing
        [0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0],  # right wing
        [0.0, -0.5, -0.5, 0.0, 0.0, 1.0, 0.0],  # the tail's length, in widths
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0],  # its height
    ]
)
_ALONE = _TRAITS.T @ (_TRAITS / np.array([[0.3, 0.2, 0.075, 0.15, 0.4, 1.5]]).T ** 2)
_TIED = _TRAITS.T @ (_TRAITS / np.array([[1.0, 1.0, 1.0, 1.0, 4.0, 8.0]]).T ** 2) / 2.0
_TIE_BREAKS = 100.0
"""Beyond this χ² a tie gives way, as neighbours can truly differ."""
_BELOW = np.array([np.inf, 1.2, 1.2, 0.45, 0.5, 1.5, 4.0])
_ABOVE = np.array([np.inf, 1.3, 1.6, 0.4, 0.6, 2.0, 3.0])
_STRIDE = np.array([0.3, 0.3, 0.3, 0.2, 0.2, 0.5, 1.0])
_MOST_STEPS, _CONVERGED = 15, 1e-3


@dataclass(frozen=True, eq=False)
class Fit:
    window: Window
    genes: Floats
    skew: float
    """In scans, from the lightest ion to the heaviest."""
    amounts: Floats
    """A row for each channel. The neighbours' columns follow the profiles'."""
    residuals: Floats
    """Weighted, and with the baseline still in them."""
    cost: float
    matrix: Floats
    pull: Floats

    @cached_property
    def noise(self) -> Floats:
        return self.window.noise_in(self.residuals)

    @cached_property
    def misfits(self) -> Floats:
        """The χ² of each scan."""
        return (self.noise**2).sum(axis=0)


def solved(window: Window, genes: Floats, skew: float) -> Fit:
    """The amounts alone, none of which is set to zero for being small."""
    return _solved(window, genes, skew, 0.0, 0)


def _solved(window: Window, genes: Floats, skew: float, price: float, free: int) -> Fit:
    """With the normal equations of the first `free` profiles."""
    phases, curves, slopes = window.tables(genes, skew)
    amounts, residuals, costs, matrix, pull = solve(
        window.values,
        window.weights,
        window.nuisance,
        phases,
        window.levers,
        curves,
        slopes[:free],
        price,
        parameters.ROBUST,
    )
    return Fit(window, genes, skew, amounts, residuals, float(costs.sum()), matrix, pull)


class Fitter:
    """`skew` is what is known of that: a value and its standard error."""

    def __init__(self, window: Window, skew: tuple[float, float]) -> None:
        self.window, self.skew = window, skew
        self._usual, self._tied = profiles.sketch(0.0, window.width), _TIED / window.detector.tie**2

    def refine(self, genes: Floats, skew: float, bounds: Floats | None = None) -> Fit:
        """`bounds` has a row for each apex. By default they stay within the core."""
        low, high = (
            np.tile(self._usual - _BELOW, (len(genes), 1)),
            np.tile(self._usual + _ABOVE, (len(genes), 1)),
        )
        low[:, POSITION], high[:, POSITION] = self.window.core if bounds is None else bounds.T
        stride = np.append(np.tile(_STRIDE, len(genes)), 0.5)
        stride[:-1:GENES] *= self.window.width
        low, high = np.append(low, -1.0), np.append(high, 1.0)
        now, damping = np.clip(np.append(genes, skew), low, high), 1e-3
        fit = self._evaluate(now)
        for _ in range(_MOST_STEPS):
            held = ((now <= low) & (fit.pull < 0.0)) | ((now >= high) & (fit.pull > 0.0))
            step = np.linalg.solve(
                fit.matrix + np.diag((damping + 1e9 * held) * fit.matrix.diagonal() + stride**-2),
                fit.pull * ~held,
            )
            tried = np.clip(now + step / max(np.abs(step / stride).max(), 1.0), low, high)
            gain = fit.cost - (trial := self._evaluate(tried)).cost
            now, fit, damping = (tried, trial, damping / 5.0) if gain > 0.0 else (now, fit, damping * 20.0)
            if abs(gain) < _CONVERGED * fit.cost or damping > 100.0:
                break
        return fit

    def _evaluate(self, values: Floats) -> Fit:
        genes, skew = values[:-1].reshape(-1, GENES), float(values[-1])
        fit = _solved(self.window, genes, skew, parameters.PRICE, len(genes))
        penalty, stiffness, force = self._prior(genes, skew)
        return dataclasses.replace(
            fit, cost=fit.cost + penalty, matrix=fit.matrix + stiffness, pull=fit.pull - force
        )

    def _prior(self, genes: Floats, skew: float) -> tuple[float, Floats, Floats]:
        """Its χ², with half of its curvature and of its slope."""
        departures, gaps = genes - self._usual, genes[:, None] - genes
        distances = ((gaps @ self._tied) * gaps).sum(axis=2) / _TIE_BREAKS
        ties = 1.0 / (1.0 + distances)
        laplacian = np.diag(ties.sum(axis=1)) - ties
        stiffness = np.zeros((genes.size + 1, genes.size + 1))
        blocks = (
            np.eye(len(genes))[:, None, :, None] * _ALONE[:, None]
            + laplacian[:, None, :, None] * self._tied[:, None]
        )
        stiffness[:-1, :-1], stiffness[-1, -1] = blocks.reshape(genes.size, genes.size), self.skew[1] ** -2
        force = stiffness @ np.append(departures, skew - self.skew[0])
        penalty = ((departures @ _ALONE) * departures).sum() + _TIE_BREAKS / 2.0 * np.log1p(distances).sum()
        return float(penalty + force[-1] * (skew - self.skew[0])), stiffness, force
