"""The only place where a saved run file is deleted: on request, once the user has seen what will go."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from msevo_core import hdf5
from msevo_core.data.copies import PROJECT_SUFFIX
from msevo_core.errors import MsevoError
from msevo_core.files import cause, files_in, read_bytes
from msevo_core.formatting import counted
from msevo_core.project import run_files, storage
from msevo_core.project.file import ProjectFile
from msevo_core.project.recovery import Recovery
from msevo_core.readers.projects import RUN_FILE_NAME, is_project

WHAT_STAYS = "A file stays while a project or backup beside it, another window or unsaved work needs it."


@dataclass(frozen=True)
class UnusedFile:
    path: Path
    size: int
    content: str
    """Whose spectra it holds, in words."""

    def __str__(self) -> str:
        return f"{self.content}, {self.size / 1e6:,.1f} MB"


def unused_files(file: ProjectFile, caller: Recovery | None = None) -> list[UnusedFile]:
    """Those in the project's folder of runs that no project beside it needs, and no window but the caller."""
    file.require_unchanged()
    if not file.path.is_file():
        raise MsevoError(f"{file.path.name} is not there, so its runs cannot be told from unused ones.")
    needed = Recovery.needed_files(caller)
    for path in filter(_may_be_project, files_in(file.path.parent)):
        needed |= _needed_by(path, file.run_folder)
    unused = [
        UnusedFile(path, path.stat().st_size, _content_of(path))
        for path in files_in(file.run_folder)
        if RUN_FILE_NAME.fullmatch(path.name) and path.name not in needed
    ]
    return sorted(unused, key=str)


def delete(file: ProjectFile, agreed: Iterable[UnusedFile], caller: Recovery | None = None) -> None:
    """Apart from any that has come into use while the user was being asked."""
    for unused in set(agreed) & set(unused_files(file, caller)):
        try:
            unused.path.unlink()
        except OSError as error:
            raise MsevoError(
                f"The run file of {unused.content} cannot be deleted: {cause(error)}."
            ) from error
    with contextlib.suppress(OSError):
        file.run_folder.rmdir()


def _may_be_project(path: Path) -> bool:
    """A damaged backup is known only by its name and its first bytes."""
    is_named_so = path.is_file() and PROJECT_SUFFIX in path.name.lower() and not path.name.startswith(".")
    return is_project(path) or (is_named_so and read_bytes(path, len(hdf5.SIGNATURE)) == hdf5.SIGNATURE)


def _needed_by(project: Path, folder: Path) -> set[str]:
    """A copy or a backup of a project shares its folder, until it is saved and so gets its own."""
    try:
        names = {link.name for link in storage.linked_files(project)}
    except hdf5.FAULTS as error:
        raise MsevoError(
            f"Nothing in {folder.name} was deleted, as {project.name} cannot be read and may need it."
        ) from error
    its_folder = run_files.folder_of(project)
    return {
        name
        for name in names
        if its_folder.resolve() == folder.resolve() or not (its_folder / name).is_file()
    }


def _content_of(path: Path) -> str:
    try:
        with hdf5.reading(path) as file:
            source = bytes(file.attrs.get("source", b"")).decode(errors="replace") or path.name
            return f"{source} ({counted(len(file['scans']), 'scan')})"
    except hdf5.FAULTS:
        return f"{path.name} (damaged)"
