"""What the window's edits do to a whole run."""

import dataclasses

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from msevo_core import MsevoError
from msevo_core.data import ReportedPeak
from msevo_core.deconvolution import FitSettings, Mark, deconvolve, refit
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.plain import from_plain, to_plain
from tests.deconvolution.test_whole_runs import BASELINES, FOUR, X, peak, run
from tests.traces import areas

TRACE = run(FOUR + peak(11.25, 8.0) + BASELINES["water dip"] + BASELINES["hump"])
AREAS = [10.0, 3.0, 20.0, 8.0, 5.0]


@pytest.fixture(scope="module", params=["deconvolve", "drop"])
def fit(request):
    return deconvolve(TRACE, FitSettings(method=request.param))


def edited(fit, change):
    return refit(TRACE, change(EditableModel(TRACE, fit.resumed(), fit)), previous=fit)


def test_a_refit_leaves_other_clusters_exactly_as_they_were(fit):
    after = edited(fit, lambda editable: editable.with_apex(0, 4.06, 50.0))
    assert areas(after)[1:] == areas(fit)[1:]
    assert areas(after) == pytest.approx(areas(refit(TRACE, fit.resumed())), rel=0.005)
    assert after.evaluations <= refit(TRACE, fit.resumed()).evaluations / 2


def test_a_deleted_peak_gives_nothing_to_its_neighbour_and_stays_deleted(fit):
    after = edited(fit, lambda editable: editable.without_peaks([1, 3]))
    expected = pytest.approx(np.take(areas(fit), [0, 2, 4]), rel=0.01)
    assert areas(after) == expected
    assert [stretch.reason for stretch in after.left_out].count("removed") == 2
    assert (
        areas(
            deconvolve(
                TRACE, dataclasses.replace(after.resumed(), search=fit.settings.search, peak_count=None)
            )
        )
        == expected
    )
    assert areas(edited(after, lambda editable: editable.with_peak_at(7.03, 25.0)))[1] == pytest.approx(
        3.0, rel=0.03
    )


def test_merged_peaks_have_the_area_of_both_and_split_again(fit):
    merged = edited(fit, lambda editable: editable.with_merged([2, 3]))
    assert areas(merged) == pytest.approx([10.0, 3.0, 28.0, 5.0], rel=0.02)
    assert areas(edited(merged, lambda editable: editable.with_split([2]))) == pytest.approx(
        areas(fit), rel=0.03
    )


def test_a_sum_is_surer_than_its_parts_and_keeps_names(fit):
    named = edited(fit, lambda editable: editable.with_labels([2], name="β-lactose"))
    summed = edited(named, lambda editable: editable.with_sum([2, 3]))
    (total,) = summed.sums
    assert (total.peaks, total.area, summed.peaks[2].name) == (
        (2, 3),
        pytest.approx(28.0, rel=0.02),
        "β-lactose",
    )
    assert 0.0 < total.area_error <= sum(summed.peaks[k].errors["area"] for k in (2, 3))
    again = deconvolve(TRACE, dataclasses.replace(summed.resumed(), search=fit.settings.search))
    assert (again.peaks[2].name, again.sums[0].peaks) == ("β-lactose", (2, 3))


def test_an_end_mark_moves_the_baseline_and_a_drop_line_only_the_drops(fit):
    cut = edited(fit, lambda editable: editable.with_mark(0, 1, Mark(4.15))).peaks[0]
    inside = (cut.start - 1e-9 <= X) & (cut.end + 1e-9 >= X)
    line = np.interp(X[inside], (cut.start, cut.end), cut.levels)
    assert (cut.end, cut.area) == pytest.approx(
        (4.15, np.trapezoid(TRACE.y[inside] - line, X[inside])), rel=0.005
    )
    assert cut.area < 8.5
    lifted = edited(fit, lambda editable: editable.with_mark(0, 1, Mark(4.5, -1.0))).peaks[0]
    assert (lifted.levels[1], lifted.area > 10.3) == (pytest.approx(-1.0), True)
    moved = edited(fit, lambda editable: editable.with_mark(2, 1, Mark(11.12)))
    assert (moved.peaks[2].end, moved.peaks[3].start) == pytest.approx((11.12, 11.12))
    assert moved.peaks[2].drop_area < fit.peaks[2].drop_area - 1.0
    assert sum(areas(moved)) == pytest.approx(sum(areas(fit)), rel=0.005)


