"""Recognising a project and its run files, which no reader of measurements should be given."""

import contextlib
import re
from pathlib import Path

from msevo_core import hdf5
from msevo_core.data.copies import PROJECT_SUFFIX, RUN_FOLDER_SUFFIX
from msevo_core.files import StrPath, files_in, read_bytes

RUN_FILE_NAME = re.compile(r"[0-9a-f]{32}\.h5")


def stem_of_project(path: Path) -> str:
    """Only our own suffix is cut off, as the dot in `study v1.1` starts none."""
    return path.stem if path.suffix.lower() == PROJECT_SUFFIX else path.name


def is_run_folder(path: Path) -> bool:
    return path.suffix == RUN_FOLDER_SUFFIX and any(
        RUN_FILE_NAME.fullmatch(file.name) for file in files_in(path)
    )


def is_project(path: StrPath) -> bool:
    """Tell a project from a file of measurements.

    Parameters
    ----------
    path
        Of any file or folder.

    Returns
    -------
    bool
        True if its suffix or its content is a project's. It may still be damaged.
    """
    file = Path(path)
    if not file.is_file():
        return False
    if file.suffix.lower() == PROJECT_SUFFIX:
        return True
    if read_bytes(file, len(hdf5.SIGNATURE)) != hdf5.SIGNATURE:
        return False
    with contextlib.suppress(*hdf5.FAULTS), hdf5.reading(file) as content:  # mzMLb and netCDF-4 are HDF5 too
        return "format_version" in content.attrs and "traces" in content
    return False
