"""Whatever happens, the last saved project opens whole."""

import contextlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import platformdirs
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_app.cli import main
from msevo_core import MsevoError
from msevo_core.alignment.project.run_set import RunSet
from msevo_core.biomarkers import Panel
from msevo_core.biomarkers.project.analysis import BIOMARKERS
from msevo_core.data import Run, Trace
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.lcms.project.analysis import QUANTIFY
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.plain import to_plain
from msevo_core.project import (
    Project,
    ProjectFile,
    ProjectInUse,
    RunItem,
    TraceItem,
    load_project,
    save_project,
)
from msevo_core.project.recovery import Recovery
from tests.test_runs import spectra
from tests.traces import gaussians, write_csv

VERSION_1 = Path(__file__).parent / "projects" / "version_1.msevo"

SAVING_FOR_EVER = """
import itertools, sys, numpy as np
from msevo_core.data import Trace
from msevo_core.project import Project, ProjectFile, TraceItem
with ProjectFile(sys.argv[1]) as file:
    for n in itertools.count():
        trace = Trace(np.arange(5e4), np.full(50_000, n))
        file.save(Project().with_items(*(TraceItem(str(n), trace) for _ in range(8))))
        print(n, flush=True)
"""


def project_of(points):
    return Project().with_items(TraceItem(str(points), Trace(np.arange(points), np.arange(points))))


def title_in(path):
    return next(iter(load_project(path).traces.values())).title


@contextlib.contextmanager
def running(script, *arguments):
    """Once it has printed its first line; killed at the end."""
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stdout.readline()
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("delay", [0.003, 0.011, 0.029, 0.047, 0.083])
def test_a_killed_save_loses_nothing_and_its_lock_and_litter_clear(tmp_path, delay):
    path = tmp_path / "p.msevo"
    with running(SAVING_FOR_EVER, path) as process:
        time.sleep(delay)
        process.kill()
        finished = max([0, *map(int, process.stdout.read().split())])
    items = list(load_project(path).traces.values())
    assert len(items) == 8
    assert int(items[0].title) >= finished
    assert all((item.trace.y == int(items[0].title)).all() for item in items)
    save_project(project_of(5), path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_second_program_is_told_and_cannot_overwrite(tmp_path, capsys):
    path = tmp_path / "p.msevo"
    save_project(project_of(5), path)
    holder = (
        "import sys, time; from msevo_core.project import ProjectFile; f = ProjectFile(sys.argv[1]); "
        "print(flush=True); time.sleep(600)"
    )
    with running(holder, path):
        with pytest.raises(ProjectInUse, match=r"p\.msevo is open in another msevo"):
            save_project(project_of(6), path)
        assert main(["fit", str(write_csv(tmp_path / "r.csv", gaussians())), "--project", str(path)]) == 2
        assert "open in another msevo" in capsys.readouterr().err
        assert title_in(path) == "5"
    save_project(project_of(7), path)
    assert title_in(path) == "7"


def test_a_file_changed_behind_the_lock_is_not_overwritten(tmp_path):
    path = tmp_path / "p.msevo"
    save_project(project_of(5), path)
    save_project(project_of(600), tmp_path / "theirs.msevo")
    with ProjectFile(path) as file:
        shutil.copy(tmp_path / "theirs.msevo", path)
        with pytest.raises(MsevoError, match="changed by another program"):
            file.save(project_of(7))
    assert title_in(path) == "600"


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if (
        sys.platform != "linux"
        or subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "small", disk], check=False).returncode
    ):
        pytest.skip("mounting a small disk needs root on Linux")
    yield disk
    subprocess.run(["umount", "-l", disk], check=True)


def test_a_full_disk_leaves_the_last_save_whole(small_disk):
    path = small_disk / "p.msevo"
    save_project(project_of(5), path)
    for large in (project_of(400_000), Project().with_items(RunItem("run", Run.of(spectra(40, 40_000))))):
        with pytest.raises(MsevoError, match=r"p\.msevo cannot be saved: the disk is full"):
            save_project(large, path)
    with pytest.raises(MsevoError, match=r"p\.msevo cannot be saved: the disk is full"):
        save_project(Project().with_items(RunItem("beside it", Run.of(spectra(60, 40_000)))), path)
    with pytest.raises(MsevoError, match="the disk is full"):
        Run.of(spectra(40, 40_000), small_disk)
    assert (title_in(path), list(small_disk.iterdir())) == ("5", [path])


