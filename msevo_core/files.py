"""Reading and writing files so that a failure is explained and loses nothing."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from msevo_core.errors import MsevoError

StrPath = str | os.PathLike[str]

_CAUSES = {
    errno.ENOENT: "the file or its folder does not exist",
    errno.EISDIR: "it is a folder",
    errno.EACCES: "it is open in another program, or you lack permission",
    errno.ENOSPC: "the disk is full",
    errno.EROFS: "the disk is read-only",
}


def cause(error: OSError) -> str:
    if error.errno is None:
        return "the system reported a fault"
    return _CAUSES.get(error.errno) or os.strerror(error.errno).lower()


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise MsevoError(f"{path.name} cannot be read: {cause(error)}.") from error


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` only once it is wholly on the disk."""
    target = path.resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        temporary.touch()
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.is_file():
            if not os.access(target, os.W_OK):
                raise PermissionError(errno.EACCES, "read-only")
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise MsevoError(f"{path.name} cannot be saved: {cause(error)}.") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
