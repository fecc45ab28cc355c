"""Locks that the operating system holds, and so lets go of when their program dies."""

import contextlib
from pathlib import Path

import filelock


class Lock:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = filelock.FileLock(path, thread_local=False, mode=0o666)

    def take(self) -> bool:
        """False if another program has it. True where no lock can be made, as in a read-only folder."""
        try:
            if self._path.parent.is_dir():
                self._lock.acquire(blocking=False)
        except filelock.Timeout:
            return False
        except (OSError, NotImplementedError):
            pass
        return True

    def release(self) -> None:
        if self._lock.is_locked:
            # Removed while still held, so that no one locks a file that is about to go.
            with contextlib.suppress(OSError):
                self._path.unlink()
            with contextlib.suppress(OSError):
                self._lock.release(force=True)
