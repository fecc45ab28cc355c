"""What a workspace shows of a search: while it runs, and again afterwards."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QSplitter, QToolButton

from msevo_app.plots.fitness import NO_HISTORY, FitnessPlot
from msevo_app.theme import Theme
from msevo_app.widgets.replay import Replay
from msevo_core.arrays import Floats
from msevo_core.progress import Snapshot

_PATIENCE_MS = 700
"""A quicker search is over before a change of layout would pay."""
_ROOM_SHARE, _MOST_KEPT = 0.5, 10


class LiveSearch(QObject):
    shown = Signal(object)
    """The snapshot that the workspace should draw, or None for the result."""

    def __init__(self, theme: Theme, corner: QSplitter) -> None:
        """The curve rests in `corner`, and moves to the splitter `room` when it is watched."""
        super().__init__(corner)
        self.fitness, self.replay = FitnessPlot(theme), Replay(theme)
        self.enlarge = QToolButton(autoRaise=True)
        self.enlarge.setCheckable(True)
        self.enlarge.setToolTip("Keep the fitness curve large")
        theme.give_icon(self.enlarge, "chart-line")
        self.replay.row.addWidget(self.enlarge)
        self.room = self._corner = corner
        self.replayed: Snapshot[Any] | None = None
        self._snapshots: list[Snapshot[Any]] = []
        self._earlier: dict[bytes, list[Snapshot[Any]]] = {}
        """The latest searches that were watched, by their histories."""
        self._running = self._long = False
        self._result: tuple[object, ...] = ()
        self._corner_sizes: list[int] = []
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._patience.timeout.connect(self._grow)
        self._drawing = QTimer(self, singleShot=True, interval=0)
        self._drawing.timeout.connect(self._draw)
        self.enlarge.toggled.connect(self._place)
        self.replay.moved.connect(self._go_to)
        corner.addWidget(self.fitness)

    def show_running(self) -> None:
        if not self._running:
            self._running, self._snapshots, self._result, self.replayed = True, [], (), None
            self._patience.start()
            self.fitness.show_history(NO_HISTORY, "")
            self.fitness.mark(None)
            self.replay.offer(())

    def extend(self, news: Sequence[Any]) -> None:
        if not (snapshots := [new for new in news if isinstance(new, Snapshot)]):
            return
        self.show_running()
        if self._snapshots and snapshots[0].generation != self._snapshots[-1].generation + 1:
            self._snapshots = []  # they were another item's
        self._snapshots += snapshots
        # Not at once: the last news of a search come together with its result, which is drawn instead.
        self._drawing.start()

    def show_result(self, history: Floats | None, measure: str, ending: str = "") -> None:
        """A result with this `history` of this `measure`. `ending` is the figure that it reports."""
        history = NO_HISTORY if history is None else history
        if self._result == (result := (history.tobytes(), measure, ending)):
            return
        self._running = self._long = False
        self._result, self.replayed = result, None
        self._patience.stop()
        self._drawing.stop()
        if self._snapshots:
            watched = np.array([(snapshot.best, snapshot.mean) for snapshot in self._snapshots], dtype=float)
            self._earlier[watched.tobytes()], self._snapshots = self._snapshots, []
            self._earlier = dict(list(self._earlier.items())[-_MOST_KEPT:])
        if snapshots := self._earlier.get(history.tobytes()):
            self.fitness.show_search(snapshots, ending)
            self.replay.offer(snapshots, ending)
        else:
            self.fitness.show_history(history, measure, ending)
            self.replay.offer((), ending)
        self.fitness.mark(None)
        self._place()

    def _draw(self) -> None:
        if self._snapshots and self.replay.isVisible():
            self.fitness.show_search(self._snapshots)
            self.replay.offer(self._snapshots)
            self._place()
            self.shown.emit(self._snapshots[-1])

    def _grow(self) -> None:
        self._long = True
        self._place()

    def _go_to(self, snapshot: Snapshot[Any] | None) -> None:
        self.replayed = snapshot
        self.fitness.mark(None if snapshot is None else self.replay.slider.value() + 1)
        self._place()
        self.shown.emit(snapshot)

    def _place(self) -> None:
        large = self.enlarge.isChecked() or self.replayed is not None or (self._long and self._snapshots)
        if (home := self.room if large else self._corner) is self.fitness.parent():
            return
        if large:
            self._corner_sizes, width = self._corner.sizes(), home.width()
        home.addWidget(self.fitness)
        home.setSizes(
            [round(share * width) for share in (1.0 - _ROOM_SHARE, _ROOM_SHARE)]
            if large
            else self._corner_sizes
        )
