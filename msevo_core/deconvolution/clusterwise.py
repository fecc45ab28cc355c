"""The default analysis: survey the trace, search each segment, and apportion its measured area."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.deconvolution.detection.segmentation import Segmentation
from msevo_core.deconvolution.detection.segments import Segment, join_segments
from msevo_core.deconvolution.exact import exact_baseline, may_be_exact
from msevo_core.deconvolution.model.genotype import ALIKE, NO_PEAKS, Genotype
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.model.shapes import Peak, span_of
from msevo_core.deconvolution.result import Fit, LeftOut, Model, outside
from msevo_core.deconvolution.results.apportioning import apportion_areas
from msevo_core.deconvolution.results.classical import Suitability, as_measured, described
from msevo_core.deconvolution.results.clusters import FittedClusters, Reusable, reusable
from msevo_core.deconvolution.results.integration import integrated
from msevo_core.deconvolution.results.measurement import Measured, modelled_peaks
from msevo_core.deconvolution.results.uncertainty import Covariance
from msevo_core.deconvolution.rules import RULES
from msevo_core.deconvolution.search.individual import Solution
from msevo_core.deconvolution.search.live import LiveView, Search
from msevo_core.deconvolution.search.published import PublishedSearch
from msevo_core.deconvolution.search.run_shape import RunShape
from msevo_core.deconvolution.search.segment_search import SegmentSearch, problem_of
from msevo_core.deconvolution.search.sharing import Member
from msevo_core.deconvolution.settings import DECONVOLVE, FitSettings
from msevo_core.evolution.settings import LOCAL, PUBLISHED
from msevo_core.progress import Monitor

_CLEAR = 2.0


@dataclasses.dataclass(eq=False)
class _Part:
    """A segment's result so far."""

    measured: Measured
    reported: list[int]
    search: SegmentSearch | None = None


