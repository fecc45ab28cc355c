"""Simulated sequences, whose answers are known."""

import dataclasses

import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.assay import AssayMethod, Compound, Injection, assay
from msevo_core.data import Run, Source, Spectrum, Trace
from msevo_core.deconvolution import FitSettings, Parameter, PeakSetup, deconvolve
from msevo_core.simulation.sequences import injection, peak_at
from tests.assay.made import METHOD, mixture, standards

STANDARDS = standards()


def concentrations(result, row=-1):
    return [each.concentration for each in result.amounts[row].values()]


def test_overlaps_are_separated_through_a_drift_of_a_width():
    truth = np.random.default_rng(1).uniform(0.3, 1.9, (12, 3))
    result = assay([*STANDARDS, *(mixture(f"s{k}", 100 + k, own) for k, own in enumerate(truth))], METHOD)
    np.testing.assert_allclose([concentrations(result, row) for row in range(12, 24)], truth, rtol=0.04)


@pytest.mark.parametrize("amounts", [(1.0, 0.0, 1.0), (0.0, 1.0, 0.0), (0.0, 0.0, 0.0), (1.5, 1.0, 0.0)])
def test_what_is_absent_is_not_found_and_never_zero(amounts):
    result = assay([*STANDARDS, mixture("s", 5, amounts, drift=0.2)], METHOD)
    assert concentrations(result) == [pytest.approx(each, rel=0.06) if each else None for each in amounts]
    assert [each.flags for each in result.amounts[-1].values()] == [
        () if each else ("not_found",) for each in amounts
    ]


def test_an_unknown_neighbour_keeps_its_own_area():
    result = assay(
        [*STANDARDS, mixture("s", 6, (1.0, 1.0, 1.0), extra=[(1.83, 8.0), (2.45, 5.0)], drift=0.0)], METHOD
    )
    assert concentrations(result) == pytest.approx([1.0] * 3, rel=0.05)


def test_a_ghost_peak_is_not_taken_because_it_is_nearer():
    rows = [
        Injection(
            f"s{k}", [injection("s", k, (1.75, 2.05), (0.15, 5.0 * amount), drift=0.0)], kind, {"a": amount}
        )
        for k, (kind, amount) in enumerate(
            [("standard", 1.0), ("standard", 2.0), ("standard", 4.0), ("qc", 3.0)]
        )
    ]
    result = assay(rows, AssayMethod(compounds=(Compound(name="a", time=1.85, window=0.4),)))
    assert (result.curves["a"].coefficients[1], result.amounts[-1]["a"].recovery) == pytest.approx(
        (5.0, 100.0), rel=0.02
    )


def test_a_peak_that_is_twice_as_wide_keeps_its_area_and_one_outside_the_window_is_pointed_out():
    x = np.arange(0.0, 4.0, 0.008)
    noise = np.random.default_rng(1).normal(0.0, 0.05, x.size)
    wide, late = (
        Injection("s", [Trace(x, noise + peak_at(x, *own))]) for own in ((2.0, 15.0, 2.0), (2.25, 15.0))
    )
    result = assay([*STANDARDS[:4], wide, late], AssayMethod(compounds=METHOD.compounds[:1]))
    assert result.amounts[-2]["a"].concentration == pytest.approx(1.5, rel=0.02)
    assert [own["a"].flags for own in result.amounts[-2:]] == [("shape",), ("not_found", "rival")]


def test_an_internal_standard_cancels_the_volume_injected():
    def row(k, amount, kind, added=1.0):
        trace = injection(f"i{k}", k, (2.0, 2.5), (6.0 * amount, 4.0 * added), volume=0.2)
        return Injection(
            f"i{k}",
            [trace],
            kind,
            {"drug": amount} if kind != "sample" else {},
            dilution=10.0 if kind == "sample" else 1.0,
        )

    rows = [
        *(row(k, 0.5 * k, "standard") for k in range(1, 6)),
        row(7, 1.0, "qc"),
        row(8, 1.0, "qc"),
        row(9, 1.7, "sample"),
        row(10, 1.0, "sample", 0.0),
    ]
    result = assay(
        rows,
        AssayMethod(
            compounds=(Compound(name="drug", time=2.0, internal_standard="d5"), Compound(name="d5", time=2.5))
        ),
    )
    assert [own["drug"].concentration for own in result.amounts[5:8]] == pytest.approx(
        [1.0, 1.0, 17.0], rel=0.01
    )
    assert (result.amounts[-1]["drug"].concentration, result.amounts[-1]["drug"].flags) == (
        None,
        ("no_internal_standard",),
    )
    (repeats,) = result.replicates()
    values = [own["drug"].concentration for own in result.amounts[5:7]]
    assert (repeats.sample, repeats.rsd) == (
        "QC 1",
        pytest.approx(100 * abs(values[0] - values[1]) / np.sqrt(2) / np.mean(values)),
    )


