"""Many independent tasks on all cores. Results do not depend on how many there are."""

import concurrent.futures
import contextlib
import multiprocessing
import os
import queue
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from msevo_core.errors import MsevoError

Task = TypeVar("Task")
Result = TypeVar("Result")

_START_SECONDS = 2.0
"""About how long a worker takes to start. Less work than twice this is done sooner without one."""
_POLL_SECONDS = 0.05


class LazyTasks(Sequence[Task]):
    """Each is made when its turn comes, so that a large batch is never in memory at once."""

    def __init__(self, count: int, make: Callable[[int], Task]) -> None:
        self._indices, self._make = range(count), make

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._indices[index]
        return list(map(self._make, chosen)) if isinstance(chosen, range) else self._make(chosen)


class Workers:
    """Spawned processes, started when first worth it and kept for the next batch."""

    def __init__(self, count: int | None = None, *, eager: bool = False) -> None:
        self.count = (
            count
            or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count())
            or 1
        )
        self._eager = eager
        self._pool: concurrent.futures.ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Iterator[tuple[int, Result | MsevoError]]:
        """Each task's index with its result or its refusal, as they finish."""
        started = time.perf_counter()
        for index, task in enumerate(tasks):
            if cancelled():
                return
            left = len(tasks) - index
            expected = (time.perf_counter() - started) / index * left if index else 0.0
            if self.count > 1 and left > 1 and (self._eager or self._pool or expected > 2.0 * _START_SECONDS):
                yield from self._spread(function, dict(list(enumerate(tasks))[index:]), cancelled)
                return
            yield index, _attempt(function, task)

    def close(self) -> None:
        """Ends the workers at once, whatever they are doing."""
        if self._pool is not None:
            # Before Python 3.14 the pool has no public way to end a running task.
            processes = list((self._pool._processes or {}).values())
            for process in processes:
                process.terminate()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def _spread(
        self, function: Callable[[Task], Result], tasks: dict[int, Task], cancelled: Callable[[], bool]
    ) -> Iterator[tuple[int, Result | MsevoError]]:
        if self._pool is None:
            context = multiprocessing.get_context("spawn")
            # Windows cannot wait on more than 61 workers.
            self._pool = concurrent.futures.ProcessPoolExecutor(min(self.count, 61), context, _prepare_worker)
        try:
            pending = {self._pool.submit(_attempt, function, task): index for index, task in tasks.items()}
            # Waiting on all of them anew after each would take time quadratic in their number.
            finished: queue.SimpleQueue[concurrent.futures.Future[Result | MsevoError]] = queue.SimpleQueue()
            for future in pending:
                future.add_done_callback(finished.put)
            while pending and not cancelled():
                with contextlib.suppress(queue.Empty):
                    future = finished.get(timeout=_POLL_SECONDS)
                    result, index = future.result(), pending.pop(future)
                    del tasks[index]
                    yield index, result
        except BrokenProcessPool:
            self.close()
            for index, task in tasks.items():
                if not cancelled():
                    yield index, _attempt(function, task)
        finally:
            if tasks:
                self.close()


def _attempt(function: Callable[[Task], Result], task: Task) -> Result | MsevoError:
    try:
        return function(task)
    except MsevoError as error:
        return error


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)
