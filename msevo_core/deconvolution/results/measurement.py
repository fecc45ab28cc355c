"""From a solution to peaks in the trace's units, each number with its standard error."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels.profiles import POSITION, SLOTS
from msevo_core.deconvolution.model.baselines import Baseline
from msevo_core.deconvolution.model.constraints import Parameter
from msevo_core.deconvolution.model.shapes import DOMAINS, SHAPE_NAMES, SHAPES, TAILS, Peak
from msevo_core.deconvolution.results.uncertainty import AREA, ASYMMETRY, FWHM, Covariance
from msevo_core.deconvolution.search.individual import Solution

RESOLUTION_FACTOR = 1.18
"""The pharmacopoeias' rounding of √(2·ln 2)."""


@dataclass(frozen=True, eq=False)
class Measured:
    """The peaks of one cluster, in order of position."""

    x_range: tuple[float, float]
    widths: str
    weighting: str
    peaks: tuple[Peak, ...]
    setups: tuple[int, ...]
    """For each peak, the index of the user's set-up that it came from, or a negative number."""
    area_covariance: Floats
    """NaN where the data leave an area open."""
    integral: float | None = None
    """Of its signal, if it was fitted apart from the other clusters."""

    def only(self, chosen: list[int]) -> "Measured":
        return dataclasses.replace(
            self,
            peaks=tuple(self.peaks[k] for k in chosen),
            setups=tuple(self.setups[k] for k in chosen),
            area_covariance=self.area_covariance[np.ix_(chosen, chosen)],
        )


def modelled_peaks(solution: Solution, covariance: Covariance) -> tuple[list[Peak], Floats]:
    """The peaks as their formulas have them; and how their areas respond to independent errors."""
    scaled, genotype = solution.problem.scaled, solution.individual.genotype
    area_unit, deviations = scaled.spacing * scaled.height, covariance.of_peaks()
    sizes, bounded = np.linalg.norm(deviations, axis=2).tolist(), parameters_on_bounds(solution)
    peaks: list[Peak] = []
    for k, (shape, row, peak_sizes) in enumerate(
        zip(genotype.shapes.tolist(), genotype.peaks, sizes, strict=True)
    ):
        peak = scaled.peak(shape, row)
        errors = {
            name: size * abs(scaled.unit(name))
            for name, size in zip(SHAPES[peak.shape].parameters, peak_sizes, strict=False)
        }
        errors["area"] = peak_sizes[SLOTS + AREA] * abs(area_unit)
        errors["fwhm"] = peak_sizes[SLOTS + FWHM] * scaled.spacing
        errors["asymmetry"] = peak_sizes[SLOTS + ASYMMETRY]
        resolution = resolution_of(peaks[-1], peak) if peaks else None
        if resolution is not None:
            apart = deviations[k, POSITION] - deviations[k - 1, POSITION]
            widths = deviations[k, SLOTS + FWHM] + deviations[k - 1, SLOTS + FWHM]
            change = (
                (RESOLUTION_FACTOR * apart - resolution * widths)
                * scaled.spacing
                / (peak.fwhm + peaks[-1].fwhm)
            )
            errors["resolution"] = float(np.linalg.norm(change))
        flags = ("at_bound",) if bounded[k] else ()
        peaks.append(
            dataclasses.replace(
                peak, errors=known(errors), resolution=resolution, model_area=peak.area, flags=flags
            )
        )
    return peaks, deviations[:, SLOTS + AREA] * area_unit


def resolution_of(before: Peak, peak: Peak) -> float:
    return RESOLUTION_FACTOR * (peak.position - before.position) / (before.fwhm + peak.fwhm)


def parameters_on_bounds(solution: Solution) -> list[list[str]]:
    """For each peak, those that a bound decides. The room of a peak on its maximum is not such a bound."""
    problem, genotype = solution.problem, solution.individual.genotype
    found = []
    for shape, row, setup in zip(
        genotype.shapes.tolist(), genotype.peaks.tolist(), genotype.setups.tolist(), strict=True
    ):
        lows, highs = problem.limits(shape, setup).tolist()
        given = problem.setups[setup].parameters if setup in problem.setups else {}
        names = SHAPES[SHAPE_NAMES[shape]].parameters
        found.append(
            [
                name
                for slot, name in enumerate(names)
                # A tail or a wing that falls to nothing by itself is a finding, not a fault.
                if (name not in (*TAILS, *DOMAINS) or given.get(name, Parameter()).constrained)
                and touches(row[slot], lows[slot], highs[slot])
            ]
        )
    return found


def touches(value: float, low: float, high: float) -> bool:
    return low < high and min(abs(value - low), abs(value - high)) <= 1e-9 * max(abs(value), 1e-3)


def measure_baseline(solution: Solution, covariance: Covariance) -> Baseline:
    genotype = solution.individual.genotype
    basis = solution.problem.basis(genotype.baseline)
    _, derivatives = basis.values(genotype.coefficients)
    gradients = np.hstack((np.zeros((len(derivatives), genotype.peaks.size)), derivatives))
    errors = dict(
        zip(basis.names, np.linalg.norm(covariance.deviations(gradients), axis=1).tolist(), strict=True)
    )
    return dataclasses.replace(basis.baseline(genotype.coefficients), errors=known(errors))


def known(errors: dict[str, float]) -> dict[str, float]:
    return {name: error for name, error in errors.items() if math.isfinite(error)}
