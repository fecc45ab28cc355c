"""`msevo calibrate`."""

import numpy as np
import pytest
from scipy import stats

from tests.traces import gaussians, write_columns

AMOUNTS, HEIGHTS = np.array([1.0, 2.0, 5.0, 10.0]), [10.6, 19.5, 51.0, 99.0]
STANDARDS = [f"--standard s{amount:g}.csv {amount:g}" for amount in AMOUNTS]


@pytest.fixture
def write(tmp_path):
    def write(name, *peaks, unit="mAU"):
        trace = gaussians((*peaks, (7.0, 30.0, 0.2)), noise=0.02)
        write_columns(tmp_path / f"{name}.csv", {"time (min)": trace.x, f"signal ({unit})": trace.y})

    for amount, height in zip(AMOUNTS, HEIGHTS, strict=True):
        write(f"s{amount:g}", (4.0, height, 0.2))
    return write


@pytest.fixture
def calibrate(msevo, write):
    return lambda rest="", standards=STANDARDS, code=0: msevo(
        f"calibrate {' '.join(standards)} {rest} --json", code
    )


def test_line_and_unknown_follow_the_textbook(calibrate, write):
    write("unknown", (4.0, 35.0, 0.2))
    found = calibrate("unknown.csv")
    *y, unknown = (sample["area"] for sample in found["samples"])
    fit = stats.linregress(AMOUNTS, y)
    assert list(found["line"].values()) == pytest.approx(
        [fit.slope, fit.intercept, fit.stderr, fit.intercept_stderr, fit.rvalue**2]
    )
    scatter = np.sqrt(np.sum((y - fit.intercept - fit.slope * AMOUNTS) ** 2) / 2)
    leverage = (unknown - np.mean(y)) ** 2 / (fit.slope**2 * 4 * AMOUNTS.var())
    sample = found["samples"][-1]
    assert sample["concentration"] == pytest.approx(3.5, rel=0.01)
    assert sample["concentration_error"] == pytest.approx(scatter / fit.slope * np.sqrt(1 + 1 / 4 + leverage))
    assert found["warnings"] == []


def test_weights_and_the_origin(calibrate):
    weighted, forced = calibrate("--line-weighting 1/x2"), calibrate("--through-origin")["line"]
    y, line = [sample["area"] for sample in weighted["samples"]], weighted["line"]
    assert (line["slope"], line["intercept"]) == pytest.approx(np.polyfit(AMOUNTS, y, 1, w=1 / AMOUNTS))
    assert (forced["slope"], forced["intercept"]) == pytest.approx((AMOUNTS @ y / (AMOUNTS @ AMOUNTS), 0.0))


def test_a_missing_peak_is_not_read_as_its_neighbour_or_as_zero(calibrate, write):
    write("elsewhere", (2.0, 35.0, 0.2))
    write("strong", (4.0, 300.0, 0.2))
    found = calibrate("elsewhere.csv strong.csv")
    assert found["samples"][-2]["concentration"] is None
    assert [warning.split(":")[0] for warning in found["warnings"]] == ["elsewhere", "strong"]


def test_a_speck_at_the_very_place_is_passed_over(calibrate, write):
    write("two", (4.0, 0.8, 0.03), (4.35, 60.0, 0.08))
    assert calibrate("two.csv")["samples"][-1]["position"] == pytest.approx(4.35, abs=0.01)


def test_too_few_standards(calibrate):
    assert calibrate(standards=STANDARDS[2:])["samples"][0]["concentration_error"] is None
    assert "two or more different standards" in calibrate(standards=STANDARDS[3:], code=2)


def test_an_area_in_another_unit_gives_no_concentration(calibrate, write):
    write("other", (4.0, 35.0, 0.2), unit="AU")
    found = calibrate("other.csv")
    assert (found["samples"][-1]["concentration"], found["warnings"][0].split(":")[0]) == (None, "other")


def test_a_project_remembers_its_standards_and_keeps_an_assay_of_its_own(calibrate, msevo, write):
    write("unknown", (4.0, 35.0, 0.2))
    first = calibrate("unknown.csv --unit mM --project p.msevo")
    again = calibrate("p.msevo", standards=())
    assert (again["unit"], again["line"]) == ("mM", pytest.approx(first["line"], rel=1e-3))
    msevo("assay p.msevo --weighting 1/x2 --project p.msevo")
    calibrate("p.msevo --through-origin --project p.msevo", standards=())
    curve = msevo("assay p.msevo --json")["compounds"][0]["curve"]
    assert (curve["weighting"], curve["through_origin"]) == ("1/x2", False)


@pytest.mark.parametrize(
    ("peaks", "doubt"),
    [([(4.9, 35.0, 0.2)], "far from its expected time"), ([(4.0, 35.0, 0.2), (4.9, 30.0, 0.2)], "Another")],
)
def test_a_doubtful_choice_of_peak_is_said(calibrate, write, peaks, doubt):
    write("unknown", *peaks)
    warnings = calibrate("unknown.csv --tolerance 1")["warnings"]
    assert [warning for warning in warnings if warning.startswith("unknown") and doubt in warning]


def test_the_nearest_peak_is_taken_beside_a_far_larger_one(calibrate, write):
    write("unknown", (4.0, 10.0, 0.2), (4.9, 120.0, 0.2))
    sample = calibrate("unknown.csv --tolerance 1")["samples"][-1]
    assert (sample["position"], sample["concentration"]) == pytest.approx((4.0, 1.0), rel=0.05)
