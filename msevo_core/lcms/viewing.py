"""One feature's measured points and its fit, to be looked at or fitted anew."""

from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Run, Trace
from msevo_core.deconvolution import Baseline, BaselineSetup, FitSettings, Model, Peak, PeakSetup
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.lcms.centroid_map import centroid_map_of
from msevo_core.lcms.kernels import profiles
from msevo_core.lcms.result import Features


@dataclass(frozen=True, eq=False)
class ElutionProfile:
    trace: Trace
    """The sum that was fitted."""
    isotopes: Floats
    """Three rows, as measured."""
    model: Model

    def fit_settings(self) -> FitSettings:
        """Settings for a deconvolution that starts from this model."""
        if not (peaks := self.model.peaks):
            return FitSettings()
        return FitSettings(
            peaks=tuple(map(PeakSetup.of, peaks)),
            baseline_setup=BaselineSetup.of(self.model.baseline),
            direction="up",
        )


def profile_of(run: Run, features: Features, row: int) -> ElutionProfile:
    feature, shape = features.table[row], features.statistics.shape
    target = features.profiles[[feature["profile"]]][0]
    first, stop, *_, (left, right), first_peak, stop_peak = target.tolist()
    centroids = centroid_map_of(run, features.settings, slice(first, stop))
    target["first"], target["stop"], statistics = 0, stop - first, features.statistics
    found = profiles.profile(
        centroids.points, target, statistics.tolerance.at(feature["mz"]), statistics.width
    )
    rows = features.peaks[first_peak:stop_peak]
    peaks = (
        Peak.of(shape, dict(zip(SHAPES[shape].parameters, row, strict=False)))
        for row in sorted(rows.tolist())
        if row[1] > 0.0
    )
    line = {"offset": float(left), "slope": float((right - left) / np.ptp(centroids.time))}
    name = f"m/z {feature['mz']:.4f} ({feature['charge']}{'−' if features.polarity < 0 else '+'})"
    return ElutionProfile(
        Trace(centroids.time, found.total, f"{name} at {feature['time']:.2f} min", "min", "", run.source),
        found.isotopes,
        Model(tuple(peaks), Baseline("linear", line, float(centroids.time[0]))),
    )
