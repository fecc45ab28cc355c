"""Spawned processes on this machine."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import uuid
from collections.abc import Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from msevo_core.batch.chunks import BatchFunction, ChunkResults, NoWorkers, WorkerDied, run_chunk

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_BELOW_NORMAL_PRIORITY_CLASS = 0x4000


class _Worker:
    """An executor to itself, as a death ends all the processes of one."""

    def __init__(self) -> None:
        self.executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare)
        self.started = self.executor.submit(os.getpid)
        self.chunks: list[Future[ChunkResults]] = []

    def load(self) -> int:
        self.chunks = [chunk for chunk in self.chunks if not chunk.done()]
        return len(self.chunks)

    def end(self) -> None:
        # Before Python 3.14 an executor has no public way to end a running task.
        for process in list((self.executor._processes or {}).values()):
            process.terminate()
        self.executor.shutdown()


class Processes:
    chunk_seconds = 0.1

    def __init__(self, count: int) -> None:
        self._count, self._workers = count, list[_Worker]()
        self._batch, self._function, self._false_starts = "", b"", 0

    def capacity(self) -> int:
        return self._count

    def begin(self, function: BatchFunction) -> None:
        self._batch, self._function = uuid.uuid4().hex, pickle.dumps(function)

    def submit(self, inputs: Sequence[Any]) -> Future[ChunkResults]:
        while self._false_starts <= self._count:
            if len(self._workers) < self._count and all(worker.load() for worker in self._workers):
                try:
                    self._workers.append(_Worker())
                except OSError:  # The system may be short of memory, or forbid it.
                    self._false_starts += 1
                    continue
            worker = min(self._workers, key=_Worker.load)
            try:
                worker.chunks.append(worker.executor.submit(run_chunk, self._batch, self._function, inputs))
                return worker.chunks[-1]
            except BrokenProcessPool:
                self._workers.remove(worker)
                worker.end()
                self._false_starts += worker.started.exception() is not None
        raise NoWorkers

    def answer(self, finished: Future[ChunkResults]) -> ChunkResults:
        try:
            return finished.result()
        except BrokenProcessPool as error:
            if all(worker.started.done() and worker.started.exception() for worker in self._workers):
                raise NoWorkers from error
            raise WorkerDied from error

    def close(self) -> None:
        while self._workers:
            self._workers.pop().end()


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # For the libraries that are yet to be loaded.
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # So that a fit or a drag in the window gets a core at once.
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(5)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
