"""Opening and saving a project, so that no one's work is overwritten and no spectrum is lost."""

import contextlib
import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Self

from msevo_core import hdf5
from msevo_core.batch import Task
from msevo_core.data import Run
from msevo_core.data.copies import Place
from msevo_core.data.points import Points
from msevo_core.errors import ItemFault, MsevoError
from msevo_core.files import TEMPORARIES, StrPath, cause, clear_temporaries, files_in, replacing, stamp_of
from msevo_core.project import run_files, storage
from msevo_core.project.locks import Lock
from msevo_core.workflow.items import RunItem
from msevo_core.workflow.project import Project


class ProjectInUse(MsevoError):
    """Another program has the project open, so this one may read it but not save it."""


class ProjectFile:
    """The sole right to save a project, until it is closed. Reading needs none.

    Parameters
    ----------
    path
        Of the `.msevo` file, which need not exist yet.

    Raises
    ------
    ProjectInUse
        If another program has that right.
    """

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path).resolve()
        self.run_folder = run_files.folder_of(self.path)
        self._lock = Lock(self.path.with_name(f".{self.path.name}.lock"))
        if not self._lock.take():
            raise ProjectInUse(
                f"{self.path.name} is open in another msevo; close it there, or save under another name."
            )
        self._clear_temporaries()
        self.stamp = stamp_of(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def load(self) -> Project:
        self.stamp = stamp_of(self.path)
        return storage.read(self.path)

    def save(
        self,
        project: Project,
        *,
        one_file: bool = False,
        allow_missing: bool = False,
        task: Task | None = None,
    ) -> bool:
        """The old file stays whole until the new one is, and a run file is whole before anything names it.

        Runs that were missing on opening stay linked. Those that have gone since are refused, unless
        `allow_missing` is true. The result says whether this save gave the file its folder of runs.
        """
        task = task or Task()
        with self._all_or_nothing(), replacing(self.path) as temporary:
            self.require_unchanged()
            held, had_folder = self._stored()
            project = self._with_runs_located(project, held, task)
            missing = {key: item for key, item in project.runs.items() if item.missing}
            self._check_missing(missing, held, one_file, allow_missing)
            runs = {key: item.run for key, item in project.runs.items() if key not in missing}
            small = storage.are_small(runs.values())
            outside = {} if one_file or small else runs
            share = 0.9 if outside else 0.0
            places = {
                key: run_files.keep(run, self.run_folder, part)
                for (key, run), part in task.part(0.0, share).through(outside.items())
            }
            self._move_out(held.values(), () if small else runs.values(), task.part(share, share))
            links = {key: _link(place) for key, place in places.items()}
            links |= {key: self._link_to_missing(item.run) for key, item in missing.items()}
            storage.write(project, temporary, links, task.part(share, 1.0))
            # As on opening it. The next save may then drop a run that Undo can still bring back.
            for run in runs.values() if small else ():
                run.points.load()
            self.require_unchanged()
        self.stamp = stamp_of(self.path)
        for key, run in runs.items():
            place = places.get(key) or Place(self.path, storage.group_of(key))
            run.points.copies.vouch_for(place, stamp_of(place.path))
            run.points.copies.add(place, first=not one_file)
        return bool(places) and not had_folder

    def with_runs_found(self, project: Project, task: Task) -> Project:
        """Those that were missing on opening, and that this file or its folder has by now."""
        return self._with_runs_located(project, self._stored()[0], task) if project.missing else project

    def require_unchanged(self) -> None:
        """A lock does not reach through a synchronised folder, nor outlast a lost connection."""
        if stamp_of(self.path) not in (self.stamp, None):
            raise MsevoError(
                f"{self.path.name} was changed by another program; save under another name, to keep both."
            )

    def close(self) -> None:
        self._clear_temporaries()
        self._lock.release()

    @contextlib.contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """A save that fails takes back the run files that it made, which may be what filled the disk."""
        before, stamp = set(files_in(self.run_folder)), stamp_of(self.path)
        try:
            yield
        except MsevoError:
            for path in set(files_in(self.run_folder)) - before if stamp_of(self.path) == stamp else ():
                with contextlib.suppress(OSError):
                    path.unlink()
            raise

    def _clear_temporaries(self) -> None:
        clear_temporaries(self.path)
        with contextlib.suppress(OSError):
            for leftover in self.run_folder.glob(TEMPORARIES):
                leftover.unlink()
            self.run_folder.rmdir()  # only if a failed save has left it empty

    def _stored(self) -> tuple[dict[str, Run], bool]:
        """The runs in the file that is to be replaced, and whether it links to its folder of runs."""
        try:
            folders = {link.parent.name for link in storage.linked_files(self.path)}
            return storage.runs_inside(self.path), self.run_folder.name in folders
        except hdf5.FAULTS as error:
            if hdf5.is_passing(error) and self.path.exists():
                raise MsevoError(f"{self.path.name} cannot be saved: {cause(error)}.") from error
            return {}, False

    def _with_runs_located(self, project: Project, held: Mapping[str, Run], task: Task) -> Project:
        return project.with_items(*(self._located(item, held, task) for item in project.runs.values()))

    def _located(self, item: RunItem, held: Mapping[str, Run], task: Task) -> RunItem:
        """With any copy of its run that can be read: where it was, in this file, or near either."""
        task.require(0.0)
        points = item.run.points
        if points.place is None or (not points.lost and points.copies.find()):
            return item
        same = [key for key, run in held.items() if run.points.fingerprint == points.fingerprint]
        for key in (*same, item.id):
            points.copies.add(Place(self.path, storage.group_of(key)), first=False)
        if not points.lost:
            return item
        found = run_files.read(
            Points(points.size, copies=points.copies), points.copies.sound(), item.run.source
        )
        if isinstance(found, str):
            return item
        return dataclasses.replace(item, run=dataclasses.replace(found, survey=item.run.survey))

    def _check_missing(
        self, missing: Mapping[str, RunItem], held: Mapping[str, Run], one_file: bool, allowed: bool
    ) -> None:
        for key, item in missing.items():
            # What this file has left of a damaged run is still more than a link to nothing.
            if one_file or key in held or not (allowed or item.run.points.lost):
                raise MsevoError(f"{self.path.name} cannot be saved. {item.missing}")

    def _move_out(self, held: Collection[Run], staying: Iterable[Run], task: Task) -> None:
        """Undo and other windows read a large file's runs from it. A small file's are in their memory."""
        names = set(map(run_files.name_of, staying))
        for run in () if storage.are_small(held) else held:
            if run_files.name_of(run) not in names:
                with contextlib.suppress(ItemFault):  # damage may well be why it was removed
                    run_files.keep(run, self.run_folder, task)

    def _link_to_missing(self, run: Run) -> storage.Link:
        """To where it was, so that the project is whole again once the file is put back."""
        was = run.points.copies.places[0]
        folder = was.path.parent if was.path.name == run_files.name_of(run) else self.run_folder
        return storage.Link(Place(Path(folder.name, run_files.name_of(run))), None)


def _link(place: Place) -> storage.Link:
    return storage.Link(Place(Path(place.path.parent.name, place.path.name)), stamp_of(place.path))


def load_project(path: StrPath) -> Project:
    """Read a project of this or any earlier version. It takes no lock, and changes nothing on the disk.

    Parameters
    ----------
    path
        Of the `.msevo` file.

    Returns
    -------
    Project
        The points of a large project's runs stay on the disk, and are read when wanted. If any of its run
        files is gone, the project's `missing` says so.

    Raises
    ------
    MsevoError
        If it is damaged, or was saved by a newer msevo.
    """
    return storage.read(Path(path))


def save_project(project: Project, path: StrPath, *, one_file: bool = False) -> None:
    """Write a project, so that a failure at any point leaves the last saved one whole.

    Parameters
    ----------
    project
        If its runs take over 32 MB, each is written once to the folder `NAME.runs` beside the file.
    path
        Of the `.msevo` file.
    one_file
        Put the runs in the file however large they are, as for sending it.

    Raises
    ------
    ProjectInUse
        If another program has the file open.
    """
    with ProjectFile(path) as file:
        file.save(project, one_file=one_file)
