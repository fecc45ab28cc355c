"""A set-up seen as a model that can be drawn and edited. Every edit returns new settings."""

import dataclasses
import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.deconvolution.model.baselines import DEFAULT_KNOTS, Baseline, low_ends, parameter_names
from msevo_core.deconvolution.model.constraints import BaselineSetup, Mark, Parameter, PeakSetup
from msevo_core.deconvolution.model.shapes import SHAPES, Peak, span_of
from msevo_core.deconvolution.result import Fit, Model
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.errors import MsevoError
from msevo_core.settings import AUTO
from msevo_core.signal.maxima import find_maxima

Bound = Literal["low", "high"]

_DECIDE_THE_COUNT = {"min_area_percent", "min_height", "direction"}
_CLEAR_MAXIMUM = 0.02
_ROOM = 0.5
"""How far a peak may move from where the user put it, in its widths."""
_DEFAULT_WIDTH = 1 / 30
"""Of the range, for a peak with no neighbour to take after."""


def placed(setup: PeakSetup) -> PeakSetup:
    """Held near its present position."""
    assert setup.peak is not None
    room = _ROOM * setup.peak.fwhm
    return dataclasses.replace(setup, near=(setup.peak.position - room, setup.peak.position + room))


@dataclass(frozen=True, eq=False)
class EditableModel:
    trace: Trace
    settings: FitSettings
    fit: Fit | None = None
    """The last fit, which knows what the set-up does not: an adaptive baseline, and where peaks end."""

    @property
    def fitted_baseline(self) -> Baseline | None:
        return self.fit.baseline if self.fit else None

    @property
    def fitted_peaks(self) -> tuple[Peak, ...]:
        """One for each set-up; or none, once a peak was added or removed and until the fit catches up."""
        peaks = self.fit.peaks if self.fit else ()
        return peaks if len(peaks) == len(self.settings.peaks) and all(peak.levels for peak in peaks) else ()

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        return self.trace.points(self.settings.x_range)

    @cached_property
    def x_range(self) -> tuple[float, float]:
        x, _ = self.points
        whole = (float(x[0]), float(x[-1])) if x.size and x[0] < x[-1] else (0.0, 1.0)
        return self.settings.x_range or whole

    @cached_property
    def baseline(self) -> Baseline:
        setup = self.settings.baseline_setup
        kind = setup.kind or "linear" if self.settings.baseline == AUTO else self.settings.baseline
        values = {
            name: parameter.value
            for name, parameter in setup.parameters.items()
            if parameter.value is not None
        }
        knots = setup.knots if kind == "spline" else ()
        count = len(parameter_names(kind, len(knots) or DEFAULT_KNOTS))
        if kind == "none" or (values and set(values) == set(parameter_names(kind, len(knots)))):
            return Baseline(kind, values, setup.origin or 0.0, knots)
        if kind == "adaptive" and self.fitted_baseline is not None:
            return self.fitted_baseline
        x = np.array(knots) if knots else np.linspace(*self.x_range, count or 2)
        origin = setup.origin if setup.origin is not None else 0.0 if setup.parameters else self.x_range[0]
        floor = self._floor(x) if self.fitted_baseline is None else self.fitted_baseline.curve(x)
        return Baseline(kind, origin=origin).through(np.column_stack((x, floor)))

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        """In the order of the set-ups, with what they leave out guessed."""
        return tuple(setup.peak or self._guessed(setup) for setup in self.settings.peaks)

    @property
    def model(self) -> Model:
        return Model(self.peaks, self.baseline)

    def level(self, x: float) -> float:
        return float(self.baseline.curve(np.array([x]))[0])

    def peak_under(self, x: float, y: float) -> int | None:
        """The smallest peak that covers this point."""
        rise, at = y - self.level(x), np.array([x])
        covering = (k for k, peak in enumerate(self.peaks) if 0.0 < rise * peak.curve(at)[0] >= rise**2)
        return min(covering, key=lambda k: abs(self.peaks[k].area), default=None)

    def changed(self, **changes: Any) -> FitSettings:
        """Change settings, and give up whatever constraints the new ones have no place for."""
        settings = self.settings
        if changes.get("baseline", settings.baseline) != settings.baseline:
            changes["baseline_setup"] = BaselineSetup()
        if changes.get("shape", AUTO) not in (AUTO, settings.shape):
            changes["peaks"] = tuple(
                self._reshaped(index, changes["shape"]) for index in range(len(self.peaks))
            )
        # A count of the peaks on show would overrule what these settings ask for.
        if changes.keys() & _DECIDE_THE_COUNT and settings.peak_count == len(settings.peaks):
            changes.setdefault("peak_count", None)
        return dataclasses.replace(settings, **changes)

    def with_range(self, x_range: tuple[float, float] | None) -> FitSettings:
        low, high = x_range or (-math.inf, math.inf)
        pairs = zip(self.settings.peaks, self.peaks, strict=True)
        inside = tuple(setup for setup, peak in pairs if low <= peak.position <= high)
        count = self.settings.peak_count
        if count == len(self.peaks):
            # What was counted in the old range says nothing of a stretch beyond it.
            old_low, old_high = self.settings.x_range or (-math.inf, math.inf)
            count = len(inside) or None if old_low <= low and high <= old_high else None
        baseline = self.settings.baseline_setup
        baseline = baseline if baseline.constrained or baseline.knots else BaselineSetup()
        return self.changed(x_range=x_range, peaks=inside, peak_count=count, baseline_setup=baseline)

    def cleared(self) -> FitSettings:
        baseline = AUTO if self.settings.baseline_setup.locked else self.settings.baseline
        return self.changed(
            peaks=(), peak_count=None, baseline=baseline, baseline_setup=BaselineSetup(), removed=()
        )

    def with_excluded(self, index: int | None, stretch: tuple[float, float] | None) -> FitSettings:
        """Add a stretch, move the one with this index, or with no stretch remove that one."""
        others = [excluded for k, excluded in enumerate(self.settings.excluded) if k != index]
        low, high = stretch or (math.inf, math.inf)
        pairs = zip(self.settings.peaks, self.peaks, strict=True)
        outside = tuple(setup for setup, peak in pairs if not low <= peak.position <= high)
        count = self.settings.peak_count
        if count == len(self.peaks):
            count = len(outside) if index is None else None
        if stretch is not None:
            others.insert(len(others) if index is None else index, stretch)
        return self.changed(excluded=tuple(others), peaks=outside, peak_count=count)

    def with_peak_at(self, x: float, y: float) -> FitSettings:
        if not self.x_range[0] <= x <= self.x_range[1]:
            raise MsevoError("A peak must lie inside the fit range; widen the range first.")
        nearest = min(range(len(self.peaks)), key=lambda k: abs(self.peaks[k].position - x), default=None)
        if nearest is None:
            setup = PeakSetup.of(self._sketched(self._shape_or("gaussian"), x, y - self.level(x)))
        else:
            kin = self.peaks[nearest]
            rise, signal = y - self.level(x), float(np.interp(x, *self.points)) - self.level(x)
            height = rise if rise * signal > 0.0 else math.copysign(rise, kin.height)
            peak = Peak.of(kin.shape, {**kin.parameters, "position": x, "height": height})
            setup = dataclasses.replace(PeakSetup.of(peak), similar=self.settings.peaks[nearest].similar)
        place = sum(peak.position < x for peak in self.peaks)
        assert setup.peak is not None
        return self._with_peaks(
            (*self.settings.peaks[:place], placed(setup), *self.settings.peaks[place:]),
            removed=tuple(
                position for position in self.settings.removed if abs(position - x) > 0.5 * setup.peak.fwhm
            ),
            excluded=tuple((low, high) for low, high in self.settings.excluded if not low <= x <= high),
        )

    def without_peaks(self, indices: Collection[int]) -> FitSettings:
        peaks = tuple(setup for k, setup in enumerate(self.settings.peaks) if k not in indices)
        removed = (*self.settings.removed, *(self.peaks[k].position for k in indices))
        return self._with_peaks(peaks, removed=removed)

    def with_merged(self, indices: Collection[int]) -> FitSettings:
        """One peak in place of these and all between them, from the first start to the last end."""
        first, last = min(indices), max(indices)
        if first == last or not self.fitted_peaks:
            raise MsevoError("Choose two or more fitted peaks to merge; hold Ctrl while you click them.")
        peaks, setups = self.fitted_peaks[first : last + 1], list(self.settings.peaks)
        if len({peak.area > 0.0 for peak in peaks}) > 1:
            raise MsevoError("An upward and a downward peak cannot be merged; sum them instead.")
        start, end = min(span_of(peak)[0] for peak in peaks), max(span_of(peak)[1] for peak in peaks)
        setups = self._marked(self._marked(setups, first, 0, Mark(start)), last, 1, Mark(end))
        top = max(range(first, last + 1), key=lambda k: abs(self.peaks[k].height))
        apex = self.peaks[top]
        left, right = (
            apex.position - peaks[0].position + peaks[0].fwhm / 2,
            peaks[-1].position - apex.position + peaks[-1].fwhm / 2,
        )
        merged = PeakSetup.of(
            Peak.sketched(self._shape_or("pearson"), apex.position, apex.height, left, right)
        )
        named: dict[str, Any] = {"name": setups[top].name, "group": setups[top].group}
        setups[first : last + 1] = [
            dataclasses.replace(merged, start=setups[first].start, end=setups[last].end, **named)
        ]
        return self._with_peaks(tuple(setups))

    def with_split(self, indices: Collection[int]) -> FitSettings:
        """Two peaks in place of each."""
        setups: list[PeakSetup] = []
        for k, (setup, peak) in enumerate(zip(self.settings.peaks, self.peaks, strict=True)):
            if k not in indices:
                setups.append(setup)
                continue
            half = 0.3 * peak.fwhm
            for position, name in zip(self._two_places_for(k), (setup.name, ""), strict=True):
                part = PeakSetup.of(Peak.sketched(peak.shape, position, 0.75 * peak.height, half, half))
                setups.append(placed(dataclasses.replace(part, name=name, group=setup.group)))
        return self._with_peaks(tuple(setups))

    def _two_places_for(self, index: int) -> list[float]:
        """Its two clearest maxima, if it has two; else one on either flank."""
        peak = self.peaks[index]
        x, y = self.trace.points(span_of(self.fitted_peaks[index])) if self.fitted_peaks else self.points
        maxima = find_maxima(math.copysign(1.0, peak.height) * y) if self.fitted_peaks and x.size > 8 else []
        clear = [maximum for maximum in maxima if maximum.prominence > _CLEAR_MAXIMUM * abs(peak.height)]
        if len(clear) > 1:
            return sorted(
                float(x[round(top.index)]) for top in sorted(clear, key=lambda maximum: maximum.rise)[-2:]
            )
        left, right = peak.reach()
        return [peak.position - 0.5 * left, peak.position + 0.5 * right]

    def with_sum(self, indices: Collection[int]) -> FitSettings:
        """Report the sum of these peaks' areas too. If they are one sum already, undo that."""
        groups = [setup.group for setup in self.settings.peaks]
        chosen_groups = {groups[k] for k in indices}
        if len(chosen_groups) == 1 and chosen_groups != {""}:
            return self.with_labels(indices, group="")
        if len(indices) < 2:
            raise MsevoError("Choose two or more peaks to sum; hold Ctrl while you click them.")
        names = (f"Sum {number}" for number in range(1, len(groups) + 2))
        return self.with_labels(indices, group=next(name for name in names if name not in groups))

    def with_labels(self, indices: Collection[int], **labels: Any) -> FitSettings:
        """Give these peaks a `group`, or one of them a `name`. A peak that had that name loses it."""
        setups = [
            dataclasses.replace(setup, name="") if setup.name and setup.name == labels.get("name") else setup
            for setup in self.settings.peaks
        ]
        for k in indices:
            setups[k] = dataclasses.replace(setups[k], **labels)
        return self.changed(peaks=tuple(setups))

    def mark_of(self, index: int, side: int) -> tuple[float, float]:
        """Where a fitted peak starts (0) or ends (1), and the height of its baseline there."""
        peak, setup = self.fitted_peaks[index], self.settings.peaks[index]
        assert peak.levels is not None
        mark = (setup.start, setup.end)[side]
        if mark is None:
            return span_of(peak)[side], peak.levels[side]
        on_signal = (
            peak.levels[side]
            if self.is_drop_line(index, side)
            else float(np.interp(mark.position, *self.points))
        )
        return mark.position, on_signal if mark.level is None else mark.level

    def is_drop_line(self, index: int, side: int) -> bool:
        """Whether a fitted peak shares its start or end with a neighbour."""
        peaks, other = self.fitted_peaks, index + 2 * side - 1
        return 0 <= other < len(peaks) and span_of(peaks[other])[1 - side] == span_of(peaks[index])[side]

    def with_mark(self, index: int, side: int, mark: Mark | None) -> FitSettings:
        """It stays between the peak's apex and its neighbour's."""
        if mark is not None:
            peak, other = self.peaks[index], index + 2 * side - 1
            limit = self.x_range[side]
            if 0 <= other < len(self.peaks):
                limit = self.peaks[other].position - (2 * side - 1) * 0.1 * self.peaks[other].fwhm
            low, high = sorted((peak.position + (2 * side - 1) * 0.1 * peak.fwhm, limit))
            mark = Mark(min(max(mark.position, low), high), mark.level)
        return self.changed(peaks=tuple(self._marked(list(self.settings.peaks), index, side, mark)))

    def _marked(self, setups: list[PeakSetup], index: int, side: int, mark: Mark | None) -> list[PeakSetup]:
        """A drop line is the mark of both its peaks."""
        owners = [(index, side), (index + 2 * side - 1, 1 - side)][: 1 + self.is_drop_line(index, side)]
        for k, is_end in owners:
            setups[k] = (
                dataclasses.replace(setups[k], end=mark)
                if is_end
                else dataclasses.replace(setups[k], start=mark)
            )
        return setups

    def with_apex(self, index: int, x: float, y: float) -> FitSettings:
        x = min(max(x, self.x_range[0]), self.x_range[1])
        old, height = self.peaks[index].height, y - self.level(x)
        moved = self._moved(index, {"position": x, "height": height if height * old >= 0.0 else 0.01 * old})
        return self._with_setup(index, placed(moved.peaks[index]))

    def with_flank(self, index: int, side: int, x: float) -> FitSettings:
        """Bring the left (0) or right (1) half-height point towards x."""
        peak = self.peaks[index]
        factor = self.flank_factor(index, side, x)
        names = {SHAPES[peak.shape].sides[side], "sd"} & set(peak.parameters)
        return self._moved(index, {name: factor * peak.parameters[name] for name in names})

    def flank_factor(self, index: int, side: int, x: float) -> float:
        peak = self.peaks[index]
        return max((x - peak.position) * (2 * side - 1) / peak.reach()[side], 0.02)

    def with_bound(self, index: int, name: str, bound: Bound, value: float) -> FitSettings:
        """As dragged: the bound stops at the opposite one, and pushes the value along."""
        old = self._complete(index).parameters[name]
        low, high = old.bounds
        low, high = (min(value, high), high) if bound == "low" else (low, max(value, low))
        return self.with_parameter(
            index, name, value=min(max(old.value or 0.0, low), high), low=low, high=high
        )

    def with_parameter(self, index: int | None, name: str, **changes: Any) -> FitSettings:
        """As typed, for a peak or (with no index) the baseline."""
        if index is not None:
            setup = self._complete(index).changed(name, **changes)
            return self._with_setup(index, placed(setup) if setup.near and name == "position" else setup)
        old = BaselineSetup.of(self.baseline, keeping=self.settings.baseline_setup)
        new = dataclasses.replace(
            old, parameters={**old.parameters, name: dataclasses.replace(old.parameters[name], **changes)}
        )
        kind = self.baseline.kind if new.constrained else self.settings.baseline
        return dataclasses.replace(self.settings, baseline=kind, baseline_setup=new)

    def with_handles(self, handles: Floats) -> FitSettings:
        """The baseline through these points. It is locked, or the next fit would take it back."""
        return self._with_baseline(self.baseline.through(handles), locked=True)

    def with_baseline_lock(self, locked: bool) -> FitSettings:
        baseline = self.baseline
        return self._with_baseline(
            baseline if baseline.parameters else baseline.through(self.handles()), locked
        )

    def handles(self) -> Floats:
        return self.baseline.handles(self.x_range)

    def _with_baseline(self, baseline: Baseline, locked: bool) -> FitSettings:
        parameters = {name: Parameter(value, fixed=locked) for name, value in baseline.parameters.items()}
        setup = BaselineSetup(parameters, baseline.origin, baseline.knots, baseline.kind)
        return dataclasses.replace(self.settings, baseline=baseline.kind, baseline_setup=setup)

    def _complete(self, index: int) -> PeakSetup:
        setup = self.settings.peaks[index]
        return dataclasses.replace(PeakSetup.of(self.peaks[index], keeping=setup), similar=setup.similar)

    def _with_peaks(self, peaks: tuple[PeakSetup, ...], **changes: Any) -> FitSettings:
        """A count that the user gave follows the edit. With none, a search still finds the other peaks."""
        count = None if self.settings.peak_count is None else len(peaks)
        return self.changed(peaks=peaks, peak_count=count, **changes)

    def _with_setup(self, index: int, setup: PeakSetup) -> FitSettings:
        return self.changed(peaks=(*self.settings.peaks[:index], setup, *self.settings.peaks[index + 1 :]))

    def _moved(self, index: int, values: dict[str, float]) -> FitSettings:
        setup = self._complete(index)
        for name, value in values.items():
            low, high = setup.parameters[name].bounds
            setup = setup.changed(name, value=min(max(value, low), high))
        return self._with_setup(index, setup)

    def _reshaped(self, index: int, shape: str) -> PeakSetup:
        peak, setup = self.peaks[index], self.settings.peaks[index]
        if peak.shape == shape:
            return setup
        return PeakSetup.of(Peak.sketched(shape, peak.position, peak.height, *peak.reach()), keeping=setup)

    def _shape_or(self, fallback: str) -> str:
        return fallback if self.settings.shape == AUTO else self.settings.shape

    def _sketched(self, shape: str, position: float, height: float) -> Peak:
        half = 0.5 * _DEFAULT_WIDTH * (self.x_range[1] - self.x_range[0])
        return Peak.sketched(shape, position, height, half, half)

    def _guessed(self, setup: PeakSetup) -> Peak:
        def within(name: str, guess: float) -> float:
            parameter = setup.parameters.get(name, Parameter())
            low, high = parameter.limits
            return min(max(guess, low), high) if parameter.value is None else parameter.value

        low, high = setup.parameters.get("position", Parameter()).limits
        position = within("position", (max(low, self.x_range[0]) + min(high, self.x_range[1])) / 2)
        height = (
            float(np.interp(position, *self.points)) - self.level(position) if self.points[0].size else 1.0
        )
        guess = self._sketched(self._shape_or(setup.shapes[0]), position, height)
        return Peak.of(guess.shape, {name: within(name, value) for name, value in guess.parameters.items()})

    def _floor(self, places: Floats) -> Floats:
        return np.interp(places, self.x_range, low_ends(self.points[1]))
