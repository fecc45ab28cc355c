"""What the user knows in advance: starting values, bounds and locks."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from msevo_core.deconvolution.baselines import Baseline
from msevo_core.deconvolution.shapes import PARAMETER_LABELS, SHAPES, Peak, is_width
from msevo_core.errors import MsevoError


@dataclass(frozen=True)
class Parameter:
    """`value` is where the search starts, or stays if `fixed`. A bound of None is open."""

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
    def limits(self) -> tuple[float, float]:
        if self.fixed and self.value is not None:
            return self.value, self.value
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    def check(self, subject: str) -> None:
        if not all(
            math.isfinite(number) for number in (self.value, self.low, self.high) if number is not None
        ):
            raise MsevoError(f"{subject} must be a finite number.")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise MsevoError(f"{subject} has bounds that cross: {self.low:g} is above {self.high:g}.")
        if self.fixed and self.value is None:
            raise MsevoError(f"{subject} is fixed, so it needs a value.")
        if self.fixed and self.value is not None:
            low, high = dataclasses.replace(self, fixed=False).limits
            if not low <= self.value <= high:
                raise MsevoError(f"{subject} is fixed at {self.value:g}, which is outside its bounds.")


@dataclass(frozen=True)
class PeakSetup:
    """A peak to start from. With a bound or a lock it is always kept; without, the search may drop it."""

    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    shape: str | None = None
    similar: bool = False
    """Whether a refit with automatic widths keeps this peak's cluster similar in width."""

    @classmethod
    def of(cls, peak: Peak, keeping: "PeakSetup | None" = None) -> Self:
        """Start from this peak, under another set-up's bounds and locks."""
        return cls(_restarted(peak.parameters, keeping.parameters if keeping else {}), peak.shape)

    @property
    def constrained(self) -> set[str]:
        return {name for name, parameter in self.parameters.items() if parameter.constrained}

    @property
    def sign(self) -> int:
        """Which way the peak points, or 0 if that is not said."""
        height = self.parameters.get("height", Parameter())
        hint = height.value or sum(limit for limit in (height.low, height.high) if limit is not None)
        return int(hint > 0.0) - int(hint < 0.0)

    def shapes(self) -> list[str]:
        """The shapes that have every parameter constrained here, this peak's own first."""
        if self.shape is not None and any(map(is_width, self.constrained)):
            return [self.shape]
        fitting = [name for name, shape in SHAPES.items() if self.constrained <= set(shape.parameters)]
        named = set(self.parameters)
        return sorted(
            fitting, key=lambda name: (name != self.shape, not named <= set(SHAPES[name].parameters))
        )

    def peak(self) -> Peak | None:
        """The starting peak, if every value is given."""
        shape = self.shapes()[0]
        values = {name: each.value for name, each in self.parameters.items() if each.value is not None}
        return Peak.of(shape, values) if set(values) == set(SHAPES[shape].parameters) else None

    def changed(self, name: str, **changes: float | bool | None) -> Self:
        parameter = dataclasses.replace(self.parameters.get(name, Parameter()), **changes)  # type: ignore[arg-type]
        return dataclasses.replace(self, parameters={**self.parameters, name: parameter})

    def check(self, number: int) -> None:
        if self.shape is not None and self.shape not in SHAPES:
            raise MsevoError(f"Peak {number}'s shape must be one of {', '.join(SHAPES)}, not '{self.shape}'.")
        known = SHAPES[self.shape].parameters if self.shape else tuple(PARAMETER_LABELS)
        for name, parameter in self.parameters.items():
            if name not in known:
                raise MsevoError(f"Peak {number} has no parameter '{name}': use {', '.join(known)}.")
            subject = f"Peak {number}'s {PARAMETER_LABELS[name]}"
            parameter.check(subject)
            given = [each for each in (parameter.value, parameter.high) if each is not None]
            if is_width(name) and min(given, default=1.0) <= 0.0:
                raise MsevoError(f"{subject} must be above zero.")
            if name == "eta" and not all(0.0 <= each <= 1.0 for each in [*given, parameter.low or 0.0]):
                raise MsevoError(f"{subject} must be from 0 to 1.")
        if not self.shapes():
            raise MsevoError(f"Peak {number} constrains parameters that no one shape has.")


@dataclass(frozen=True)
class BaselineSetup:
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    origin: float | None = None
    """Zero if any parameter is given, so that they mean what they would in a textbook."""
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
            parameter.check(f"The baseline's {name}")
        if not all(map(math.isfinite, (*self.knots, self.origin or 0.0))):
            raise MsevoError("The baseline's origin and knots must be finite numbers.")
        if len(self.knots) == 1 or any(a >= b for a, b in itertools.pairwise(self.knots)):
            raise MsevoError("A spline baseline needs two or more knots, in rising order.")


def _restarted(values: Mapping[str, float], old: Mapping[str, Parameter]) -> dict[str, Parameter]:
    kept = {name: old.get(name, Parameter()) for name in values}
    return {
        name: each if each.fixed else dataclasses.replace(each, value=values[name])
        for name, each in kept.items()
    }
