"""A compound is the peak in its window, measured in the way that the method says."""

import dataclasses

import numpy as np
import pytest

from msevo_core.assay import AssayMethod, Compound, Injection, assay
from msevo_core.assay.method import Correction
from msevo_core.data import Trace
from msevo_core.simulation.sequences import injection, peak_at

LEVELS = (1.0, 2.0, 4.0, 8.0)
A = Compound(name="a", time=3.0)


def row(seed, peaks, known=None, **stated):
    trace = injection("", seed, [*peaks, 6.0], [*peaks.values(), 0.0], drift=0.1)
    return Injection(f"i{seed}", [trace], "standard" if known else "sample", known or {}, **stated)


STANDARDS = [row(k, {3.0: 5.0 * level}, {"a": level}) for k, level in enumerate(LEVELS)]


def last(rows, *compounds):
    return assay(rows, AssayMethod(compounds=compounds or (A,))).amounts[-1]["a"]


@pytest.mark.parametrize("offset", [-0.3, -0.16, 0.16, 0.3])
@pytest.mark.parametrize("size", [10.0, 1000.0])
def test_an_absent_compound_is_not_its_neighbour(offset, size):
    assert last([*STANDARDS, row(9, {3.0 + offset: size})]).area is None


@pytest.mark.parametrize("size", [1e2, 1e4, 1e5])
def test_a_resolved_peak_is_found_however_large_its_neighbour(size):
    assert last([*STANDARDS, row(9, {3.0: 7.5, 3.45: size})]).concentration == pytest.approx(1.5, rel=0.05)


def test_a_compound_that_the_strong_standards_lack_takes_no_other_compounds_peak():
    rows = [
        row(k, {5.0: 5.0 * level, 5.22: 5.0 * level * (level < 5.0)}, {"a": level, "b": level})
        for k, level in enumerate((1.0, 2.0, 4.0, 10.0, 20.0, 40.0, 80.0))
    ]
    method = AssayMethod(compounds=(Compound(name="a", time=5.0), Compound(name="b", time=5.22)))
    result = assay([*rows, row(9, {5.0: 150.0, 5.22: 15.0})], method)
    assert [amount.concentration for amount in result.amounts[-1].values()] == pytest.approx(
        [30.0, 3.0], rel=0.05
    )
    assert (result.excluded("a"), result.excluded("b")) == ([], ["i3", "i4", "i5", "i6"])


