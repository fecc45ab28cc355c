"""From areas to concentrations. The areas are given, so that the right answers are exact."""

import numpy as np
import pytest

from msevo_core.assay import AssayMethod, Compound, CurveSettings, Injection
from msevo_core.assay.reading import read_off
from msevo_core.assay.series import MeasuredSeries, Measurement
from msevo_core.export import AssayReport

LEVELS = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0)


def row(kind, area, known=None, **stated):
    return Injection(kind, [], kind, {} if known is None else {"a": known}, **stated), area


def standards(response=lambda x: 3.0 * x, levels=LEVELS, scatter=0.002, **stated):
    errors = np.random.default_rng(0).normal(1.0, scatter, len(levels))
    return [row("standard", response(x) * off, x, **stated) for x, off in zip(levels, errors, strict=True)]


def read(rows, volume=None, **curve):
    areas = [[Measurement(1.0, area) if area else Measurement(flags=("not_found",))] for _, area in rows]
    series = MeasuredSeries.of(areas, area_units=(("",),) * len(rows), traces=(("",),) * len(rows))
    method = AssayMethod(compounds=(Compound(name="a"),), curve=CurveSettings(**curve), volume=volume)
    return read_off([injection for injection, _ in rows], method, series)


def last(rows, **settings):
    return read(rows, **settings).amounts[-1]["a"]


@pytest.mark.parametrize(
    ("response", "form"),
    [
        (lambda x: 3.0 * x, "linear"),
        (lambda x: x / (1.0 + x / 400.0), "quadratic"),
        (lambda x: x**1.4, "log-log"),
    ],
)
def test_the_form_is_chosen_and_said(response, form):
    result = read([*standards(response), row("sample", response(70.0))])
    assert (result.curves["a"].settings.model, result.excluded("a")) == (form, [])
    assert result.amounts[-1]["a"].concentration == pytest.approx(70.0, rel=0.01)
    assert form.replace("-", "–") in AssayReport(result).provenance().methods[0]


@pytest.mark.parametrize(("power", "weighting"), [(0.0, "uniform"), (0.5, "1/x"), (1.0, "1/x2")])
def test_the_weights_follow_how_the_errors_grow(power, weighting):
    x, chosen = np.repeat(LEVELS, 3), []
    for seed in range(20):
        y = 3.0 * x + 0.02 * x**power * np.random.default_rng(seed).normal(size=x.size)
        chosen.append(
            read([row("standard", *pair) for pair in zip(y, x, strict=True)]).curves["a"].settings.weighting
        )
    assert chosen.count(weighting) >= 17


def test_standards_with_no_response_go_first_however_many():
    rows = standards(lambda x: 3.0 * x if x < 10.0 else 0.01)
    result = read([*rows, row("sample", 9.0)])
    assert (len(result.excluded("a")), result.amounts[-1]["a"].concentration) == (
        4,
        pytest.approx(3.0, rel=0.01),
    )


def test_no_concentration_is_negative_or_far_beyond_the_top_standard():
    assert last([*standards(lambda x: 0.4 + 3.0 * x), row("sample", 0.1)]).concentration is None
    assert last([*standards(), row("sample", 600.0)]).flags == ("outside_curve",)
    for rows in (
        [*standards(), row("sample", 1e4)],
        [*standards(lambda x: x - x * x / 900.0), row("sample", 130.0)],
    ):
        assert (last(rows).concentration, last(rows).flags) == (None, ("outside_curve", "above_curve"))


@pytest.mark.parametrize("levels", [(0.0, *LEVELS), LEVELS])
@pytest.mark.parametrize(("background", "expected"), [("auto", None), ("matrix", 6.0), ("blank", 4.0)])
def test_analyte_in_the_standards_matrix_is_subtracted_only_if_the_user_says_so(levels, background, expected):
    rows = [*standards(lambda x: 3.0 * (x + 2.0), levels), row("qc", 21.0, 5.0), row("sample", 18.0)]
    qc, sample = (amounts["a"] for amounts in read(rows, background=background).amounts[-2:])
    assert qc.recovery == pytest.approx(100.0, abs=1.0)
    assert sample.concentration == (expected and pytest.approx(expected, rel=0.01))


def test_volume_weight_and_dilution_are_applied():
    sample = row("sample", 30.0, volume=20.0, dilution=50.0, weight=0.25)
    assert last([*standards(volume=10.0), sample]).concentration == pytest.approx(1000.0, rel=0.01)


def test_volumes_that_differ_are_never_guessed():
    rows = [*standards(), row("sample", 30.0, volume=5.0), row("sample", 30.0, volume=20.0)]
    assert last(rows).concentration is None
    assert last(rows, volume=10.0).concentration == pytest.approx(5.0, rel=0.01)


def test_failed_qcs_mark_the_samples_between_them_and_the_last_good_ones():
    good, bad, sample = row("qc", 15.0, 5.0), row("qc", 8.0, 5.0), row("sample", 9.0)
    result = read([*standards(), good, sample, good, sample, bad, sample, row("qc", None, 5.0), sample])
    found = ["qc_failed" in amounts["a"].flags for amounts in result.amounts[len(LEVELS) + 1 :: 2]]
    assert found == [False, True, True, True]


def test_standard_addition_needs_no_standards_and_has_the_textbook_error():
    added, y = (
        np.array([0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0]),
        np.array([0.32, 0.41, 0.52, 0.60, 0.70, 0.77, 0.89]),
    )
    spiked = [row("addition", area, x, sample="ore") for x, area in zip(added[1:], y[1:], strict=True)]
    result = read([*spiked, row("sample", y[0], sample="ore")])
    slope, intercept = np.polyfit(added, y, 1)
    scatter = np.std(y - intercept - slope * added, ddof=2)
    error = scatter / slope * np.sqrt(1 / y.size + y.mean() ** 2 / (slope**2 * y.size * added.var()))
    found = result.amounts[-1]["a"]
    assert (found.concentration, found.error) == pytest.approx((intercept / slope, error))
    assert AssayReport(result).record()["additions"][0]["concentration"] == found.concentration
    assert not result.warnings


def test_one_high_top_standard_does_not_bend_the_curve_upward():
    result = read(standards(lambda x: 3.0 * x * (1.3 if x == 100.0 else 1.0), scatter=0.01))
    assert result.curves["a"].settings.model == "linear"


def test_a_qc_under_the_curves_intercept_is_no_question_of_background():
    amount = last([*standards(lambda x: 3.0 * x + 0.01), row("qc", 0.001, 1.0)])
    assert ("background" in amount.flags, "below_lod" in amount.flags) == (False, True)
