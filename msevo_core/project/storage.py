"""The layout of the project file, as docs/project-format.md describes it."""

import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from msevo_core import hdf5
from msevo_core.calibration import CalibrationSettings
from msevo_core.data import Run, Source
from msevo_core.data.points import COLUMNS, MOST_IN_MEMORY, Points
from msevo_core.data.run import SCAN
from msevo_core.deconvolution import Fit
from msevo_core.errors import MsevoError
from msevo_core.files import cause, read_bytes
from msevo_core.lcms import Features
from msevo_core.plain import from_plain, to_plain
from msevo_core.project import migrations
from msevo_core.project.lcms import LcmsSetup
from msevo_core.project.model import FitItem, Project, RunItem, SamplesItem, TraceItem
from msevo_core.project.peptides import Sequences
from msevo_core.project.studies import StudyItem
from msevo_core.project.warps import AlignmentSetup, WarpItem
from msevo_core.version import __version__

FORMAT = "msevo project"
SUFFIX = ".msevo"

_PLAIN_SECTIONS = ("traces", "warps", "features", "sample_sets", "sequences", "studies")
_PEAK_COLUMNS = ("position", "height", "area", "fwhm")


def write(project: Project, path: Path, *, linked: bool = False) -> None:
    """If `linked`, large runs are only referred to, which is quick, and enough for recovery."""
    with hdf5.writing(path) as output:
        file = output.file
        # Text of fixed length lies under the file's checksums; other text does not.
        file.attrs.update(
            format=np.bytes_(FORMAT),
            format_version=migrations.current(),
            program_version=np.bytes_(__version__),
        )
        runs, fits = (file.create_group(name, track_order=True) for name in ("runs", "fits"))
        for run in project.runs.values():
            _write_run(runs.create_group(run.id), run, output, linked)
        for item in project.fits.values():
            _write_record(group := fits.create_group(item.id), to_plain(item))
            group["peaks"] = _peak_table(item.fit)
        for name in _PLAIN_SECTIONS:
            section = file.create_group(name, track_order=True)
            for key, each in getattr(project, name).items():
                _write_record(section.create_group(key), to_plain(each))
                output.check()
        _write_record(file.create_group("lcms"), to_plain(project.lcms))
        _write_record(file.create_group("alignment"), to_plain(project.alignment))
        _write_record(file.create_group("calibration"), to_plain(project.calibration))


def read(path: Path, *, linked: bool = False) -> Project:
    if read_bytes(path, len(hdf5.SIGNATURE)) != hdf5.SIGNATURE:
        raise MsevoError(
            f"{path.name} cannot be opened: it is not an msevo project, or its start is damaged."
        )
    try:
        with hdf5.reading(path) as file:
            return _project_in(file, path.resolve(), linked)
    except MsevoError as error:
        raise MsevoError(f"{path.name} cannot be opened: {error}") from error
    except (*hdf5.FAULTS, AttributeError) as error:
        why = cause(error) if isinstance(error, PermissionError) else "it is damaged or cut short"
        raise MsevoError(f"{path.name} cannot be opened: {why}.") from error


def group_of(run_id: str) -> str:
    return f"/runs/{run_id}"


