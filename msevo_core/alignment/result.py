"""What an alignment gives."""

from dataclasses import dataclass, field

import numpy as np

from msevo_core.alignment.settings import AlignSettings
from msevo_core.alignment.warp import Anchors, Warp
from msevo_core.arrays import Floats

_SIMILARITIES = {0.02: "very similar", 0.03: "similar", 0.1: "least similar"}
_GOOD_SHIFT_MINUTES = 0.05


def _no_pairs() -> Floats:
    return np.zeros((0, 2))


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """What a method finds. Times are in the unit of the runs."""

    warp: Warp
    trusted: bool
    reason: str
    model: str = "none"
    """What kind of warp it is, in words."""
    channels: int = 1
    matches: Floats = field(default_factory=_no_pairs)
    """A row for each peak found in both: its time in the run, and in the reference."""
    peak_width: float | None = None
    error: float | None = None
    """The median miss of a matched peak, when it is left out of the fit."""
    coefficients: tuple[float, ...] = ()
    """Of the published method's polynomial for the whole run, from the constant up."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Alignment(Finding):
    correlation_before: float | None
    correlation_after: float | None
    """Of the summed signals, where both runs have one."""
    initial_similarity: float | None
    """The published measure: the mean absolute difference of the two scaled chromatograms."""
    mean_shift: float
    """The published measure of quality. It says how far the warp moves, not whether it is right."""
    x_unit: str
    warnings: tuple[str, ...]
    anchors: Anchors
    settings: AlignSettings
    seed: int
    version: str
    seconds: float
    history: Floats
    """A row for each generation: the mismatch or RMSE of its best member, and the mean of all."""

    @property
    def similarity_category(self) -> str | None:
        if (similarity := self.initial_similarity) is None:
            return None
        return next((name for limit, name in _SIMILARITIES.items() if similarity <= limit), "very dissimilar")

    @property
    def shift_category(self) -> str | None:
        if self.x_unit != "min":
            return None
        return "good" if self.mean_shift < _GOOD_SHIFT_MINUTES else "large"