def test_the_window_follows_the_scatter_of_the_standards():
    def window(shifts):
        rows = [row(k, {3.0 + shift: 5.0 * (k + 1)}, {"a": k + 1.0}) for k, shift in enumerate(shifts)]
        return assay(rows, AssayMethod(compounds=(A,))).profiles["a"].window

    assert window([0.0] * 4) == pytest.approx(0.1, rel=0.1)
    assert window([-0.1, 0.04, 0.1, -0.05]) == pytest.approx(0.18, rel=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_an_unrelated_compound_or_injection_changes_no_result(seed):
    rng = np.random.default_rng(seed)
    far = float(rng.choice([1.2, 2.0, 4.1, 5.0]))
    rows = [
        *(
            row(seed + k, {3.0: 5.0 * c, 3.15: 2.0, far: 9.0 * c}, {"a": c, "b": c})
            for k, c in enumerate(LEVELS)
        ),
        *(
            row(seed + 9, {3.0: area, far + rng.normal(0.0, 0.1): 20.0})
            for area in (0.0, rng.uniform(5.0, 40.0))
        ),
    ]
    stranger = row(seed + 20, {3.07: 500.0, 2.7: 30.0})
    alone = assay(rows, AssayMethod(compounds=(A,)))
    joined = assay([*rows, stranger], AssayMethod(compounds=(Compound(name="b", time=far), A)))
    for one, other in zip(alone.amounts, joined.amounts, strict=False):
        assert (one["a"].concentration, one["a"].flags) == (other["a"].concentration, other["a"].flags)


@pytest.mark.parametrize("integration", ["model", "drop", "window", "height"])
@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_each_way_of_measuring_in_either_direction(integration, sign):
    rows = [
        row(
            k,
            {3.0: sign * 5.0 * level, 1.0: -sign * 300.0, 5.0: -sign * 300.0},
            {"a": level} if k < 4 else None,
        )
        for k, level in enumerate((*LEVELS, 3.0))
    ]
    compound = dataclasses.replace(A, integration=integration, direction="up" if sign > 0.0 else "down")
    found = last(rows, compound)
    assert (found.concentration, found.area) == pytest.approx((3.0, 15.0), rel=0.06)
    assert found.response == (found.height if integration == "height" else found.area)


def test_a_drop_line_and_a_window_give_the_plain_integrals():
    x = np.arange(0.0, 6.0, 0.005)
    y = peak_at(x, 3.0, 20.0) + peak_at(x, 3.2, 20.0)
    valley = 600 + int(y[600:640].argmin())
    sample = Injection("s", [Trace(x, y + np.random.default_rng(0).normal(0.0, 0.02, x.size))])
    dropped = last([sample], dataclasses.replace(A, integration="drop"))
    assert dropped.area == pytest.approx(np.trapezoid(y[: valley + 1], x[: valley + 1]), rel=0.005)
    assert last([sample], dataclasses.replace(A, integration="window", window=0.8)).area == pytest.approx(
        40.0, rel=0.005
    )


def ions(seed, amount, ratio, known=None):
    traces = [
        dataclasses.replace(
            injection("", seed, [3.0], [share * 50.0 * amount], drift=0.1), name=f"Q1=195.1 Q3={mz}"
        )
        for share, mz in ((1.0, 138), (ratio, 110))
    ]
    return Injection(f"i{seed}", traces, "standard" if known else "sample", known or {})


@pytest.mark.parametrize(("stated", "flagged"), [(None, [False, True, True]), (0.9, [True, False, True])])
def test_a_qualifier_with_the_wrong_ratio_is_flagged(stated, flagged):
    rows = [
        *(ions(k, c, 0.4, {"a": c}) for k, c in enumerate(LEVELS)),
        *(ions(9, 3.0, r) for r in (0.44, 0.9, 0.0)),
    ]
    compound = dataclasses.replace(A, trace="195.1>138", qualifier="110", qualifier_ratio=stated)
    result = assay(rows, AssayMethod(compounds=(compound,)))
    found = [amounts["a"] for amounts in result.amounts[4:]]
    assert [amount.qualifier_ratio for amount in found] == pytest.approx([0.44, 0.9, 0.0], abs=0.01)
    assert ["qualifier" in amount.flags for amount in found] == flagged
    assert result.as_method().compounds[0].qualifier_ratio == pytest.approx(stated or 0.4, abs=0.01)


def test_one_transition_in_two_windows_is_chosen_by_time():
    def isomers(seed, amount, kind):
        whole = injection("", seed, [2.0, 3.6], [5.0 * amount, 9.0 * amount], drift=0.1)
        parts = (whole.points(span) for span in ((1.4, 2.7), (3.0, 4.3)))
        traces = [Trace(x, y, f"Q1=132.1 Q3=86.1 start={x[0]:.1f}") for x, y in parts]
        return Injection(str(seed), traces, kind, dict.fromkeys("ab", amount))

    compounds = tuple(
        Compound(name=name, time=time, trace="132.1>86.1") for name, time in (("a", 2.0), ("b", 3.6))
    )
    rows = [*(isomers(k, c, "standard") for k, c in enumerate(LEVELS)), isomers(9, 3.0, "qc")]
    amounts = assay(rows, AssayMethod(compounds=compounds)).amounts[-1]
    assert [amount.area for amount in amounts.values()] == pytest.approx([15.0, 27.0], rel=0.01)


@pytest.mark.parametrize(
    ("correction", "area"),
    [(Correction(time=3.62), 25.0), (Correction(ends=(2.8, 4.1)), 35.0), (Correction(), None)],
)
def test_the_users_correction_wins(correction, area):
    found = last([*STANDARDS, row(9, {3.0: 10.0, 3.6: 25.0}, corrections={"a": correction})])
    assert (found.area, found.corrected) == (area and pytest.approx(area, rel=0.02), True)


def test_a_dip_beside_a_compound_takes_nothing_from_it():
    rows = [row(k, {3.0: 10.0 * c, 3.35: -5.0 * c}, {"a": c}) for k, c in enumerate(LEVELS)]
    found = last([*rows, row(9, {3.0: 30.0})], dataclasses.replace(A, direction="up"))
    assert found.concentration == pytest.approx(3.0, rel=0.03)


def test_what_may_be_another_compound_is_flagged():
    assert "shape" in last([*STANDARDS, row(9, {3.0: 20.0, 3.05: 20.0})]).flags
    assert (
        "rival"
        in last([*STANDARDS, row(9, {3.16: 20.0})], dataclasses.replace(A, integration="window")).flags
    )
    rows = [row(k, {2.7: 9.0 * c, 3.0: 5.0 * c}, {"a": c, "b": c}) for k, c in enumerate(LEVELS)]
    assert "rival" in last([*rows, row(9, {3.0: 30.0, 3.3: 20.0})], A, Compound(name="b", time=2.7)).flags
