"""System suitability: whether the standards' peaks meet the user's limits."""

import dataclasses
import itertools
import statistics
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from msevo_core.assay.method import BLANK, STANDARD, SuitabilityTest
from msevo_core.assay.result import Assay
from msevo_core.assay.series import Measurement
from msevo_core.assay.survey import InjectionSurvey

_AT_MOST = ("rsd", "tailing")
_NEIGHBOUR = 5e-4
"""A peak under this share of the compound's area is not one that it must be resolved from."""
_HALF_WIDTHS = 1.18
"""The pharmacopoeias' factor, for a resolution from widths at half height."""


class Outcome(NamedTuple):
    compound: str
    test: str
    value: float | None
    """The worst. None if it could not be measured, which fails."""
    limit: float
    passed: bool
    injections: int

    @property
    def sign(self) -> str:
        return "≤" if self.test in _AT_MOST else "≥"


def with_figures(found: Measurement, survey: InjectionSurvey | None) -> Measurement:
    """Those of the survey's peak at its time. A compound that has no peak of its own has none."""
    if survey is None or (time := found.time) is None or not survey.fit.peaks:
        return found
    peak = min(survey.fit.peaks, key=lambda peak: abs(peak.position - time))
    if abs(peak.position - time) > 0.5 * peak.fwhm:
        return found
    others = (
        other for other in survey.fit.peaks if other is not peak and other.area / peak.area > _NEIGHBOUR
    )
    resolution = min(
        (_HALF_WIDTHS * abs(other.position - peak.position) / (other.fwhm + peak.fwhm) for other in others),
        default=None,
    )
    return dataclasses.replace(
        found,
        plates=peak.plates,
        tailing=peak.tailing,
        resolution=resolution,
        signal_to_noise=peak.signal_to_noise,
    )


def suitability_of(assay: Assay) -> list[Outcome]:
    return [_outcome(assay, test) for test in assay.method.suitability]


def _outcome(assay: Assay, test: SuitabilityTest) -> Outcome:
    """Of the compound's standards; failing those, of any standards; failing those, of all but the blanks."""
    name, numbered = test.compound, list(enumerate(assay.injections))
    rows = (
        [row for row, injection in numbered if injection.is_standard_of(name)]
        or [row for row, injection in numbered if injection.type == STANDARD]
        or [row for row, injection in numbered if injection.type != BLANK]
    )
    if test.test == "rsd":
        groups = list(_replicates(assay, name, rows))
        rows, areas = (
            list(itertools.chain(*groups)),
            [[assay.amounts[row][name].area or 0.0 for row in group] for group in groups],
        )
        values = [
            100.0 * statistics.stdev(group) / statistics.mean(group) if all(group) else None
            for group in areas
        ]
    else:
        values = [assay.amounts[row][name].figures.get(test.test) for row in rows]
    known = [value for value in values if value is not None]
    if not known or len(known) < len(values):
        return Outcome(name, test.test, None, test.limit, False, len(rows))
    worst = max(known) if test.test in _AT_MOST else min(known)
    return Outcome(
        name,
        test.test,
        worst,
        test.limit,
        worst <= test.limit if test.test in _AT_MOST else worst >= test.limit,
        len(rows),
    )


def _replicates(assay: Assay, name: str, rows: list[int]) -> Iterator[list[int]]:
    """Standards of one concentration, or injections of one sample."""
    groups = defaultdict[object, list[int]](list)
    for row in rows:
        injection = assay.injections[row]
        alone = not (injection.sample or injection.type == STANDARD)
        groups[
            (injection.injected(name),) if injection.holds(name) else row if alone else injection.sample
        ].append(row)
    return (group for group in groups.values() if len(group) > 1)
