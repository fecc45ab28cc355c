"""The project file, as docs/project-format.md describes it."""

import io
import json
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from msevo_core.calibration import CalibrationSettings
from msevo_core.deconvolution import Fit
from msevo_core.errors import MsevoError
from msevo_core.files import StrPath, read_bytes, replacing
from msevo_core.plain import from_plain, to_plain
from msevo_core.project.model import FitItem, Project, TraceItem
from msevo_core.version import __version__

T = TypeVar("T")

FORMAT = "msevo project"
FORMAT_VERSION = 1
SUFFIX = ".msevo"

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PEAK_COLUMNS = ("position", "height", "area", "fwhm")


def is_project(path: StrPath) -> bool:
    file = Path(path)
    return file.suffix.lower() == SUFFIX or read_bytes(file, len(_SIGNATURE)) == _SIGNATURE


def save_project(project: Project, path: StrPath) -> None:
    """The old file stays whole until the new one is."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, program_version=__version__)
        traces, fits = (file.create_group(name, track_order=True) for name in ("traces", "fits"))
        for trace in project.traces.values():
            _write(traces.create_group(trace.id), trace)
        for item in project.fits.values():
            _write(fits.create_group(item.id), item)
            fits[item.id]["peaks"] = _peak_table(item.fit)
        _write(file.create_group("calibration"), project.calibration)
    with replacing(Path(path)) as temporary:
        temporary.write_bytes(image.getbuffer())


def load_project(path: StrPath) -> Project:
    source = Path(path)
    content = read_bytes(source)
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            if file.attrs.get("format") != FORMAT:
                raise MsevoError("it is an HDF5 file, but not an msevo project.")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise MsevoError(
                    f"it was saved by msevo {file.attrs['program_version']}, which is newer than this one."
                )
            traces = [_read(TraceItem, group) for group in file["traces"].values()]
            fits = [_read(FitItem, group) for group in file["fits"].values()]
            project = Project(calibration=_read(CalibrationSettings, file["calibration"])).with_items(
                *traces, *fits
            )
            if any(item.trace_id not in project.traces for item in fits):
                raise MsevoError("it is damaged, as a fit has lost its trace.")
            return project
    except MsevoError as error:
        raise MsevoError(f"{source.name} cannot be opened: {error}") from error
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        cause = (
            "it is damaged or cut short" if content.startswith(_SIGNATURE) else "it is not an msevo project"
        )
        raise MsevoError(f"{source.name} cannot be opened: {cause}.") from error


def _write(group: h5py.Group, value: object) -> None:
    """The value as JSON, in which each array gives way to the name of a dataset beside it."""

    def stored(plain: Any, name: str) -> Any:
        if isinstance(plain, np.ndarray):
            group.create_dataset(name, data=plain, fletcher32=plain.size > 0)
            return {"dataset": name}
        return {key: stored(item, key) for key, item in plain.items()} if isinstance(plain, dict) else plain

    record = json.dumps(stored(to_plain(value), ""), allow_nan=False).encode("ascii")
    group.create_dataset("record", data=np.array([record]), fletcher32=True)


def _read(kind: type[T], group: h5py.Group) -> T:
    def restored(table: dict[str, Any]) -> Any:
        return group[table["dataset"]][()] if set(table) == {"dataset"} else table

    return from_plain(kind, json.loads(group["record"][0], object_hook=restored))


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
