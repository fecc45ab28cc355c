"""A trace laid out for fitting: its baseline, its segments, and which of the user's peaks belong to each."""

import dataclasses
import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from msevo_core.arrays import Floats, Mask, stretches_of
from msevo_core.deconvolution.detection.baseline import BaselineEstimate, estimate_baseline, sampled
from msevo_core.deconvolution.detection.floors import Floor
from msevo_core.deconvolution.detection.groups import Group, groups_above
from msevo_core.deconvolution.detection.marks import Hint, MarkedPoint, redrawn
from msevo_core.deconvolution.detection.repair import Repaired
from msevo_core.deconvolution.detection.segments import Segment, cut_at_valleys, segment_of
from msevo_core.deconvolution.detection.survey import Survey
from msevo_core.deconvolution.kernels.profiles import HEIGHT, POSITION
from msevo_core.deconvolution.kernels.residuals import matched_filter
from msevo_core.deconvolution.model.constraints import Mark
from msevo_core.deconvolution.model.genotype import NO_PEAKS, Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.result import LeftOut
from msevo_core.deconvolution.search import initial_population
from msevo_core.deconvolution.search.individual import half_widths_of
from msevo_core.deconvolution.settings import SKIM, FitSettings
from msevo_core.evolution.settings import LOCAL, PUBLISHED
from msevo_core.settings import AUTO
from msevo_core.signal.maxima import Maximum

_QUIET_DISTANCE = 3.0
_WORTH_SHADING, _AREA_WORTH_SHADING = 0.005, 0.001
"""Of the tallest height for a dip; of all area for an edge or the top of a hump. Less is not shown."""
_OF_ITS_PEAKS = 0.05
"""A hump with less of their area is only where their tails end."""
_unhinted_survey = lru_cache(maxsize=1)(Survey)


