"""From solutions to peaks in the trace's units, each number with its standard error."""

import dataclasses
import itertools
import math
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.baselines import Baseline
from msevo_core.deconvolution.kernels.profiles import POSITION, SLOTS
from msevo_core.deconvolution.selection import Solution
from msevo_core.deconvolution.shapes import SHAPES, Peak
from msevo_core.deconvolution.uncertainty import AREA, ASYMMETRY, FWHM, Spread

RESOLUTION_FACTOR = 1.18
"""The pharmacopoeias' rounding of √(2·ln 2)."""


@dataclass(frozen=True, eq=False)
class Measured:
    """A peak, where it came from, and how its quantities respond to the errors of its own cluster."""

    peak: Peak
    solution: Solution
    index: int
    position: Floats
    area: Floats
    fwhm: Floats

    @property
    def setup(self) -> int:
        return int(self.solution.candidate.genotype.setups[self.index])


def measure_peaks(solutions: list[Solution], spreads: list[Spread]) -> list[Measured]:
    """In order of position."""
    clusters = [
        [_measured(solution, spread, k) for k in range(len(solution.candidate))]
        for solution, spread in zip(solutions, spreads, strict=True)
    ]
    peaks = sorted(_with_shares(clusters), key=lambda measured: measured.peak.position)
    return peaks[:1] + [_with_resolution(before, this) for before, this in itertools.pairwise(peaks)]


def measure_baseline(solution: Solution, spread: Spread) -> Baseline:
    genotype = solution.candidate.genotype
    basis = solution.problem.basis(genotype.baseline)
    _, derivatives = basis.values(genotype.coefficients)
    gradients = np.hstack((np.zeros((len(derivatives), genotype.peaks.size)), derivatives))
    errors = dict(
        zip(basis.names, np.linalg.norm(spread.deviations(gradients), axis=1).tolist(), strict=True)
    )
    return dataclasses.replace(basis.baseline(genotype.coefficients), errors=_known(errors))


def _measured(solution: Solution, spread: Spread, k: int) -> Measured:
    frame, genotype = solution.problem.frame, solution.candidate.genotype
    peak = frame.peak(int(genotype.shapes[k]), genotype.peaks[k])
    deviations = spread.of_peak(k)
    sizes = np.linalg.norm(deviations, axis=1).tolist()
    names = SHAPES[peak.shape].parameters
    errors = {name: size * abs(frame.unit(name)) for name, size in zip(names, sizes, strict=False)}
    area_unit = frame.spacing * frame.height
    errors["area"] = sizes[SLOTS + AREA] * abs(area_unit)
    errors["fwhm"] = sizes[SLOTS + FWHM] * frame.spacing
    errors["asymmetry"] = sizes[SLOTS + ASYMMETRY]
    return Measured(
        dataclasses.replace(peak, errors=_known(errors)),
        solution,
        k,
        deviations[POSITION] * frame.spacing,
        deviations[SLOTS + AREA] * area_unit,
        deviations[SLOTS + FWHM] * frame.spacing,
    )


def _with_shares(clusters: list[list[Measured]]) -> list[Measured]:
    """Shares of the total of all areas, whichever way their peaks point."""
    total = sum(abs(each.peak.area) for cluster in clusters for each in cluster)
    if total == 0.0:
        return [each for cluster in clusters for each in cluster]
    sums = [sum(np.sign(each.peak.area) * each.area / total for each in cluster) for cluster in clusters]
    variances = [float(np.sum(np.square(each))) for each in sums]
    overall, shared = sum(variances), []
    for cluster, own_sum, own_variance in zip(clusters, sums, variances, strict=True):
        for each in cluster:
            share = abs(each.peak.area) / total
            within = np.sign(each.peak.area) * each.area / total - share * own_sum
            error = math.sqrt(within @ within + share**2 * abs(overall - own_variance))
            shared.append(_amended(each, "area_percent", 100.0 * share, 100.0 * error))
    return shared


def _with_resolution(before: Measured, this: Measured) -> Measured:
    widths = before.peak.fwhm + this.peak.fwhm
    resolution = RESOLUTION_FACTOR * (this.peak.position - before.peak.position) / widths
    first = (-RESOLUTION_FACTOR * before.position - resolution * before.fwhm) / widths
    second = (RESOLUTION_FACTOR * this.position - resolution * this.fwhm) / widths
    both = first + second if before.solution is this.solution else np.concatenate((first, second))
    return _amended(this, "resolution", resolution, float(np.linalg.norm(both)))


def _amended(measured: Measured, name: str, value: float, error: float) -> Measured:
    changes = {name: value, "errors": {**measured.peak.errors, **_known({name: error})}}
    return dataclasses.replace(measured, peak=dataclasses.replace(measured.peak, **changes))  # type: ignore[arg-type]


def _known(errors: dict[str, float]) -> dict[str, float]:
    return {name: error for name, error in errors.items() if math.isfinite(error)}
