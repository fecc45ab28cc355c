import csv
import json

import numpy as np
import openpyxl
import pytest

from msevo_core.alignment import AlignSettings
from msevo_core.alignment.channels import channels_of
from msevo_core.alignment.many import align_many
from msevo_core.alignment.project.run_set import RunSet
from msevo_core.batch import Workers
from msevo_core.project import load_project
from msevo_core.simulation.traces import drifting_runs
from tests.traces import write_columns

RUNS = drifting_runs(3, 3)
TIME = RUNS[0][0][0].x


@pytest.fixture(autouse=True)
def _table(tmp_path):
    columns = {name: run[0].y for name, (run, _) in zip(("a", "b", "=c"), RUNS, strict=True)}
    write_columns(tmp_path / "all.csv", {"time (min)": TIME, **columns, "blank": 0 * TIME})


def near(times, true):
    return np.abs(np.subtract(times, true))[60:540].mean() < 0.005


def test_the_columns_of_one_table_are_runs(msevo):
    record = msevo("align all.csv --reference a --json")
    a, b, c, blank = record["runs"]
    assert (record["reference"], a["aligned_time"], b["name"]) == ("a", a["time"], "b")
    assert set(b) >= {"time", "correlation_before", "correlation_after", "trusted", "seconds"}
    assert (near(b["aligned_time"], RUNS[1][1]), near(c["aligned_time"], RUNS[2][1])) == (True, True)
    assert (blank["trusted"], blank["correlation_after"], blank["aligned_time"]) == (
        True,
        None,
        c["aligned_time"],
    )
    assert blank["reason"] == "It has the warp of all: =c."


def test_several_tables_are_scans_by_channels(msevo, tmp_path):
    runs = drifting_runs(4, 2, channels=8)
    for name, (run, _) in zip("xy", runs, strict=True):
        write_columns(
            tmp_path / f"{name}.csv", {"time (s)": 60 * TIME, **{channel.name: channel.y for channel in run}}
        )
    (tmp_path / "broken.csv").write_text("nothing here")
    record = msevo("align y.csv broken.csv --reference x.csv --json", 1)
    run = next(entry for entry in record["runs"] if entry["name"] == "y.csv")
    assert (record["reference"], run["channels"], record["skipped"][0]["source"]) == (
        "x.csv",
        8,
        "broken.csv",
    )
    assert near(run["aligned_time"], runs[1][1])


def test_anchors_and_borrowed_warps(msevo):
    _, b, _, blank = msevo("align all.csv --reference a --anchor b 3 3.4 --apply-warp b blank --json")["runs"]
    assert np.interp(3.0, b["time"], b["aligned_time"]) == pytest.approx(3.4, abs=1e-3)
    assert (blank["aligned_time"], blank["trusted"]) == (b["aligned_time"], False)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--reference z", "No one run is called 'z'"),
        ("--reference blank", "cannot be the reference"),
        ("--anchor b 1 2", "needs --reference"),
        ("--reference a --apply-warp b a", "is the reference"),
        ("--trace a", "one run"),
        ("--range 9 10", "no reference"),
    ],
)
def test_refusals(msevo, line, cause):
    assert cause in msevo(f"align all.csv {line}", 2)


def test_exports(msevo, tmp_path):
    for target in ("points.csv", "traces.csv --table traces", "all.xlsx", "all.json"):
        msevo(f"align all.csv --reference a --out {target}")
    with (tmp_path / "points.csv").open(encoding="utf-8-sig") as file:
        rows = np.array([row[2:] for row in csv.reader(file) if row[0] == "b" and row[5]], dtype=float)
    time, aligned, signal, aligned_signal = rows.T
    assert np.trapezoid(aligned_signal, aligned) == pytest.approx(np.trapezoid(signal, time), rel=1e-4)
    heading = (tmp_path / "traces.csv").read_text(encoding="utf-8-sig").splitlines()[0]
    assert heading == "aligned time (min),a,b,'=c,blank"
    sheet = openpyxl.load_workbook(tmp_path / "all.xlsx")["Runs"]
    assert (sheet["A4"].value, sheet["A4"].data_type, sheet["C5"].value) == ("=c", "s", "yes")
    assert len(json.loads((tmp_path / "all.json").read_text())["runs"][1]["aligned_time"]) == 600


def test_aligning_twice_replaces_the_warp(msevo, tmp_path):
    first = msevo("align all.csv --reference a --project p.msevo --json")["runs"][1]
    for line in ("all.csv --reference a", "p.msevo"):
        again = msevo(f"align {line} --project p.msevo --json")["runs"][1]
        assert again["aligned_time"] == first["aligned_time"]
    runs = RunSet(load_project(tmp_path / "p.msevo"))
    assert len(runs.project.traces) == len(runs.project.warps) == 4
    assert list(runs.alignments().values())[1].warp(TIME).tolist() == first["aligned_time"]
    assert [result["trusted"] for result in msevo("info p.msevo --json")["results"]] == [
        True,
        True,
        True,
        True,
    ]
    assert "4 aligned runs, 4 wholly trusted" in msevo("info p.msevo")


def test_workers_do_not_change_the_answer():
    tasks, reference, answers = [(run, ()) for run, _ in RUNS[1:]], channels_of(RUNS[0][0]), []
    for workers in (Workers(1), Workers(2, eager=True)):
        with workers:
            found = dict(align_many(tasks, reference, AlignSettings(), 1, workers))
        answers.append([found[index].warp(TIME) for index in (0, 1)])
    np.testing.assert_allclose(*answers, rtol=1e-9)


def test_a_warp_that_is_not_trusted_moves_nothing(msevo, tmp_path):
    time = np.arange(0.0, 6.0, 0.01)
    columns = {
        name: 100.0 * np.exp(-(((time - at) / 0.05) ** 2)) for name, at in (("a", 3.0), ("other", 3.8))
    }
    write_columns(tmp_path / "lone.csv", {"time (min)": time, **columns})
    _, other = msevo("align lone.csv --reference a --json --out t.csv --table traces")["runs"]
    assert (other["trusted"], other["aligned_time"]) == (False, pytest.approx(other["time"]))
    assert np.interp(3.8, other["time"], other["proposed_time"]) == pytest.approx(3.0, abs=0.02)
    traces = np.genfromtxt(tmp_path / "t.csv", delimiter=",", skip_header=1)
    assert traces[np.nanargmax(traces[:, 2]), 0] == pytest.approx(3.8, abs=0.011)
