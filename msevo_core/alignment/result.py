"""What an alignment gives."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from msevo_core.alignment.settings import AlignSettings
from msevo_core.alignment.warp import Anchors, Warp
from msevo_core.arrays import Floats, Mask

REFERENCE, BORROWED = "reference", "borrowed"
"""The models of runs that were not searched."""

_SIMILARITIES = {0.02: "very similar", 0.03: "similar", 0.1: "least similar"}
_GOOD_SHIFT_MINUTES = 0.05


def _no_pairs() -> Floats:
    return np.zeros((0, 2))


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """The part of an `Alignment` that a method finds. The fields are explained there."""

    warp: Warp
    trusted: bool
    reason: str
    model: str = "none"
    channels: int = 1
    matches: Floats = field(default_factory=_no_pairs)
    peak_width: float | None = None
    error: float | None = None
    coefficients: tuple[float, ...] = ()
    doubtful: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Alignment(Finding):
    """The result of aligning a run to a reference. Times are in `x_unit`.

    Attributes
    ----------
    warp
        Maps the run's times onto the reference's. If it is not trusted, it is only a proposal.
    applied
        The warp if it is trusted, and otherwise one through the anchors alone. Exports use this.
    trusted, reason
        Whether the warp passed its checks, and a sentence that says why.
    doubtful
        The start and end, in the reference's times, of each stretch in which a trusted warp is not trusted.
    model
        What kind of warp it is, in words.
    channels
        How many channels were compared.
    matches
        A row for each peak found in both: its time in the run, and in the reference.
    peak_width
        The width of a typical peak at half height, if it was measured.
    error
        The median distance by which the warp misses a matched peak that is left out of the fit.
    coefficients
        Of the published method's polynomial for the whole run, from the constant up.
    correlation_before, correlation_after
        Of the two summed signals. None if one is flat, or they hardly overlap.
    initial_similarity
        The published measure: the mean absolute difference of the two scaled chromatograms.
    mean_shift
        The published measure of quality. It says how far the warp moves, not whether it is right.
    x_unit
        The time unit of the runs.
    warnings
        Sentences on anything else that the user should know.
    anchors, settings, seed, version
        What is needed to repeat the alignment. The version is msevo's.
    seconds
        How long it took.
    """

    correlation_before: float | None
    correlation_after: float | None
    initial_similarity: float | None
    mean_shift: float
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
    def applied(self) -> Warp:
        """What aligned traces and exports use: the warp if it is trusted, and otherwise only the anchors."""
        taken = self.trusted or self.model == BORROWED
        return self.warp if taken else Warp.through(self.anchors, self.warp.time[[0, -1]].tolist())

    def trusted_at(self, aligned_time: ArrayLike) -> Mask:
        """Whether the warp is trusted at each of these times of the reference."""
        times = np.asarray(aligned_time, dtype=np.float64)
        trusted = np.full(times.shape, self.trusted)
        for start, end in self.doubtful:
            trusted &= (times < start) | (times > end)
        return trusted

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
