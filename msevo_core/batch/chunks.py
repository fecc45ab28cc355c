"""What a worker does, and what is asked of a pool of them."""

import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from msevo_core.errors import MsevoError

Function = Callable[[Any], Any]
Answer = tuple[list[Any], float]
"""Each task's result or refusal, and the seconds that they took together."""

_latest: dict[str, Function] = {}


class WorkerDied(Exception):
    """Its chunk can be tried again."""


class NoWorkers(Exception):
    """None can be started, so the tasks must be done here."""


class Pending(Protocol):
    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...


class Pool(Protocol):
    chunk_seconds: float
    """Work enough that sending it costs little beside it."""

    def capacity(self) -> int:
        """How many chunks can run at once. It is asked often."""

    def begin(self, function: Function) -> None: ...
    def submit(self, tasks: Sequence[Any]) -> Pending: ...
    def answer(self, finished: Any) -> Answer: ...
    def close(self) -> None: ...


def attempt(function: Function, task: Any) -> Any:
    try:
        return function(task)
    except MsevoError as error:
        return error


def run_chunk(batch: str, pickled_function: bytes, tasks: Sequence[Any]) -> Answer:
    """A worker unpacks a batch's function, with the data bound to it, only once."""
    if (function := _latest.get(batch)) is None:
        _latest.clear()
        function = _latest[batch] = pickle.loads(pickled_function)
        threadpool_limits(1)
    started = time.perf_counter()
    return [attempt(function, task) for task in tasks], time.perf_counter() - started
