"""Each run is written down as it arrives, so that a study that was killed can go on."""

import contextlib
import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import platformdirs

from msevo_core.errors import MsevoError
from msevo_core.files import cause
from msevo_core.study.trials import TRIAL, Trial

_KEPT_SECONDS = 30 * 86_400


class Journal:
    """A line of JSON for each run, after the seconds that the study had then taken."""

    def __init__(self, digest: str) -> None:
        self.path: Path = (
            platformdirs.user_state_path("msevo", appauthor=False) / "studies" / f"{digest}.jsonl"
        )

    def read(self) -> tuple[list[Trial], float]:
        trials, seconds = [], 0.0
        with contextlib.suppress(OSError):
            for line in self.path.read_bytes().splitlines():
                # A kill can cut the last line short.
                with contextlib.suppress(ValueError, TypeError):
                    elapsed, *trial = json.loads(line)
                    if len(trial) == len(TRIAL.descr):
                        seconds = max(seconds, elapsed)
                        trials.append(tuple(trial))
        return trials, seconds

    @contextlib.contextmanager
    def writing(self) -> Iterator[Callable[[Trial, float], object]]:
        self._forget_old_ones()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab", buffering=0) as file:
                yield lambda trial, seconds: file.write(f"\n{json.dumps([seconds, *trial])}".encode("ascii"))
        except OSError as error:
            raise MsevoError(
                f"The study's runs cannot be kept in {self.path.parent}: {cause(error)}."
            ) from error

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()

    def _forget_old_ones(self) -> None:
        with contextlib.suppress(OSError):
            for other in self.path.parent.glob("*.jsonl"):
                if other != self.path and other.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    other.unlink()
