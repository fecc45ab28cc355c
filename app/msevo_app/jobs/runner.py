"""Jobs on background threads. The window looks in on them; a job never waits for the window."""

import queue
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from msevo_core import MsevoError
from msevo_core.batch import Task
from msevo_core.faults import attempt

_LOOK_MS = 100
# Drawing takes the interpreter from the jobs, so the next look waits this many times as long as the last.
_REST = 25.0


@dataclass(eq=False)
class Job:
    title: str
    work: Callable[[Task], Any]
    """Runs on a background thread. The other callbacks run on the window's."""
    done: Callable[[Any], None] = lambda result: None
    failed: Callable[[str], None] = lambda sentence: None
    progressed: Callable[[list[Any]], None] = lambda news: None
    """Given all that the task has published since the last call."""
    created: float = field(default_factory=time.monotonic)
    abandoned: bool = False

    def __post_init__(self) -> None:
        self.news = queue.SimpleQueue[Any]()
        self.task = Task(listener=self.news.put)

    def hand_over_news(self) -> None:
        if not self.abandoned and (news := [self.news.get() for _ in range(self.news.qsize())]):
            self.progressed(news)

    @property
    def age(self) -> float:
        return time.monotonic() - self.created


class _Thread(QThread):
    def __init__(self, job: Job, parent: QObject) -> None:
        super().__init__(parent)
        self.job, self.launched = job, False
        self.result: Any = None

    def launch(self) -> None:
        if not self.launched:
            self.launched = True
            self.start()

    def run(self) -> None:
        self.result = attempt(self.job.work, self.job.task)


class JobRunner(QObject):
    changed = Signal()
    """A job began or ended."""
    looked = Signal()

    def __init__(self, parent: QObject | None = None, *, in_turn: bool = True) -> None:
        """Unless they run `in_turn`, every job starts at once."""
        super().__init__(parent)
        self._in_turn = in_turn
        self._waiting: list[Job] = []
        self._threads: list[_Thread] = []
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._look)
        self._starter = QTimer(self, singleShot=True)
        self._starter.timeout.connect(self._launch)

    @property
    def busy(self) -> bool:
        """Also while an abandoned job winds down."""
        return bool(self._threads)

    @property
    def jobs(self) -> list[Job]:
        return [
            job for job in (*(thread.job for thread in self._threads), *self._waiting) if not job.abandoned
        ]

    def start(self, job: Job) -> Job:
        self._waiting.append(job)
        self._begin_next()
        return job

    def stop(self) -> None:
        """Each job ends as soon as it can, and hands in what it has."""
        for job in self.jobs:
            job.task.cancel()

    def abandon(self, *jobs: Job) -> None:
        """Their results are no longer wanted."""
        for job in jobs:
            job.abandoned = True
            job.task.cancel()
        self._waiting = [job for job in self._waiting if not job.abandoned]

    def shut_down(self) -> None:
        self.abandon(*self.jobs)
        while self._threads:
            self._finish(self._threads[0])

    def _begin_next(self) -> None:
        while self._waiting and not (self._in_turn and self._threads):
            self._threads.append(thread := _Thread(self._waiting.pop(0), self))
            thread.finished.connect(self._finish_sender)
            # Once the window has redrawn itself: the two would only slow each other down.
            self._starter.start(1)
        self.changed.emit()

    def _launch(self) -> None:
        for thread in self._threads:
            thread.launch()
        self._timer.start(_LOOK_MS)

    def _look(self) -> None:
        started = time.perf_counter()
        for job in self.jobs:
            job.hand_over_news()
        self.looked.emit()
        # After whatever drawing the news have led to.
        QTimer.singleShot(1, self, lambda: self._rest(started))

    def _rest(self, started: float) -> None:
        if self._threads:
            self._timer.start(max(_LOOK_MS, int(1e3 * _REST * (time.perf_counter() - started))))

    def _finish_sender(self) -> None:
        if isinstance(thread := self.sender(), _Thread):
            # In a later turn of the event loop, so that it does not add to a live view's drawing.
            QTimer.singleShot(1, self, lambda: self._hand_in(thread))

    def _hand_in(self, thread: _Thread) -> None:
        if thread in self._threads:
            try:
                # A quick search has ended before the first look.
                thread.job.hand_over_news()
            finally:
                self._finish(thread)

    def _finish(self, thread: _Thread) -> None:
        self._threads.remove(thread)
        thread.wait()
        thread.deleteLater()
        try:
            if thread.job.abandoned:
                return
            if isinstance(thread.result, MsevoError):
                thread.job.failed(str(thread.result))
            else:
                thread.job.done(thread.result)
        finally:
            self._begin_next()
