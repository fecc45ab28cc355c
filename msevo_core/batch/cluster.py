"""The workers of a Dask scheduler. They share no disk with us."""

import contextlib
import io
import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from msevo_core.batch.chunks import BatchFunction, ChunkResults, WorkerDied, run_chunk
from msevo_core.errors import MsevoError
from msevo_core.version import __version__

_CONNECT_SECONDS, _RECOUNT_SECONDS = 4.0, 1.0
_DESERTED_SECONDS = 60.0
"""How long a batch waits for new workers, once it has lost them all."""
_SILENT_SECONDS = 60.0
"""A scheduler whose machine has frozen or lost power never closes its connection."""


class DaskCluster:
    chunk_seconds = 0.5

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise MsevoError("A scheduler needs Dask: install msevo with its 'cluster' extra.") from error
        # Dask would log, with tracebacks, the same faults that we explain in a sentence.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        self._dask, self._address = distributed, address
        self._batch, self._function, self._threads = "", None, 0
        self._counted = self._manned = time.monotonic()
        try:
            with warnings.catch_warnings(action="ignore"):
                self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise MsevoError(
                f"No scheduler answers at {address}; check the address, such as tcp://head:8786, and any TLS "
                "keys."
            ) from error
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def capacity(self) -> int:
        if (now := time.monotonic()) > self._counted + _RECOUNT_SECONDS:
            self._counted, self._threads = now, self._count_threads()
            if self._threads:
                self._manned = now
            elif now > self._manned + _DESERTED_SECONDS:
                raise MsevoError(f"The scheduler at {self._address} has lost all its workers.")
        return max(self._threads, 1)

    def begin(self, function: BatchFunction) -> None:
        self._batch, self._manned = uuid.uuid4().hex, time.monotonic()
        # As a task, the scheduler can make it again. Scattered data would be lost with its worker.
        with self._talking():
            self._function = self._client.submit(bytes, packed(function), key=f"msevo-{self._batch}")

    def submit(self, inputs: Sequence[Any]) -> Any:
        with self._talking():
            return self._client.submit(
                _run_remotely, __version__, self._batch, self._function, packed(inputs), pure=False
            )

    def answer(self, finished: Any) -> ChunkResults:
        with self._talking():
            try:
                return pickle.loads(finished.result())
            except self._dask.KilledWorker as error:
                raise WorkerDied from error
            except ImportError as error:
                raise MsevoError(f"A worker of {self._address} lacks {error.name}.") from error

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close()

    def _count_threads(self) -> int:
        with self._talking():
            return sum(self._client.nthreads(callback_timeout=_SILENT_SECONDS).values())

    def _check_workers(self) -> None:
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not (threads := self._count_threads()):
            if time.monotonic() > deadline:
                raise MsevoError(f"The scheduler at {self._address} has no workers; start some first.")
            time.sleep(0.1)
        self._threads = threads
        with self._talking():
            versions = self._client.run(_version, on_error="return")
        for worker, version in versions.items():
            # One that has just died cannot answer, and will get no work.
            if version != __version__ and not isinstance(version, OSError):
                raise _mismatch(f"The worker {worker}", version, __version__)

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise MsevoError(f"The connection to the scheduler at {self._address} was lost.") from error


class _Packer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """What only points into a file offers `in_memory`, to bring the content along."""
        if hasattr(type(value), "in_memory"):
            return value.in_memory().__reduce_ex__(pickle.DEFAULT_PROTOCOL)
        return NotImplemented


def packed(value: object) -> bytes:
    content = io.BytesIO()
    _Packer(content).dump(value)
    return content.getvalue()


def _version() -> str:
    return __version__


def _mismatch(who: str, theirs: object, ours: str) -> MsevoError:
    has = f"runs msevo {theirs}" if isinstance(theirs, str) else "cannot import msevo"
    return MsevoError(f"{who} {has}; install version {ours} there.")


def _run_remotely(version: str, batch: str, function: bytes, inputs: bytes) -> bytes:
    # Workers may join after the first check.
    if version != __version__:
        raise _mismatch("A worker", __version__, version)
    results, seconds = run_chunk(batch, function, pickle.loads(inputs))
    return packed((results, seconds))