def _project_in(file: h5py.File, path: Path, linked: bool) -> Project:
    if _text(file.attrs.get("format", "")) != FORMAT:
        raise MsevoError("it is an HDF5 file, but not an msevo project.")
    version = int(file.attrs["format_version"])
    if version > migrations.current():
        writer = _text(file.attrs["program_version"])
        raise MsevoError(
            f"it was saved by a newer msevo ({writer}, format {version}); update msevo to open it."
        )
    if version < 1:
        raise ValueError(version)
    # Every version keeps to records in groups, so an older file can be read whole and then upgraded.
    records: dict[str, Any] = {
        name: _read_record(group) if "record" in group else {key: _read_record(group[key]) for key in group}
        for name, group in ((name, file[name]) for name in file)
    }
    records = migrations.upgraded(records, version)
    traces = [from_plain(TraceItem, record) for record in records["traces"].values()]
    fits = [from_plain(FitItem, record) for record in records["fits"].values()]
    runs = [_run_item(record, file, path, linked) for record in records["runs"].values()]
    warps = [from_plain(WarpItem, record) for record in records["warps"].values()]
    project = Project(
        calibration=from_plain(CalibrationSettings, records["calibration"]),
        alignment=from_plain(AlignmentSetup, records["alignment"]),
        features={key: from_plain(Features, record) for key, record in records["features"].items()},
        sequences={key: from_plain(Sequences, record) for key, record in records["sequences"].items()},
        studies={key: from_plain(StudyItem, record) for key, record in records["studies"].items()},
        lcms=from_plain(LcmsSetup, records["lcms"]),
    ).with_items(
        *traces, *runs, *fits, *(from_plain(SamplesItem, each) for each in records["sample_sets"].values())
    )
    if any(item.trace_id not in project.traces for item in fits):
        raise MsevoError("it is damaged, as a fit has lost its trace.")
    if any(key not in project.items for item in warps for key in item.item_ids):
        raise MsevoError("it is damaged, as a warp has lost its run.")
    if not set(project.lcms.linked) <= set(project.features) <= set(project.runs):
        raise MsevoError("it is damaged, as features have lost their run.")
    return project.with_warps(*warps)


def _write_run(group: h5py.Group, item: RunItem, output: hdf5.Output, linked: bool) -> None:
    run = item.run
    labels = np.frombuffer("\n".join(run.labels).encode("ascii"), np.uint8)
    record = {
        "id": item.id,
        "title": item.title,
        "source": to_plain(run.source),
        "scans": run.scans,
        "labels": labels,
    }
    if linked and run.points.place is not None:
        record["link"] = [str(part) for part in run.points.place]
    else:
        run.points.copy_into(group, output)
    _write_record(group, record)


def _run_item(record: Mapping[str, Any], file: h5py.File, path: Path, linked: bool) -> RunItem:
    scans, group = record["scans"].astype(SCAN), group_of(record["id"])
    size, labels = int(scans["count"].sum()), tuple(record["labels"].tobytes().decode("ascii").split("\n"))
    if linked and "link" in record:
        points = Points(size, path=Path(record["link"][0]), group=record["link"][1])
    else:
        mz, intensity = (file[group][name] for name in COLUMNS)
        if not len(mz) == len(intensity) == size or len(labels) != len(scans):
            raise ValueError(group)
        points = (
            Points(size, (mz[()], intensity[()]))
            if size <= MOST_IN_MEMORY
            else Points(size, path=path, group=group)
        )
    return RunItem(
        record["title"], Run(scans, labels, points, from_plain(Source, record["source"])), record["id"]
    )


def _write_record(group: h5py.Group, plain: dict[str, Any]) -> None:
    """As JSON, in which each array gives way to the name of a dataset beside it."""
    uses: Counter[str] = Counter()

    def stored(value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            uses[name] += 1
            name = name if uses[name] == 1 else f"{name}_{uses[name]}"
            group.create_dataset(name, data=value, fletcher32=value.size > 0)
            return {"dataset": name}
        if isinstance(value, list):
            return [stored(item, name) for item in value]
        return {key: stored(item, key) for key, item in value.items()} if isinstance(value, dict) else value

    record = json.dumps(stored(plain, ""), allow_nan=False).encode("ascii")
    group.create_dataset("record", data=np.array([record]), fletcher32=True)


def _read_record(group: h5py.Group) -> dict[str, Any]:
    def restored(table: dict[str, Any]) -> Any:
        return (
            group[table["dataset"]][()] if set(table) == {"dataset"} and table["dataset"] in group else table
        )

    return json.loads(group["record"][0], object_hook=restored)


def _text(attribute: object) -> str:
    return attribute.decode("ascii", "replace") if isinstance(attribute, bytes) else str(attribute)


def _peak_table(fit: Fit) -> np.ndarray:
    """For readers of the file; msevo itself reads the record."""
    names = [name + suffix for name in _PEAK_COLUMNS for suffix in ("", "_error")]
    rows = [
        tuple(
            number
            for name in _PEAK_COLUMNS
            for number in (getattr(peak, name), peak.errors.get(name, np.nan))
        )
        for peak in fit.peaks
    ]
    return np.array(rows, dtype=[(name, np.float64) for name in names])
