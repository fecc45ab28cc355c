import csv
import dataclasses

import numpy as np
import openpyxl
import pytest

from msevo_core import MsevoError
from msevo_core.export import AmountsReport
from msevo_core.lcms import ORIGINS, LinkSettings, Normalisation, QuantifySettings, find_features, quantify
from msevo_core.lcms.placement import Placement
from msevo_core.lcms.viewing import profile_of
from msevo_core.project import load_project
from msevo_core.readers import read
from msevo_core.readers.studies.samples import read_samples
from msevo_core.simulation.lcms import lcms_run, peptides
from msevo_core.simulation.mzml import write_mzml
from tests.lcms.made import changed, peptide, rows_at, run_with

STRONG, WEAK, ABSENT = peptide(), peptide("YLYEIAR", time=1.8), peptide("HLVDEPQNLIK", time=3.0)


@pytest.fixture(scope="module")
def runs():
    second = dataclasses.replace(STRONG, area=1e7), dataclasses.replace(WEAK, area=700.0)
    return [
        run_with(STRONG, WEAK, ABSENT, name="=a"),
        run_with(*second, seed=2, scale=2.0, drift=lambda t: 0.1 * t, name="b"),
    ]


@pytest.fixture(scope="module")
def amounts(runs):
    return quantify(runs)


def cells(amounts, compound):
    (row,) = rows_at(amounts.compounds, compound)
    return amounts.areas[row], [ORIGINS[each] for each in amounts.origins[row]]


def test_detected_filled_and_missing_are_told_apart(amounts):
    assert len(amounts.compounds) == 28
    assert cells(amounts, STRONG) == (pytest.approx([1e6, 1e7], rel=0.04), ["detected"] * 2)
    assert cells(amounts, WEAK) == (pytest.approx([1e6, 700.0], rel=0.35), ["detected", "filled in"])
    assert cells(amounts, ABSENT) == (
        pytest.approx([1e6, np.nan], rel=0.04, nan_ok=True),
        ["detected", "not found"],
    )
    assert not amounts.warnings


def test_filling_can_be_switched_off_and_order_does_not_matter(runs, amounts):
    assert (
        cells(quantify(runs, QuantifySettings(linking=LinkSettings(fill=False))), WEAK)[1][1] == "not found"
    )
    np.testing.assert_allclose(quantify(runs[::-1]).areas[:, ::-1], amounts.areas, rtol=0.05)


def test_every_cell_has_a_profile_to_look_at(runs, amounts):
    for compound, tallest in ((STRONG, 4.4e7), (ABSENT, 0.0)):
        (row,) = amounts.cells[rows_at(amounts.compounds, compound), 1]
        profile = profile_of(runs[1], amounts.features[1], row)
        assert profile.model.curve(profile.trace.x).max() == pytest.approx(tallest, rel=0.1)
        assert profile.trace.x[0] < 1.1 * compound.time < profile.trace.x[-1]


def test_normalising(amounts):
    def ratio(**how):
        factors = dataclasses.replace(amounts, normalisation=Normalisation(**how)).factors
        return factors[1] / factors[0]

    assert ratio(by="median") == pytest.approx(2.0, rel=0.02)
    assert ratio(by="total") == pytest.approx(np.nansum(amounts.areas[:, 1]) / np.nansum(amounts.areas[:, 0]))
    assert ratio(by="standard", standard_mz=round(STRONG.mz, 3)) == pytest.approx(10.0, rel=0.04)
    for mz, complaint in ((ABSENT.mz, "b lacks the standard"), (123.0, "No feature"), (None, "give its m/z")):
        with pytest.raises(MsevoError, match=complaint):
            ratio(by="standard", standard_mz=mz)


def test_isomers_keep_their_rows_when_their_amounts_swap():
    def pair(first, second):
        return peptide(time=2.4, area=first), peptide(time=2.75, area=second)

    amounts = quantify([run_with(*pair(1e6, 1e5)), run_with(*pair(1e5, 1e6), seed=2, drift=lambda _: 0.3)])
    rows = rows_at(amounts.compounds, STRONG)
    areas = amounts.areas[rows[np.argsort(amounts.compounds["time"][rows])]]
    np.testing.assert_allclose(areas, [[1e6, 1e5], [1e5, 1e6]], rtol=0.15)


def test_a_compound_that_drifts_alone_and_an_offset_in_mz_are_followed():
    later = run_with(dataclasses.replace(STRONG, time=2.9), seed=2, drift=lambda t: 0.03 * np.sin(999 * t))
    later = changed(later, lambda each: dataclasses.replace(each, mz=each.mz * (1.0 + 12e-6)))
    amounts = quantify([run_with(STRONG), later])
    assert cells(amounts, STRONG)[1] == ["detected"] * 2
    assert len(amounts.compounds) == 26


def test_ions_of_one_charge_that_lag_together_are_linked_and_filled_in_their_own_place():
    """Each has an isomer just where the first run has the compound itself."""
    rng = np.random.default_rng(3)
    stay = [dataclasses.replace(each, charge=2) for each in peptides(4, 120, 10.0)]
    move = [
        dataclasses.replace(each, charge=3, time=rng.uniform(1.5, 8.0), area=3e5)
        for each in peptides(5, 30, 10.0)
    ]
    later = [dataclasses.replace(each, time=each.time + 1.0) for each in move]
    later[0] = dataclasses.replace(later[0], area=1500.0)
    isomers = [dataclasses.replace(each, area=1e5) for each in move[1:6]]
    amounts = quantify([lcms_run(stay + move, 10.0, 1), lcms_run(stay + later + isomers, 10.0, 2)])
    for first, second in zip(move[:6], later, strict=False):
        rows = rows_at(amounts.compounds, first)
        row = rows[np.abs(amounts.column("time")[rows, 0] - first.time).argmin()]
        assert amounts.column("time")[row] == pytest.approx([first.time, second.time], abs=0.06)
        assert amounts.areas[row] == pytest.approx([first.area, second.area], rel=0.4)


