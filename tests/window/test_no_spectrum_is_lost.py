"""People save, copy, rename and delete in any order. What was whole stays so, unless they delete it."""

import contextlib
import dataclasses
import shutil

import numpy as np
import pytest
import shiboken6
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from PySide6.QtCore import QObject

from msevo_app.document.document import Document
from msevo_app.document.session import ProjectSession
from msevo_app.jobs.runner import JobRunner
from msevo_core import MsevoError
from msevo_core.data import Run, Source, Spectrum
from msevo_core.project import ProjectInUse, RunItem, cleanup, load_project, save_project, storage
from msevo_core.project.recovery import Recovery

# One run of 600 points makes a small project, and any two a large one. The tiny one stays in memory.
SIZES = {"a": 600, "b": 600, "c": 1200, "tiny": 60}
FOLDERS = {"A.msevo": "A.runs", "B.msevo": "B.runs", "A.msevo.bak": "A.msevo.bak.runs"}
FOLDERS |= {"v1.1": "v1.1.runs", "v1.2": "v1.2.runs"}
NAMES = st.sampled_from(["A.msevo", "B.msevo", *FOLDERS, "away/A.msevo"])
WINDOWS, CHOICES = st.sampled_from([0, 0, 0, 1]), st.integers(0, 11)


def points_of(name):
    return np.arange(float(SIZES[name])), np.full(SIZES[name], float(sum(name.encode())))


def item_of(name, spill):
    run = Run.of([Spectrum(*points_of(name))], spill)
    return RunItem(name, dataclasses.replace(run, source=Source(name)))


def folder_of(path):
    return path.with_name(FOLDERS[path.name])


def assert_readable(item):
    assert not item.missing
    spectrum = item.run.spectrum(0)
    np.testing.assert_array_equal((spectrum.mz, spectrum.intensity), points_of(item.title))


def carry_out(job):
    job.done(job.work(job.task))


@dataclasses.dataclass(eq=False)
class OnDisk:
    """What the user knows of a project file."""

    titles: list
    folder: object
    """The folder of runs that it needs, if any."""


class Window(QObject):
    def __init__(self):
        super().__init__()
        self.document = Document(self)
        self.session = ProjectSession(self.document, JobRunner(self), self)
        self.homes = {}
        """By the id of a run, the file and the folder from which it was opened, or to which it was saved."""
        self.forfeit = set()
        """Runs whose home the user took away."""

    def settle(self, home):
        self.homes |= dict.fromkeys(self.document.project.runs, (home, home.folder))
        self.forfeit -= {key for key, item in self.document.project.runs.items() if not item.run.points.lost}


