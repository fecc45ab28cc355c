import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_core import MsevoError
from msevo_core.alignment import Warp
from msevo_core.alignment.warp import checked_anchors
from msevo_core.data import Trace
from msevo_core.signal.resampling import apex_near, envelope

TIME = np.linspace(0.0, 10.0, 4001)
warps = st.builds(
    lambda start, slopes: Warp(np.arange(11.0), start + np.cumsum([0.0, *slopes])),
    st.floats(-1.0, 1.0),
    st.lists(st.floats(0.5, 2.0), min_size=10, max_size=10),
)


@given(warps)
def test_times_keep_their_order_and_never_turn_negative(warp):
    aligned = warp(TIME)
    assert (aligned[0] >= 0.0, (np.diff(aligned) > 0.0).all()) == (True, True)


@given(warps, st.floats(4.0, 8.0))
def test_areas_stay_true(warp, place):
    aligned = warp.apply(Trace(TIME, np.exp(-0.5 * ((TIME - place) / 0.2) ** 2)))
    assert np.trapezoid(aligned.y, aligned.x) == pytest.approx(0.2 * np.sqrt(2 * np.pi), rel=1e-4)


@given(warps)
def test_the_inverse_undoes_it(warp):
    aligned = warp(TIME[1200:])
    np.testing.assert_allclose(warp(warp.inverse(aligned)), aligned, atol=1e-3)


@given(warps, st.floats(1.0, 9.0), st.floats(1.0, 9.0))
def test_a_pinned_warp_passes_through_its_anchor(warp, time, aligned):
    assert warp.pinned(((time, aligned),), 0.1)(time) == pytest.approx(aligned)


def test_crossing_anchors_are_refused():
    with pytest.raises(MsevoError, match="cross"):
        checked_anchors([(1.0, 2.0), (1.5, 1.9)])


@given(st.integers(0, 4000))
def test_an_envelope_loses_no_spike(place):
    assert envelope(TIME, 1.0 * (np.arange(4001) == place), np.linspace(0, 10, 50)).max() == 1.0


def test_an_apex_is_found_between_points():
    x = np.arange(20.0)
    assert apex_near(x, -((x - 7.3) ** 2), 9.0, 3.0) == pytest.approx(7.3)
    assert apex_near(x, -((x - 7.3) ** 2), 15.0, 3.0) == 15.0
