"""One job at a time on a background thread. The window looks in on it; the job never waits for the window."""

import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from msevo_app.faults import record_fault
from msevo_core import MsevoError

_LOOK_MS = 100
# Drawing takes the interpreter from the job, so the next look waits this many times as long as the last.
_REST = 25.0


@dataclass(eq=False)
class Job:
    title: str
    work: Callable[["Job"], Any]
    """Runs on the background thread. The other callbacks run on the window's."""
    done: Callable[[Any], None] = lambda result: None
    failed: Callable[[str], None] = lambda sentence: None
    progressed: Callable[[list[Any]], None] = lambda news: None
    """Given all that was reported since the last call."""
    share: float | None = None
    """How much is done, if the job knows."""
    created: float = field(default_factory=time.monotonic)
    stopping: threading.Event = field(default_factory=threading.Event)
    news: queue.SimpleQueue[Any] = field(default_factory=queue.SimpleQueue)
    keep: bool = False
    """For writing a file: the job is finished even if the project or the window is closed."""
    abandoned: bool = False

    @property
    def age(self) -> float:
        return time.monotonic() - self.created

    def advance(self, share: float) -> bool:
        """True if the job should stop."""
        self.share = share
        return self.stopping.is_set()

    def report(self, news: Any) -> bool:
        """True if the job should stop."""
        self.news.put(news)
        return self.stopping.is_set()


class _Thread(QThread):
    def __init__(self, job: Job, parent: QObject) -> None:
        super().__init__(parent)
        self.job = job
        self.result: Any = None
        self.failure: str | None = None

    def run(self) -> None:
        try:
            self.result = self.job.work(self.job)
        except MsevoError as error:
            self.failure = str(error)
        except Exception as error:
            self.failure = record_fault(error)


class JobRunner(QObject):
    changed = Signal()
    """A job began or ended."""
    looked = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._waiting: list[Job] = []
        self._thread: _Thread | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._look)
        self._starter = QTimer(self, singleShot=True)
        self._starter.timeout.connect(self._launch)

    @property
    def current(self) -> Job | None:
        return self._thread.job if self._thread else None

    @property
    def upcoming(self) -> Job | None:
        return self._waiting[0] if self._waiting else None

    @property
    def jobs(self) -> list[Job]:
        return [job for job in (self.current, *self._waiting) if job is not None and not job.abandoned]

    def start(self, job: Job) -> Job:
        self._waiting.append(job)
        self._begin_next()
        return job

    def stop(self) -> None:
        """Each job ends as soon as it can, and hands in what it has."""
        for job in self.jobs:
            job.stopping.set()

    def abandon(self, *jobs: Job) -> None:
        """Their results are no longer wanted."""
        for job in jobs:
            job.abandoned = not job.keep
            job.stopping.set()
        self._waiting = [job for job in self._waiting if not job.abandoned]

    def shut_down(self) -> None:
        self.abandon(*self.jobs)
        while self._thread is not None:
            self._thread.finished.disconnect(self._finish)
            if self._starter.isActive():
                self._launch()
            self._thread.wait()
            self._finish()

    def _begin_next(self) -> None:
        if self._thread is None and self._waiting:
            self._thread = _Thread(self._waiting.pop(0), self)
            self._thread.finished.connect(self._finish)
            # Once the window has redrawn itself: the two would only slow each other down.
            self._starter.start(1)
        self.changed.emit()

    def _launch(self) -> None:
        if self._thread is not None:
            self._starter.stop()
            self._thread.start()
            self._timer.start(_LOOK_MS)

    def _look(self) -> None:
        if (job := self.current) is None:
            return
        started = time.perf_counter()
        if (news := [job.news.get() for _ in range(job.news.qsize())]) and not job.abandoned:
            job.progressed(news)
        self.looked.emit()
        self._timer.start(max(_LOOK_MS, int(1e3 * _REST * (time.perf_counter() - started))))

    def _finish(self) -> None:
        thread, self._thread = self._thread, None
        if thread is None:
            return
        self._timer.stop()
        thread.wait()
        thread.deleteLater()
        try:
            if thread.job.abandoned:
                return
            if thread.failure is None:
                thread.job.done(thread.result)
            else:
                thread.job.failed(thread.failure)
        finally:
            self._begin_next()
