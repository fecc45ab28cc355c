import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from sklearn.metrics import r2_score

from msevo_core import MsevoError
from msevo_core.assay import CurveSettings
from msevo_core.assay.curves import fit_curve
from msevo_core.assay.outliers import gross_errors

X = np.array([0.5, 1.0, 1.0, 2.0, 5.0, 10.0, 20.0])


@pytest.mark.parametrize("model", ["linear", "quadratic"])
@pytest.mark.parametrize(("weighting", "power"), [("uniform", 0), ("1/x", 1), ("1/x2", 2)])
@pytest.mark.parametrize("origin", [False, True])
def test_the_statistics_are_those_of_statsmodels(model, weighting, power, origin):
    y = (0.3 + 4.0 * X - 0.02 * X**2) * np.random.default_rng(1).normal(1.0, 0.02, X.size)
    curve = fit_curve(X, y, CurveSettings(model=model, weighting=weighting, through_origin=origin))
    powers = np.arange(int(origin), 3 if model == "quadratic" else 2)
    peer = sm.WLS(y, X[:, None] ** powers, X**-power).fit()
    np.testing.assert_allclose(curve.coefficients[powers], peer.params)
    np.testing.assert_allclose(curve.covariance[np.ix_(powers, powers)], peer.cov_params())
    assert curve.r_squared == pytest.approx(r2_score(y, peer.fittedvalues, sample_weight=X**-power))

    def predicted(x):
        return peer.get_prediction([x**powers], weights=[x**-power])

    def slope(x):
        return (predicted(x + 1e-4).predicted_mean - predicted(x - 1e-4).predicted_mean)[0] / 2e-4

    found = brentq(lambda x: predicted(x).predicted_mean[0] - 30.0, 1.0, 20.0)
    assert (curve.amount(30.0), curve.error(found)) == pytest.approx(
        (found, predicted(found).se_obs[0] / slope(found))
    )
    scatter = np.sqrt(predicted(0.5).var_resid[0]) / slope(0.5)
    assert (curve.lod, curve.loq) == pytest.approx((3.3 * scatter, 10.0 * scatter))


@given(st.integers(-12, 9), st.integers(-6, 12))
def test_the_size_of_the_units_does_not_matter(across, up):
    curve = fit_curve(
        X * 10.0**across, (1.0 + 4.0 * X - 0.02 * X**2) * 10.0**up, CurveSettings(model="quadratic")
    )
    assert curve.amount(12.82 * 10.0**up) == pytest.approx(3.0 * 10.0**across, rel=1e-7, abs=0.0)


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [([0, 0], [2, 3], "needs standards"), ([1, 2, 3], [3, 2, 1], "does not rise"), ([], [], "needs")],
)
def test_standards_that_give_no_curve(x, y, cause):
    with pytest.raises(MsevoError, match=cause):
        fit_curve(np.array(x, float), np.array(y, float), CurveSettings())


@given(st.integers(0, 999), st.integers(3, 9), st.sampled_from([0.1, 0.5, 2.0, 10.0]), st.data())
def test_a_gross_error_is_found_wherever_it_is_and_good_standards_stay(seed, count, factor, data):
    x, wrong = np.linspace(1.0, 5.0, count), data.draw(st.integers(0, count - 1))
    y = 3.0 * x * np.random.default_rng(seed).normal(1.0, 0.01, count)
    assert not gross_errors(x, y, CurveSettings(), [False] * count).any()
    y[wrong] *= factor
    assert np.flatnonzero(gross_errors(x, y, CurveSettings(), [False] * count)).tolist() == [wrong]
    assert not gross_errors(x, y, CurveSettings(), [True] * count).any()


def test_one_gross_error_does_not_hide_another_and_an_intercept_is_none():
    y = 3.0 * X * np.array([1, 1, 1.02, 10, 0.98, 10, 1])
    assert np.flatnonzero(gross_errors(X, y, CurveSettings(), [False] * 7)).tolist() == [3, 5]
    x = np.array([0.1, 1.0, 2.0, 5.0, 10.0])
    assert not gross_errors(
        x, (1.0 + 3.0 * x) * [1, 1.02, 0.98, 1.02, 0.99], CurveSettings(), [False] * 5
    ).any()