@pytest.mark.parametrize("limit", [100, 3000, 500_000])
def test_a_write_that_fails_at_any_point_leaves_the_last_save_whole(tmp_path, limit):
    resource = pytest.importorskip("resource", reason="Windows has no limit on file size to set")
    path = tmp_path / "p.msevo"
    save_project(project_of(5), path)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, before[1]))
    try:
        with pytest.raises(MsevoError, match="too large for its disk"):
            save_project(project_of(100_000), path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (title_in(path), list(tmp_path.iterdir())) == ("5", [path])


def test_a_vanished_folder_is_reported_and_saving_resumes_when_it_is_back(tmp_path):
    (share := tmp_path / "share").mkdir()
    save_project(project_of(5), share / "p.msevo")
    with ProjectFile(share / "p.msevo") as file:
        try:
            share.rename(tmp_path / "away")
        except PermissionError:
            pytest.skip("Windows does not let a folder with a locked file be moved")
        with pytest.raises(MsevoError, match="folder does not exist"):
            file.save(project_of(6))
        assert title_in(tmp_path / "away" / "p.msevo") == "5"
        (tmp_path / "away").rename(share)
        file.save(project_of(6))
    assert title_in(share / "p.msevo") == "6"


def test_unsaved_work_is_offered_only_once_its_program_is_dead():
    script = (
        "import pathlib, sys, time, platformdirs; platformdirs.user_state_path = lambda *_, **__: "
        "pathlib.Path(sys.argv[1])\n"
        "from msevo_core.data import Run; from msevo_core.project import Project, RunItem\n"
        "from msevo_core.project.recovery import Recovery; from tests.test_runs import spectra\n"
        "own = Recovery(); own.keep(Project().with_items(RunItem('run', Run.of(spectra(20, 40_000), "
        "own.folder))), None)\n"
        "print(flush=True); time.sleep(600)"
    )
    with running(script, platformdirs.user_state_path()):
        assert Recovery.abandoned() == []
    (left,) = Recovery.abandoned()
    (item,) = left.load().runs.values()
    np.testing.assert_array_equal(item.run.spectrum(19).mz, list(spectra(20, 40_000))[19].mz)
    left.discard()
    assert Recovery.abandoned() == []


def test_the_stored_project_of_version_4_opens_whole():
    (item,) = (project := load_project(VERSION_1.with_stem("version_4"))).sample_sets.values()
    predicted = [each.group for each in item.result.panel.predict(item.samples)]
    assert (BIOMARKERS.is_current(project, item.id), predicted) == (
        True,
        [each.group for each in item.samples.samples],
    )
    assert [
        each.group for each in Panel.load(VERSION_1.with_name("panel_1.json")).predict(item.samples)
    ] == predicted


def test_the_stored_project_of_version_3_opens_whole():
    runs = LcmsSet(load_project(VERSION_1.with_stem("version_3")))
    assert (QUANTIFY.is_current(runs.project, "a"), runs.setup.groups, runs.amounts.origins.tolist()) == (
        True,
        {"a": "sick"},
        [[3, 1]],
    )
    assert runs.amounts.areas[0] == pytest.approx([1e6, 1e6], rel=0.05)


def test_the_stored_project_of_version_2_opens_whole():
    runs = RunSet(load_project(VERSION_1.with_stem("version_2")))
    reference, run, blank = runs.alignments().values()
    assert (reference.warp.is_identity, run.anchors, run.settings.excluded) == (
        True,
        ((3.0, 3.02),),
        ((0.0, 0.2),),
    )
    assert run.warp(3.0) == blank.warp(3.0) == pytest.approx(3.02)


def test_the_stored_project_of_version_7_opens_whole():
    project = load_project(VERSION_1.with_name("version_7.msevo"))
    (trace,), (item,) = project.traces.values(), project.fits.values()
    first, second = item.fit.peaks
    assert (trace.trace.reported_peaks[0].name, FIT.is_current(project, item.id)) == ("caffeine", True)
    assert (first.name, second.name, item.fit.sums[0].peaks) == ("caffeine", "théine", (0, 1))
    assert [first.area, second.area] == pytest.approx([62.7, 25.1], rel=0.05)
    assert item.settings.excluded == (item.fit.left_out[0].x_range,) == ((2.0, 4.0),)
    assert item.settings.peaks[1].end.position == pytest.approx(second.end, abs=0.05)


def test_the_stored_project_of_version_1_opens_whole():
    project = load_project(VERSION_1)
    (trace,), (fit,), (run,) = project.traces.values(), project.fits.values(), project.runs.values()
    assert (
        trace.title,
        project.calibration.concentrations[trace.id],
        trace.trace.x.size,
        trace.trace.y_unit,
    ) == (
        "simulated µ",
        2.5,
        60,
        "mAU",
    )
    assert (fit.fit.seed, fit.fit.version, not FIT.is_current(project, fit.id), project.calibration.unit) == (
        7,
        "0.1.0",
        False,
        "mM",
    )
    assert fit.fit.peaks[0].area == pytest.approx(50.0 * 0.5 * np.sqrt(2 * np.pi), rel=0.02)
    assert (fit.fit.peaks[0].model_area, fit.fit.peaks[0].drop_area) == (fit.fit.peaks[0].area, None)
    assert fit.settings.peaks[0].parameters["position"].bounds == (4.0, 6.0)
    assert (run.run.spectrum(1).precursor_mz, run.run.spectrum(1).mz.tolist()) == (
        445.12,
        [100.25, 200.5, 300.75, 301.0],
    )


@given(st.floats(0.0, 0.9999), st.integers(1, 255))
def test_a_damaged_project_is_refused_or_unharmed_and_left_untouched(tmp_path, share, flip):
    content = bytearray(VERSION_1.read_bytes())
    content[int(share * len(content))] ^= flip
    (path := tmp_path / "p.msevo").write_bytes(content)
    with contextlib.suppress(MsevoError):
        loaded, whole = load_project(path), load_project(VERSION_1)
        np.testing.assert_equal(to_plain([loaded.traces, loaded.fits]), to_plain([whole.traces, whole.fits]))
        np.testing.assert_equal(
            *([list(item.run.points.slabs()) for item in each.runs.values()] for each in (loaded, whole))
        )
    assert path.read_bytes() == content
