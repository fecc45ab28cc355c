"""Matching a data system's own peak table to the peaks of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

from msevo_core.data import ReportedPeak
from msevo_core.deconvolution.model.shapes import Peak


def partners_of(reported: Sequence[ReportedPeak], peaks: Sequence[Peak]) -> list[tuple[ReportedPeak, int]]:
    """Each reported peak that has one, with the index of the peak whose apex is within a width of its own."""
    pairs = sorted(
        (distance, one, other)
        for one, theirs in enumerate(reported)
        for other, ours in enumerate(peaks)
        if (distance := abs(theirs.position - ours.position)) <= ours.fwhm
    )
    partners: dict[int, int] = {}
    for _, one, other in pairs:
        if one not in partners and other not in partners.values():
            partners[one] = other
    return [(reported[one], other) for one, other in sorted(partners.items())]


@dataclass(frozen=True)
class Comparison:
    """One row of a data system's table, beside the fit's peak at that time."""

    reported: ReportedPeak
    number: int | None
    """The index of the fit's peak."""
    their_percent: float | None
    our_percent: float | None
    """Both are shares of the peaks that the two tables have in common, as their units of area differ."""


def compared(reported: Sequence[ReportedPeak], peaks: Sequence[Peak]) -> list[Comparison]:
    partners = {id(theirs): number for theirs, number in partners_of(reported, peaks)}
    common = [theirs for theirs in reported if id(theirs) in partners and theirs.area is not None]
    their_total = sum(abs(theirs.area or 0.0) for theirs in common)
    our_total = sum(abs(peaks[partners[id(theirs)]].area) for theirs in common)
    rows = []
    for theirs in reported:
        number = partners.get(id(theirs))
        if number is None or theirs.area is None or not (their_total and our_total):
            rows.append(Comparison(theirs, number, None, None))
        else:
            shares = 100.0 * abs(theirs.area) / their_total, 100.0 * abs(peaks[number].area) / our_total
            rows.append(Comparison(theirs, number, *shares))
    return rows
