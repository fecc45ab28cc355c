"""How a running search reports, and how it is stopped."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from msevo_core.arrays import Floats

AnyModel = TypeVar("AnyModel")

SHOWN_MEMBERS = 12
"""How many of its population a search offers for drawing."""


@dataclass(frozen=True)
class Snapshot(Generic[AnyModel]):
    """One generation of a search.

    Attributes
    ----------
    generation
        Its number, counted from zero through all stages.
    best, mean
        Its row of the result's `history`.
    model
        A function that builds the best model so far. A generation that nobody looks at costs nothing.
    stage
        The name of this part of the search.
    measure
        The name of what this stage optimises.
    trying
        What this generation tried, in words.
    population
        A function that builds the models of a few members.
    """

    generation: int
    best: float
    mean: float
    model: Callable[[], AnyModel]
    stage: str = ""
    measure: str = ""
    trying: str = ""
    population: Callable[[], Sequence[AnyModel]] = tuple


Progress = Callable[[Snapshot[AnyModel]], bool | None]
"""Called once a generation. Returning True stops the search, which keeps its best so far."""


class Monitor(Generic[AnyModel]):
    """The running record of one analysis, which may be made of several searches."""

    def __init__(self, progress: Progress[AnyModel] | None = None) -> None:
        self.stopped, self.watched = False, progress is not None
        self._progress, self._stage = progress, ("", "")
        self._history: list[tuple[float, float]] = []

    def begin(self, stage: str, measure: str) -> None:
        self._stage = stage, measure

    def report(
        self,
        best: float,
        mean: float,
        model: Callable[[], AnyModel],
        *,
        trying: str = "",
        population: Callable[[], Sequence[AnyModel]] = tuple,
    ) -> None:
        number = len(self._history)
        self._history.append((best, mean))
        if self._progress is not None and self._progress(
            Snapshot(number, best, mean, model, *self._stage, trying, population)
        ):
            self.stopped = True

    def conclude(self, stage: str, measure: str, figure: float, model: Callable[[], AnyModel]) -> None:
        """Where work after the last generation has changed the figure, the record ends on the new one."""
        if (
            self._history
            and not self.stopped
            and not math.isclose(figure, self._history[-1][0], rel_tol=1e-6)
        ):
            self.begin(stage, measure)
            self.report(figure, figure, model)

    def history(self) -> Floats:
        return np.array(self._history, dtype=float).reshape(-1, 2)


def sample_of(members: Floats) -> Floats:
    """A copy of a few rows, spread evenly through the population."""
    return members[:: math.ceil(len(members) / SHOWN_MEMBERS)].copy()
