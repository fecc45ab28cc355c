"""What a study has found, so far or in all."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask, Records
from msevo_core.deconvolution import FitSettings
from msevo_core.study.grid import Combination, Grid
from msevo_core.study.trials import NEVER


@dataclass(frozen=True)
class EngineSummary:
    """How one engine did in a study, with or without its bounds enforced.

    Attributes
    ----------
    best, median, worst, interquartile
        Of the RMSE of all its `runs`, physical or not, in the units of the signal.
    succeeded
        How many came near enough to the default engine's RMSE, with physical peaks.
    unphysical
        How many had a negative or lost peak.
    evaluations
        Of the model, in all its runs together.
    """

    name: str
    constrained: bool
    runs: int
    best: float
    median: float
    worst: float
    interquartile: float
    succeeded: int
    unphysical: int
    evaluations: int


@dataclass(frozen=True, eq=False)
class Study:
    """The runs of a `grid` of engines on one `model`. `engines` sums them up; `seconds` is wall time."""

    model: FitSettings
    grid: Grid
    reference: float
    """The RMSE that the default engine reaches."""
    trials: Records
    """A row for each finished run, in the grid's order."""
    seconds: float
    version: str
    digest: str
    """Of all that decides the trials."""

    @property
    def complete(self) -> bool:
        return len(self.trials) == len(self.grid)

    @property
    def evaluations(self) -> int:
        return int(self.trials["evaluations"].sum())

    @cached_property
    def unphysical(self) -> Mask:
        return self.trials["negative"] + self.trials["lost"] > 0

    @cached_property
    def engines(self) -> list[EngineSummary]:
        summaries = []
        for (name, constrained), rows in self.grouped(("engine", "constrained")).items():
            trials = self.trials[rows]
            best, lower, median, upper, worst = np.percentile(trials["rmse"], (0, 25, 50, 75, 100)).tolist()
            spread = upper - lower if upper - lower > 1e-12 * upper else 0.0  # less is rounding error
            counts = (
                np.count_nonzero(trials["reached"] != NEVER),
                self.unphysical[rows].sum(),
                trials["evaluations"].sum(),
            )
            summaries.append(
                EngineSummary(name, constrained, len(trials), best, median, worst, spread, *map(int, counts))
            )
        return summaries

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if not self.complete:
            found.append(f"Only {len(self.trials):,} of its {len(self.grid):,} runs are finished.")
        if len(self.trials) and self.unphysical[self.trials["rmse"].argmin()]:
            found.append(
                "The run with the lowest RMSE has a negative or lost peak, so it is not the best answer."
            )
        return tuple(found)

    def choice(self, row: int) -> Combination:
        return self.grid.choices[self.trials["run"][row]]

    def verdict(self, row: int) -> str:
        """Empty if its peaks are physical."""
        counts = {name: int(self.trials[name][row]) for name in ("negative", "lost")}
        return ", ".join(f"{count} {name}" for name, count in counts.items() if count)

    def grouped(self, names: Sequence[str]) -> dict[tuple[Any, ...], Ints]:
        """The rows that have each combination of these settings. Runs that lack one are left out."""
        groups, choices = defaultdict(list), self.grid.choices
        for row, run in enumerate(self.trials["run"].tolist()):
            groups[tuple(map(choices[run].get, names))].append(row)
        return {key: np.array(rows) for key, rows in groups.items() if None not in key}

    def best_of(self, engine: EngineSummary) -> int:
        """The row of its best run, among the physical ones if it has any."""
        rows = self.grouped(("engine", "constrained"))[engine.name, engine.constrained]
        return int(rows[np.lexsort((self.trials["rmse"][rows], self.unphysical[rows]))[0]])

    def success_curve(self, rows: Ints) -> tuple[Floats, Floats]:
        """The corners of a staircase: evaluations, and the share of these runs that had succeeded by then."""
        trials = self.trials[rows]
        reached = np.sort(trials["reached"][trials["reached"] != NEVER])
        shares = np.arange(reached.size + 1) / len(trials)
        return np.concatenate(([1.0], reached.repeat(2), [trials["evaluations"].max()])), shares.repeat(2)

    def pairs(self) -> Ints:
        """The rows of runs that differ only in that: the constrained one, and the unconstrained."""
        rows = {tuple(self.choice(row).items()): row for row in range(len(self.trials))}
        twins = (
            (rows.get(tuple((dict(key) | {"constrained": True}).items()), row), row)
            for key, row in rows.items()
        )
        return np.array([pair for pair in twins if pair[0] != pair[1]], dtype=np.int64).reshape(-1, 2)
