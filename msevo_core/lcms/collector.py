"""Gathering fitted profiles into the tables of a result."""

from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats, Records
from msevo_core.deconvolution.kernels import elution
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION, WIDTH
from msevo_core.lcms.elution import ElutionFit, IonTarget
from msevo_core.lcms.result import FEATURE, NOT_FOUND, PROFILE, STORED_SLOTS


class Collector:
    def __init__(self) -> None:
        self._features: list[tuple[object, ...]] = []
        self._profiles: list[tuple[object, ...]] = []
        self._peaks, self._peak_count = [np.zeros((0, STORED_SLOTS))], 0

    def __len__(self) -> int:
        return len(self._features)

    def add(
        self,
        target: IonTarget,
        own_times: tuple[float, float],
        fitted: ElutionFit,
        features: Sequence[Floats],
        charge: int,
        isotopes: int,
        origin: int,
    ) -> None:
        """The features have the columns of the fit's peaks."""
        if not features:
            return
        for peak in features:
            sizes = peak[elution.AREA], peak[elution.AREA_ERROR], peak[HEIGHT], peak[elution.FWHM]
            rest = fitted.quality(peak), isotopes, origin, len(self._profiles), peak[WIDTH:STORED_SLOTS]
            self._features.append((target.masses[0], charge, peak[POSITION], *sizes, *rest))
        first, self._peak_count = self._peak_count, self._peak_count + len(fitted.peaks)
        self._profiles.append((*target, own_times, fitted.baseline, first, self._peak_count))
        self._peaks.append(fitted.peaks[:, :STORED_SLOTS])

    def add_missing(self, target: IonTarget, own_times: tuple[float, float], expected: np.void) -> None:
        """Where it was looked for is kept, so that the user can look too."""
        place, sizes = (target.masses[0], expected["charge"], expected["time"]), (np.nan,) * 3
        rest = expected["fwhm"], np.nan, 0, NOT_FOUND, len(self._profiles), np.nan
        self._features.append((*place, *sizes, *rest))
        self._profiles.append((*target, own_times, 0.0, self._peak_count, self._peak_count))

    def tables(self) -> tuple[Records, Records, Floats]:
        return np.array(self._features, FEATURE), np.array(self._profiles, PROFILE), np.vstack(self._peaks)
