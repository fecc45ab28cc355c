"""Running several searches side by side, and reporting the model and RMSE of the whole range as they go."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from msevo_core.arrays import Floats
from msevo_core.deconvolution.model.baselines import Baseline
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.result import Model
from msevo_core.deconvolution.search.individual import Solution
from msevo_core.progress import SHOWN_MEMBERS, Monitor

_MOST_DRAWN = 120
"""Peaks of the population, in all. More would take too long to draw."""


@dataclass(frozen=True)
class Generation:
    excess: float
    """By how much the population's mean RMSE exceeds that of the best model."""
    members: Sequence[Genotype] | Floats
    """A few of the population, which the search's `genotype_of` understands."""
    trying: str


class Search(ABC):
    """The evolution of one problem's model, a generation at a time."""

    second_stage = "Seeking faint peaks"

    def __init__(self, problem: Problem, start: Genotype) -> None:
        self.problem, self.best = problem, start
        self._measured: tuple[Genotype, float] | None = None

    @property
    @abstractmethod
    def evaluations(self) -> int: ...

    @abstractmethod
    def generations(self) -> Iterator[Generation]:
        """Each updates `best`."""

    def second_look(self) -> Iterator[Generation]:
        """Any further generations, which are scored in another way."""
        return iter(())

    def genotype_of(self, member: Any) -> Genotype:
        return member

    @abstractmethod
    def solution(self) -> Solution:
        """From `best`, however far the search has come."""

    def squares(self) -> float:
        """The sum of squares of the best model's residuals."""
        if self._measured is None or self._measured[0] is not self.best:
            problem, best = self.problem, self.best
            left = problem.y - best.signal(problem.x) - problem.basis(best.baseline).curve(best.coefficients)
            self._measured = best, float(left @ left)
        return self._measured[1]


class LiveView:
    def __init__(
        self,
        scaled: ScaledTrace,
        monitor: Monitor[Model],
        baseline: Baseline | None = None,
        elsewhere: Floats | None = None,
    ) -> None:
        """Without a baseline there is one search, which fits its own.

        `elsewhere` has the residuals that no search sees, for each point that counts.
        """
        self._scaled, self._monitor, self._baseline = scaled, monitor, baseline
        self._points = scaled.x.size if elsewhere is None else elsewhere.size
        self._squares_elsewhere = 0.0 if elsewhere is None else float(elsewhere @ elsewhere)

    def evolve(self, searches: Sequence[Search], running: Sequence[Search], stage: str = "") -> None:
        """Advance each running search by a generation and report, until all have ended or are stopped."""
        clusters = f"{len(running)} clusters" if len(running) > 1 else "the peaks"
        first = [(search, search.generations()) for search in running]
        self._run_stage(stage or f"Fitting {clusters}", searches, first)
        second = [(search, search.second_look()) for search in running]
        self._run_stage(running[0].second_stage if running else "", searches, second)

    def _run_stage(
        self, name: str, searches: Sequence[Search], going: list[tuple[Search, Iterator[Generation]]]
    ) -> None:
        while going and not self._monitor.stopped:
            alive = {search: step for search, steps in going if (step := next(steps, None))}
            going = [pair for pair in going if pair[0] in alive]
            if alive:
                self._report(name, searches, alive)

    def _report(
        self,
        stage: str,
        searches: Sequence[Search],
        alive: dict[Search, Generation],
    ) -> None:
        squares = self._squares_elsewhere + sum(search.squares() for search in searches)
        shares = (max(step.excess, 0.0) ** 2 * search.problem.x.size for search, step in alive.items())
        rmse, excess = math.sqrt(squares / self._points), math.sqrt(sum(shares) / self._scaled.x.size)
        bests, height = {search: search.best for search in searches}, abs(self._scaled.height)
        self._monitor.begin(stage, "RMSE")
        self._monitor.report(
            rmse * height,
            (rmse + excess) * height,
            functools.partial(self._model, bests),
            trying=self._trying(alive, len(searches)) if self._monitor.watched else "",
            population=functools.partial(self._population, bests, alive),
        )

    def _trying(self, alive: dict[Search, Generation], clusters: int) -> str:
        search, step = max(alive.items(), key=lambda pair: len(pair[0].best))
        if clusters == 1:
            return step.trying
        low, high = self._scaled.from_x(search.problem.x[[0, -1]])
        return f"from {low:.4g} to {high:.4g}, {step.trying}"

    def _population(self, bests: dict[Search, Genotype], alive: dict[Search, Generation]) -> list[Model]:
        room = _MOST_DRAWN // max(sum(map(len, bests.values())), 1)
        count = min(max(len(step.members) for step in alive.values()), room, SHOWN_MEMBERS)
        return [
            self._model(
                bests
                | {
                    search: search.genotype_of(step.members[k])
                    for search, step in alive.items()
                    if k < len(step.members)
                }
            )
            for k in range(count)
        ]

    def _model(self, genotypes: dict[Search, Genotype]) -> Model:
        peaks = (
            search.problem.scaled.peak(int(shape), row)
            for search, genotype in genotypes.items()
            for shape, row in zip(genotype.shapes, genotype.peaks, strict=True)
        )
        search, first = next(iter(genotypes.items()))
        baseline = self._baseline or search.problem.basis(first.baseline).baseline(first.coefficients)
        return Model(tuple(sorted(peaks, key=lambda peak: peak.position)), baseline)
