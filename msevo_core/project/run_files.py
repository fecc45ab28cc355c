"""A large project's runs, each in a file of its own that is written once and named by its content."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import h5py

from msevo_core import hdf5
from msevo_core.batch import Task
from msevo_core.data import Run, Source
from msevo_core.data.copies import ABSENT, COLUMNS, OTHER_DATA, RUN_FOLDER_SUFFIX, UNREADABLE, Place
from msevo_core.data.points import Points, add_index
from msevo_core.data.run import INDEX, content_digest
from msevo_core.files import stamp_of, written_whole
from msevo_core.readers.projects import RUN_FILE_NAME, stem_of_project


def folder_of(project: Path) -> Path:
    return project.with_name(stem_of_project(project) + RUN_FOLDER_SUFFIX)


def notice_of_folder(project: Path, how_to_send: str) -> str:
    return (
        f"{project.name} now keeps its spectra in the folder {folder_of(project).name} beside it, so move or "
        f"copy the two together. To send it as one file, use {how_to_send}."
    )


def name_of(run: Run) -> str:
    """A lost run may lack its index, and so goes by the name that its project gave."""
    return run.points.copies.file_name if run.points.lost else f"{run.content_digest}.h5"


def keep(run: Run, folder: Path, task: Task) -> Place:
    """The run's file in this folder. Unless a sound one is there, it is linked if it can be, or written."""
    points, copies, place = run.points, run.points.copies, Place(folder / name_of(run))
    copies.file_name = place.path.name
    if copies.known_fault(place) == "" or (_has_index(place, run) and not copies.fault(place)):
        return place
    folder.mkdir(exist_ok=True)
    source = points.place and copies.find()
    with written_whole(place.path) as temporary:
        if not (source and _has_index(source, run) and _linked(source.path, temporary)):
            with hdf5.writing(temporary) as output:
                points.copy_into(output.file, output, task.require)
                add_index(output.file, run.index, run.source.name)
    copies.vouch_for(place, stamp_of(place.path))
    return place


def places_beside(project: Path, named: Path) -> Iterator[Place]:
    """Where a link may lead, as the project and its folder can each have been renamed."""
    yield from (Place(folder_of(project) / named.name), Place(named))
    yield from (Place(folder / named.name) for folder in sorted(project.parent.glob(f"*{RUN_FOLDER_SUFFIX}")))


def read(points: Points, places: Iterable[Place], source: Source) -> Run | str:
    """The run with these points, from the first place that has its index; or else what is wrong.

    The points themselves are checked when they are first read.
    """
    fault, name = ABSENT, points.copies.file_name
    for place in places:
        if not place.path.is_file():
            continue
        try:
            with place.opened() as group:
                index = {key: group[key][()] for key in INDEX}
                fits = checked_size(group) == points.size
            if fits and not (RUN_FILE_NAME.fullmatch(name) and name != f"{content_digest(points, index)}.h5"):
                points.copies.add(place)
                return Run.indexed(index, points, source)
            fault = OTHER_DATA
        except hdf5.FAULTS:
            fault = UNREADABLE
    return fault


def checked_size(group: h5py.Group) -> int:
    size = int(group["scans"]["count"].sum())
    if any(len(group[name]) != size for name in COLUMNS):
        raise ValueError(group.name)
    return size


def _has_index(place: Place, run: Run) -> bool:
    with contextlib.suppress(*hdf5.FAULTS), place.opened() as file:
        return place.is_run_file and all(
            file[name][()].tobytes() == array.tobytes() for name, array in run.index.items()
        )
    return False


def _linked(source: Path, target: Path) -> bool:
    """A hard link takes no room. It is safe because neither name is ever written to."""
    try:
        target.unlink()
        os.link(source, target)
    except OSError:
        return False
    return True
