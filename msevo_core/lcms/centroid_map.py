"""A run's survey scans as one map of centroids, in memory."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints
from msevo_core.data import Run
from msevo_core.data.centroids import is_profile
from msevo_core.data.spectrum import OPTICAL
from msevo_core.errors import MsevoError
from msevo_core.lcms.kernels import points as kernels
from msevo_core.lcms.kernels.points import Centroids, Levels
from msevo_core.lcms.settings import FeatureSettings
from msevo_core.signal.kernels.centroiding import centroided

_FEWEST_SCANS = 8
_FLOOR_SCANS = 101


@dataclass(frozen=True, eq=False)
class CentroidMap:
    time: Floats
    """Rising."""
    points: Centroids

    @cached_property
    def floors(self) -> Floats:
        """Around each scan, about the weakest intensity that the instrument reports."""
        starts = self.points.starts
        filled = np.flatnonzero(np.diff(starts))
        if not filled.size:
            return np.ones(self.time.size)
        weakest = np.minimum.reduceat(self.points.intensity, starts[filled]).astype(float)
        return np.interp(
            np.arange(self.time.size),
            filled,
            scipy.ndimage.percentile_filter(weakest, 25, _FLOOR_SCANS, mode="reflect"),
        )

    @cached_property
    def mz_range(self) -> tuple[float, float]:
        mz = self.points.mz
        return (float(mz.min()), float(mz.max())) if mz.size else (0.0, 1.0)

    @cached_property
    def totals(self) -> Floats:
        return self.chromatogram(0.0, np.inf)

    def scan_at(self, time: float) -> int:
        return int(np.abs(self.time - time).argmin())

    def spectrum(self, scan: int) -> tuple[Floats, Floats]:
        part = slice(*self.points.starts[scan : scan + 2])
        return self.points.mz[part], self.points.intensity[part].astype(float)

    def chromatogram(self, low: float, high: float) -> Floats:
        """Each scan's sum in a range of m/z."""
        spectra = (slice(*ends) for ends in itertools.pairwise(self.points.starts.tolist()))
        mz, intensity = self.points.mz, self.points.intensity
        return np.array(
            [
                intensity[spectrum][slice(*mz[spectrum].searchsorted((low, high)))].sum(dtype=float)
                for spectrum in spectra
            ]
        )

    def image(
        self, times: tuple[float, float], masses: tuple[float, float], columns: int, rows: int
    ) -> Levels:
        """Columns × rows of the tallest intensities. A column without a scan shows the nearest."""
        edges = np.linspace(*times, columns + 1)
        middles = (self.time[1:] + self.time[:-1]) / 2.0
        cuts = np.searchsorted(middles, edges)
        inside = (edges[1:] >= self.time[0]) & (edges[:-1] <= self.time[-1])
        stops = np.where(inside, np.maximum(cuts[1:], cuts[:-1] + 1), 0)
        stops[-1] = min(cuts[-1] + 1, self.time.size) * inside[-1]
        return kernels.image(self.points, cuts[:-1], stops, float(masses[0]), float(masses[1]), rows)


def is_lcms(run: Run) -> bool:
    survey = run.survey_scans()
    return bool(survey.size >= _FEWEST_SCANS and run.scans["level"][survey[0]] == 1)


def survey_of(run: Run, settings: FeatureSettings) -> Ints:
    """The scans that features are found in, by rising time."""
    survey = run.survey_scans(settings.sign if run.scans["polarity"].any() else None)
    if survey.size and run.scans["level"][survey[0]] == OPTICAL:
        raise MsevoError(f"{run.source.name} holds UV spectra, and no mass spectra.")
    survey = survey[np.unique(run.scans["time"][survey], return_index=True)[1]]
    if survey.size < _FEWEST_SCANS or run.scans["level"][survey[0]] > 1:
        which = "" if settings.sign is None else f" of {settings.polarity} polarity"
        raise MsevoError(
            f"{run.source.name} has fewer than {_FEWEST_SCANS} timed MS1 scans{which}, so it is no LC-MS run."
        )
    return survey


def unused_scans(run: Run, settings: FeatureSettings) -> Iterator[str]:
    """What `survey_of` passes over, in sentences."""
    polarity = settings.sign if run.scans["polarity"].any() else None
    if others := run.unused_scans(polarity):
        yield others
    if repeats := run.survey_scans(polarity).size - survey_of(run, settings).size:
        yield f"Scans that repeat the time of another are not used; it has {repeats:,}."


def centroid_map_of(run: Run, settings: FeatureSettings, part: slice = slice(None)) -> CentroidMap:
    """Of all its survey scans, or of a slice of them."""
    survey = survey_of(run, settings)
    unknown_is_profile = bool((run.scans["centroided"][survey] < 0).any()) and _looks_like_profile(
        run, survey
    )
    survey = survey[part]
    # How many centroids profile data will give is not known, so the room grows with them.
    room = int(run.scans["count"][survey][run.scans["centroided"][survey] > 0].sum())
    starts, masses, levels = (
        np.zeros(survey.size + 1, dtype=np.int64),
        np.empty(room),
        np.empty(room, np.float32),
    )
    for scan, (kind, (mz, intensity)) in enumerate(
        zip(run.scans["centroided"][survey], run.each_spectrum(survey), strict=True)
    ):
        if not (sound := np.isfinite(mz + intensity) & (mz > 0.0)).all():
            mz, intensity = mz[sound], intensity[sound]
        if (mz[1:] < mz[:-1]).any():
            order = np.argsort(mz, kind="stable")
            mz, intensity = mz[order], intensity[order]
        if kind == 0 or (kind < 0 and unknown_is_profile):
            mz, intensity = centroided(np.array(mz), np.array(intensity))
        kept = intensity > max(settings.min_intensity, 1e-30)
        stop = starts[scan + 1] = starts[scan] + np.count_nonzero(kept)
        if stop > masses.size:
            for values in (masses, levels):
                values.resize(round(1.25 * stop), refcheck=False)
        masses[starts[scan] : stop], levels[starts[scan] : stop] = mz[kept], intensity[kept]
    return CentroidMap(
        run.scans["time"][survey], kernels.indexed(starts, masses[: starts[-1]], levels[: starts[-1]])
    )


def _looks_like_profile(run: Run, survey: Ints) -> bool:
    spectrum = run.spectrum(int(survey[run.scans["count"][survey].argmax()]))
    return is_profile(spectrum.mz, spectrum.intensity)
