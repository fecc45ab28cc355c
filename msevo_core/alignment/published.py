"""Schwartz's method (2007): polynomials of time, evolved to the least RMSE between two chromatograms."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from msevo_core.alignment.channels import Channels
from msevo_core.alignment.polynomial import MINUTES, WarpProblem, evolve
from msevo_core.alignment.settings import PublishedSettings
from msevo_core.alignment.warp import Warp, slope_limited
from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.progress import Monitor
from msevo_core.signal.noise import autocorrelation

_SECTION_SCANS = 100
_NODES = 513
_LEAST_SLOPE = 0.05


@dataclass(frozen=True, eq=False)
class PolynomialFit:
    warp: Warp
    coefficients: tuple[float, ...]
    sections: int


class PolynomialSearch:
    """On two scaled chromatograms. Inside, times count from the start of the base run."""

    def __init__(
        self,
        sample: Channels,
        base: Channels,
        settings: PublishedSettings,
        rng: np.random.Generator,
        monitor: Monitor[Warp],
    ) -> None:
        self._settings, self._rng, self._monitor, self._label = settings, rng, monitor, sample.label
        self._origin, self._length = base.span[0], base.span[1] - base.span[0]
        times, firsts = np.unique(sample.time, return_index=True)
        self._time, self._sample = times - self._origin, sample.values[0, firsts]
        even = np.allclose(np.diff(base.time), self._length / (base.time.size - 1), rtol=1e-3)
        self._base = base.at(np.linspace(*base.span, base.time.size * (1 if even else 4)))[0]

    def run(self) -> PolynomialFit:
        unit = self._length / MINUTES
        self._monitor.begin("Whole run", "RMSE")
        genome = self._evolve(slice(None), self._time / unit, self._time, unit, self._warp)
        shift = Polynomial(genome * unit, [self._origin, self._origin + unit], [0.0, 1.0])
        aligned, sections = self._time + shift(self._time + self._origin), 1
        if self._settings.sections:
            aligned, sections = self._in_sections(aligned)
        coefficients = (shift.convert() + Polynomial([0.0, 1.0])).coef
        return PolynomialFit(
            self._warp(aligned),
            tuple(np.pad(coefficients, (0, genome.size - coefficients.size)).tolist()),
            sections,
        )

    def _evolve(
        self, part: slice, time: Floats, start: Floats, unit: float, warp_of: Callable[[Floats], Warp]
    ) -> Floats:
        """`time` is in the minutes of Schwartz (2007), of which one is `unit`."""
        rate = (self._base.size - 1) / self._length * unit

        def report(best: float, mean: float, genome: Floats) -> bool:
            self._monitor.report(best, mean, lambda: warp_of(start + unit * Polynomial(genome)(time)))
            return self._monitor.stopped

        problem = WarpProblem(time, start / unit, self._sample[part], self._base, rate)
        if (genome := evolve(problem, self._settings, self._rng, report)) is None:
            raise MsevoError(
                f"{self._label} cannot be aligned: no increasing polynomial arose; raise the population."
            )
        return genome

    def _in_sections(self, whole: Floats) -> tuple[Floats, int]:
        """Of 1, 2, 4 and so on, their number is the one with the least information criterion."""
        most = max(self._time.size // _SECTION_SCANS, 1)
        if (count := self._settings.section_count) is not None:
            return (self._joined(whole, count), count) if (count := min(count, most)) > 1 else (whole, 1)
        # Neighbouring misses are much alike, so they are worth fewer independent points.
        alike = min(max(autocorrelation(self._misses(whole)), 0.0), 0.99)
        points = max(self._time.size * (1.0 - alike) / (1.0 + alike), 3.0)

        def criterion(aligned: Floats, sections: int) -> float:
            misfit = math.log(float(np.mean(self._misses(aligned) ** 2)) + 1e-300)
            return points * misfit + sections * (self._settings.degree + 1) * math.log(points)

        trials = [(whole, 1)]
        while trials[-1][1] < most and not self._monitor.stopped:
            count = min(2 * trials[-1][1], most)
            trials.append((self._joined(whole, count), count))
        return min(trials, key=lambda trial: criterion(*trial))

    def _joined(self, whole: Floats, count: int) -> Floats:
        """Each section corrects the whole run's warp. At a joint, the two sides meet half way."""
        edges = np.linspace(0, self._time.size, count + 1).astype(int)
        parts = [slice(*ends) for ends in itertools.pairwise(edges)]
        aligned = whole.copy()
        for number, part in enumerate(parts, 1):
            if self._monitor.stopped:
                break
            self._monitor.begin(f"Section {number} of {count}", "RMSE")
            time = self._time[part] - self._time[part][0]
            unit = time[-1] / MINUTES
            shown = functools.partial(self._with_section, aligned.copy(), part)
            aligned[part] += unit * Polynomial(self._evolve(part, time / unit, whole[part], unit, shown))(
                time / unit
            )
        corrections = aligned - whole
        jumps = corrections[edges[1:-1]] - corrections[edges[1:-1] - 1]
        for part, before, after in zip(parts, [0.0, *jumps], [*jumps, 0.0], strict=True):
            aligned[part] += np.linspace(-before / 2.0, after / 2.0, part.stop - part.start)
        return aligned

    def _with_section(self, aligned: Floats, part: slice, section: Floats) -> Warp:
        return self._warp(np.concatenate((aligned[: part.start], section, aligned[part.stop :])))

    def _misses(self, aligned: Floats) -> Floats:
        return np.interp(aligned, np.linspace(0.0, self._length, self._base.size), self._base) - self._sample

    def _warp(self, aligned: Floats) -> Warp:
        nodes = np.unique(np.linspace(0, aligned.size - 1, _NODES).round().astype(int))
        time, aligned = self._time[nodes], aligned[nodes]
        if (np.diff(aligned) <= 1e-9 * self._length).any():
            aligned = slope_limited(aligned, time, _LEAST_SLOPE)
        return Warp(time + self._origin, aligned + self._origin)
