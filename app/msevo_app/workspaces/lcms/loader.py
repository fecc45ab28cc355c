"""Reading, in the background, the points that the workspace shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QObject, Signal

from msevo_app.jobs.runner import Job, JobRunner
from msevo_core.arrays import Floats
from msevo_core.batch import Task
from msevo_core.deconvolution.project.stored import fits_of
from msevo_core.lcms import Features, FeatureSettings
from msevo_core.lcms.centroid_map import CentroidMap, centroid_map_of
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.review import IonChromatogram, chromatogram_of
from msevo_core.lcms.viewing import ElutionProfile, profile_of
from msevo_core.project import RunItem


@dataclass(frozen=True, eq=False)
class ShownProfile:
    row: int
    profile: ElutionProfile
    peaks: Sequence[Floats]
    """The curve of each, above the baseline."""
    baseline: Floats
    of_feature: Sequence[int]
    """Which of the peaks make up the feature."""


class Loader(QObject):
    """Each request replaces the one before it."""

    centroids_loaded = Signal()
    profile_loaded = Signal()
    chromatograms_loaded = Signal()
    failed = Signal(str)

    def __init__(self, jobs: JobRunner, parent: QObject) -> None:
        super().__init__(parent)
        self.centroids: CentroidMap | None = None
        self.profile: ShownProfile | None = None
        self.chromatograms: list[IonChromatogram] = []
        self._ion: object = None
        self._jobs = jobs
        self._requests: dict[str, tuple[object, Job]] = {}

    def want_centroids(self, item: RunItem, settings: FeatureSettings) -> None:
        def work(_: Task) -> CentroidMap | None:
            if item.missing:
                return None
            centroids = centroid_map_of(item.run, settings)
            centroids.image((0.0, 1.0), centroids.mz_range, 1, 1)  # compiles it off the window's thread
            return centroids

        job = Job(f"Reading {item.title}", work, self._take_centroids, self.failed.emit)
        if self._request("centroids", (item.run, settings.polarity, settings.min_intensity), job):
            self._take_centroids(None)

    def want_profile(self, runs: LcmsSet, key: str, row: int | None) -> None:
        found = None if row is None or runs.project.runs[key].missing else runs.features(key)

        def work(_: Task) -> ShownProfile | None:
            return None if found is None or row is None else _shown(runs, key, found, row)

        if self._request(
            "profile", (key, found, row), Job("Reading", work, self._take_profile, self.failed.emit)
        ):
            self.profile = None

    def want_chromatograms(self, runs: LcmsSet, row: int | None) -> None:
        """Of this row of the amounts, in every run."""
        amounts, items = runs.amounts, [runs.project.runs[key] for key in runs.setup.linked]
        if amounts is None or row is None or any(item.missing for item in items):
            self._request("chromatograms", None, Job("Reading", lambda _: [], self._take_chromatograms))
            return
        limits = given.limits if (given := runs.integration_of(row)) else (0.0, 0.0)

        def work(task: Task) -> list[IonChromatogram]:
            parts = enumerate(task.through(items))
            return [chromatogram_of(amounts, row, column, item.run, limits) for column, (item, _) in parts]

        ion = amounts.links, amounts.compounds[row].tolist()
        job = Job("Reading chromatograms", work, self._take_chromatograms, self.failed.emit)
        # With other limits, those shown stay until the new ones come, or the plot would flicker.
        if self._request("chromatograms", (ion, limits), job) and ion != self._ion:
            self._ion, self.chromatograms = ion, []

    def _request(self, kind: str, what: object, job: Job) -> bool:
        old = self._requests.get(kind)
        if old is not None and old[0] == what:
            return False
        if old is not None:
            self._jobs.abandon(old[1])
        self._requests[kind] = what, self._jobs.start(job)
        return True

    def _take_centroids(self, centroids: CentroidMap | None) -> None:
        self.centroids = centroids
        self.centroids_loaded.emit()

    def _take_profile(self, profile: ShownProfile | None) -> None:
        self.profile = profile
        self.profile_loaded.emit()

    def _take_chromatograms(self, chromatograms: list[IonChromatogram]) -> None:
        self.chromatograms = chromatograms
        self.chromatograms_loaded.emit()


def _shown(runs: LcmsSet, key: str, found: Features, row: int) -> ShownProfile:
    profile = profile_of(runs.project.runs[key].run, found, row)
    item = runs.trace_of(key, row)
    fits = fits_of(runs.project, item.id) if item else []
    model, x, time = fits[-1].fit if fits else profile.model, profile.trace.x, found.table["time"][row]
    feature = found.table[row]
    of_feature = [index for index, peak in enumerate(model.peaks) if peak.position == time]
    if not of_feature and np.isfinite(feature["area"]):
        of_feature = [
            index
            for index, peak in enumerate(model.peaks)
            if -1.0 < (peak.position - time) / feature["fwhm"] < 2.5
        ]
    return ShownProfile(
        row, profile, [peak.curve(x) for peak in model.peaks], model.baseline.curve(x), of_feature
    )
