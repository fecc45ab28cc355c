"""Dealing a batch out to workers. Analyses reach this through `Task.map`."""

import os
import queue
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self, TypeVar

from msevo_core.batch.chunks import BatchFunction, NoWorkers, Pending, Pool, WorkerDied, run_one
from msevo_core.batch.cluster import DaskCluster
from msevo_core.batch.processes import Processes
from msevo_core.errors import ItemFault, MsevoError

AnyInput = TypeVar("AnyInput")
AnyResult = TypeVar("AnyResult")

_START_SECONDS = 2.0
"""About how long a process takes to start. Less work than twice this is done sooner without one."""
_POLL_SECONDS = 0.05
_MOST_DEATHS = 3
"""An input that has been with so many workers as they died is taken to be the cause."""


def usable_cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


class LazyInputs(Sequence[AnyInput]):
    """Each is made when its turn comes, so that a large batch is never in memory at once."""

    def __init__(self, count: int, make: Callable[[int], AnyInput]) -> None:
        self._indices, self._make = range(count), make

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._indices[index]
        return list(map(self._make, chosen)) if isinstance(chosen, range) else self._make(chosen)


class _Backlog:
    """The inputs that are yet to be sent, and how long one takes."""

    def __init__(self, count: int) -> None:
        self.waiting, self._deaths = deque(range(count)), Counter[int]()
        self._timed, self._seconds = 0, 0.0

    @property
    def pace(self) -> float:
        return self._seconds / self._timed if self._timed else 0.0

    def record(self, count: int, seconds: float) -> None:
        self._timed, self._seconds = self._timed + count, self._seconds + seconds

    def chunk(self, seconds: float, capacity: int) -> list[int]:
        """Small while the pace is a guess, and again near the end, so that all workers finish together."""
        size = min(seconds / max(self.pace, 1e-4), self._timed, len(self.waiting) / (2 * capacity))
        alone = self._deaths[self.waiting[0]] > 0
        return [self.waiting.popleft() for _ in range(1 if alone else max(int(size), 1))]

    def retry(self, indices: list[int]) -> list[int]:
        """Those that are given up."""
        self._deaths.update(indices)
        self.waiting.extendleft(index for index in indices if self._deaths[index] < _MOST_DEATHS)
        return [index for index in indices if self._deaths[index] >= _MOST_DEATHS]


class Workers:
    """Processes, started when first worth it and kept for the next batch; or the workers of a scheduler."""

    def __init__(self, count: int | None = None, scheduler: str = "", *, eager: bool = False) -> None:
        self._eager = eager
        self.count, self.scheduler = count or usable_cores(), scheduler.strip()
        self._pool: Pool | None = None

    def __enter__(self) -> Self:
        if self.scheduler:
            self._opened()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def capacity(self) -> int:
        """How many inputs run at once. A scheduler is asked."""
        return self._opened().capacity() if self.scheduler else self.count

    def map(
        self,
        function: Callable[[AnyInput], AnyResult],
        inputs: Sequence[AnyInput],
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Iterator[tuple[int, AnyResult | MsevoError]]:
        """Each input's index with its result or its failure, as they finish."""
        backlog, may_spread = _Backlog(len(inputs)), True
        while backlog.waiting and not cancelled():
            if may_spread and self._worth_spreading(backlog):
                try:
                    yield from self._spread(function, inputs, backlog, cancelled)
                    return
                except NoWorkers:
                    may_spread = False
            else:
                index, started = backlog.waiting.popleft(), time.perf_counter()
                result = run_one(function, inputs[index])
                backlog.record(1, time.perf_counter() - started)
                yield index, result

    def close(self) -> None:
        """Ends our processes at once, whatever they are doing."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()

    def _opened(self) -> Pool:
        if self._pool is None:
            self._pool = DaskCluster(self.scheduler) if self.scheduler else Processes(self.count)
        return self._pool

    def _worth_spreading(self, backlog: _Backlog) -> bool:
        left = len(backlog.waiting)
        ready = self._eager or self._pool is not None or backlog.pace * left > 2.0 * _START_SECONDS
        return bool(self.scheduler) or (self.count > 1 and left > 1 and ready)

    def _spread(
        self, function: BatchFunction, inputs: Sequence[Any], backlog: _Backlog, cancelled: Callable[[], bool]
    ) -> Iterator[tuple[int, Any]]:
        pool, sent, finished = self._opened(), dict[Pending, list[int]](), queue.SimpleQueue[Pending]()
        try:
            pool.begin(function)
            while backlog.waiting or sent:
                if cancelled():
                    self.close()
                    return
                # A second short chunk keeps a worker busy while its first comes back.
                capacity, depth = pool.capacity(), 2 if 0.0 < backlog.pace < pool.chunk_seconds else 1
                while backlog.waiting and len(sent) < depth * capacity:
                    chunk = backlog.chunk(pool.chunk_seconds, capacity)
                    try:
                        pending = pool.submit([inputs[index] for index in chunk])
                    except NoWorkers:
                        backlog.waiting.extend(chunk)
                        raise
                    sent[pending] = chunk
                    pending.add_done_callback(finished.put)
                try:
                    pending = finished.get(timeout=_POLL_SECONDS)
                    results, seconds = pool.answer(pending)
                except queue.Empty:
                    continue
                except WorkerDied:
                    for index in backlog.retry(sent.pop(pending)):
                        yield index, ItemFault("each worker that tried it died, perhaps for lack of memory.")
                else:
                    backlog.record(len(results), seconds)
                    yield from zip(sent.pop(pending), results, strict=True)
        except Exception:
            backlog.waiting.extend(index for chunk in sent.values() for index in chunk)
            self.close()
            raise
