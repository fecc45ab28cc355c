"""The layout of the project file, as docs/project-format.md describes it."""

import contextlib
import dataclasses
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import h5py
import numpy as np

from msevo_core import hdf5
from msevo_core.batch import Task
from msevo_core.data import Run, Source
from msevo_core.data.copies import COLUMNS, Copies, Place, digest_in
from msevo_core.data.points import Points
from msevo_core.data.run import INDEX
from msevo_core.errors import MsevoError
from msevo_core.files import Stamp, cause, read_bytes, stamp_of
from msevo_core.project import run_files
from msevo_core.records import Record
from msevo_core.version import __version__
from msevo_core.workflow.analysis import ANALYSES, all_sections
from msevo_core.workflow.items import TRACE, TRACES, RunItem
from msevo_core.workflow.project import Project
from msevo_core.workflow.sections import ItemSection, SetupSection, StoredParts

FORMAT, FORMAT_VERSION = "msevo project", 9
_ONE_FILE_POINTS = 1 << 21
"""Runs with this many points in all, 32 MB, are quick to save again, and are held in memory."""


class Link(NamedTuple):
    """To a run outside the project file. A relative path starts from the project's folder."""

    place: Place
    stamp: Stamp
    """Of its file, if that is known to be sound, which spares a reader the check."""


def are_small(runs: Iterable[Run]) -> bool:
    return sum(run.points.size for run in runs) <= _ONE_FILE_POINTS


def group_of(run_id: str) -> str:
    return f"/runs/{run_id}"


def write(project: Project, path: Path, links: Mapping[str, Link], task: Task) -> None:
    """The runs in `links` are only referred to."""
    with hdf5.writing(path) as output:
        file, with_results = output.file, set[str]()
        # Text of fixed length lies under the file's checksums; other text does not.
        file.attrs.update(
            format=np.bytes_(FORMAT), format_version=FORMAT_VERSION, program_version=np.bytes_(__version__)
        )
        for section in (TRACES, *all_sections()):
            group = file.create_group(section.name, track_order=True)
            group.attrs["version"] = section.version
            if isinstance(section, SetupSection):
                _write_record(group, section.to_record(section.of(project)))
                continue
            for key, value in section.of(project).items():
                _write_record(record_group := group.create_group(key), section.to_record(value))
                record_group.update(section.tables(value))
                with_results.add(key)
                output.check()
                task.require(0.0)
        runs = file.create_group("runs", track_order=True)
        for (key, item), part in task.through(project.runs.items()):
            _write_run(runs.create_group(key), item, links.get(key), key in with_results, output, part)


def read(path: Path, *, trusted: bool = False) -> Project:
    """Only a `trusted` file, which is our own recovery copy, may refer to runs anywhere on the disk."""
    if read_bytes(path, len(hdf5.SIGNATURE)) != hdf5.SIGNATURE:
        raise MsevoError(
            f"{path.name} cannot be opened: it is not an msevo project, or its start is damaged."
        )
    try:
        with hdf5.reading(path) as file:
            return _project_in(file, path.resolve(), trusted)
    except MsevoError as error:
        raise MsevoError(f"{path.name} cannot be opened: {error}") from error
    except (*hdf5.FAULTS, AttributeError) as error:
        why = cause(error) if isinstance(error, PermissionError) else "it is damaged or cut short"
        raise MsevoError(f"{path.name} cannot be opened: {why}.") from error


def linked_files(path: Path) -> set[PurePosixPath]:
    """The run files that a project refers to, as it names them. Raises one of `hdf5.FAULTS`."""
    with hdf5.reading(path) as file:
        return {PurePosixPath(record["file"]) for record in _run_records(file).values() if "file" in record}


def runs_inside(path: Path) -> dict[str, Run]:
    """By id, those whose points lie in the project file itself. Raises one of `hdf5.FAULTS`."""
    with hdf5.reading(path) as file:
        keys = [key for key, record in _run_records(file).items() if "file" not in record]
        return {key: _inner_run(file["runs"][key], _read_record(file["runs"][key]), path) for key in keys}


def _run_records(file: h5py.File) -> dict[str, Record]:
    return {key: json.loads(group["record"][0]) for key, group in file["runs"].items()}


def _project_in(file: h5py.File, path: Path, trusted: bool) -> Project:
    if _text(file.attrs.get("format", "")) != FORMAT:
        raise MsevoError("it is an HDF5 file, but not an msevo project.")
    sections = {section.name: section for section in (TRACES, *all_sections()) if section.name in file}
    versions = {name: int(file[name].attrs.get("version", 1)) for name in sections}
    version = int(file.attrs["format_version"])
    if (
        version > FORMAT_VERSION
        or any(versions[name] > section.version for name, section in sections.items())
        or any(len(file[name]) for name in set(file) - {"runs", *sections})
    ):
        writer = _text(file.attrs["program_version"])
        raise MsevoError(
            f"it was saved by a newer msevo ({writer}, format {version}); update msevo to open it."
        )
    if min(version, *versions.values()) < 1:
        raise ValueError(version)
    parts: StoredParts = {
        name: {key: _read_record(group) for key, group in file[name].items()}
        if isinstance(section, ItemSection)
        else _read_record(file[name])
        for name, section in sections.items()
    }
    older = ANALYSES.values() if version < FORMAT_VERSION else ()
    for analysis in older:
        analysis.take_over(parts, version)
    project = Project().with_items(*_read_runs(file["runs"], path, trusted))
    for section in (TRACES, *all_sections()):
        if section.name in parts:
            value = section.from_stored(parts[section.name], versions.get(section.name, section.version))
            project = project.with_part(section.name, value)
    for analysis in older:
        project = analysis.upgraded(project, version)
    if project.pruned() is not project:
        raise MsevoError("it is damaged, as a result has lost its data.")
    return project


