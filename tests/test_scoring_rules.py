"""The benchmarks' rules, against known answers and against the rules that come with the reference data."""

import runpy
from collections import Counter

import numpy as np
import pytest

from benchmarks import whole_runs
from benchmarks.common import DATA
from benchmarks.scoring import chromatograms, warps
from benchmarks.scoring.integrator import integrate
from benchmarks.scoring.peptides import is_right
from benchmarks.scoring.steadiness import RunScore
from tests.traces import gaussians, true_areas


def theirs(name):
    if not (path := DATA.parent / "yardsticks" / f"{name}.py").exists():
        pytest.skip("The reference data is not here.")
    return runpy.run_path(str(path))


@pytest.mark.parametrize(
    ("answer", "right"),
    [
        ("[+42.011]-AIM[+15.995]K", True),
        ("A[+42.01]LFQ", True),
        ("[+42.011]-LAFK", False),
        ("ALMK", False),
        ("", False),
    ],
)
def test_a_peptide_is_right_by_its_masses(answer, right):
    assert is_right("[+42.011]-ALM[+15.995]K", answer) is right


def test_the_integrator_finds_true_areas():
    trace = gaussians(peaks := ((3.0, 50.0, 0.1), (6.0, 100.0, 0.12)), noise=0.05, points=2000)
    assert chromatograms.overlap_right(true_areas(peaks), integrate(trace.x, trace.y))


def test_whole_runs_are_scored_and_integrated_as_by_the_rules_of_their_data():
    rules = theirs("chromatograms")
    for x, y, table in whole_runs.runs().values():
        found, aim = integrate(x, y), rules["integrate"](x, y)
        assert [each["area"] for each in found] == pytest.approx([each["area"] for each in aim])
        assert +chromatograms.against_table(table, found) == +Counter(rules["against_table"](table, found))
        for ours, other in zip(
            chromatograms.real_overlaps(x, y, table), rules["real_overlaps"](x, y, table), strict=True
        ):
            np.testing.assert_allclose(np.concatenate(ours), np.concatenate(other))


@pytest.mark.parametrize("kind", warps.KINDS)
def test_known_warps_are_those_of_the_data(kind):
    trace, rules = gaussians().y, theirs("warps")
    expected = rules["known_warp"](trace, 3, **rules["KINDS"][kind])
    np.testing.assert_allclose(warps.known_warp(trace, 3, **warps.KINDS[kind]), expected, atol=1e-8)


def test_steadiness_is_scored_as_by_the_rules_of_its_data(monkeypatch):
    monkeypatch.syspath_prepend(DATA.parent / "yardsticks")
    rules = theirs("steadiness")
    for x, y, table in whole_runs.runs().values():
        ours = RunScore(x, y, table).counts(integrate)
        aim = rules["steadiness"](x, y, table, integrate) + rules["recovery"](x, y, table, integrate)
        keys = {"moved": "over_2", "gross": "over_10"} | {
            k: k for k in ("compared", "recovered", "disturbing")
        }
        assert [ours[key] for key in keys] == [aim[key] for key in keys.values()]
