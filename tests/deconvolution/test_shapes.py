import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from msevo_core.deconvolution import Peak
from msevo_core.deconvolution.kernels import profiles
from msevo_core.deconvolution.kernels.special import erfcx, exp
from msevo_core.deconvolution.model.shapes import SHAPES, is_width

widths = st.floats(0.3, 4.0)


@st.composite
def peaks(draw):
    shape = draw(st.sampled_from(list(SHAPES)))
    specific = {
        name: draw(widths if is_width(name) else st.floats(0.05, 0.95)) for name in SHAPES[shape].specific
    }
    return Peak.of(
        shape, {"position": draw(st.floats(-3.0, 3.0)), "height": draw(st.floats(0.5, 9.0)), **specific}
    )


@given(st.floats(-300.0, 300.0))
def test_exp_is_right_to_rounding(x):
    assert exp(x) == pytest.approx(np.exp(x), rel=1e-13, abs=0.0)


@given(st.floats(0.0, 1e8))
def test_erfcx_agrees_with_scipy(x):
    assert erfcx(x) == pytest.approx(special.erfcx(x), rel=1e-12, abs=0.0)


@given(peaks())
def test_position_and_height_are_those_of_the_apex(peak):
    left, top, right = peak.curve(peak.position + np.array([-1e-3, 0.0, 1e-3]))
    assert top == pytest.approx(peak.height)
    assert left < top > right


@given(peaks())
def test_area_is_the_integral(peak):
    def side(*limits):
        return integrate.quad(lambda x: peak.curve(np.array([x]))[0], *limits, limit=200)[0]

    assert peak.area == pytest.approx(side(-np.inf, peak.position) + side(peak.position, np.inf), rel=1e-6)


@given(peaks())
def test_widths_are_where_the_curve_crosses_their_level(peak):
    for level in (0.5, 0.1):
        left, right = peak.reach(level)
        assert peak.curve(peak.position + np.array([-left, right])) == pytest.approx(level * peak.height)
    assert peak.fwhm == pytest.approx(sum(peak.reach(0.5)))
    assert peak.asymmetry == pytest.approx(right / left)


@given(peaks())
def test_derivatives_match_differences(peak):
    shape, x = SHAPES[peak.shape], np.linspace(-12.0, 12.0, 50) + 0.0123
    row = np.array([*(peak.parameters[name] for name in shape.parameters), 0.0, 0.0, 0.0][:6])
    jacobian = profiles.jacobian(shape.code, row, x)
    for slot, name in enumerate(shape.parameters):
        up, down = (
            Peak.of(peak.shape, {**peak.parameters, name: row[slot] + step}) for step in (1e-6, -1e-6)
        )
        difference = (up.curve(x) - down.curve(x)) / 2e-6 * (row[slot] if is_width(name) else 1.0)
        np.testing.assert_allclose(jacobian[slot], difference, atol=2e-5 * peak.height)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_the_record_and_the_kernels_agree_on_the_parameters(shape):
    by_kernels = [profiles.is_width(shape.code, slot) for slot in range(profiles.slots_used(shape.code))]
    assert by_kernels == [is_width(name) for name in shape.parameters]


def test_emg_is_scipys_exponnorm():
    peak = Peak.of("emg", {"position": 0.0, "height": 1.0, "sd": 0.7, "tau": 1.9})
    grid = np.linspace(-2.0, 4.0, 600_001)
    density = stats.exponnorm(1.9 / 0.7, scale=0.7).pdf
    mode, x = grid[density(grid).argmax()], np.linspace(-4.0, 20.0, 97)
    np.testing.assert_allclose(peak.curve(x), peak.area * density(x + mode), atol=1e-5)


@pytest.mark.parametrize("tau", [0.011, 0.1, 30.0, 3000.0])
def test_emg_is_stable_where_its_textbook_formula_overflows(tau):
    def textbook(u):
        return mpmath.exp(mpmath.mpf(0.5) / tau**2 - u / tau) * mpmath.erfc(
            (1 / mpmath.mpf(tau) - u) / mpmath.sqrt(2)
        )

    with mpmath.workdps(50):
        mode = mpmath.findroot(lambda u: mpmath.diff(textbook, u), (0.0, 6.0), solver="bisect", verify=False)
        x = np.array([-5.0, -1.0, 0.5, 3.0, 5.0])
        expected = [float(textbook(mode + u) / textbook(mode)) for u in x]
    peak = Peak.of("emg", {"position": 0.0, "height": 1.0, "sd": 1.0, "tau": tau})
    np.testing.assert_allclose(peak.curve(x), expected, rtol=1e-6)
