"""One stretch of a trace, and what may be fitted to it."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.deconvolution.kernels import apexes
from msevo_core.deconvolution.kernels.profiles import POSITION, SLOTS, WIDTH
from msevo_core.deconvolution.model.basis import Basis, Rows
from msevo_core.deconvolution.model.constraints import BaselineSetup, Parameter, PeakSetup
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.model.scaled_trace import ScaledTrace
from msevo_core.deconvolution.model.shapes import (
    AUTOMATIC_SHAPES,
    DOMAINS,
    SHAPE_NAMES,
    SHAPES,
    TAILS,
    is_width,
)
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.settings import AUTO
from msevo_core.signal.noise import local_noise
from msevo_core.signal.quantisation import smallest_step

NARROWEST = 0.2
"""In samples. A narrower peak could hide between two points, at any height."""
SHORTEST_TAIL = 0.02


@dataclass(frozen=True, eq=False)
class Problem:
    scaled: ScaledTrace
    settings: FitSettings
    x: Floats
    y: Floats
    baselines: tuple[str, ...] = ("none",)
    """The kinds to choose from."""
    baseline_setup: BaselineSetup = field(default_factory=BaselineSetup)
    setups: Mapping[int, PeakSetup] = field(default_factory=dict)
    """The user's peaks that lie here, by their index in the settings."""
    count: int | None = None
    apexes: Floats = field(default_factory=lambda: np.zeros((0, apexes.COLUMNS)))
    """The maxima that every answer must have a peak on, as `kernels.apexes` lays them out."""
    beliefs: Floats = field(default_factory=lambda: np.zeros(0))
    """About the forms of its peaks, as `kernels.priors` lays them out; or none."""
    _bases: dict[str, Basis] = field(default_factory=dict, init=False)
    _bounds: dict[tuple[bytes, bytes, str, bool], tuple[Floats, Mask]] = field(
        default_factory=dict, init=False
    )
    _limits: dict[tuple[int, int], Floats] = field(default_factory=dict, init=False)

    @cached_property
    def span(self) -> float:
        return float(self.x[-1] - self.x[0])

    @cached_property
    def detector_step(self) -> float:
        return smallest_step(self.y)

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
        return frozenset(index for index, setup in self.setups.items() if setup.kept)

    @cached_property
    def rooms(self) -> dict[int, tuple[float, float]]:
        """Where those that the user placed must stay."""
        return {
            index: (self.scaled.to_x(setup.near[0]), self.scaled.to_x(setup.near[1]))
            for index, setup in self.setups.items()
            if setup.near and "position" not in setup.constrained
        }

    @cached_property
    def shapes(self) -> list[int]:
        """The shapes to choose from."""
        if self.settings.shape != AUTO:
            return [SHAPES[self.settings.shape].code]
        shared = self.settings.widths == "shared"
        allowed = [self.setups[index].shapes for index in self.held if shared]
        common = [name for name in SHAPES if all(name in names for names in allowed)]
        return [
            SHAPES[name].code for name in [shape for shape in AUTOMATIC_SHAPES if shape in common] or common
        ]

    def shape_for(self, setup: int, wanted: int) -> int:
        """The wanted shape, unless this set-up's constraints need another."""
        if setup not in self.held or self.settings.shape != AUTO:
            return wanted
        allowed = self.setups[setup].shapes
        return wanted if SHAPE_NAMES[wanted] in allowed else SHAPES[allowed[0]].code

    def basis(self, kind: str) -> Basis:
        if kind not in self._bases:
            self._bases[kind] = Basis(kind, self.x, self.scaled, self.baseline_setup)
        return self._bases[kind]

    def with_rows(self, rows: Floats, beliefs: Floats) -> "Problem":
        """With these rows fitted beside the peaks, in place of no baseline."""
        problem = dataclasses.replace(self, beliefs=beliefs)
        problem._bases["none"] = Rows(rows)
        problem._limits.update(self._limits)
        return problem

    def limits(self, shape: int, setup: int) -> Floats:
        """Two rows of SLOTS: a peak's lower bounds and its upper."""
        if (shape, setup) not in self._limits:
            limits = self._limits[shape, setup] = np.zeros((2, SLOTS))
            given = self.setups[setup].parameters if setup in self.setups else {}
            for slot, name in enumerate(SHAPES[SHAPE_NAMES[shape]].parameters):
                limits[:, slot] = self._parameter_limits(name, given.get(name, Parameter()))
        return self._limits[shape, setup]

    def bounds(self, genotype: Genotype) -> tuple[Floats, Floats]:
        key = (
            genotype.shapes.tobytes(),
            genotype.setups.tobytes(),
            genotype.baseline,
            genotype.widths == "shared",
        )
        if key not in self._bounds:
            setups = genotype.setups.tolist()
            limits = [
                self.limits(shape, setup)
                for shape, setup in zip(genotype.shapes.tolist(), setups, strict=True)
            ]
            if genotype.widths == "shared" and limits:
                limits = self._sharing(genotype, limits)
            basis = self.basis(genotype.baseline)
            free = np.array(
                [setup not in self.held or not self.setups[setup].constrained for setup in setups], dtype=bool
            )
            self._bounds[key] = np.concatenate([*limits, (basis.low, basis.high)], axis=1), free
        bounds, free = self._bounds[key]
        low, high = bounds[0].copy(), bounds[1].copy()
        if self.apexes.size:
            apexes.confine(genotype.peaks, self.apexes, free, genotype.widths != "shared", low, high)
        for k, setup in enumerate(genotype.setups.tolist() if self.rooms else ()):
            if setup in self.rooms:
                slot = SLOTS * k + POSITION
                (first, last), room = (low[slot], high[slot]), self.rooms[setup]
                low[slot], high[slot] = (
                    np.clip((first, last), *room) if first < room[1] and room[0] < last else room
                )
        return low, high

    def is_ruled_out(self, position: float, width: float) -> bool:
        """Whether the user has removed a peak from there, or marked it as part of another."""
        place, reach = self.scaled.start + self.scaled.spacing * position, 0.5 * width * self.scaled.spacing
        marked = (
            setup.start and setup.end and setup.start.position < place < setup.end.position
            for setup in self.setups.values()
        )
        return any(marked) or any(abs(place - removed) < reach for removed in self.settings.removed)

    def claims(self, genotype: Genotype) -> Ints:
        """For each peak the index of the apex that it stands on, or −1 if it has no maximum."""
        return apexes.claims(genotype.peaks, self.apexes)

    def _sharing(self, genotype: Genotype, limits: list[Floats]) -> list[Floats]:
        """Any peak's bound on a width binds them all, and overrules the automatic ones."""
        shared = np.array(limits)
        for slot, name in enumerate(SHAPES[SHAPE_NAMES[genotype.shapes[0]]].specific, WIDTH):
            given = [self.setups[index].parameters.get(name, Parameter()).limits for index in self.held]
            if given:
                common = Parameter(low=max(low for low, _ in given), high=min(high for _, high in given))
                shared[:, :, slot] = self._parameter_limits(name, common)
        return list(shared)

    def _parameter_limits(self, name: str, parameter: Parameter) -> tuple[float, float]:
        """The user's bounds. Automatic ones fill in what is open, and give way where they would cross."""
        low, high = sorted(self.scaled.scaled(name, limit) for limit in parameter.limits)
        if name in DOMAINS:
            return max(low, DOMAINS[name][0]), min(high, DOMAINS[name][1])
        if name == "height":
            start = self.scaled.scaled(name, parameter.value or 0.0)
            downward = high <= 0.0 or (start < 0.0 and low < 0.0)
            if downward:
                return low, high if math.isfinite(high) else 0.0
            return low if math.isfinite(low) else 0.0, high
        if is_width(name):
            floor = SHORTEST_TAIL if name in TAILS else NARROWEST
            low = low if low > 0.0 else min(floor, high / 10.0)
            return low, high if math.isfinite(high) else max(self.span, 10.0 * low)
        first, last = float(self.x[0]), float(self.x[-1])
        low = low if math.isfinite(low) else first if high > first else high - self.span
        return low, high if math.isfinite(high) else last if low < last else low + self.span
