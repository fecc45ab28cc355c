"""Each result of a batch is written down as it arrives, so that a batch that was killed can go on."""

import contextlib
import functools
import pickle
import sqlite3
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import platformdirs

from msevo_core.digests import digest_of

_KEPT_SECONDS = 30 * 86_400
_SET_UP = """
PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS results (
    batch TEXT, input TEXT, time REAL, result BLOB, PRIMARY KEY (batch, input)
)
"""


class Journal:
    """Results by the digests of the function and the input that gave them, in the user's own state folder.

    It is only a safeguard: where it cannot be kept, the batch runs without it.
    """

    def __init__(self) -> None:
        self.path: Path = platformdirs.user_state_path("msevo", appauthor=False) / "unfinished.sqlite"
        self._connection: sqlite3.Connection | None = None
        self._failed = False
        self._used: list[tuple[str, str]] = []

    @staticmethod
    def batch_of(function: Any) -> str:
        return digest_of(_program(), function)

    def inputs_of(self, batch: str) -> set[str]:
        if self._connection is None and not self.path.exists():
            return set()
        return {key for (key,) in self._execute("SELECT input FROM results WHERE batch = ?", batch)}

    def read(self, batch: str, key: str) -> list[Any]:
        """The one result, or none."""
        self._used.append((batch, key))
        rows = self._execute("SELECT result FROM results WHERE batch = ? AND input = ?", batch, key)
        return [pickle.loads(result) for (result,) in rows]

    def write(self, batch: str, key: str, result: Any) -> None:
        self._used.append((batch, key))
        self._execute(
            "REPLACE INTO results VALUES (?, ?, ?, ?)", batch, key, time.time(), pickle.dumps(result)
        )

    def discard(self) -> None:
        """Forget what was read or written here, once it is stored elsewhere; and whatever is a month old."""
        if self._used and not self._failed:
            with self._tolerating_faults(), self._connected() as connection:
                connection.execute("BEGIN")
                connection.executemany("DELETE FROM results WHERE batch = ? AND input = ?", self._used)
                connection.execute("DELETE FROM results WHERE time < ?", (time.time() - _KEPT_SECONDS,))
        self._used = []
        self.close()

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def _execute(self, statement: str, *values: object) -> list[Any]:
        if not self._failed:
            with self._tolerating_faults():
                return self._connected().execute(statement, values).fetchall()
        return []

    def _connected(self) -> sqlite3.Connection:
        if self._connection is None:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._connection = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
            self._connection.executescript(_SET_UP)
        return self._connection

    @contextlib.contextmanager
    def _tolerating_faults(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.OperationalError):
            self._failed = True
        except sqlite3.DatabaseError:  # it is damaged, so the next write starts a new one
            self.close()
            with contextlib.suppress(OSError):
                self.path.unlink()


@functools.cache
def _program() -> str:
    """It changes with any update, after which old results would no longer be this program's."""
    files = [Path(sys.executable)] if hasattr(sys, "frozen") else Path(__file__).parents[1].rglob("*.py")
    return digest_of(sorted(file.stat().st_mtime_ns for file in files))