def test_a_blank_is_a_column_of_not_found(runs):
    amounts = quantify([runs[0], run_with(company=0, seed=3, name="blank")])
    assert np.isnan(amounts.areas).all(axis=0).tolist() == [False, True]
    assert amounts.warnings[0].startswith("blank: No feature")


def test_opposite_polarities_are_refused(runs):
    with pytest.raises(MsevoError, match="positive ions and b negative"):
        quantify([runs[0], changed(runs[1], lambda each: dataclasses.replace(each, polarity=-1))])


def test_exports_keep_gaps_empty_and_text_text(amounts, tmp_path):
    AmountsReport(amounts, [], ["x", "y"]).save(tmp_path / "a.csv")
    head, *rows = csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (head[:2], [row[:2] for row in rows]) == (["sample", "group"], [["'=a", "x"], ["b", "y"]])
    np.testing.assert_array_equal(
        [[float(cell or "nan") for cell in row[2:-1]] for row in rows], amounts.areas.T
    )
    ((feature, run),) = np.argwhere(amounts.origins == ORIGINS.index("filled in"))
    assert (head[-1], rows[run][-1], rows[1 - run][-1]) == ("filled in", amounts.labels[feature], "")
    assert read_samples(tmp_path / "a.csv").values.shape == amounts.areas.T.shape
    AmountsReport(amounts, []).save(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert (book["Samples"]["A2"].value, book["Samples"]["A2"].data_type) == ("=a", "s")
    assert [cell for row in book["Features"].values for cell in row].count("filled in") == 1


def test_command_line(msevo, tmp_path, runs, amounts):
    for folder, run in zip(("sick", "well"), runs, strict=True):
        (tmp_path / folder).mkdir()
        write_mzml(tmp_path / folder / f"{folder[0]}.mzML", run)
    (tmp_path / "notes.csv").write_text("t,y\n1,2\n2,3\n3,4\n", encoding="utf-8")
    found = msevo("features sick/s.mzML --json --tolerance 10ppm --out f.csv")
    assert (len(found["features"]), found["tolerance"]) == (28, "10 ppm")
    record = msevo("quantify sick well notes.csv --json --project p.msevo --workers 1", 1)
    assert (record["runs"], [each["group"] for each in record["run_details"]]) == (
        ["s", "w"],
        ["sick", "well"],
    )
    assert record["skipped"][0]["source"] == "notes.csv"
    areas = np.array([each["areas"] for each in record["features"]], dtype=float)
    np.testing.assert_allclose(areas, amounts.areas, rtol=1e-3)
    assert load_project(tmp_path / "p.msevo").lcms.links is not None
    assert msevo("quantify p.msevo --json")["features"] == record["features"]
    assert "Amounts of 28 features in 2 runs\n" in msevo("info p.msevo")
    assert "filled in" in msevo("quantify p.msevo --normalise median --groups a,b")
    assert "names 1 groups" in msevo("quantify p.msevo --groups a", 2)
    assert "notes.csv holds no spectra" in msevo("features notes.csv", 2)
    assert "several runs" in msevo("features p.msevo", 2)


def test_a_placement_applies_a_lag_only_to_ions_of_its_charge():
    nodes, lags = np.array([[0.0, 9.0], [0.5, 0.5]]), np.array([[1.0], [300.0], [0.2]])
    placed, time = Placement(lambda time: time, nodes, lags=lags), np.array([2.0, 4.0])
    assert placed.aligned(time, 300.0, 2) == pytest.approx([2.5, 4.5])
    assert placed.aligned(time, 300.0, 1) == pytest.approx([2.3, 4.3])


def test_a_table_in_which_most_values_are_filled_reads_back(amounts, tmp_path):
    features = []
    for found in amounts.features:
        (table := found.table.copy())["origin"] = ORIGINS.index("filled in")
        features.append(dataclasses.replace(found, table=table))
    filled = dataclasses.replace(amounts, features=tuple(features))
    AmountsReport(filled, [], ["x", "y"]).save(tmp_path / "a.csv")
    np.testing.assert_array_equal(read_samples(tmp_path / "a.csv").values, filled.areas.T)


@pytest.mark.parametrize("seed", range(3))
def test_filling_neither_changes_a_detected_area_nor_counts_it_again(seed):
    """The first run parts two isomers that the others have as one peak."""
    seconds = np.random.default_rng(seed).uniform(4e5, 1e6, 2)
    study = [run_with(peptide(time=2.38), peptide(time=2.62), seed=seed)]
    study += [run_with(peptide(time=2.425), peptide(time=2.575, area=area), seed=seed) for area in seconds]
    together = quantify(study)
    for column, run in enumerate(study):
        detected = together.raw_areas[together.origins[:, column] == ORIGINS.index("detected"), column]
        assert sorted(detected) == sorted(find_features(run).table["area"])
    rows = rows_at(together.compounds, STRONG)
    assert np.nansum(together.raw_areas[rows, 1:], axis=0) == pytest.approx(1e6 + seconds, rel=0.05)
    assert together.doubts[rows].any(axis=1).all()


def test_real_runs_keep_every_area_that_was_detected(data):
    study = [read(data / "alignment" / "faahko" / f"ko{k}.CDF").run for k in (15, 16)]
    together = quantify(study)
    for column, found in enumerate(together.features):
        detected = found.table["origin"] == ORIGINS.index("detected")
        assert set(np.flatnonzero(detected)) <= set(together.cells[:, column])
