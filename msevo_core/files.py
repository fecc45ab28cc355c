"""Reading and writing files so that a failure is explained and loses nothing."""

import contextlib
import errno
import hashlib
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import charset_normalizer

from msevo_core.errors import MsevoError

StrPath = str | os.PathLike[str]
Stamp = tuple[int, int] | None
"""A file's size and the time of its last change, in nanoseconds; None if there is no such file."""

TEMPORARIES = ".msevo-*.tmp"
NOT_TEXT = "it is not text, nor in any format that msevo reads."

_ENCODINGS = {
    "utf_8": 0,
    "utf_16": 0,
    "utf_32": 0,
    "cp1252": 1,
    "latin_1": 1,
    "cp932": 1,
    "utf_16_le": 2,
    "utf_16_be": 2,
}
"""By preference, as almost any bytes are also valid UTF-16 without a byte order mark. Of equals, the first
that makes as little mess as any.

Latin-1 has the five bytes that Windows-1252 lacks, so that a heading in another code page costs no number.
"""
_MOST_MESS = 3.2
"""Two fifths of control characters, as in UTF-16 taken for UTF-8. The default refuses some tables."""

_CAUSES = {
    errno.ENOENT: "the file or its folder does not exist",
    errno.EISDIR: "it is a folder",
    errno.EACCES: "it is open in another program, or you lack permission",
    errno.ENOSPC: "the disk is full",
    errno.EFBIG: "the file would be too large for its disk",
    errno.EROFS: "the disk is read-only",
    errno.ENAMETOOLONG: "its name is too long",
}
_ON_WINDOWS = sys.platform == "win32"
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³]) *(\..*)?")


def fault_in_name(path: StrPath) -> str:
    """Why Windows cannot have this path, if so. A colon would write a hidden stream of another file."""
    if not _ON_WINDOWS:
        return ""
    whole = PureWindowsPath(path)
    if mark := _FORBIDDEN.search(str(whole).removeprefix(whole.anchor)):
        return f"Windows allows no {mark[0]!r} in the name of a file or folder"
    device = _DEVICES.fullmatch(whole.name)
    return f"Windows keeps the name {device[1]} for a device" if device else ""


def check_name(path: Path) -> None:
    if fault := fault_in_name(path):
        raise MsevoError(f"{path.name} cannot be saved: {fault}.")


def cause(error: OSError) -> str:
    if (
        error.errno == errno.EINVAL
        and isinstance(error.filename, str)
        and (fault := fault_in_name(error.filename))
    ):
        return "no file matches that name" if re.search(r"[*?]", error.filename) else fault
    if error.errno is None:
        return "the system reported a fault"
    return _CAUSES.get(error.errno) or os.strerror(error.errno).lower()


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise MsevoError(f"{path.name} cannot be read: {cause(error)}.") from error


def encoding_of(content: bytes) -> str | None:
    """None if it is not text. All of it must be valid, but only its start is judged for mess."""
    matches = charset_normalizer.from_bytes(
        content, steps=1, threshold=_MOST_MESS, cp_isolation=list(_ENCODINGS), preemptive_behaviour=False
    )
    # A dash or an accent with the letter after it can pass for one Japanese character.
    likely = (match for match in matches if match.encoding != "cp932" or len(content) > len(str(match)) + 1)
    mess = {name: round(match.chaos, 1) for match in likely for name in match.could_be_from_charset}
    return min(
        filter(mess.__contains__, _ENCODINGS), key=lambda name: (_ENCODINGS[name], mess[name]), default=None
    )


def decode_text(content: bytes) -> str:
    if (encoding := encoding_of(content)) is None:
        raise MsevoError(NOT_TEXT)
    return content.decode(encoding).replace("\ufeff", "")


def stamp_of(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def files_in(folder: Path) -> list[Path]:
    """With its subfolders; nothing if it cannot be listed."""
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Like `written_whole`, but a failure is explained."""
    try:
        with written_whole(path) as temporary:
            yield temporary
    except OSError as error:
        raise MsevoError(f"{path.name} cannot be saved: {cause(error)}.") from error


@contextlib.contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` only once it is wholly on the disk."""
    check_name(path)
    target = path.resolve()
    temporary = target.with_name(f"{_temporary_prefix(target)}{uuid.uuid4().hex[:8]}.tmp")
    try:
        temporary.touch()
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.is_file():
            if not os.access(target, os.W_OK):
                raise PermissionError(errno.EACCES, "read-only")
            shutil.copymode(target, temporary)
        _replace(temporary, target)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def clear_temporaries(path: Path) -> None:
    """Remove what killed saves of this file left beside it. Only for one who holds its lock."""
    shutil.rmtree(scratch_folder(path), ignore_errors=True)
    with contextlib.suppress(OSError):
        for leftover in path.parent.glob(f"{_temporary_prefix(path)}*.tmp"):
            leftover.unlink()


def scratch_folder(path: Path) -> Path:
    """For what is on its way into this file. It is on the same disk, and is cleared with the temporaries."""
    return path.with_name(f"{_temporary_prefix(path)}scratch")


def _temporary_prefix(path: Path) -> str:
    return f".msevo-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:8]}-"


def _replace(temporary: Path, target: Path) -> None:
    # On Windows a virus scanner or an indexer often holds a new file for a moment.
    for pause in (0.05, 0.2, 0.5, None):
        try:
            temporary.replace(target)
            break
        except PermissionError:
            if pause is None:
                raise
            time.sleep(pause)
    # So that the new name, too, outlasts a power cut. Windows cannot open a folder, and needs no such step.
    with contextlib.suppress(OSError):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