def _write_run(
    group: h5py.Group, item: RunItem, link: Link | None, has_results: bool, output: hdf5.Output, task: Task
) -> None:
    run, points = item.run, item.run.points
    record = {
        "id": item.id,
        "title": item.title,
        "source": TRACE.to_record(run.source),
        "points": points.size,
    }
    # Results cannot be shown without their run's list of scans, so then that stays in the project.
    if link is None or (len(run) and (has_results or points.missing)):
        record |= run.index
    if link is None:
        points.copy_into(group, output, task.require)
    else:
        path, inner = link.place.path.as_posix(), link.place.group
        record |= {"file": path, "group": inner, "name": run_files.name_of(run), "stamp": link.stamp}
        for name in {*COLUMNS, *INDEX} - set(INDEX if "scans" in record else ()):
            group[name] = h5py.ExternalLink(path, f"{inner.rstrip('/')}/{name}")
    _write_record(group, record | {"digest": points.fingerprint, "survey": run.survey})


def _read_runs(groups: h5py.Group, path: Path, trusted: bool) -> Iterator[RunItem]:
    records = {key: _read_record(groups[key]) for key in groups}
    inside = sum(len(groups[key]["mz"]) for key, record in records.items() if "file" not in record)
    for key, record in records.items():
        if "file" in record:
            run = _linked_run(record, path, trusted)
        else:
            run = _inner_run(groups[key], record, path, load=inside <= _ONE_FILE_POINTS)
        yield RunItem(
            record["title"], dataclasses.replace(run, survey=record.get("survey", "")), id=record["id"]
        )


def _inner_run(group: h5py.Group, record: Record, project: Path, *, load: bool = False) -> Run:
    # Earlier releases did not always store the digest.
    copies = Copies(record.get("digest") or digest_in(group), place := Place(project, group.name))
    copies.vouch_for(place, stamp_of(project))
    arrays = (group[COLUMNS[0]][()], group[COLUMNS[1]][()]) if load else None
    points = Points(run_files.checked_size(group), arrays, copies)
    run = Run.indexed(record, points, TRACE.from_record(Source, record["source"]))
    copies.file_name = run_files.name_of(run)
    return run


def _linked_run(record: Record, project: Path, trusted: bool) -> Run:
    named = (
        Place(Path(record["file"]), record["group"])
        if trusted
        else Place(hdf5.beside(project, record["file"]))
    )
    copies = Copies(record["digest"] or "", named, file_name=record.get("name", named.path.name))
    copies.add(Place(project, group_of(record["id"])), first=False)
    if stamp := record.get("stamp"):
        copies.vouch_for(named, (stamp[0], stamp[1]))
    if trusted and not copies.digest:
        with contextlib.suppress(*hdf5.FAULTS), named.opened() as group:
            copies.digest = digest_in(group)
    places = copies.sound() if trusted else run_files.places_beside(project, named.path)
    source = TRACE.from_record(Source, record["source"])
    found = run_files.read(Points(record["points"], copies=copies), places, source)
    if isinstance(found, Run):
        return found
    lost = Points(record["points"], copies=copies, lost=found)
    return Run.indexed(record if "scans" in record else Run.of(()).index, lost, source)


def _write_record(group: h5py.Group, plain: Record) -> None:
    """As JSON, in which each array gives way to the name of a dataset beside it."""
    uses: Counter[str] = Counter()

    def stored(value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            uses[name] += 1
            name = name if uses[name] == 1 else f"{name}_{uses[name]}"
            hdf5.add_arrays(group, {name: value})
            return {"dataset": name}
        if isinstance(value, list):
            return [stored(item, name) for item in value]
        return {key: stored(item, key) for key, item in value.items()} if isinstance(value, dict) else value

    record = json.dumps(stored(plain, ""), allow_nan=False).encode("ascii")
    hdf5.add_arrays(group, {"record": np.array([record])})


def _read_record(group: h5py.Group) -> Record:
    def restored(table: dict[str, Any]) -> Any:
        return (
            group[table["dataset"]][()] if set(table) == {"dataset"} and table["dataset"] in group else table
        )

    return json.loads(group["record"][0], object_hook=restored)


def _text(attribute: object) -> str:
    return attribute.decode("ascii", "replace") if isinstance(attribute, bytes) else str(attribute)