class Segmentation:
    def __init__(self, scaled: ScaledTrace, settings: FitSettings) -> None:
        self.settings, self.trace = settings, Repaired.of(scaled, settings.baseline in (AUTO, "adaptive"))
        engine, setups = settings.search.engine, settings.peaks
        self.only_given = engine == LOCAL or engine in PUBLISHED or settings.peak_count == len(setups)
        """Whether the user's peaks are all the peaks to report."""
        whole = Problem(scaled, settings, scaled.x, scaled.y, setups=dict(enumerate(setups)))
        self._given = initial_population.from_setups(whole, None, "none", "free") if setups else NO_PEAKS
        self._hints = list(self._hints_of(self._given))
        self._firm = [
            hint for hint, setup in zip(self._hints, setups, strict=True) if self.only_given or setup.kept
        ]
        self._survey = survey = _unhinted_survey(self.trace, settings.method == SKIM)
        groups = [*survey.groups, *self._dips_under(survey.floor)]
        if strays := [
            hint
            for hint in self._firm
            if not any(group.sign == hint.sign and group.holds(hint.index) for group in groups)
        ]:
            under = {
                hint: hump
                for hint in strays
                for hump in survey.humps
                if hint.sign > 0 and hump.left < hint.index < hump.right
            }
            drawn = [hint for hint in strays if hint not in under]
            self._survey = survey = Survey(
                self.trace, settings.method == SKIM, drawn, list(dict.fromkeys(under.values()))
            )
            groups = [*survey.groups, *self._dips_under(survey.floor)]
        on_baseline = ~self.trace.missing
        for group in groups:
            on_baseline[group.points] = False
        self.set_baseline(estimate_baseline(self.trace, survey.baseline(), on_baseline, settings))

    def set_baseline(self, estimate: BaselineEstimate) -> None:
        """Cut the trace into segments above this baseline."""
        trace, curve, groups, floor = (
            self.trace,
            estimate.curve.copy(),
            self._survey.groups,
            self._survey.floor,
        )
        if estimate.deviations is not None:
            groups, floor = self._survey.above_formula(curve, estimate.deviations, estimate.exact)
        dips = self._dips_under(floor)
        self._dips = [dip for dip in dips if not self._is_reported(dip)]
        groups = [*groups, *(dip for dip in dips if dip not in self._dips)]
        self.baseline_estimate = estimate
        self.segments = [segment for group in groups for segment in cut_at_valleys(segment_of(trace, group))]
        self._fillers = set[Segment]()
        self._find_homes()
        if any(hint.start or hint.end for hint in self._hints):
            homes = {hint: home for hint, home in zip(self._hints, self._homes, strict=True) if home}
            self.segments = redrawn(trace, self.segments, homes, curve, estimate.deviations is None)
            self._find_homes()
        if estimate.deviations is None:
            self.baseline_estimate = dataclasses.replace(
                estimate, baseline=sampled(trace.scaled, curve + trace.ripple), curve=curve
            )

    @cached_property
    def quiet(self) -> Mask:
        """Where noise can be measured. A tail that is followed for its area may leave no baseline at all."""
        far = ~self.trace.missing
        for top in (*self._survey.dips, *(top for segment in self.segments for top in segment.maxima)):
            reach = _QUIET_DISTANCE * top.width
            far[max(int(top.index - reach), 0) : int(top.index + reach) + 1] = False
        return far | self.baseline_estimate.on_baseline

    def _dips_under(self, floor: Floor) -> list[Group]:
        return groups_above(self.trace, self.trace.scaled.y, floor, self._survey.dips, -1)

    def _is_reported(self, group: Group) -> bool:
        wanted = (hint.sign < 0 and group.holds(hint.index) for hint in self._firm)
        return self.settings.direction == "both" or any(wanted)

    def _find_homes(self) -> None:
        self._homes = [self._home_of(hint) for hint in self._hints]
        if None in self._homes:
            for hint in self._firm:
                if self._home_of(hint) is None:
                    self.segments.append(segment := self._segment_around(hint))
                    self._fillers.add(segment)
            self._homes = [self._home_of(hint) for hint in self._hints]

    def _segment_around(self, hint: Hint) -> Segment:
        """For a peak that must be fitted where there is no segment: what the others leave there."""
        curve, reach = self.baseline_estimate.curve, 2.0 * (hint.right - hint.left) + 3.0
        points = slice(max(int(hint.index - reach), 0), min(int(hint.index + reach) + 1, curve.size))
        signal = hint.sign * self.unexplained(self.segments)[points]
        return segment_of(
            self.trace,
            Group(
                points, hint.sign, (hint.as_maximum(0.0),), curve[points], signal, np.zeros((0, signal.size))
            ),
        )

    def given_in(self, segment: Segment) -> Genotype:
        """The user's peaks that belong to a segment, pointing as it does."""
        given = self._given.only(
            np.array([k for k, home in enumerate(self._homes) if home is segment], dtype=np.int64)
        )
        given.peaks[:, HEIGHT] *= segment.sign
        return given

    def unreported_in(self, segment: Segment) -> frozenset[Maximum]:
        """The maxima that the user has deleted or excluded, or that are made of bridged points."""
        scaled, settings = self.trace.scaled, self.settings
        gone = set[Maximum]()
        for place in map(self.index_of, settings.removed):
            gone.update(
                maximum for maximum in segment.maxima if maximum.left - 0.5 <= place <= maximum.right + 0.5
            )
        for maximum in segment.maxima:
            position = scaled.start + scaled.spacing * scaled.place(maximum.index)
            top = self.trace.gaps[math.floor(maximum.left) : math.ceil(maximum.right) + 1]
            if top.mean() > 0.4 or any(low <= position <= high for low, high in settings.excluded):
                gone.add(maximum)
        return frozenset(
            maximum
            for maximum in gone
            if not any(maximum.left <= hint.index <= maximum.right for hint in self._firm)
        )

    def unexplained(self, segments: list[Segment]) -> Floats:
        """The signal above the baseline that is in none of these segments."""
        left = self.trace.scaled.y - self.baseline_estimate.curve
        for segment in segments:
            left[segment.points] -= segment.sign * segment.signal
        return left

    def strongest_bump(self) -> tuple[Segment, float]:
        """A segment where the signal that no other has looks most like a peak, and what that gains in χ²."""
        x, left = self.trace.scaled.x, self.unexplained(self.segments)
        bumps = matched_filter(x, left, np.ones(x.size), x[0], x[-1])
        bumps = bumps[
            self.baseline_estimate.on_baseline[np.minimum(np.searchsorted(x, bumps[:, 0]), x.size - 1)]
        ]
        place, _, width, response = (
            bumps[bumps[:, 3].argmax()] if bumps.size else (x.mean(), 0.0, x[-1] / 4.0, 0.0)
        )
        left_end, index, right_end = np.interp(
            place + np.array([-0.5, 0.0, 0.5]) * width, x, np.arange(x.size)
        )
        segment = self._segment_around(Hint(index, left_end, right_end, 1))
        return segment, float(response**2 / segment.variance.mean())

    def left_out(self) -> Iterator[LeftOut]:
        scaled, survey = self.trace.scaled, self._survey
        least = _WORTH_SHADING * max((segment.signal.max() for segment in self.segments), default=0.0)
        least_area = _AREA_WORTH_SHADING * sum(segment.signal.sum() for segment in self.segments)
        deep = [
            dip.points for dip in self._dips if dip.signal.max() > min(least, self._height_at(dip.points))
        ]
        tops = (slice(max(round(hump.left), 0), round(hump.right) + 1) for hump in survey.humps)
        curve = self.baseline_estimate.curve
        humps = [
            top
            for top in tops
            if _above_its_ends(curve[top]) > max(least_area, _OF_ITS_PEAKS * (scaled.y - curve)[top].sum())
        ]
        for reason, stretches in (("dip", deep), ("hump", humps), ("edge", self._edges(least_area))):
            for points in stretches:
                first, last = scaled.from_x(scaled.x[points][[0, -1]]).tolist()
                yield LeftOut((first, last), reason)

    def _height_at(self, points: slice) -> float:
        """The height of the tallest segment that reaches into these points; infinite if none does."""
        heights = (
            segment.signal.max()
            for segment in self.segments
            if segment.points.start < points.stop and points.start < segment.points.stop
        )
        return max(heights, default=np.inf)

    def index_of(self, position: float) -> float:
        return float(np.interp(self.trace.scaled.to_x(position), self.trace.scaled.x, self._indices))

    @cached_property
    def _indices(self) -> Floats:
        return np.arange(float(self.trace.scaled.x.size))

    def _edges(self, least_area: float) -> Iterator[slice]:
        """Where a run starts or ends high on a flank, such as the solvent's."""
        curve = self.baseline_estimate.curve
        low, high = np.quantile(curve, (0.1, 0.75)).tolist()
        for start, stop in stretches_of(
            self.baseline_estimate.on_baseline & (curve > high + 3.0 * (high - low))
        ).tolist():
            large = 0.0 < least_area < (curve[start:stop] - high).sum()
            if large and self.baseline_estimate.deviations is None and (start < 3 or stop > curve.size - 3):
                yield slice(start, stop)

    def _hints_of(self, given: Genotype) -> Iterator[Hint]:
        positions, halves = given.peaks[:, POSITION], half_widths_of(given)
        places = np.column_stack((positions, positions - halves[:, 0], positions + halves[:, 1]))
        places = np.interp(places, self.trace.scaled.x, self._indices).tolist()
        for (apex, left, right), height, setup in zip(
            places, given.peaks[:, HEIGHT].tolist(), self.settings.peaks, strict=True
        ):
            yield Hint(
                apex,
                left,
                right,
                -1 if height < 0.0 else 1,
                self._marked_point(setup.start),
                self._marked_point(setup.end),
            )

    def _marked_point(self, mark: Mark | None) -> MarkedPoint | None:
        if mark is None:
            return None
        return round(
            self.index_of(mark.position)
        ), None if mark.level is None else mark.level / self.trace.scaled.height

    def _home_of(self, hint: Hint) -> Segment | None:
        """The segment that a user's peak belongs to. Of several, the one with the most similar maximum."""

        def unlikeness(segment: Segment) -> float:
            width = max(hint.right - hint.left, 1.0)
            return min(
                (
                    abs(maximum.index - hint.index) / max(maximum.width, segment.width)
                    + abs(math.log(max(maximum.width, segment.width) / width))
                    for maximum in segment.maxima
                ),
                default=0.0,
            )

        homes = [
            segment for segment in self.segments if segment.sign == hint.sign and segment.holds(hint.index)
        ]
        # A segment made around a stray peak can reach over others, but has none of their signal.
        homes = [segment for segment in homes if segment not in self._fillers] or homes
        return homes[0] if len(homes) == 1 else min(homes, key=unlikeness, default=None)


def _above_its_ends(curve: Floats) -> float:
    return float(curve.sum() - curve.size * curve[[0, -1]].mean())