class Clusterwise:
    def __init__(
        self,
        scaled: ScaledTrace,
        settings: FitSettings,
        seed: int,
        monitor: Monitor[Model],
        is_time: bool,
    ) -> None:
        self._settings, self._seed, self._monitor = settings, seed, monitor
        self._segmentation = segmentation = Segmentation(scaled, settings)
        self._suitability = Suitability(segmentation.trace.scaled, segmentation.quiet, is_time)
        self._stage = ""
        self._searches: list[Search] = []
        self._solutions: dict[Search, Solution] = {}

    def fit(self, previous: Fit | None = None) -> FittedClusters:
        """A segment that is as it was in the `previous` fit is not fitted again."""
        segmentation, exact = self._segmentation, may_be_exact(self._segmentation)
        earlier = reusable(previous, self._settings) if previous and not exact else {}
        parts, left_out = self._parts(earlier)
        peaks = [peak for part in parts for peak in part.measured.peaks]
        if exact and not self._monitor.stopped and (baseline_estimate := exact_baseline(segmentation, peaks)):
            segmentation.set_baseline(baseline_estimate)
            self._solutions.clear()
            self._stage = "Fitting on the exact baseline"
            parts, left_out = self._parts({})
        for part in parts:
            left_out += [
                LeftOut(span_of(peak), "removed")
                for k, peak in enumerate(part.measured.peaks)
                if k not in part.reported
            ]
        if not segmentation.only_given:
            left_out += self._without_small_peaks(parts)
        return FittedClusters(
            [part.measured.only(part.reported) for part in parts if part.reported],
            segmentation.baseline_estimate.baseline,
            segmentation.trace,
            [*segmentation.left_out(), *left_out],
            sum(search.evaluations for search in self._searches),
            list(self._solutions.values()),
        )

    def _parts(self, earlier: Reusable) -> tuple[list[_Part], list[LeftOut]]:
        """Fit or integrate each segment. Also returns the segments that have no peak to report."""
        segmentation, settings = self._segmentation, self._settings
        segments, parts, left_out = [], [], []
        self._shape = RunShape(segmentation)
        for segment in segmentation.segments:
            given, gone = segmentation.given_in(segment), segmentation.unreported_in(segment)
            same = earlier.get((segment.x_range, tuple(given.setups.tolist())))
            if not len(given) and (segmentation.only_given or len(gone) == len(segment.maxima)):
                left_out.append(LeftOut(segment.x_range, "removed"))
            elif (
                same and same.integral == segment.integral and len(segment.maxima) <= len(given) and not gone
            ):
                parts.append(_Part(same, list(range(len(same.peaks)))))
            else:
                segments.append(segment)
        if settings.method != DECONVOLVE:
            parts += [_Part(*integrated(segmentation, segment, self._suitability)) for segment in segments]
        else:
            parts += (
                self._as_published(segments)
                if settings.search.engine in PUBLISHED
                else self._fitted(segments)
            )
        return parts, left_out

    def _search_of(self, segment: Segment, given: Genotype, count_given: bool) -> SegmentSearch:
        gone, seed = self._segmentation.unreported_in(segment), (self._seed, segment.points.start)
        return SegmentSearch(
            segment,
            self._settings,
            given,
            self._shape.tolerance_for(segment),
            seed,
            count_given=count_given,
            unreported=gone,
        )

    def _evolve(
        self, searches: Sequence[Search], running: Sequence[Search], segments: list[Segment], stage: str = ""
    ) -> None:
        segmentation, scaled = self._segmentation, self._segmentation.trace.scaled
        counted = outside(segmentation.left_out(), scaled.from_x(scaled.x))
        view = LiveView(
            scaled,
            self._monitor,
            segmentation.baseline_estimate.baseline,
            segmentation.unexplained(segments)[counted],
        )
        view.evolve(searches, running, stage or self._stage)

    def _fitted(self, segments: list[Segment]) -> list[_Part]:
        segmentation, settings = self._segmentation, self._settings
        searches = [
            self._search_of(segment, segmentation.given_in(segment), segmentation.only_given)
            for segment in segments
        ]
        if settings.search.engine != LOCAL:
            self._evolve(searches, searches, segments)
            while sum(len(search.reported) for search in searches) < (settings.peak_count or 0):
                self._add_a_peak(searches)
        self._searches += searches
        if settings.widths == "shared":
            searches = list(self._join_for_shared_widths(searches))
        return [self._measured(search) for search in searches]

    def _add_a_peak(self, searches: list[SegmentSearch]) -> None:
        """Add one peak where it lowers χ² most: in a segment, or where the survey saw nothing."""
        gains = {search: search.most_to_gain() for search in searches}
        search = max(gains, key=gains.__getitem__, default=None)
        if search is None or gains[search] < RULES.shoulder_cost:
            segment, gain = self._segmentation.strongest_bump()
            if search is None or gain > gains[search]:
                self._segmentation.segments.append(segment)
                searches.append(search := self._search_of(segment, NO_PEAKS, False))
        search.count = len(search.best) + 1
        self._evolve(
            searches,
            [search],
            [search.segment for search in searches],
            f"Adding peak {sum(len(search.reported) for search in searches) + 1}",
        )
        if len(search.best) < search.count:  # It was stopped, but the count was asked for.
            for _ in search.generations():
                if len(search.best) >= search.count:
                    break

    def _join_for_shared_widths(self, searches: list[SegmentSearch]) -> Iterator[SegmentSearch]:
        """Shared widths are those of the whole run, so its segments are settled as one."""
        for sign in (1, -1):
            same_sign = [search for search in searches if search.segment.sign == sign]
            if len(same_sign) < 2:
                yield from same_sign
                continue
            segment = join_segments(
                [search.segment for search in same_sign], self._segmentation.baseline_estimate.curve
            )
            peaks = NO_PEAKS.joined(
                *(search.best.only(np.array(search.reported, dtype=np.int64)) for search in same_sign)
            )
            self._searches.append(search := self._search_of(segment, peaks, True))
            yield search

    def _as_published(self, segments: list[Segment]) -> list[_Part]:
        settings, searches = self._settings, []
        for segment in segments:
            setups = {
                index: settings.peaks[index] for index in self._segmentation.given_in(segment).setups.tolist()
            }
            problem = problem_of(segment, settings, setups, len(setups) if settings.peak_count else None)
            searches.append(
                PublishedSearch(problem, np.random.default_rng((self._seed, segment.points.start)))
            )
        self._evolve(searches, searches, segments)
        self._searches += searches
        found = [
            self._measured_in(segment, search) for segment, search in zip(segments, searches, strict=True)
        ]
        return [_Part(measured, list(range(len(measured.peaks)))) for measured in found]

    def _measured(self, search: SegmentSearch) -> _Part:
        return _Part(self._measured_in(search.segment, search), search.reported, search)

    def _measured_in(self, segment: Segment, search: Search) -> Measured:
        settings = self._settings
        members = (
            search.members() if isinstance(search, SegmentSearch) else [Member(search.solution(), 1.0, [])]
        )
        solution = self._solutions[search] = members[0].solution
        genotype, covariance = solution.individual.genotype, Covariance(solution)
        peaks, deviations = modelled_peaks(solution, covariance)
        area_covariance = deviations @ deviations.T
        if peaks and isinstance(search, SegmentSearch) and not settings.plain:
            peaks, area_covariance, shares = apportion_areas(segment, members, covariance, peaks)
            for k in search.undrawn(members[0]):
                peaks[k] = as_measured(segment, peaks[k], shares[k])
            for k in search.hidden if solution.weighting == "tolerant" and segment.maxima else ():
                peaks[k] = dataclasses.replace(peaks[k], flags=(*peaks[k].flags, "shoulder"))
            for k in search.unexplained_shoulders(members[0]):
                peaks[k] = dataclasses.replace(peaks[k], flags=(*peaks[k].flags, "shape"))
        indices = tuple(genotype.setups.tolist())
        setups = [settings.peaks[index] if index >= 0 else None for index in indices]
        peaks = described(segment, genotype, peaks, setups, self._suitability) if peaks else []
        widths = "similar" if genotype.widths == ALIKE else genotype.widths
        return Measured(
            segment.x_range,
            widths=widths,
            weighting=solution.weighting,
            peaks=tuple(peaks),
            setups=indices,
            area_covariance=area_covariance,
            integral=segment.integral,
        )

    def _without_small_peaks(self, parts: list[_Part]) -> list[LeftOut]:
        """Those under a minimum; or with a count given, the smallest. A shoulder goes to its neighbours."""
        settings, left_out = self._settings, []
        peaks = {(part, k): part.measured.peaks[k] for part in parts for k in part.reported}
        kept = {index for index, setup in enumerate(settings.peaks) if setup.kept}
        loose = [(part, k) for part, k in peaks if part.measured.setups[k] not in kept]
        if settings.peak_count is None:
            least = (
                (settings.min_area_percent or 0.0) / 100.0 * sum(abs(peak.area) for peak in peaks.values())
            )
            lowest = settings.min_height or 0.0
            small = [
                row
                for row in loose
                if abs(peaks[row].area) < least or abs(peaks[row].height) < lowest or _is_noise(peaks[row])
            ]
        else:
            small = sorted(loose, key=lambda row: abs(peaks[row].area))[
                : max(len(peaks) - settings.peak_count, 0)
            ]
        for part in dict.fromkeys(part for part, _ in small):
            gone = {k for owner, k in small if owner is part}
            shoulders = gone.intersection(part.search.hidden) if part.search else set()
            reason = "small" if settings.peak_count is None else "removed"
            left_out += [
                LeftOut(span_of(peaks[part, k]), reason)
                for k in gone - shoulders
                if not _is_noise(peaks[part, k])
            ]
            part.reported = [k for k in part.reported if k not in gone]
            if part.search and shoulders and part.reported:
                part.search.leave_out(gone)
                again = self._measured(part.search)
                part.measured, part.reported = again.measured, again.reported
        return left_out


def _is_noise(peak: Peak) -> bool:
    """Whether it has no area, or the noise alone (not the baseline or a neighbour) leaves that open."""
    only_weak = "weak" in peak.flags and not {"overlap", "baseline"}.intersection(peak.flags)
    return peak.area * peak.height <= 0.0 or (
        only_weak and abs(peak.area) < _CLEAR * peak.errors.get("area", 0.0)
    )
