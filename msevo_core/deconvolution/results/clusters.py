"""What an analysis found, cluster by cluster; and the one table of peaks that is made of it."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.model.baselines import Baseline
from msevo_core.deconvolution.model.constraints import PeakSetup
from msevo_core.deconvolution.model.shapes import Peak
from msevo_core.deconvolution.result import Cluster, Fit, LeftOut, PeakSum
from msevo_core.deconvolution.results.comparison import partners_of
from msevo_core.deconvolution.results.measurement import RESOLUTION_FACTOR, Measured, known, resolution_of
from msevo_core.deconvolution.search.individual import Solution
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.evolution.settings import PUBLISHED

Reusable = dict[tuple[tuple[float, float], tuple[int, ...]], Measured]
"""Clusters by their range and the indices of their set-ups."""


@dataclass(frozen=True, eq=False)
class FittedClusters:
    clusters: Sequence[Measured]
    baseline: Baseline
    trace: Repaired
    left_out: Sequence[LeftOut]
    evaluations: int
    solutions: Sequence[Solution]


class MeasuredPeaks:
    """The clusters' peaks in order of position, with all that depends on the other clusters."""

    def __init__(self, clusters: Sequence[Measured], trace: Trace, settings: FitSettings) -> None:
        self._clusters = sorted(clusters, key=lambda cluster: cluster.x_range)
        rows = [(cluster, k) for cluster in self._clusters for k in range(len(cluster.peaks))]
        self._rows = sorted(rows, key=lambda row: row[0].peaks[row[1]].position)
        self._numbers = {row: number for number, row in enumerate(self._rows)}
        found = [cluster.peaks[k] for cluster, k in self._rows]
        self.setups = self.setups_under(settings.peaks)
        self._total = sum(abs(peak.area) for peak in found)
        taken = {setup.name for setup in self.setups}
        names = {
            number: theirs.name
            for theirs, number in partners_of(trace.reported_peaks, found)
            if theirs.name not in taken
        }
        percents = list(self._percents())
        self.peaks = tuple(
            self._completed(number, found, setup.name or names.get(number, ""), percents[number])
            for number, setup in enumerate(self.setups)
        )

    def setups_under(self, given: Sequence[PeakSetup]) -> tuple[PeakSetup, ...]:
        """Each peak as a start, with the bounds and name of its own set-up, if that is given."""
        by_index = dict(enumerate(given))
        return tuple(
            dataclasses.replace(
                PeakSetup.of(cluster.peaks[k], keeping=by_index.get(cluster.setups[k])),
                similar=cluster.widths == "similar",
            )
            for cluster, k in self._rows
        )

    def clusters(self) -> Iterator[Cluster]:
        for measured in self._clusters:
            cluster = Cluster(measured.x_range, measured.widths, measured.weighting)
            if measured.integral is not None and np.isfinite(measured.area_covariance).all():
                numbers = tuple(self._numbers[measured, k] for k in range(len(measured.peaks)))
                covariance = tuple(map(tuple, measured.area_covariance.tolist()))
                cluster = dataclasses.replace(
                    cluster, peaks=numbers, area_covariance=covariance, integral=measured.integral
                )
            yield cluster

    def sums(self) -> Iterator[PeakSum]:
        groups = defaultdict(list)
        for number, setup in enumerate(self.setups):
            if setup.group:
                groups[setup.group].append(number)
        for name, numbers in groups.items():
            rows = [self._rows[number] for number in numbers]
            variance = sum(one.area_covariance[k, j] for one, k in rows for other, j in rows if one is other)
            area = sum(self.peaks[number].area for number in numbers)
            percent = sum(self.peaks[number].area_percent or 0.0 for number in numbers)
            yield PeakSum(
                name, tuple(numbers), area, math.sqrt(variance) if variance >= 0.0 else None, percent
            )

    def _percents(self) -> Iterator[tuple[float | None, float]]:
        """Shares of the total of all areas, whichever way their peaks point; and their errors."""
        with_total: dict[Measured, Floats] = {}
        variance = 0.0
        for cluster in self._clusters:
            signs = np.sign([peak.area for peak in cluster.peaks])
            with_total[cluster] = signs * (cluster.area_covariance @ signs)
            variance += float(with_total[cluster].sum())
        for cluster, k in self._rows:
            if not self._total:
                yield None, math.nan
                continue
            share = abs(cluster.peaks[k].area) / self._total
            share_variance = (
                cluster.area_covariance[k, k] - 2.0 * share * with_total[cluster][k] + share**2 * variance
            )
            yield 100.0 * share, 100.0 * math.sqrt(abs(share_variance)) / self._total

    def _completed(
        self, number: int, found: list[Peak], name: str, percent: tuple[float | None, float]
    ) -> Peak:
        peak, errors, resolution = found[number], dict(found[number].errors), None
        errors["area_percent"], resolution_error = percent[1], errors.pop("resolution", math.nan)
        if number:
            before = found[number - 1]
            resolution = resolution_of(before, peak)
            if self._rows[number - 1][0] is not self._rows[number][0] or resolution != peak.resolution:
                parts = [
                    factor * neighbour.errors.get(quantity, math.nan)
                    for neighbour in (before, peak)
                    for factor, quantity in ((RESOLUTION_FACTOR, "position"), (resolution, "fwhm"))
                ]
                resolution_error = math.hypot(*parts) / (before.fwhm + peak.fwhm)
            errors["resolution"] = resolution_error
        return dataclasses.replace(
            peak, name=name, area_percent=percent[0], resolution=resolution, errors=known(errors)
        )


def reusable(previous: Fit, settings: FitSettings) -> Reusable:
    """The clusters of an earlier fit whose set-ups are unchanged."""

    def essence(full: FitSettings) -> FitSettings:
        return dataclasses.replace(
            full,
            peaks=(),
            peak_count=None,
            removed=(),
            search=settings.search,
            baseline_setup=settings.baseline_setup,
            baseline=settings.baseline,
        )

    if (
        essence(previous.settings) != essence(settings)
        or previous.settings.plain != settings.plain
        or previous.settings.search.engine in PUBLISHED
    ):
        return {}
    if settings.widths == "shared":
        return {}
    indices = {setup.peak.position: index for index, setup in enumerate(settings.peaks) if setup.peak}
    found = {}
    for cluster in previous.clusters:
        peaks = tuple(previous.peaks[number] for number in cluster.peaks)
        setup_indices = tuple(indices.get(peak.position, -1) for peak in peaks)
        if setup_indices and all(
            index >= 0 and _alike(settings.peaks[index], previous.setups[number])
            for index, number in zip(setup_indices, cluster.peaks, strict=True)
        ):
            covariance = np.array(cluster.area_covariance)
            found[cluster.x_range, setup_indices] = Measured(
                cluster.x_range,
                widths=cluster.widths,
                weighting=cluster.weighting,
                peaks=peaks,
                setups=setup_indices,
                area_covariance=covariance,
                integral=cluster.integral,
            )
    return found


def _alike(one: PeakSetup, other: PeakSetup) -> bool:
    """In all that a fit depends on."""
    return one is other or dataclasses.replace(one, name=other.name, group=other.group) == other