def test_flags_for_the_range_the_limits_carry_over_and_a_qc_that_is_off():
    qc = dataclasses.replace(mixture("qc", 4, (1.0, 0, 0), "qc"), known={"a": 1.3})
    others = [mixture("high", 1, (5.0, 0, 0)), mixture("blank", 3, (0.1, 0, 0), "blank", drift=0.2), qc]
    noisy = [
        dataclasses.replace(each, known={"a": each.known["a"] * off})
        for each, off in zip(STANDARDS, (1.05, 0.95, 1.04, 0.99), strict=False)
    ]
    result = assay([*noisy, *others], AssayMethod(compounds=METHOD.compounds[:1]))
    assert [own["a"].flags for own in result.amounts[4:]] == [
        ("outside_curve", "qc_failed"),
        ("below_loq", "outside_curve", "carry_over"),
        ("recovery",),
    ]
    assert result.amounts[5]["a"].carry_over == pytest.approx(40.0, rel=0.05)


def test_the_user_overrules_what_is_left_out():
    wrong = dataclasses.replace(STANDARDS[1], known={"a": 0.05})
    rows = [STANDARDS[0], wrong, *STANDARDS[2:]]
    assert assay(rows, METHOD).excluded("a") == [wrong.name]
    rows[:2] = (
        dataclasses.replace(rows[0], in_curve={"a": False}),
        dataclasses.replace(wrong, in_curve={"a": True}),
    )
    assert assay(rows, METHOD).excluded("a") == [rows[0].name]


def test_a_saved_method_serves_a_sequence_without_standards(tmp_path):
    sample = mixture("s", 7, (0.7, 1.2, 0.4))
    first = assay([*STANDARDS, sample], METHOD)
    first.as_method().save(tmp_path / "m.toml")
    later = assay([sample], AssayMethod.load(tmp_path / "m.toml"))
    assert concentrations(later) == pytest.approx(concentrations(first), rel=0.003)
    assert "stored curve is used" in later.warnings[0]


def test_a_fit_of_the_users_replaces_the_compounds_in_its_range():
    sample = mixture("s", 7, (1.0, 0.0, 0.0), drift=0.0)
    named = PeakSetup({"position": Parameter(2.0)}, name="c")
    fit = deconvolve(sample.signals[0], FitSettings(x_range=(1.5, 3.0), peaks=(named,), peak_count=1))
    result = assay([*STANDARDS, dataclasses.replace(sample, fits={"simulated signal": fit})], METHOD)
    assert [(each.area, each.corrected) for each in result.amounts[-1].values()] == [
        (None, True),
        (None, True),
        (fit.peaks[0].area, True),
    ]


def transitions(k, amount, shift):
    x, rng = np.arange(1.0, 3.5, 0.01), np.random.default_rng(k)
    areas = {"SRM SIC Q1=195.1 Q3=138.05": 300.0 * amount, "SRM SIC Q1=198.1 Q3=140.1": 200.0}
    return [
        Trace(
            x,
            rng.poisson(
                20.0 + peak_at(x, 2.0 + shift, area) + peak_at(x, 1.8 + shift, 300.0 * ("195" in name))
            ),
            name,
            "min",
        )
        for name, area in areas.items()
    ]


