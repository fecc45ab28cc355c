import csv
import dataclasses

import numpy as np
import openpyxl
import pytest

from msevo_core import MsevoError
from msevo_core.assay import AssayMethod, Compound, Injection, ProfileSettings, SuitabilityTest, assay
from msevo_core.assay.method import Correction
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.assay.proposal import Label, entries_from_names
from msevo_core.assay.purity import Purity
from msevo_core.assay.report.impurities import verdict
from msevo_core.assay.suitability import suitability_of
from msevo_core.data import Trace
from msevo_core.data.trace import SampleHeader
from msevo_core.export import AssayReport
from msevo_core.project import load_project
from msevo_core.simulation.lots import LOT_PEAKS, lots
from tests.test_reports import words_of

TRACES, TRUTH, _ = lots(1, 4)
ORDER = np.argsort([time for time, _ in LOT_PEAKS])
LOTS = [Injection(trace.name, [trace]) for trace in TRACES]
METHOD = AssayMethod().with_main("main")
X = np.arange(0.0, 8.0, 0.005)


def bells(*peaks, seed=0):
    y = sum(
        area / 0.05 / np.sqrt(2 * np.pi) * np.exp(-0.5 * ((X - time) / 0.05) ** 2) for time, area in peaks
    )
    return Trace(X, y + np.random.default_rng(seed).normal(0, 0.002, X.size), "uv", "min", "mAU")


def test_a_drifting_series_has_its_true_percentages_and_a_lone_impurity_stays_alone():
    found = Purity(assay(LOTS, METHOD))
    assert np.nan_to_num(found.percents) == pytest.approx(TRUTH[:, ORDER], rel=0.06)
    assert [compound.name for compound in found.compounds[:4]] == ["RRT 0.30", "RRT 0.55", "RRT 0.80", "main"]


def test_the_order_of_the_injections_changes_nothing():
    forward, backward = (Purity(assay(rows, METHOD)).percents for rows in (LOTS, LOTS[::-1]))
    np.testing.assert_allclose(forward, backward[::-1], rtol=1e-6)


def test_a_shoulder_is_measured_where_it_is_hidden_and_may_be_nothing():
    rows = [
        Injection(str(area), [bells((4.0, 50.0), (4.2, area), seed=k)])
        for k, area in enumerate((5.0, 0.05, 0.0))
    ]
    found = Purity(assay(rows, METHOD))
    assert np.nan_to_num(found.percents[:, 1]) == pytest.approx([100 / 11, 0.1, 0.0], rel=0.1)


def verdict_on(*traces, compounds=(), **limits):
    method = AssayMethod(
        compounds=(Compound(name="api", time=4.0), *compounds), profile=ProfileSettings(main="api", **limits)
    )
    done = assay([Injection(f"lot {k}", [trace]) for k, trace in enumerate(traces)], method)
    return [*verdict(done, Purity(done)), *done.warnings], Purity(done)


@pytest.mark.parametrize("place", range(3))
def test_the_main_peak_is_that_of_the_series_whichever_run_comes_first(place):
    traces = [bells((4.0, 99.0), (3.0, 1.0), seed=seed) for seed in range(2)]
    traces.insert(place, bells((4.0, 40.0), (3.0, 60.0)))
    done = assay([Injection(str(k), [trace]) for k, trace in enumerate(traces)], METHOD)
    assert done.method.compound_named("main").time == pytest.approx(4.0, abs=0.01)


def test_a_peak_is_followed_although_only_the_main_one_moves():
    traces = [bells((at, 90.0), (6.5, 10.0), seed=k) for k, at in enumerate((3.92, 3.92, 4.08, 4.08))]
    assert verdict_on(*traces)[1].percents == pytest.approx(np.tile([90.0, 10.0], (4, 1)), rel=0.01)


def test_a_main_peak_that_names_its_trace_keeps_its_impurities():
    method = AssayMethod(
        compounds=(Compound(name="api", time=4.0, trace="uv"), Compound(name="A", time=6.0, trace="UV")),
        profile=ProfileSettings(main="api"),
    )
    done = assay([Injection("lot", [bells((2.0, 1.0), (4.0, 97.0), (6.0, 2.0))])], method)
    assert Purity(done).percents[0] == pytest.approx([1.0, 97.0, 2.0], rel=0.01)


def test_standards_of_the_main_compound_lose_no_drifting_lot_and_are_not_judged():
    system = (7.0, 0.05)
    rows = [
        *(
            Injection(f"std {c}", [bells((6.0, c), system, seed=c)], "standard", {"api": c / 10})
            for c in (1, 2, 4)
        ),
        Injection("lot", [bells((6.2, 300.0), system)]),
    ]
    method = AssayMethod(
        compounds=(Compound(name="api"),), profile=ProfileSettings(main="api", total_limit=1.0)
    )
    done = assay(rows, method)
    assert verdict(done, Purity(done))[0] == "PASS"
    assert done.amounts[-1]["api"].area == pytest.approx(300.0, rel=0.01)


