"""What the user knows in advance: starting values, bounds and locks."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from msevo_core.deconvolution.model.baselines import Baseline
from msevo_core.deconvolution.model.shapes import DOMAINS, PARAMETER_LABELS, SHAPES, Peak, is_width
from msevo_core.errors import MsevoError


@dataclass(frozen=True)
class Parameter:
    """A starting value and bounds for one parameter of a peak or a baseline, in the units of the trace.

    Attributes
    ----------
    value
        Where the search starts. None leaves that to the search.
    low, high
        The bounds. None is no bound.
    fixed
        If True, the parameter stays at `value`.
    """

    value: float | None = None
    low: float | None = None
    high: float | None = None
    fixed: bool = False

    def __post_init__(self) -> None:
        # JSON has no infinity, so an open bound has one spelling.
        if self.low == -math.inf:
            object.__setattr__(self, "low", None)
        if self.high == math.inf:
            object.__setattr__(self, "high", None)

    @property
    def constrained(self) -> bool:
        return self.fixed or self.low is not None or self.high is not None

    @property
    def bounds(self) -> tuple[float, float]:
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    @property
    def limits(self) -> tuple[float, float]:
        """The bounds, or the value twice if it is fixed."""
        return (self.value, self.value) if self.fixed and self.value is not None else self.bounds

    @property
    def fault(self) -> str | None:
        if not all(
            math.isfinite(number) for number in (self.value, self.low, self.high) if number is not None
        ):
            return "must be a finite number"
        low, high = self.bounds
        if low > high:
            return f"has bounds that cross: {low:g} is above {high:g}"
        if self.fixed and self.value is None:
            return "is fixed, so it needs a value"
        if self.fixed and self.value is not None and not low <= self.value <= high:
            return f"is fixed at {self.value:g}, which is outside its bounds"
        return None


@dataclass(frozen=True)
class Mark:
    """Where the user says that a peak starts or ends.

    Attributes
    ----------
    position
        In x units.
    level
        The baseline's height there, in signal units. None puts it on the signal.
    """

    position: float
    level: float | None = None


@dataclass(frozen=True)
class PeakSetup:
    """A peak to start from. A search may drop it, unless it is placed, bounded, locked, named or marked.

    Attributes
    ----------
    parameters
        By name, as in `Peak.parameters`. Those left out are guessed.
    shape
        The name of its shape. None allows any that has the constrained parameters.
    name
        A label for the fitted peak.
    group
        The name of a sum of areas that this peak is part of.
    start, end
        Its limits. Every maximum between them that no other set-up stands on is part of this peak.
    near
        The stretch, in x units, in which the user placed it. Unless `position` has bounds, it stays there.
    """

    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    shape: str | None = None
    similar: bool = False
    """Whether a refit with automatic widths keeps this peak's cluster similar in width."""
    name: str = ""
    group: str = ""
    start: Mark | None = None
    end: Mark | None = None
    near: tuple[float, float] | None = None

    @classmethod
    def of(cls, peak: Peak, keeping: "PeakSetup | None" = None) -> Self:
        """Start from this peak, under another set-up's bounds, locks, name and marks."""
        old = keeping or cls()
        parameters = _restarted(peak.parameters, old.parameters)
        return cls(
            parameters,
            peak.shape,
            name=old.name,
            group=old.group,
            start=old.start,
            end=old.end,
            near=old.near,
        )

    @property
    def kept(self) -> bool:
        """Whether the user has put work into this peak, so that no search may drop it."""
        return bool(self.constrained or self.name or self.group or self.start or self.end or self.near)

    @cached_property
    def constrained(self) -> set[str]:
        return {name for name, parameter in self.parameters.items() if parameter.constrained}

    @property
    def sign(self) -> int:
        """Which way the peak points, or 0 if that is not said."""
        height = self.parameters.get("height", Parameter())
        hint = height.value or sum(limit for limit in (height.low, height.high) if limit is not None)
        return int(hint > 0.0) - int(hint < 0.0)

    @cached_property
    def shapes(self) -> list[str]:
        """The shapes that have every parameter constrained here, this peak's own first."""
        if self.shape is not None and any(map(is_width, self.constrained)):
            return [self.shape]
        fitting = [name for name, shape in SHAPES.items() if self.constrained <= set(shape.parameters)]
        named = set(self.parameters)
        return sorted(
            fitting, key=lambda name: (name != self.shape, not named <= set(SHAPES[name].parameters))
        )

    @cached_property
    def peak(self) -> Peak | None:
        """The starting peak, if every value is given."""
        shape = self.shapes[0]
        values = {
            name: parameter.value
            for name, parameter in self.parameters.items()
            if parameter.value is not None
        }
        return Peak.of(shape, values) if set(values) == set(SHAPES[shape].parameters) else None

    def changed(self, name: str, **changes: float | bool | None) -> Self:
        parameter = dataclasses.replace(self.parameters.get(name, Parameter()), **changes)  # type: ignore[arg-type]
        return dataclasses.replace(self, parameters={**self.parameters, name: parameter})

    @cached_property
    def fault(self) -> str | None:
        """What is wrong, worded to follow "Peak 2". Cached, as a drag checks every peak at each step."""
        if self.shape is not None and self.shape not in SHAPES:
            return f"'s shape must be one of {', '.join(SHAPES)}, not '{self.shape}'."
        known = SHAPES[self.shape].parameters if self.shape else tuple(PARAMETER_LABELS)
        for name, parameter in self.parameters.items():
            if name not in known:
                return f" has no parameter '{name}': use {', '.join(known)}."
            if fault := parameter.fault or _out_of_domain(name, parameter):
                return f"'s {PARAMETER_LABELS[name]} {fault}."
        marks = [mark for mark in (self.start, self.end) if mark is not None]
        if not all(math.isfinite(mark.position + (mark.level or 0.0)) for mark in marks):
            return "'s start and end must be finite numbers."
        if self.near and not -math.inf < self.near[0] < self.near[1] < math.inf:
            return " must be near a stretch that runs from a lower number to a higher."
        if len(marks) == 2 and marks[0].position >= marks[1].position:
            return " must start before it ends."
        return None if self.shapes else " constrains parameters that no one shape has."


