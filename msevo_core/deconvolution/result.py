"""What a deconvolution gives."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.deconvolution.model.baselines import Baseline
from msevo_core.deconvolution.model.constraints import BaselineSetup, PeakSetup
from msevo_core.deconvolution.model.shapes import Peak, sum_of
from msevo_core.deconvolution.settings import FitSettings


@dataclass(frozen=True, eq=False)
class Model:
    peaks: tuple[Peak, ...]
    """In order of position."""
    baseline: Baseline

    def curve(self, x: Floats) -> Floats:
        return self.baseline.curve(x) + sum_of(self.peaks, x)


@dataclass(frozen=True)
class Cluster:
    """A stretch that was fitted as one, and what was chosen for it."""

    x_range: tuple[float, float]
    widths: str
    weighting: str
    peaks: tuple[int, ...] = ()
    """Which of the fit's peaks it holds, if they were fitted apart from all others."""
    area_covariance: tuple[tuple[float, ...], ...] = ()
    integral: float = 0.0
    """Of the signal that they share."""


@dataclass(frozen=True)
class LeftOut:
    """A stretch whose signal is in no reported peak."""

    x_range: tuple[float, float]
    reason: str
    """A key of LEFT_OUT_REASONS."""


def outside(stretches: Iterable[LeftOut], x: Floats) -> Mask:
    """Which of the sorted points are in none of them. A hump does not count, as the baseline draws it."""
    kept = np.ones(x.size, dtype=bool)
    for each in stretches:
        kept[slice(*np.searchsorted(x, each.x_range))] &= each.reason == "hump"
    return kept


LEFT_OUT_REASONS = {
    "excluded": "excluded",
    "dip": "dip below the baseline",
    "hump": "broad hump under the peaks, taken as baseline",
    "edge": "flank of a peak outside the range",
    "small": "under the minimum area or height",
    "removed": "peak that is not reported",
}


@dataclass(frozen=True)
class PeakSum:
    """The peaks that the user put in one group."""

    name: str
    peaks: tuple[int, ...]
    area: float
    area_error: float | None
    area_percent: float


@dataclass(frozen=True, eq=False)
class Fit(Model):
    x_range: tuple[float, float]
    """From the first point fitted to the last."""
    rmse: float
    warnings: tuple[str, ...]
    clusters: tuple[Cluster, ...]
    setups: tuple[PeakSetup, ...]
    """Each peak as the start of another search, under the bounds and locks that it had in this one."""
    settings: FitSettings
    seed: int
    version: str
    evaluations: int
    seconds: float
    history: Floats
    """A row for each generation: the RMSE of its best member, and the mean of all."""
    left_out: tuple[LeftOut, ...] = ()
    sums: tuple[PeakSum, ...] = ()

    def resumed(self) -> FitSettings:
        """The settings, starting from this answer."""
        baseline = BaselineSetup.of(self.baseline, keeping=self.settings.baseline_setup)
        return dataclasses.replace(self.settings, peaks=self.setups, baseline_setup=baseline)
