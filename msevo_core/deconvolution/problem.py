"""One stretch of a trace, and what may be fitted to it."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.deconvolution.basis import Basis
from msevo_core.deconvolution.constraints import BaselineSetup, Parameter, PeakSetup
from msevo_core.deconvolution.frame import Frame
from msevo_core.deconvolution.genotype import Genotype
from msevo_core.deconvolution.kernels.profiles import SLOTS, WIDTH
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.deconvolution.shapes import SHAPE_NAMES, SHAPES, is_width
from msevo_core.settings import AUTO
from msevo_core.signal.noise import local_noise, resolution
from msevo_core.signal.smoothing import bin_means

NARROWEST = 0.2
"""In samples. A narrower peak could hide between two points, at any height."""
SHORTEST_TAIL = 0.02


@dataclass(frozen=True, eq=False)
class Problem:
    frame: Frame
    settings: FitSettings
    x: Floats
    y: Floats
    baselines: tuple[str, ...]
    """The kinds to choose from."""
    baseline_setup: BaselineSetup
    setups: Mapping[int, PeakSetup]
    """The user's peaks that lie here, by their index in the settings."""
    count: int | None
    _bases: dict[str, Basis] = field(default_factory=dict, init=False)
    _limits: dict[tuple[int, int], Floats] = field(default_factory=dict, init=False)

    @cached_property
    def span(self) -> float:
        return float(self.x[-1] - self.x[0])

    @cached_property
    def resolution(self) -> float:
        return resolution(self.y)

    @cached_property
    def noise(self) -> float:
        return math.sqrt(np.median(self.roughness))

    @cached_property
    def roughness(self) -> Floats:
        """The variance from one point to the next."""
        return local_noise(self.y) ** 2

    @cached_property
    def held(self) -> frozenset[int]:
        """The set-ups that every answer must keep."""
        return frozenset(index for index, setup in self.setups.items() if setup.constrained)

    @cached_property
    def shapes(self) -> list[int]:
        """The shapes to choose from."""
        if self.settings.shape != AUTO:
            return [SHAPES[self.settings.shape].code]
        shared = self.settings.widths == "shared"
        allowed = [self.setups[index].shapes for index in self.held if shared]
        return [shape.code for name, shape in SHAPES.items() if all(name in each for each in allowed)]

    @property
    def width_modes(self) -> tuple[str, ...]:
        return ("similar", "free") if self.settings.widths == AUTO else (self.settings.widths,)

    def shape_for(self, setup: int, wanted: int) -> int:
        """The wanted shape, unless this set-up's constraints need another."""
        if setup not in self.held or self.settings.shape != AUTO:
            return wanted
        allowed = self.setups[setup].shapes
        return wanted if SHAPE_NAMES[wanted] in allowed else SHAPES[allowed[0]].code

    def basis(self, kind: str) -> Basis:
        if kind not in self._bases:
            self._bases[kind] = Basis(kind, self.x, self.frame, self.baseline_setup)
        return self._bases[kind]

    def limits(self, shape: int, setup: int) -> Floats:
        """Two rows of SLOTS: a peak's lower bounds and its upper."""
        if (shape, setup) not in self._limits:
            limits = self._limits[shape, setup] = np.zeros((2, SLOTS))
            given = self.setups[setup].parameters if setup in self.setups else {}
            for slot, name in enumerate(SHAPES[SHAPE_NAMES[shape]].parameters):
                limits[:, slot] = self._parameter_limits(name, given.get(name, Parameter()))
        return self._limits[shape, setup]

    def bounds(self, genotype: Genotype) -> tuple[Floats, Floats]:
        pairs = zip(genotype.shapes.tolist(), genotype.setups.tolist(), strict=True)
        limits = [self.limits(shape, setup) for shape, setup in pairs]
        if genotype.widths == "shared" and limits:
            limits = self._sharing(genotype, limits)
        basis = self.basis(genotype.baseline)
        low, high = np.concatenate([*limits, (basis.low, basis.high)], axis=1)
        return np.ascontiguousarray(low), np.ascontiguousarray(high)

    def keeping(self, points: Mask) -> "Problem":
        return dataclasses.replace(self, x=self.x[points], y=self.y[points])

    def binned(self, size: int) -> "Problem":
        return dataclasses.replace(self, x=bin_means(self.x, size), y=bin_means(self.y, size))

    def _sharing(self, genotype: Genotype, limits: list[Floats]) -> list[Floats]:
        """Any peak's bound on a width binds them all, and overrules the automatic ones."""
        shared = np.array(limits)
        for slot, name in enumerate(SHAPES[SHAPE_NAMES[genotype.shapes[0]]].own, WIDTH):
            given = [self.setups[index].parameters.get(name, Parameter()).limits for index in self.held]
            if given:
                common = Parameter(low=max(low for low, _ in given), high=min(high for _, high in given))
                shared[:, :, slot] = self._parameter_limits(name, common)
        return list(shared)

    def _parameter_limits(self, name: str, parameter: Parameter) -> tuple[float, float]:
        """The user's bounds. Automatic ones fill in what is open, and give way where they would cross."""
        low, high = sorted(self.frame.scaled(name, limit) for limit in parameter.limits)
        if name == "eta":
            return max(low, 0.0), min(high, 1.0)
        if name == "height":
            start = self.frame.scaled(name, parameter.value or 0.0)
            downward = high <= 0.0 or (start < 0.0 and low < 0.0)
            if downward:
                return low, high if math.isfinite(high) else 0.0
            return low if math.isfinite(low) else 0.0, high
        if is_width(name):
            floor = SHORTEST_TAIL if name.startswith("tau") else NARROWEST
            low = low if low > 0.0 else min(floor, high / 10.0)
            return low, high if math.isfinite(high) else max(self.span, 10.0 * low)
        first, last = float(self.x[0]), float(self.x[-1])
        low = low if math.isfinite(low) else first if high > first else high - self.span
        return low, high if math.isfinite(high) else last if low < last else low + self.span
