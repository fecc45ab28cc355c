"""The one thing that long work is handed."""

import copy
import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from msevo_core.batch.journal import Journal
from msevo_core.batch.workers import LazyInputs, Workers
from msevo_core.digests import digest_of
from msevo_core.errors import MsevoError, Stopped
from msevo_core.faults import attempt

AnyInput = TypeVar("AnyInput")
AnyResult = TypeVar("AnyResult")


@dataclass
class _State:
    """What a task shares with its parts."""

    share: float | None = None
    stage: str = ""
    stop: threading.Event = field(default_factory=threading.Event)


class Task:
    """Progress, partial results, cancelling and workers. It may be read and cancelled from any thread.

    Parameters
    ----------
    workers
        Where batches run; by default, in this process.
    progress
        Told the share that is done, from 0 to 1. Returning True cancels the task.
    listener
        Given whatever the work publishes. Returning True cancels the task.
    journal
        Keeps the results of batches through a kill.
    """

    def __init__(
        self,
        workers: Workers | None = None,
        *,
        progress: Callable[[float], bool | None] | None = None,
        listener: Callable[[Any], bool | None] | None = None,
        journal: Journal | None = None,
    ) -> None:
        self.workers, self.journal = workers or Workers(1), journal
        self._progress, self._listener = progress, listener
        self._state, self._span = _State(), (0.0, 1.0)

    @property
    def share(self) -> float | None:
        """Of the whole task; None until the work has said."""
        return self._state.share

    @property
    def stage(self) -> str:
        return self._state.stage

    @property
    def watched(self) -> bool:
        return self._listener is not None

    @property
    def cancelled(self) -> bool:
        return self._state.stop.is_set()

    def cancel(self) -> None:
        self._state.stop.set()

    def advance(self, share: float) -> bool:
        """Say how much of this part is done. True if the work should stop."""
        start, end = self._span
        self._state.share = start + share * (end - start)
        if self._progress is not None and self._progress(self._state.share):
            self.cancel()
        return self.cancelled

    def require(self, share: float) -> None:
        """Like `advance`, for work that has nothing to hand in if it is stopped."""
        if self.advance(share):
            raise Stopped("It was stopped.")

    def publish(self, news: Any) -> bool:
        """Pass on a search's snapshot or a partial result. True if the work should stop."""
        if self._listener is not None and self._listener(news):
            self.cancel()
        return self.cancelled

    def part(self, start: float, end: float, stage: str = "") -> Self:
        """The task for a step that takes this stretch of the progress."""
        part, (low, high) = copy.copy(self), self._span
        part._span = low + start * (high - low), low + end * (high - low)
        self._state.stage = stage or self._state.stage
        return part

    def through(self, inputs: Collection[AnyInput]) -> Iterator[tuple[AnyInput, Self]]:
        """Each input with an equal part of this task. Raises Stopped if it is cancelled."""
        for number, value in enumerate(inputs):
            (part := self.part(number / len(inputs), (number + 1) / len(inputs))).require(0.0)
            yield value, part

    def unwatched(self) -> Self:
        """The task for a step whose news the listener would not understand."""
        part = copy.copy(self)
        part._listener = None
        return part

    def map(
        self, function: Callable[[AnyInput], AnyResult], inputs: Sequence[AnyInput]
    ) -> Iterator[tuple[int, AnyResult | MsevoError]]:
        """Each input's index with its result or its failure, as they finish, until the task is cancelled.

        Data that all inputs share belong in `function`, as a partial, which a cluster is sent only once.
        """
        journal, recalled = self.journal, self.recall(function, inputs)
        yield from recalled.items()
        left, done = [index for index in range(len(inputs)) if index not in recalled], len(recalled)
        batch, keys = journal.batch_of(function) if journal else "", dict[int, str]()

        def made(place: int) -> Any:
            value = inputs[left[place]]
            if journal:
                keys[place] = digest_of(value)
            return value

        def stopped() -> bool:
            return self.advance(done / len(inputs))

        lazy = LazyInputs[Any](len(left), lambda place: attempt(made, place))
        for place, result in self.workers.map(function, lazy, stopped):
            if journal and not isinstance(result, MsevoError):
                journal.write(batch, keys.pop(place), result)
            done += 1
            yield left[place], result

    def naming(
        self, activity: str, names: Sequence[str], results: Iterator[tuple[int, AnyResult]]
    ) -> Iterator[tuple[int, AnyResult]]:
        """The results of `map`. Meanwhile, the stage names the first input that is not done."""
        left = dict(enumerate(names))
        while left:
            self._state.stage = (
                f"{activity} {next(iter(left.values()))} ({len(names) - len(left) + 1} of {len(names)})"
            )
            if (result := next(results, None)) is None:
                return
            del left[result[0]]
            yield result
        yield from results

    def map_all(
        self, function: Callable[[AnyInput], AnyResult], inputs: Sequence[AnyInput]
    ) -> list[AnyResult] | None:
        """For results that are of use only together: in order, or None if cancelled. A failure is raised."""
        results: dict[int, AnyResult] = {}
        for index, result in self.map(function, inputs):
            if isinstance(result, MsevoError):
                raise result
            results[index] = result
        return [results[index] for index in range(len(inputs))] if len(results) == len(inputs) else None

    def recall(
        self, function: Callable[[AnyInput], AnyResult], inputs: Sequence[AnyInput]
    ) -> dict[int, AnyResult]:
        """The results that an earlier, unfinished batch left in the journal, by the index of their input."""
        journal, recalled = self.journal, dict[int, AnyResult]()
        if journal and (known := journal.inputs_of(batch := journal.batch_of(function))):
            for index in range(len(inputs)):
                if self.cancelled:
                    break
                key = attempt(lambda index: digest_of(inputs[index]), index)
                if isinstance(key, str) and key in known:
                    recalled.update((index, result) for result in journal.read(batch, key))
        return recalled
