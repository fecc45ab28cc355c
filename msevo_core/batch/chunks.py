"""What a worker does, and what is asked of a pool of them."""

import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from msevo_core.blas import use_one_thread
from msevo_core.errors import MsevoError
from msevo_core.faults import attempt

BatchFunction = Callable[[Any], Any]
ChunkResults = tuple[list[Any], float]
"""Each input's result or refusal, and the seconds that they took together."""

_latest: dict[str, BatchFunction] = {}


class WorkerDied(Exception):
    """Its chunk can be tried again."""


class NoWorkers(Exception):
    """None can be started, so the inputs must be done here."""


class Pending(Protocol):
    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...


class Pool(Protocol):
    chunk_seconds: float
    """Work enough that sending it costs little beside it."""

    def capacity(self) -> int:
        """How many chunks can run at once. It is asked often."""

    def begin(self, function: BatchFunction) -> None: ...
    def submit(self, inputs: Sequence[Any]) -> Pending: ...
    def answer(self, finished: Any) -> ChunkResults: ...
    def close(self) -> None: ...


def run_one(function: BatchFunction, value: Any) -> Any:
    """An input that could not be made is already its own failure."""
    return value if isinstance(value, MsevoError) else attempt(function, value)


def run_chunk(batch: str, pickled_function: bytes, inputs: Sequence[Any]) -> ChunkResults:
    """A worker unpacks a batch's function, with the data bound to it, only once."""
    if (function := _latest.get(batch)) is None:
        _latest.clear()
        function = _latest[batch] = pickle.loads(pickled_function)
        use_one_thread()
    started = time.perf_counter()
    return [run_one(function, value) for value in inputs], time.perf_counter() - started
