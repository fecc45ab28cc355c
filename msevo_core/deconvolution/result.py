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
    """Peaks on a baseline, in the units of a trace. `curve(x)` gives their sum.

    Attributes
    ----------
    peaks
        In order of position.
    baseline
        What the peaks stand on.
    """

    peaks: tuple[Peak, ...]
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
    """A stretch whose signal is in no reported peak.

    Attributes
    ----------
    x_range
        Its start and end, in x units.
    reason
        "excluded", "dip", "hump", "edge", "small" or "removed". `LEFT_OUT_REASONS` words each.
    """

    x_range: tuple[float, float]
    reason: str


def outside(stretches: Iterable[LeftOut], x: Floats) -> Mask:
    """Which of the sorted points are in none of them. A hump does not count, as the baseline draws it."""
    kept = np.ones(x.size, dtype=bool)
    for stretch in stretches:
        kept[slice(*np.searchsorted(x, stretch.x_range))] &= stretch.reason == "hump"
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
    """The summed area of the peaks that the user put in one group.

    Attributes
    ----------
    name
        The `group` of their set-ups.
    peaks
        Their indices in `Fit.peaks`.
    area, area_error
        The sum and its standard error, in signal × x units. The error is None if it cannot be computed.
    area_percent
        The sum as a percentage of all reported areas.
    """

    name: str
    peaks: tuple[int, ...]
    area: float
    area_error: float | None
    area_percent: float


@dataclass(frozen=True, eq=False)
class Fit(Model):
    """The result of a deconvolution: a `Model`, with its quality and how it was found.

    Attributes
    ----------
    peaks, baseline
        As in `Model`.
    x_range
        From the first point fitted to the last, in x units.
    rmse
        The root mean square of the residuals, in signal units.
    warnings
        Sentences on doubts about the fit. Those about a single peak are in that peak's `flags`.
    settings, seed, version
        What is needed to repeat the fit. The version is msevo's.
    evaluations
        How many times a model was evaluated.
    seconds
        How long the fit took.
    left_out
        The stretches whose signal is in no reported peak.
    sums
        The summed areas of the groups of peaks that the user named.
    """

    x_range: tuple[float, float]
    rmse: float
    warnings: tuple[str, ...]
    clusters: tuple[Cluster, ...]
    """The stretches that were fitted as one, and what was chosen for each."""
    setups: tuple[PeakSetup, ...]
    """Each peak as the start of another search, under the bounds and locks that it was given."""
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