@dataclass(frozen=True)
class BaselineSetup:
    """Starting values, bounds and locks for the baseline.

    Attributes
    ----------
    parameters
        By name, as in `Baseline.parameters`.
    origin
        The x about which the formula is written. By default it is zero if any parameter is given, so that
        they mean what they would in a textbook.
    knots
        A spline's, rising, in x units. By default they are evenly spaced.
    """

    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    origin: float | None = None
    knots: tuple[float, ...] = ()
    kind: str | None = None
    """The kind that a refit keeps, when the settings leave it automatic."""

    @classmethod
    def of(cls, baseline: Baseline, keeping: "BaselineSetup | None" = None) -> Self:
        parameters = _restarted(baseline.parameters, keeping.parameters if keeping else {})
        return cls(parameters, baseline.origin, baseline.knots, baseline.kind)

    @property
    def constrained(self) -> set[str]:
        return {name for name, parameter in self.parameters.items() if parameter.constrained}

    @property
    def locked(self) -> bool:
        return bool(self.parameters) and all(parameter.fixed for parameter in self.parameters.values())

    def check(self) -> None:
        for name, parameter in self.parameters.items():
            if parameter.fault:
                raise MsevoError(f"The baseline's {name} {parameter.fault}.")
        if not all(map(math.isfinite, (*self.knots, self.origin or 0.0))):
            raise MsevoError("The baseline's origin and knots must be finite numbers.")
        if len(self.knots) == 1 or any(a >= b for a, b in itertools.pairwise(self.knots)):
            raise MsevoError("A spline baseline needs two or more knots, in rising order.")


def _out_of_domain(name: str, parameter: Parameter) -> str | None:
    given = [value for value in (parameter.value, parameter.high) if value is not None]
    if is_width(name) and min(given, default=1.0) <= 0.0:
        return "must be above zero"
    low, high = DOMAINS.get(name, (-math.inf, math.inf))
    if not all(low <= value <= high for value in [*given, parameter.low or 0.0]):
        return f"must be from {low:g} to {high:g}"
    return None


def _restarted(values: Mapping[str, float], old: Mapping[str, Parameter]) -> dict[str, Parameter]:
    kept = {name: old.get(name, Parameter()) for name in values}
    return {
        name: parameter if parameter.fixed else Parameter(values[name], parameter.low, parameter.high)
        for name, parameter in kept.items()
    }