def test_the_internal_standards_drift_tells_a_transitions_peak_from_its_isomer():
    rows = [Injection(f"i{k}", transitions(k, k, 0.0), "standard", {"caffeine": k}) for k in (1, 2, 4)]
    compounds = (
        Compound(name="caffeine", time=2.0, window=0.4, trace="195.1>138", internal_standard="d3"),
        Compound(name="d3", time=2.0, window=0.4, trace="198.1 -> 140.1"),
    )
    result = assay(
        [
            *rows,
            Injection("late", transitions(9, 3.0, 0.2)),
            Injection("other", [injection("uv", 1, [2.0], [1.0])]),
        ],
        AssayMethod(compounds=compounds),
    )
    assert result.amounts[3]["caffeine"].concentration == pytest.approx(3.0, rel=0.05)
    assert "no_signal" in result.amounts[4]["caffeine"].flags
    assert any(each.startswith("other could not be measured") for each in result.warnings)


def test_ions_are_extracted_from_spectra():
    def run(k, amount):
        x = np.arange(1.5, 2.8, 0.01)
        levels = (
            np.random.default_rng(k)
            .poisson(50 + np.array([peak_at(x, 2.0, 1e4 * amount), peak_at(x, 2.0, 1e5)]))
            .T
        )
        return dataclasses.replace(
            Run.of(
                Spectrum(np.array([195.0877, 195.1]), y.astype(float), time=t)
                for t, y in zip(x, levels, strict=True)
            ),
            source=Source(f"r{k}"),
        )

    rows = [
        *(Injection(f"r{k}", [run(k, k)], "standard", {"a": k}) for k in (1, 2, 4)),
        Injection("s", [run(9, 3.0)]),
    ]
    result = assay(rows, AssayMethod(compounds=(Compound(name="a", mz=195.0877),)))
    assert (result.amounts[-1]["a"].area, result.method.compounds[0].time) == pytest.approx(
        (3e4, 2.0), rel=0.02
    )


def test_a_dip_is_measured_like_a_peak():
    rows = [
        dataclasses.replace(each, signals=[dataclasses.replace(each.signals[0], y=-each.signals[0].y)])
        for each in (*STANDARDS[:4], mixture("s", 1, (0.8, 0, 0)))
    ]
    assert concentrations(assay(rows, AssayMethod(compounds=METHOD.compounds[:1]))) == pytest.approx(
        [0.8], rel=0.02
    )


def test_compounds_that_the_standards_cannot_tell_apart_need_times():
    rows = [mixture(f"s{k}", k, (k, k, k), "standard") for k in (1, 2, 3)]
    with pytest.raises(MsevoError, match="which peak is a and which is b; give their times"):
        assay(rows, AssayMethod(compounds=(Compound(name="a"), Compound(name="b"))))


def with_neighbour(name, seed, amount, neighbour, offset, kind="standard"):
    trace = injection(name, seed, (5.0, 5.0 + offset), (3.0 * amount, neighbour), drift=0.05)
    return Injection(name, [trace], kind, {"a": amount} if kind == "standard" else {})


@pytest.mark.parametrize(("growing", "offset"), [(True, 0.22), (False, 0.22), (False, 0.13)])
def test_a_larger_neighbour_in_the_standards_is_not_taken_for_the_compound(growing, offset):
    rows = [with_neighbour(f"s{k}", k, k, 24.0 * k if growing else 12.0, offset) for k in (1, 2, 4, 6)]
    rows += [with_neighbour("sample", 9, amount, 12.0, offset, "sample") for amount in (3.0, 0.0)]
    result = assay(rows, AssayMethod(compounds=(Compound(name="a", time=5.0),)))
    assert [own["a"].concentration for own in result.amounts[-2:]] == [pytest.approx(3.0, rel=0.06), None]


def test_a_stored_curve_follows_the_unit_and_refuses_another_internal_standard():
    sample, method = mixture("s", 7, (0.7, 1.2, 0.4)), assay(STANDARDS, METHOD).as_method()
    a, b, c = method.compounds
    changed = dataclasses.replace(a, unit="µM"), dataclasses.replace(b, internal_standard="c"), c
    assert concentrations(assay([sample], dataclasses.replace(method, compounds=changed))) == [
        pytest.approx(700, rel=0.04),
        None,
        None,
    ]


def test_one_standard_gives_a_line_through_zero():
    result = assay([STANDARDS[2], mixture("s", 1, (1.1, 0, 0))], AssayMethod(compounds=METHOD.compounds[:1]))
    assert (concentrations(result), result.amounts[-1]["a"].flags) == (pytest.approx([1.1], rel=0.02), ())
