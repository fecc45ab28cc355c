"""Apportioning a segment's measured area among its peaks, in proportion to the model at each point."""

import dataclasses
import itertools
import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.kernels import profiles
from msevo_core.deconvolution.kernels.profiles import POSITION, SLOTS
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.model.shapes import Peak
from msevo_core.deconvolution.results import flags
from msevo_core.deconvolution.results.measurement import known
from msevo_core.deconvolution.results.uncertainty import Covariance
from msevo_core.deconvolution.rules import RULES
from msevo_core.deconvolution.search.correction import correction_rows
from msevo_core.deconvolution.search.individual import Solution
from msevo_core.deconvolution.search.sharing import Member

_DOUBT_OF_UNEXPLAINED = 0.5
_LEAST_LEFT = 0.05
"""Of its curve, however far down a correction would take it."""
_ACROSS_A_CUT = 0.25
"""What a drop line may give to the wrong side, as a share of its height times a peak's width."""


def shares_of(genotype: Genotype, x: Floats, corrections: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Each peak's curve, and its share of each point. Beyond all their tails, the nearest has it."""
    curves = profiles.curves(genotype.shapes, genotype.peaks, x)
    if len(genotype) == 1:
        return curves, np.ones_like(curves)
    distances = np.abs(x - genotype.peaks[:, [POSITION]])
    weights = np.maximum(np.abs(curves) + corrections, _LEAST_LEFT * np.abs(curves)) + 1e-30 * (
        distances == distances.min(axis=0)
    )
    return curves, weights / weights.sum(axis=0)


def fill_missing(segment: Segment, curves: Floats) -> Floats:
    """The signal, with the model in place of the points that are missing."""
    return np.where(segment.trace.missing[segment.points], curves.sum(axis=0), segment.signal)


def apportion_areas(
    segment: Segment, members: list[Member], covariance: Covariance, peaks: list[Peak]
) -> tuple[list[Peak], Floats, Floats]:
    """The peaks with measured areas, the covariance of those, and their shares of each point."""
    genotype, sharing = members[0].solution.individual.genotype, np.zeros((len(peaks), 0))
    curves, shares, rows = _shares_in(segment, members[0].solution)
    weighted = segment.steps * fill_missing(segment, curves)
    if len(peaks) > 1:
        sharing = covariance.deviations(_gradients(genotype, segment, shares, rows))
        best_shares, tables, doubts = shares, np.zeros((len(members), *shares.shape)), []
        for k, (member, table) in enumerate(zip(members, tables, strict=True)):
            table[member.peaks] = _shares_in(segment, member.solution)[1] if k else best_shares
            if len(segment.maxima) > 1 and np.max(member.misfits) > RULES.unfit_to_share[0]:
                valleys = [
                    segment.valley(one.index, other.index)
                    for one, other in itertools.pairwise(segment.maxima)
                ]
                misfits = np.maximum(member.misfits[1:], member.misfits[:-1])
                dropped = np.interp(
                    np.arange(segment.x.size), valleys, np.interp(misfits, RULES.unfit_to_share, (0.0, 1.0))
                )
                step = _within_valleys(segment, members[0].solution, valleys, table) - table
                table += dropped * step
                doubts.append(
                    math.sqrt(member.weight) * step @ (np.sqrt(dropped * (1.1 - dropped)) * weighted)
                )
        weights = np.array([member.weight for member in members])
        shares = np.tensordot(weights, tables, 1)
        sharing = np.column_stack((sharing, ((tables - shares) @ weighted).T * np.sqrt(weights), *doubts))
    else:
        best_shares = shares
    areas = shares @ weighted
    # What the formula does not draw may be a tail or a hidden peak, but may as well be baseline.
    unexplained = (best_shares @ weighted - curves @ segment.steps) * (
        best_shares @ segment.trace.saturated[segment.points] < 1.0
    )
    return *assign_areas(segment, peaks, shares, areas, sharing, _DOUBT_OF_UNEXPLAINED * unexplained), shares


def _within_valleys(segment: Segment, solution: Solution, valleys: list[int], shares: Floats) -> Floats:
    """Drop lines at the valleys. The model only divides the peaks that have none between them."""
    genotype, places = solution.individual.genotype, segment.x[valleys]
    claims = solution.problem.claims(genotype)
    cells = np.where(claims >= 0, claims, np.searchsorted(places, genotype.peaks[:, POSITION]))
    together = cells[:, np.newaxis] == np.searchsorted(places, segment.x)
    weights = shares * together + 1e-30 * shares + 1e-20 * together * shares.any(axis=1, keepdims=True)
    return weights / weights.sum(axis=0)


def _shares_in(segment: Segment, solution: Solution) -> tuple[Floats, Floats, Floats | None]:
    """The curves and the shares, and the rows of any correction."""
    genotype = solution.individual.genotype
    rows = correction_rows(genotype, segment.x, solution.correction) if solution.correction else None
    return *shares_of(genotype, segment.x, 0.0 if rows is None else genotype.coefficients @ rows), rows


def assign_areas(
    segment: Segment, peaks: list[Peak], shares: Floats, areas: Floats, sharing: Floats, unexplained: Floats
) -> tuple[list[Peak], Floats]:
    """`sharing` has a row for each peak: how its area responds to independent errors in the shares."""
    scaled, portions = segment.scaled, shares * segment.steps
    cuts = [
        _ACROSS_A_CUT * segment.width * segment.smooth[end] * shares[:, end]
        for end in (0, -1)
        if segment.cut[end]
    ]
    noise = portions**2 @ segment.variance
    parts = {
        "noise": portions * np.sqrt(segment.variance),
        "baseline": np.column_stack(
            (portions @ segment.deviations.T, np.diag(np.sqrt(np.maximum(unexplained**2 - noise, 0.0))))
        ),
        "sharing": np.column_stack([sharing, *cuts]),
    }
    unit = scaled.spacing * scaled.height
    covariance = np.sum([part @ part.T for part in parts.values()], axis=0) * unit**2
    sizes = {name: np.linalg.norm(part, axis=1).tolist() for name, part in parts.items()}
    measured = []
    for k, (peak, area) in enumerate(zip(peaks, areas.tolist(), strict=True)):
        apex = min(int(np.searchsorted(segment.x, scaled.to_x(peak.position))), segment.x.size - 1)
        errors = {**peak.errors, "area": math.sqrt(covariance[k, k])}
        if errors.get("height"):
            errors["height"] = math.hypot(
                errors["height"], float(np.linalg.norm(segment.deviations[:, apex])) * scaled.height
            )
        doubts = flags.of_area(area, **{name: size[k] for name, size in sizes.items()})
        measured.append(
            dataclasses.replace(peak, area=area * unit, errors=known(errors), flags=peak.flags + doubts)
        )
    return measured, covariance


def _gradients(genotype: Genotype, segment: Segment, shares: Floats, rows: Floats | None) -> Floats:
    """Of each area by the model's values. What one peak's curve gains, the others there give up."""
    gradients = np.zeros((len(genotype), genotype.values.size))
    for k, (shape, row) in enumerate(zip(genotype.shapes.tolist(), genotype.peaks, strict=True)):
        jacobian = profiles.jacobian(shape, row, segment.x)
        moved = -shares * segment.steps
        moved[k] += segment.steps
        scales = [row[slot] if profiles.is_width(shape, slot) else 1.0 for slot in range(len(jacobian))]
        gradients[:, SLOTS * k : SLOTS * k + len(jacobian)] = moved @ jacobian.T / scales
        if rows is not None:
            gradients[:, genotype.peaks.size :] += moved @ rows[k].T
    return gradients
