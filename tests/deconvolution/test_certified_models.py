"""NIST's certified models (Statistical Reference Datasets, nonlinear regression), with noise made here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from scipy import optimize

from benchmarks import nist
from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.deconvolution import deconvolve


def gauss(x, b1, b2, b3, b4, b5, b6, b7, b8):
    return b1 * np.exp(-b2 * x) + b3 * np.exp(-(((x - b4) / b5) ** 2)) + b6 * np.exp(-(((x - b7) / b8) ** 2))


def eckerle(x, b1, b2, b3):
    return b1 / b2 * np.exp(-0.5 * ((x - b3) / b2) ** 2)


class Certified(NamedTuple):
    model: Callable[..., Floats]
    x: Floats
    residual_sum_of_squares: float
    parameters: list[tuple[float, float]]
    """The value and the standard deviation of b1, b2…"""


GAUSS_X = np.arange(1.0, 251.0)
ECKERLE_X = np.r_[400.0:435.0:5.0, 435.0:465.0:1.5, 465.0:505.0:5.0]
CERTIFIED = {
    "Gauss1": Certified(
        gauss,
        GAUSS_X,
        1315.8222432,
        [
            (98.778210871, 0.5752731273),
            (0.010497276517, 0.00011406289017),
            (100.48990633, 0.58831775752),
            (67.481111276, 0.10460593412),
            (23.12977336, 0.17439951146),
            (71.994503004, 0.62622793913),
            (178.99805021, 0.12436988217),
            (18.389389025, 0.20134312832),
        ],
    ),
    "Gauss2": Certified(
        gauss,
        GAUSS_X,
        1247.5282092,
        [
            (99.018328406, 0.53748766879),
            (0.010994945399, 0.00013335306766),
            (101.88022528, 0.59217315772),
            (107.03095519, 0.15006798316),
            (23.578584029, 0.22695595067),
            (72.045589471, 0.61721965884),
            (153.27010194, 0.19466674341),
            (19.525972636, 0.26416549393),
        ],
    ),
    "Gauss3": Certified(
        gauss,
        GAUSS_X,
        1244.484636,
        [
            (98.94036897, 0.53005192833),
            (0.010945879335, 0.00012554058911),
            (100.69553078, 0.81256587317),
            (111.63619459, 0.35317859757),
            (23.300500029, 0.36584783023),
            (73.705031418, 1.2091239082),
            (147.76164251, 0.40488183351),
            (19.66822123, 0.37806634336),
        ],
    ),
    "Eckerle4": Certified(
        eckerle,
        ECKERLE_X,
        0.0014635887487,
        [(1.5543827178, 0.015408051163), (4.0888321754, 0.046803020753), (451.54121844, 0.046800518816)],
    ),
}


def jacobian(problem, values):
    """By the complex step, which is exact to rounding."""
    steps = 1e-30j * np.eye(values.size)
    return np.column_stack([problem.model(problem.x, *(values + step)).imag * 1e30 for step in steps])


def fitted(name, y):
    return nist.as_nist(deconvolve(Trace(CERTIFIED[name].x, y), nist.PROBLEMS[name]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", CERTIFIED)
def test_a_fit_is_scipys_and_within_the_certified_errors(name, seed):
    problem = CERTIFIED[name]
    values, errors = np.array(problem.parameters).T
    sd = np.sqrt(problem.residual_sum_of_squares / (problem.x.size - values.size))
    y = problem.model(problem.x, *values) + np.random.default_rng(seed).normal(0.0, sd, problem.x.size)
    theirs, covariance = optimize.curve_fit(
        problem.model,
        problem.x,
        y,
        values,
        jac=lambda _, *at: jacobian(problem, np.array(at)),
        ftol=1e-14,
        xtol=1e-14,
    )
    ours = fitted(name, y)
    np.testing.assert_allclose(ours, np.column_stack((theirs, np.sqrt(np.diag(covariance)))), rtol=1e-6)
    assert np.all(np.abs(ours[:, 0] - values) < 4.0 * errors)


@pytest.mark.parametrize("name", CERTIFIED)
def test_noise_of_the_certified_size_that_moves_no_parameter_gives_the_certified_values(name):
    """Residuals at right angles to the Jacobian leave the optimum where it is, and its errors as they are."""
    problem = CERTIFIED[name]
    values = np.array(problem.parameters)[:, 0]
    noise, tangents = (
        np.random.default_rng(0).normal(size=problem.x.size),
        np.linalg.qr(jacobian(problem, values))[0],
    )
    noise -= tangents @ (tangents.T @ noise)
    noise *= np.sqrt(problem.residual_sum_of_squares / (noise @ noise))
    np.testing.assert_allclose(
        fitted(name, problem.model(problem.x, *values) + noise), problem.parameters, rtol=1e-6
    )