def test_a_blank_with_a_water_dip_flags_the_peak_that_it_shares():
    rows = [
        Injection("blank", [bells((1.0, -9.0), (7.0, 0.3))], "blank"),
        Injection("lot", [bells((1.0, -9.0), (4.06, 100.0), (7.12, 0.3))]),
    ]
    (_, lot), name = assay(rows, METHOD).amounts, "RRT 1.75"
    assert "in_blank" in lot[name].flags


@pytest.mark.parametrize("main", ["", "api"])
def test_a_standard_that_names_no_compound_is_not_of_the_impurities(main):
    compounds = Compound(name="api", time=4.0), Compound(name="A", time=6.0, limit=0.2)
    method = AssayMethod(compounds=compounds, profile=ProfileSettings(main=main))
    (entry,) = entries_from_names([Label("std_2mM", SampleHeader())], method)
    assert entry.known == {"api": 2.0}


def test_a_run_that_ends_before_an_impurity_cannot_pass():
    whole = bells((4.0, 100.0), (7.0, 0.1))
    lines, _ = verdict_on(whole, Trace(X[:1200], whole.y[:1200], "uv", "min", "mAU"), unknown_limit=0.2)
    assert lines == ["FAIL", "lot 1 fails: RRT 1.75 is outside the run."]


def test_a_saturated_main_peak_gives_no_percentages():
    whole = bells((4.0, 100.0), (7.0, 0.1))
    lines, found = verdict_on(
        whole, Trace(X, np.minimum(whole.y, 500.0), "uv", "min", "mAU"), total_limit=1.0
    )
    assert lines == ["FAIL", "lot 1 fails: its main peak is saturated."]
    assert found.totals == pytest.approx([0.1, np.nan], rel=0.02, nan_ok=True)


def test_signal_that_the_run_cuts_off_is_named_unless_it_is_excluded():
    trace = bells((4.0, 100.0), (8.0, 2.0))
    assert "cuts off is in no percentage: 7." in verdict_on(trace)[0][0]
    assert verdict_on(trace, exclude="7.5-9")[0] == []


def test_an_impurity_cannot_be_both_named_and_excluded():
    with pytest.raises(MsevoError, match="A is in an excluded stretch"):
        verdict_on(bells((4.0, 100.0)), compounds=[Compound(name="A", time=7.0, limit=0.1)], exclude="6-8")


def test_factors_limits_exclusions_blanks_and_corrections():
    trace = bells((0.5, 30.0), (2.0, 1.0), (4.0, 96.5), (5.0, 0.02), (6.0, 2.0), (7.0, 0.48))
    method = AssayMethod(
        compounds=(
            Compound(name="api", time=4.05),
            Compound(name="A", relative_time=1.5, response_factor=2.0, limit=1.5),
        ),
        profile=ProfileSettings(main="api", unknown_limit=0.5, total_limit=3.0, exclude="0-1"),
    )
    rows = [
        Injection("lot", [trace]),
        Injection("blank", [bells((7.0, 0.4))], "blank"),
        Injection("corrected", [trace], corrections={"RRT 0.50": Correction()}),
    ]
    record = AssayReport(assay(rows, method)).record()
    lot, _, corrected = record["samples"]
    assert [(peak["name"], peak["over_limit"], peak["flags"]) for peak in lot["impurities"]] == [
        (None, True, []),
        ("A", False, []),
        (None, False, ["in_blank"]),
    ]
    assert [peak["percent"] for peak in lot["impurities"]] == pytest.approx(
        np.array([1.0, 1.0, 0.48]) / 0.99, rel=0.005
    )
    assert (lot["total_impurities"], corrected["total_impurities"]) == pytest.approx(
        (2.48 / 0.99, 1.48 / 0.98), rel=0.005
    )
    assert record["verdict"] == "fail"
    with pytest.raises(MsevoError, match="stretches"):
        ProfileSettings(exclude="the front")


def test_a_calibrated_main_peak_has_a_concentration_and_a_profile():
    rows = [
        Injection(str(amount), [bells((4.0, 10.0 * amount))], "standard", {"api": amount})
        for amount in (1, 2, 4)
    ]
    done = assay([*rows, Injection("lot", [bells((4.0, 29.7), (6.0, 0.3))])], AssayMethod().with_main("api"))
    assert (done.amounts[3]["api"].concentration, Purity(done).totals[3]) == pytest.approx(
        (2.97, 1.0), rel=0.01
    )


def test_a_named_shoulder_is_sought_though_no_injection_shows_it():
    rows = [Injection(str(area), [bells((4.0, 50.0), (4.2, area))]) for area in (0.05, 0.0)]
    method = AssayMethod(compounds=(Compound(name="A", relative_time=1.05),)).with_main("main")
    assert np.nan_to_num(Purity(assay(rows, method)).percents[:, 1]) == pytest.approx([0.1, 0.0], rel=0.1)


