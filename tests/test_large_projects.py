"""A project whose runs are in files beside it."""

import dataclasses
import os
import shutil
import time

import h5py
import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.batch import Task
from msevo_core.data import Run, Source
from msevo_core.project import Project, ProjectFile, RunItem, load_project, save_project, storage
from msevo_core.project.recovery import Recovery
from msevo_core.simulation.mzml import write_mzml
from msevo_core.workflow.analysis import ANALYSES
from tests.lcms.made import peptide, run_with
from tests.test_project_safety import running
from tests.test_runs import spectra

SAVING_FOR_EVER = """
import itertools, sys, numpy as np
from msevo_core.data import Run, Spectrum
from msevo_core.project import Project, ProjectFile, RunItem, storage
storage._ONE_FILE_POINTS = 0
for n in itertools.count():
    run = Run.of([Spectrum(np.arange(2e5), np.full(200_000, float(n)))])
    with ProjectFile(sys.argv[1]) as file:
        file.save(Project().with_items(RunItem(str(n), run)))
    print(n, flush=True)
"""


@pytest.fixture(autouse=True)
def _every_project_is_large(monkeypatch):
    monkeypatch.setattr(storage, "_ONE_FILE_POINTS", 1000)


def item(name, count=12, points=40_000):
    return RunItem(name, dataclasses.replace(Run.of(spectra(count, points)), source=Source(name)), id=name)


@pytest.fixture
def saved(tmp_path):
    (folder := tmp_path / "work µ").mkdir()
    save_project(Project().with_items(item("a"), item("b", 9, 500)), folder / "étude.msevo")
    return folder / "étude.msevo"


def files_of(path):
    return {
        each.name: (each.stat().st_ino, each.stat().st_mtime_ns)
        for each in path.with_suffix(".runs").glob("*")
    }


def assert_whole(project, names="ab"):
    assert (list(project.runs), project.missing) == (list(names), [])
    for name in names:
        *_, last = spectra(*{"a": (12, 40_000), "b": (9, 500)}[name])
        found = project.runs[name].run.spectrum(len(project.runs[name].run) - 1)
        np.testing.assert_array_equal((found.mz, found.intensity), (last.mz, last.intensity))
        assert found.title == last.title


def test_a_run_is_written_once_and_h5py_follows_the_documented_paths(saved, monkeypatch):
    before, project = files_of(saved), load_project(saved)
    save_project(project.with_items(dataclasses.replace(project.runs["a"], title="renamed")), saved)
    save_project(Project().with_items(item("a"), item("b", 9, 500)), saved)
    assert (files_of(saved), len(before), saved.stat().st_size < 20_000) == (before, 2, True)
    monkeypatch.chdir(saved.parents[1])
    with h5py.File(saved) as file:
        run = file["runs/a"]
        start, count = run["scans"][11]["start"], run["scans"][11]["count"]
        np.testing.assert_array_equal(run["mz"][start : start + count], list(spectra(12, 40_000))[11].mz)
        assert (len(run["intensity"]), b'"s11"' in run["labels"][()].tobytes()) == (start + count, True)


def test_a_run_with_other_times_gets_a_file_of_its_own(saved):
    project = load_project(saved)
    scans = project.runs["a"].run.scans.copy()
    scans["time"] += 5.0
    shifted = RunItem("c", dataclasses.replace(project.runs["a"].run, scans=scans), id="c")
    save_project(project.with_items(shifted), saved)
    assert [each.run.scans["time"][0] for each in load_project(saved).runs.values()] == [0.0, 0.0, 5.0]


@pytest.mark.parametrize("folder_too", [False, True])
def test_it_can_be_moved_and_renamed(saved, tmp_path, folder_too):
    moved = saved.parent.rename(tmp_path / "elsewhere")
    renamed = (moved / saved.name).rename(moved / "new.msevo")
    if folder_too:
        (moved / "étude.runs").rename(moved / "new.runs")
    assert_whole(load_project(renamed))
    save_project(load_project(renamed), renamed)
    shutil.rmtree(moved / "étude.runs", ignore_errors=True)
    assert_whole(load_project(renamed))


