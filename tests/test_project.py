import dataclasses
import errno
import json
import os

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_core import MsevoError
from msevo_core.batch.task import Task
from msevo_core.data import Source, Trace
from msevo_core.deconvolution import FitSettings, Parameter, PeakSetup
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.plain import to_plain
from msevo_core.project import Project, TraceItem, load_project, save_project, storage
from msevo_core.simulation.traces import long_run, published_settings, published_trace
from msevo_core.workflow.analysis import all_sections
from msevo_core.workflow.items import TRACES


@pytest.fixture(scope="module")
def project():
    items = [TraceItem("paper", published_trace(1), id="paper"), TraceItem("long", long_run(1, 10)[0])]
    project = FIT.with_settings(Project().with_items(*items), "paper", published_settings())
    return FIT.run(project, list(project.traces), 1, Task()).update(project)


@pytest.fixture
def saved(project, tmp_path):
    save_project(project, tmp_path / "work.msevo")
    return tmp_path / "work.msevo"


def assert_same(loaded, project):
    for section in (TRACES, *all_sections()):
        np.testing.assert_equal(to_plain(section.of(loaded)), to_plain(section.of(project)))


def test_everything_comes_back(project, saved):
    loaded = load_project(saved)
    assert_same(loaded, project)
    assert (list(loaded.traces), list(loaded.fits)) == (list(project.traces), list(project.fits))
    assert all(FIT.is_current(loaded, key) for key in loaded.fits)


@given(st.text(), st.lists(st.tuples(st.floats(), st.floats()), max_size=5))
def test_any_name_and_any_numbers_come_back(tmp_path, name, points):
    x, y = np.array(points).reshape(-1, 2).T
    project = Project().with_items(TraceItem(name, Trace(x, y, name, name, name, Source(name))))
    save_project(project, tmp_path / "p.msevo")
    assert_same(load_project(tmp_path / "p.msevo"), project)


def test_h5py_alone_can_read_it(project, saved):
    item = next(iter(project.fits.values()))
    with h5py.File(saved) as file:
        assert file.attrs["format_version"] == storage.FORMAT_VERSION
        np.testing.assert_array_equal(
            file["traces"][item.trace_id]["y"], project.traces[item.trace_id].trace.y
        )
        assert file["fits"][item.id]["peaks"]["area"].tolist() == [peak.area for peak in item.fit.peaks]
        assert json.loads(file["fits"][item.id]["record"][0])["fit"]["seed"] == item.fit.seed


def test_an_edit_puts_a_fit_out_of_date(project):
    item = next(iter(project.fits.values()))
    edited = FIT.with_settings(project, item.id, dataclasses.replace(item.settings, x_range=(210, 400)))
    assert FIT.staleness(edited, item.id) == "the set-up has changed; press Fit"


@pytest.mark.parametrize(
    ("step", "code", "cause"),
    [("fsync", errno.ENOSPC, "the disk is full"), ("replace", errno.EACCES, "open in another program")],
)
def test_a_failed_save_leaves_the_old_file_and_no_litter(saved, monkeypatch, step, code, cause):
    def fail(*_):
        raise OSError(code, "failed")

    before = saved.read_bytes()
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(MsevoError, match=rf"work\.msevo cannot be saved: .*{cause}"):
        save_project(Project(), saved)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


def test_newer_foreign_and_damaged_files_are_refused(saved):
    whole = saved.read_bytes()
    for attributes, cause in (
        ({"format_version": 99}, "newer"),
        ({"format": "other"}, "not an msevo project"),
    ):
        with h5py.File(saved, "r+") as file:
            file.attrs.update(attributes)
        with pytest.raises(MsevoError, match=cause):
            load_project(saved)
    saved.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(MsevoError, match="damaged or cut short"):
        load_project(saved)


def test_settings_come_back_from_toml_with_open_bounds(tmp_path):
    peak = PeakSetup({"height": Parameter(3.0, 0.0, float("inf"))})
    for settings in (published_settings(), FitSettings(x_range=(1, 2), peaks=(peak,))):
        settings.save(tmp_path / "s.toml")
        assert FitSettings.load(tmp_path / "s.toml") == settings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('shap = "emg"', "is 'shape' meant"),
        ("peak_count = -1", "from 0 to"),
        ("x_range = 3", "a list"),
        ("= =", "not a valid TOML"),
    ],
)
def test_bad_settings_name_the_file_and_the_cause(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(MsevoError, match=rf"s\.toml.*{cause}"):
        FitSettings.load(tmp_path / "s.toml")
