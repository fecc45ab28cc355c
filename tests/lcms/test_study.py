"""Which rows count, what they are called, and the design under which they are compared."""

import dataclasses

import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.batch import Task
from msevo_core.export import AmountsReport
from msevo_core.lcms import ORIGINS, quantify
from msevo_core.lcms.project.analysis import QUANTIFY
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.review import chromatogram_of, integration_of
from msevo_core.lcms.targets import Target, read_targets
from msevo_core.project import Project, RunItem, load_project, save_project
from msevo_core.simulation.lcms import digest_study, lcms_run, peptides
from msevo_core.simulation.mzml import write_mzml
from tests.lcms.made import MINUTES, peptide, rows_at, run_with

MARKER, STRAY, PLASTIC = peptide(), peptide("YLYEIAR", time=1.8), peptide("HLVDEPQNLIK", time=3.0)


def write_run(path, seed, *more, loading=1.0, subject=None, drift=0.0):
    changes = np.random.default_rng(seed if subject is None else subject).lognormal(0.0, 0.1, 40) * loading
    shared = [
        dataclasses.replace(one, area=one.area * by)
        for one, by in zip(peptides(7, 40, MINUTES), changes, strict=True)
    ]
    path.parent.mkdir(exist_ok=True)
    write_mzml(path, lcms_run([*shared, *more], MINUTES, seed, drift=lambda _: drift))


def row_of(answer, analyte):
    return next((row for row in answer["features"] if abs(row["mz"] - analyte.mz) < 0.01), None)


@pytest.mark.parametrize(("loading", "warned"), [(1.3, False), (8.0, True)])
def test_normalising_away_an_enrichment_is_warned_of(msevo, tmp_path, loading, warned):
    for k in range(2):
        write_run(tmp_path / "case" / f"t{k}.mzML", k, loading=loading)
        write_run(tmp_path / "control" / f"c{k}.mzML", 10 + k)
    warnings = msevo("quantify . --workers 1 --json")["warnings"]
    assert any("as large in case as in control" in warning for warning in warnings) == warned


def test_a_study_with_loading_a_blank_a_stray_and_a_compound_of_one_group(msevo, tmp_path):
    for k in range(3):
        write_run(tmp_path / "case" / f"t{k}.mzML", k, MARKER, PLASTIC, loading=1.5)
        write_run(tmp_path / "control" / f"c{k}.mzML", 10 + k, PLASTIC, *[STRAY][k:])
    (tmp_path / "Solvent blank").mkdir()
    write_mzml(tmp_path / "Solvent blank" / "b.mzML", run_with(PLASTIC, company=0))
    answer = msevo("quantify . --workers 1 --json --project p.msevo")
    assert (answer["compared"], answer["design"]["normalisation"]) == (["control", "case"], "pqn")
    assert [row["mz"] for row in answer["features"] if row["q_value"] < 0.02] == [
        row_of(answer, MARKER)["mz"]
    ]
    assert row_of(answer, MARKER)["log2_fold_change"] is None
    assert (row_of(answer, STRAY), row_of(answer, PLASTIC), answer["hidden"]["in_blanks"]) == (None, None, 1)
    assert answer["run_details"][-1]["factor"] == 1.0
    everything = msevo("quantify p.msevo --all-rows --json")
    assert len(everything["features"]) == len(answer["features"]) + sum(answer["hidden"].values())
    (tmp_path / "t.csv").write_text(
        f"Name;m/z;RT (s)\nstray;{STRAY.mz:.3f};108\nnone;123,4;60\n".replace(".", ",")
    )
    named = msevo("quantify p.msevo --no-all-rows --targets t.csv --json")
    assert (row_of(named, STRAY)["name"], "1 target: none" in named["warnings"][-1]) == ("stray", True)