def test_it_is_saved_elsewhere_where_links_cannot_be_made(saved, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(18, "across devices")

    monkeypatch.setattr(os, "link", refuse)
    save_project(load_project(saved), tmp_path / "copy.msevo")
    shutil.rmtree(saved.parent)
    assert_whole(load_project(tmp_path / "copy.msevo"))


def test_one_file_holds_it_all_and_is_split_again_while_in_use(saved, tmp_path, msevo):
    shutil.move(saved.parent, tmp_path / "work")
    msevo("pack work/étude.msevo sent.msevo")
    shutil.rmtree(tmp_path / "work")
    assert [each.name for each in tmp_path.iterdir()] == ["sent.msevo"]
    readers_copy = load_project(tmp_path / "sent.msevo")
    with ProjectFile(tmp_path / "sent.msevo") as file:
        project = file.load()
        file.save(project.without(["b"]))
        assert_whole(readers_copy.without(["b"]), "a")
        assert_whole(project)  # as Undo would bring it back
    assert len(files_of(tmp_path / "sent.msevo")) == 2
    save_project(project := load_project(tmp_path / "sent.msevo"), tmp_path / "sent.msevo", one_file=True)
    msevo("clean sent.msevo --delete")
    assert [each.name for each in tmp_path.iterdir()] == ["sent.msevo"]
    assert_whole(project, "a")


def test_a_run_file_goes_only_on_request_and_only_if_no_project_beside_it_needs_it(tmp_path, msevo):
    save_project(Project().with_items(item("a"), item("b", 9, 500)), path := tmp_path / "p.msevo")
    backup = shutil.copy(path, tmp_path / "p.msevo.bak")
    (tmp_path / "p.runs" / "notes.h5").touch()
    save_project(load_project(path).without(["b"]), path)
    assert "no unused" in msevo("clean p.msevo --delete")
    assert_whole(load_project(backup))
    backup.write_bytes(backup.read_bytes()[:3000])
    assert "p.msevo.bak cannot be read and may need it" in msevo("clean p.msevo --delete", 2)
    backup.unlink()
    assert "b (9 scans), 0.1 MB" in msevo("clean p.msevo")
    assert len(files_of(path)) == 3
    assert [each["content"] for each in msevo("clean p.msevo --delete --json")["unused"]] == ["b (9 scans)"]
    assert ("notes.h5" in files_of(path), len(files_of(path))) == (True, 2)
    assert_whole(load_project(path), "a")


def test_names_that_differ_after_a_dot_get_folders_of_their_own(tmp_path):
    for name in ("study v1.1", "study v1.2", "study v1.3.MSEVO"):
        save_project(Project().with_items(item("b", 9, 500)), tmp_path / name)
    assert sorted(each.name for each in tmp_path.glob("*.runs")) == [f"study v1.{k}.runs" for k in (1, 2, 3)]


def test_a_one_file_project_that_was_renamed_while_open_is_saved_whole(saved):
    save_project(load_project(saved), path := saved.with_name("one.msevo"), one_file=True)
    shutil.rmtree(saved.with_suffix(".runs"))
    with ProjectFile(path) as file:
        project = file.load()
        renamed = path.rename(path.with_name("old"))
        file.save(project, allow_missing=True)
    renamed.unlink()
    assert_whole(load_project(path))
    assert_whole(project)


def test_a_copy_under_the_former_name_is_not_depended_on(saved):
    project = load_project(saved.rename(saved.with_name("new.msevo")))
    save_project(project, saved, one_file=True)
    assert {each.run.points.place.path.parent.name for each in project.runs.values()} == {"étude.runs"}


def test_a_file_that_holds_a_missing_run_keeps_it(saved, tmp_path):
    save_project(load_project(saved), sent := tmp_path / "sent.msevo", one_file=True)
    shutil.rmtree(saved.with_suffix(".runs"))
    save_project(load_project(saved), sent)
    assert_whole(load_project(sent))


def test_a_run_that_is_put_back_is_saved_with_the_rest(saved, tmp_path):
    away = saved.with_suffix(".runs").rename(tmp_path / "away")
    project = load_project(saved)
    away.rename(saved.with_suffix(".runs"))
    save_project(project, tmp_path / "elsewhere.msevo")
    shutil.rmtree(saved.parent)
    assert_whole(load_project(tmp_path / "elsewhere.msevo"))


@pytest.mark.parametrize("column", ["mz", "intensity", "labels"])
@pytest.mark.parametrize("while_open", [False, True])
def test_a_run_file_with_other_data_is_refused(saved, tmp_path, column, while_open):
    project = load_project(saved)
    with h5py.File(path := project.runs["b"].run.points.place.path, "r+") as file:
        file[column][3] += 1
    os.utime(path, (0, 0))  # as the clock may not have ticked since the save
    project = project if while_open else load_project(saved)
    if column == "labels" and while_open:
        save_project(project, tmp_path / "mended.msevo")
        assert_whole(load_project(tmp_path / "mended.msevo"))
        return
    with pytest.raises(MsevoError):
        project.runs["b"].run.spectrum(0)
    assert f"{path.name} holds other data" in project.missing[0]
    with pytest.raises(MsevoError, match="holds other data"):
        save_project(project, tmp_path / "sent.msevo", one_file=True)


def test_the_first_save_with_a_folder_says_so_and_an_import_passes_over_it(tmp_path, msevo):
    write_mzml(tmp_path / "a.mzML", run_with(peptide()))
    (remark,) = msevo("import . --project p.msevo --json")["remarks"]
    assert "in the folder p.runs" in remark
    assert "msevo pack" in remark
    again = msevo("import . p.runs --project p.msevo --json")
    assert (again["remarks"], again["skipped"]) == ([], [])
    assert "a project's own runs" in msevo("import p.runs --project q.msevo", 2)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.mzML", "p.msevo", "p.runs"]


@pytest.mark.parametrize("harm", ["is not there", "could not be read"])
def test_without_its_run_files_it_opens_with_its_results_and_can_be_mended(tmp_path, msevo, harm):
    for seed, name in enumerate("ab"):
        write_mzml(tmp_path / f"{name}.mzML", run_with(peptide(), seed=seed))
    features = msevo("quantify a.mzML b.mzML --project p.msevo --json")["features"]
    lost = load_project(path := tmp_path / "p.msevo").runs
    file = next(iter(lost.values())).run.points.place.path
    file.write_bytes(file.read_bytes()[:5000]) if harm == "could not be read" else file.unlink()
    (warning,) = msevo("info p.msevo --json")["warnings"]
    assert warning.startswith(f"The spectra of a are missing: p.runs/{file.name} {harm}.")
    save_project(project := load_project(path), path)
    assert ANALYSES["quantify"].report(project, list(project.runs)).record()["features"] == features
    assert "are missing" in msevo("pack p.msevo sent.msevo", 2)
    msevo("import a.mzML --project p.msevo")
    mended = load_project(path)
    assert (list(mended.runs), mended.missing, len(files_of(path))) == (list(lost), [], 2)
    assert msevo("quantify p.msevo --json")["features"] == features


def test_damage_in_the_middle_of_a_run_file_is_mended_by_importing_the_run_again(tmp_path, msevo):
    write_mzml(tmp_path / "a.mzML", run_with(peptide()))
    msevo("import a.mzML --project p.msevo")
    (file,) = (tmp_path / "p.runs").iterdir()
    with h5py.File(file) as opened:
        offset = opened["intensity"].id.get_chunk_info(0).byte_offset
    with file.open("r+b") as opened:
        opened.seek(offset + 40)
        opened.write(b"damaged!")
    assert "a: The spectra in p.runs/" in msevo("features p.msevo", 2)
    assert "Imported 1 item" in msevo("import a.mzML --project p.msevo")
    assert msevo("features p.msevo --json")["features"] == msevo("features a.mzML --json")["features"]


def test_packing_overwrites_nothing(saved, tmp_path, msevo):
    (tmp_path / "other.msevo").write_bytes(b"precious")
    saved.parent.rename(tmp_path / "work")
    assert "exists already" in msevo("pack work/étude.msevo other.msevo", 2)
    assert (tmp_path / "other.msevo").read_bytes() == b"precious"


def test_a_folder_that_comes_back_makes_it_whole_even_after_a_save(saved):
    away = saved.with_suffix(".runs").rename(saved.with_name("away"))
    save_project(project := load_project(saved), saved)
    assert len(project.missing) == 2
    away.rename(saved.with_suffix(".runs"))
    assert_whole(load_project(saved))


def test_runs_that_vanish_while_it_is_open_are_never_dropped_in_silence(saved, tmp_path):
    project = load_project(saved)
    shutil.rmtree(saved.parent)
    with pytest.raises(MsevoError, match="The spectra of a are missing"):
        save_project(project, tmp_path / "rescued.msevo")
    with ProjectFile(tmp_path / "rescued.msevo") as file:
        file.save(project, allow_missing=True)
    assert len(load_project(tmp_path / "rescued.msevo").missing) == 2


def test_a_link_never_leads_out_of_the_projects_folder(saved, tmp_path):
    outside = saved.with_suffix(".runs").rename(tmp_path / "étude.runs")
    with h5py.File(saved, "r+") as file:
        for run in file["runs"].values():
            text = run["record"][0].replace(b'"file": "', f'"file": "{outside.parent.as_posix()}/'.encode())
            del run["record"]
            run["record"] = np.array([text])
    assert len(load_project(saved).missing) == 2


@pytest.mark.parametrize("one_file", [False, True])
def test_a_cancelled_save_leaves_the_last_one_whole_and_no_litter(saved, one_file):
    before, project = files_of(saved), load_project(saved).with_items(item("c", 8, 900), item("d", 7, 900))
    with ProjectFile(saved) as file, pytest.raises(MsevoError, match="stopped"):
        file.save(project, one_file=one_file, task=Task(progress=lambda share: share > 0.6))
    assert (files_of(saved), len(list(saved.parent.iterdir()))) == (before, 2)
    assert_whole(load_project(saved))


@pytest.mark.parametrize("delay", [0.004, 0.013, 0.031, 0.052])
def test_a_killed_save_leaves_a_project_with_all_its_runs(tmp_path, delay):
    with running(SAVING_FOR_EVER, tmp_path / "p.msevo"):
        time.sleep(delay)
    (found,) = load_project(tmp_path / "p.msevo").runs.values()
    assert (found.run.spectrum(0).intensity == int(found.title)).all()
    ProjectFile(tmp_path / "p.msevo").close()
    assert not list(tmp_path.rglob("*.tmp"))


def test_the_recovery_copy_only_refers_to_runs(saved):
    recovery = Recovery()
    recovery.keep(load_project(saved).without(["b"]).with_items(item("b", 9, 500)), None)
    assert sum(each.stat().st_size for each in recovery.folder.iterdir()) < 200_000
    assert_whole(recovery.load())
    recovery.discard()
