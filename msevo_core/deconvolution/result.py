"""What a deconvolution gives."""

import dataclasses
from dataclasses import dataclass

from msevo_core.arrays import Floats
from msevo_core.deconvolution.baselines import Baseline
from msevo_core.deconvolution.constraints import BaselineSetup, PeakSetup
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.deconvolution.shapes import Peak, sum_of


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

    def resumed(self) -> FitSettings:
        """The settings, starting from this answer."""
        baseline = BaselineSetup.of(self.baseline, keeping=self.settings.baseline_setup)
        return dataclasses.replace(self.settings, peaks=self.setups, baseline_setup=baseline)