class Desk(RuleBasedStateMachine):
    def __init__(self, root):
        super().__init__()
        (root / "away").mkdir()
        self.root, self.windows, self.projects, self.run_files = root, [Window(), Window()], {}, set()

    def teardown(self):
        for window in self.windows:
            window.session.close()
            shiboken6.delete(window)

    def some_project(self, choice):
        return sorted(self.projects)[choice % len(self.projects)] if self.projects else None

    def record(self, path, project, one_file=False):
        is_large = sum(SIZES[item.title] for item in project.runs.values()) > 1000
        known = self.projects.setdefault(path, OnDisk([], None))
        known.titles = [item.title for item in project.runs.values()]
        known.folder = folder_of(path) if is_large and not one_file else None
        return known

    def take_away(self, project, folder, *, keep=False):
        """The user's own doing: whatever needed this file or this folder is not msevo's to keep whole."""
        for path, other in list(self.projects.items()):
            if other.folder == folder and not (keep and other is project):
                path.unlink()
                del self.projects[path]
        for window in self.windows:
            window.forfeit |= {key for key, home in window.homes.items() if project in home or folder in home}
        self.run_files = set()

    @initialize(one_file=st.booleans())
    def begin_with_a_large_project(self, one_file):
        for name in SIZES:
            self.import_run(0, name)
        (self.save_a_copy if one_file else self.save_as)(0, "A.msevo")
        self.open(0, 0)

    @rule(which=WINDOWS, name=st.sampled_from(list(SIZES)))
    def import_run(self, which, name):
        window = self.windows[which]
        if name not in [item.title for item in window.document.project.runs.values()]:
            item = item_of(name, window.session.recovery.folder)
            window.document.edit("Import", window.document.project.with_items(item))

    @rule(which=WINDOWS, kept=st.sets(st.sampled_from(list(SIZES)), max_size=2))
    def remove(self, which, kept):
        document = self.windows[which].document
        gone = [key for key, item in document.project.runs.items() if item.title not in kept]
        document.edit("Remove", document.project.without(gone))

    @rule(which=WINDOWS, again=st.booleans())
    def undo(self, which, again):
        history = self.windows[which].document.history
        history.redo() if again and history.canRedo() else history.undo()

    @rule(which=WINDOWS)
    def save(self, which):
        if path := self.windows[which].session.path:
            self.save_as(which, path)

    @rule(which=WINDOWS, name=NAMES)
    def save_as(self, which, name):
        window, path = self.windows[which], self.root / name
        with contextlib.suppress(ProjectInUse):
            file = window.session.claim(path)
            try:
                carry_out(window.session.saving(file, lambda: None, allow_missing=True))
            except MsevoError as error:
                refusal = str(error)
                window.session.let_go(file)
            else:
                refusal = ""
                self.check_save(window, path)
            assert not refusal or "changed by another program" in refusal

    def check_save(self, window, path):
        """Only a run that the user took away may be missing, and never one that the old file had."""
        missing = {key: item.title for key, item in load_project(path).runs.items() if item.missing}
        assert missing.keys() <= window.forfeit
        assert not (path in self.projects and set(missing.values()) & set(self.projects[path].titles))
        known = self.record(path, window.document.project)
        if missing:
            path.unlink()
            self.take_away(self.projects.pop(path), folder_of(path))
            window.forfeit |= window.document.project.runs.keys()
        else:
            window.settle(known)

    @rule(which=WINDOWS, name=NAMES)
    def save_a_copy(self, which, name):
        window = self.windows[which]
        if not window.forfeit & window.document.project.runs.keys():
            with contextlib.suppress(ProjectInUse):
                save_project(window.document.project, self.root / name, one_file=True)
                self.record(self.root / name, window.document.project, one_file=True)

    @rule(which=st.sampled_from([0, 1]), choice=CHOICES)
    def open(self, which, choice):
        window, file = self.windows[which], None
        if path := self.some_project(choice):
            with contextlib.suppress(ProjectInUse):
                file = window.session.claim(path)
            carry_out(window.session.opening(path, file))
            window.homes, window.forfeit = {}, set()
            window.settle(self.projects[path])

    @rule(which=WINDOWS)
    def clean_up(self, which):
        session = (window := self.windows[which]).session
        if session.file and window.document.history.isClean():
            with contextlib.suppress(MsevoError):
                unused = cleanup.unused_files(session.file, session.recovery)
                session.forget_history()
                cleanup.delete(session.file, unused, session.recovery)
                self.run_files -= {file.path for file in unused}

    @rule(which=WINDOWS)
    def crash_and_recover(self, which):
        old, new = self.windows[which], Window()
        old.session.copies.shut_down()
        old.session.recovery.keep(old.document.project, None)
        old.session.recovery.release()
        if old.session.file:
            old.session.file.close()
        (recovery,) = Recovery.abandoned()
        new.session.restore(recovery, recovery.load())
        new.homes, new.forfeit, self.windows[which] = old.homes, old.forfeit, new
        shiboken6.delete(old)

    @rule(choice=CHOICES, name=NAMES)
    def copy_the_file(self, choice, name):
        path, target = self.some_project(choice), self.root / name
        if path and not target.exists() and path.parent == target.parent:
            shutil.copy(path, target)
            self.projects[target] = dataclasses.replace(self.projects[path])

    @rule(choice=CHOICES, name=NAMES, folder_too=st.booleans())
    def rename_or_move(self, choice, name, folder_too):
        path, target = self.some_project(choice), self.root / name
        if not path or target.exists() or folder_of(target).exists():
            return
        known, is_move = self.projects[path], path.parent != target.parent
        folder, forfeit = known.folder or folder_of(path), [set(window.forfeit) for window in self.windows]
        if folder_too or is_move:
            self.take_away(known, folder, keep=True)
            if folder.exists():
                folder.rename(folder_of(target))
            known.folder = known.folder and folder_of(target)
        path.rename(target)
        self.projects[target] = self.projects.pop(path)
        for window, before in zip(self.windows, forfeit, strict=True):
            if not is_move:  # a window follows a new name, though not into another folder
                window.forfeit = before
            if folder_too:
                window.homes = {
                    key: (home, folder_of(target) if was == folder else was)
                    for key, (home, was) in window.homes.items()
                }

    @rule(choice=CHOICES)
    def delete_a_project(self, choice):
        if path := self.some_project(choice):
            path.unlink()
            shutil.rmtree(folder_of(path), ignore_errors=True)
            self.take_away(self.projects.pop(path), folder_of(path))

    @invariant()
    def all_is_whole(self):
        for path, known in self.projects.items():
            runs = load_project(path).runs.values()
            assert [item.title for item in runs] == known.titles
            for item in runs:
                assert_readable(item)
        for window in self.windows:
            for key, item in window.document.project.runs.items():
                if key not in window.forfeit:
                    assert_readable(item)
        before, self.run_files = self.run_files, set(self.root.rglob("*.h5"))
        assert before <= self.run_files


@pytest.mark.usefixtures("qapp")
def test_in_any_order(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(storage, "_ONE_FILE_POINTS", 1000)
    monkeypatch.setattr("msevo_core.data.points._MOST_IN_MEMORY", 100)
    run_state_machine_as_test(
        lambda: Desk(tmp_path_factory.mktemp("desk").resolve()),
        settings=settings(stateful_step_count=25, phases=[Phase.generate]),
    )