def test_a_solvent_front_is_not_the_main_peak_and_a_weak_or_late_one_is_marked():
    mains = {"a": (4.0, 50.0), "b": (4.0, 50.0), "late": (4.16, 50.0), "weak": (4.0, 0.05)}
    rows = [Injection(name, [bells((0.5, 300.0), main)]) for name, main in mains.items()]
    method = AssayMethod(profile=ProfileSettings(unknown_limit=0.15)).with_main("main")
    done = assay([*rows, Injection("blank", [bells((0.5, 290.0))], "blank")], method)
    assert done.method.compound_named("main").time == pytest.approx(4.0, abs=0.01)
    assert [row["main"].flags for row in done.amounts[:4]] == [(), (), ("shifted",), ("too_weak",)]
    assert "its main peak is too weak to test the limits" in Purity(done).failures(3)


def test_a_main_peak_takes_its_unit_from_the_standards_names(msevo, tmp_path):
    (tmp_path / "lots").mkdir()
    for name, area in {"std_0.5mM": 5.0, "std_1mM": 10.0, "std_2000uM": 20.0, "lot": 15.0}.items():
        points = np.c_[X, bells((4.0, area)).y]
        np.savetxt(tmp_path / "lots" / f"{name}.csv", points, "%.5f", ",", header="time (min),uv")
    msevo("assay lots --main api --project p.msevo")
    done = load_project(tmp_path / "p.msevo").view(AssaySet).assay
    assert done.method.compound_named("api").unit == "mM"
    assert done.amounts[0]["api"].concentration == pytest.approx(1.5, rel=0.01)


def test_suitability_has_the_values_of_a_gaussian():
    areas = (10.0, 10.2, 9.8)
    rows = [Injection(str(area), [bells((4.0, area), (4.5, 1.0))], "standard") for area in areas]
    limits = {"rsd": 1.5, "plates": 6000, "tailing": 1.1, "resolution": 3.0}
    tests = tuple(SuitabilityTest(compound="main", test=test, limit=limit) for test, limit in limits.items())
    found = suitability_of(assay(rows, dataclasses.replace(METHOD, suitability=tests)))
    assert [outcome.value for outcome in found] == pytest.approx([2.0, 6400, 1.0, 2.5], rel=0.02)
    assert [outcome.passed for outcome in found] == [False, True, True, False]
    assert [
        outcome[2::2]
        for outcome in suitability_of(assay(rows[:1], dataclasses.replace(METHOD, suitability=tests[:1])))
    ] == [(None, False)]


def test_the_command_its_method_and_its_report(msevo, tmp_path):
    (tmp_path / "lots").mkdir()
    for trace in TRACES:
        np.savetxt(
            tmp_path / "lots" / f"{trace.name}.csv",
            np.c_[trace.x, trace.y],
            "%.5f",
            ",",
            header="time (min),uv",
        )
    (tmp_path / "c.csv").write_text(
        "name,time,relative_time,response_factor,limit\napi,10,,,\nA,,0.8,1,0.5\n"
    )
    (tmp_path / "s.csv").write_text("compound,test,limit\nAPI,Plates,2000\n")
    first = msevo(
        "assay lots --compounds c.csv --main api --suitability s.csv --save-method m.toml --project p.msevo "
        "--json"
    )
    (named,) = (peak for peak in first["samples"][0]["impurities"] if peak["name"])
    assert (named["percent"], named["over_limit"]) == (pytest.approx(TRUTH[0, 3], rel=0.02), True)
    assert [(test["compound"], test["passed"]) for test in first["suitability"]] == [("api", True)]
    again = msevo("assay lots --method m.toml --json")
    assert [row["impurities"] for row in again["samples"]] == [row["impurities"] for row in first["samples"]]
    msevo("assay p.msevo --total-limit 9 --project p.msevo --out r.pdf")
    (change,) = load_project(tmp_path / "p.msevo").parts["audit"].changes
    assert (change.subject, change.before, change.after) == ("Method: profile total limit", "", "9")
    text = words_of(tmp_path / "r.pdf")
    parts = (
        "Verdict: FAIL",
        "Impurity profile",
        "System suitability",
        "Injection 4",
        "Changes since",
        "Methods",
        "SHA-256",
        "Reviewer",
    )
    assert (places := list(map(text.index, parts))) == sorted(places)
    msevo("assay p.msevo --out r.csv")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        (row,) = (row for row in csv.DictReader(file) if row["peak"] == "A")
    assert row[f"{first['samples'][0]['file']} marks"] == "over_limit"
    msevo("assay p.msevo --out r.xlsx")
    assert {"Profile", "Each peak", "Suitability", "Changes"} <= set(
        openpyxl.load_workbook(tmp_path / "r.xlsx").sheetnames
    )