@pytest.mark.parametrize(
    ("x", "y", "area"), [(3.33, -30.0, -6.0), (9.5, 6.5, 6.0 * 2.5 * np.sqrt(2.0 * np.pi))]
)
def test_a_peak_added_in_a_dip_or_on_a_hump_is_fitted(fit, x, y, area):
    after = edited(fit, lambda editable: editable.with_peak_at(x, y))
    assert sorted(areas(after)) == pytest.approx(sorted([*areas(fit), area]), rel=0.06)


def test_a_peak_added_in_an_excluded_stretch_is_fitted(fit):
    without = edited(fit, lambda editable: editable.with_excluded(None, (6.5, 8.0)))
    assert areas(without) == pytest.approx(np.delete(areas(fit), 1), rel=0.01)
    assert areas(edited(without, lambda editable: editable.with_peak_at(7.03, 25.0))) == pytest.approx(
        areas(fit), rel=0.01
    )


@pytest.mark.parametrize("edge", [10.8, 10.9, 10.96, 11.02, 11.29, 11.33, 11.36, 11.42])
def test_an_excluded_stretch_that_cuts_one_peak_takes_nothing_from_its_neighbour(fit, edge):
    stretch, neighbour = ((5.0, edge), 3) if edge < 11.2 else ((edge, 15.0), 2)
    after = edited(fit, lambda editable: editable.with_excluded(None, stretch))
    same = min(after.peaks, key=lambda peak: abs(peak.position - fit.peaks[neighbour].position))
    assert same.area == pytest.approx(fit.peaks[neighbour].area, rel=0.05)


def test_peaks_take_the_names_in_the_file_unless_the_user_gives_others():
    table = (
        ReportedPeak(4.02, name="fluoride"),
        ReportedPeak(9.0, name="absent"),
        ReportedPeak(11.28, name="nitrate"),
    )
    trace = dataclasses.replace(TRACE, reported_peaks=table)
    fit = deconvolve(trace)
    assert [peak.name for peak in fit.peaks] == ["fluoride", "", "", "nitrate", ""]
    assert (
        refit(trace, EditableModel(trace, fit.resumed(), fit).with_labels([0], name="F")).peaks[0].name == "F"
    )


places, chosen = st.floats(0.0, 20.0), st.lists(st.integers(0, 3), min_size=1, max_size=3, unique=True)
edits = st.one_of(
    st.tuples(st.sampled_from(["without_peaks", "with_merged", "with_split", "with_sum"]), chosen),
    st.tuples(st.just("with_peak_at"), places, st.floats(-50.0, 50.0)),
    st.tuples(st.just("with_apex"), st.integers(0, 3), places, st.floats(-50.0, 50.0)),
    st.tuples(
        st.just("with_mark"),
        st.integers(0, 3),
        st.integers(0, 1),
        st.builds(Mark, places, st.none() | places),
    ),
    st.tuples(
        st.just("with_excluded"),
        st.none(),
        st.tuples(places, st.floats(0.0, 6.0)).map(lambda s: (s[0], sum(s))),
    ),
)


@settings(max_examples=40)
@example([("with_peak_at", 16.875, 0.0), ("without_peaks", [0])])
@example([("with_peak_at", 16.875, 0.0), ("with_mark", 0, 0, Mark(0.0, None))])
@example([("with_peak_at", 0.0, 0.0), ("with_peak_at", 7.03125, 23.0), ("without_peaks", [0])])
@example([("with_peak_at", 7.0078125, 27.0), ("with_mark", 1, 0, Mark(0.0)), ("with_peak_at", 0.0, 0.0)])
@given(st.lists(edits, min_size=1, max_size=3))
def test_any_edits_give_one_peak_for_each_set_up_and_can_be_stored(fit, steps):
    for name, *arguments in steps:
        if len(fit.peaks) < 4:
            break
        try:
            wanted = getattr(EditableModel(TRACE, fit.resumed(), fit), name)(*arguments)
        except MsevoError:
            continue
        fit = refit(TRACE, wanted, previous=fit)
        # A peak that an excluded stretch cuts may turn out to have its apex inside, and is then not reported.
        cut = sum(
            any(low - peak.fwhm < peak.position < high + peak.fwhm for low, high in wanted.excluded)
            for peak in EditableModel(TRACE, wanted).peaks
        )
        assert len(wanted.peaks) - cut <= len(fit.peaks) <= len(wanted.peaks)
        assert np.isfinite(
            [[peak.area, peak.drop_area, peak.fwhm, *peak.errors.values()][:3] for peak in fit.peaks]
        ).all()
        assert from_plain(FitSettings, to_plain(fit.resumed())) == fit.resumed()