def test_a_sheet_gives_groups_subjects_and_batches(msevo, tmp_path):
    lines = ["file,group,subject,batch,order,type"]
    for k in range(8):
        write_run(tmp_path / f"r{k}.mzML", k, subject=k // 2)
        lines.append(f"r{k}.raw,{'ab'[k // 4]},mouse {k // 2},{k // 2 % 2},{k + 1},sample")
    (tmp_path / "sheet.csv").write_text("\n".join(lines))
    answer = msevo("quantify . --metadata sheet.csv --workers 1 --json --out a.csv")
    assert [answer["design"][key] for key in ("subjects", "paired", "batches")] == [4, False, 2]
    assert min(row["q_value"] or 1.0 for row in answer["features"]) > 0.05
    assert (tmp_path / "a.csv").read_text("utf-8-sig").startswith("sample,group,subject,batch,order,")


def test_a_saved_panel_classifies_new_runs_that_have_drifted(msevo, tmp_path):
    def write(folder, k, sick, drift=0.0):
        write_run(tmp_path / folder / f"{k}.mzML", k, peptide(area=5e6 if sick else 1e6), drift=drift)

    for k in range(8):
        write(("well", "sick")[k % 2], k, k % 2)
    for k in range(20, 24):
        write("new", k, k % 2, drift=0.35)
    msevo("quantify well sick --workers 1 --out amounts.csv")
    msevo("biomarkers amounts.csv --splits 0 --permutations 0 --max-peaks 1 --save-model m.json")
    assert [made["group"] for made in msevo("predict m.json new --json")["predictions"]] == [
        "well",
        "sick",
    ] * 2


@pytest.mark.parametrize(
    ("adduct", "polarity", "mz"),
    [
        ("", 1, 195.0877),
        ("", -1, 193.0731),
        ("[M+Na]+", 1, 217.0696),
        ("M+NH4", 1, 212.1142),
        ("[2M+H]+", 1, 389.1680),
        ("[M+2H]2+", 1, 98.0475),
        ("[M+H-H2O]+", 1, 177.0771),
        ("[M+FA−H]−", -1, 239.0786),
        ("[M+Cl]-", 0, 229.0498),
        ("[M]+", 1, 194.0798),
    ],
)
def test_the_ions_of_caffeine(adduct, polarity, mz):
    assert Target("caffeine", formula="C8H10N4O2", adduct=adduct).ion(polarity)[0] == pytest.approx(
        mz, abs=1e-4
    )


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("name,time\na,1", "needs the headings"),
        ("name,formula\na,C6Xx2", "line 2: 'C6Xx2'"),
        ("name,formula,adduct\na,CH4,sodium", "not an adduct"),
    ],
)
def test_a_bad_list_of_targets_is_refused(tmp_path, text, complaint):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(MsevoError, match=rf"t\.csv.*{complaint}"):
        read_targets(tmp_path / "t.csv")


def test_limits_measure_every_run_are_saved_and_reach_a_run_that_comes_later(tmp_path):
    def quantified(project):
        return LcmsSet(QUANTIFY.run(project, LcmsSet(project).members, 1, Task()).update(project))

    def item(k):
        return RunItem(
            str(k),
            run_with(peptide(area=1e6 * (k + 1), tail=0.2), seed=k, drift=lambda _: 0.1 * k),
            id=str(k),
        )

    runs = quantified(Project().with_items(item(0), item(1)))
    (row,), amounts, limits = rows_at(runs.amounts.compounds, MARKER), runs.amounts, (-0.6, 0.0)
    traces = [chromatogram_of(amounts, row, k, runs.project.runs[str(k)].run, limits) for k in range(2)]
    save_project(
        runs.with_integration(row, integration_of(amounts, row, limits, traces, "01")), tmp_path / "p.msevo"
    )
    later = quantified(load_project(tmp_path / "p.msevo").with_items(item(2)))
    (row,) = rows_at(later.amounts.compounds, MARKER)
    assert later.amounts.areas[row] == pytest.approx([0.5e6, 1e6, 1.5e6], rel=0.17)
    assert {ORIGINS[origin] for origin in later.amounts.origins[row]} == {"corrected"}
    assert LcmsSet(later.with_integration(row, None)).amounts.areas[row] == pytest.approx(
        [1e6, 2e6, 3e6], rel=0.04
    )


def test_quantifying_says_its_stage_and_run():
    stages = set()
    task = Task(progress=lambda _: stages.add(task.stage))
    project = Project().with_items(*(RunItem(name, run_with(seed=k), id=name) for k, name in enumerate("ab")))
    QUANTIFY.run(project, "ab", 1, task)
    assert stages >= {"Finding features in b (2 of 2)", "Aligning the runs", "Filling the gaps of a (1 of 2)"}


def test_the_report_opens_on_the_hits_and_leaves_the_long_table_to_the_workbook():
    runs = digest_study(1, 60)[1]
    groups = [run.source.name.split()[0] for run in runs]
    report = AmountsReport(quantify(runs), [run.source for run in runs], groups, runs=runs)
    (chapter,) = report.sections()
    volcano, first, *_ = chapter.charts
    hit = min(report.record()["features"], key=lambda row: row["p_value"] or 2.0)
    assert (volcano.title, first.title.split()[0], len(first.series)) == (
        "Volcano plot",
        f"{hit['mz']:.4f}",
        len(runs),
    )
    assert len({series.colour for series in first.series}) == 2
    assert chapter.tables[0].in_print < len(report.record()["features"])
