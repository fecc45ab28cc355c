"""Finding each compound in its standards, so that its template can be learned from them."""

import dataclasses
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from msevo_core.assay.assignment import Target, assign, heavy_tailed
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import STANDARD, AssayMethod, Compound, PeakTemplate
from msevo_core.assay.survey import InjectionSurvey
from msevo_core.assay.templates import adapt_to_compound, template_of
from msevo_core.deconvolution import Peak
from msevo_core.deconvolution.rules import ramp
from msevo_core.formatting import listed, plain

CompoundSurveys = Sequence[InjectionSurvey | None]
"""An injection's chromatogram for each compound."""

_SEARCH_SHARE, _SEARCH_WIDTHS = 0.05, 2.0
"""How far a stated time may be from the standards' peak: a share of it, or so many widths."""
_SAME_PEAK, _SAME_RESPONSE = 1.5, 1.5
_NOT_GROWING, _MINOR, _MINOR_SHARE, _AT_ITS_TIME = 2.0, 3.0, 0.05, (0.75, 1.5)
"""The costs of a peak that does not grow, and of a minor one unless it is within so many widths."""
_NO_RESPONSE = 0.1
_OVERLOADING = 20.0
"""A peak may overload the column if it is this many times the weakest standard's."""
_FAR_WIDTHS, _DWARFED = 2.0, 5.0
_OTHER_METHOD = (
    "the main peak is not where the other standards have it. Injections that were run by another method "
    "need an assay of their own; give them the type unused."
)


@dataclass(frozen=True)
class Expectation:
    """All that is known of a compound before an injection is looked at."""

    compound: Compound
    template: PeakTemplate | None = None
    most_area: float = math.inf
    family: str = ""

    def target(self, survey: InjectionSurvey) -> Target:
        compound, peaks, time = self.compound, survey.fit.peaks, self.compound.time or 0.0
        if (shape := self.template) is None:
            width = _width_near(peaks, time)
            target = Target(time, compound.window or width, width, peaks)
        else:
            target = Target(shape.time, shape.window, shape.width, peaks, least_area=shape.least_area)
        return dataclasses.replace(
            target,
            chromatogram=survey.name,
            most_area=self.most_area,
            overloading_area=_OVERLOADING * abs(target.least_area) or math.inf,
            window_given=bool(compound.window),
            family=self.family,
        )


class _Standard(NamedTuple):
    row: int
    survey: InjectionSurvey
    amount: float | None
    """None for an injection that may or may not hold the compound."""
    others: list[float]
    """The times of the other compounds that may be in its chromatogram."""


class _Anchor(NamedTuple):
    time: float
    width: float
    response: float
    """Its area for unit concentration."""


def learn(
    injections: Sequence[Injection], method: AssayMethod, rows: Sequence[CompoundSurveys]
) -> tuple[list[Expectation], list[str]]:
    """From a compound's standards; else from the method; else from wherever it is. Also gives warnings."""
    standards = {
        k: list(_standards_of(k, injections, method, rows))
        for k, compound in enumerate(method.compounds)
        if compound.time is not None
        and (compound.name not in method.stored or any(row.holds(compound.name) for row in injections))
    }
    anchors = {k: anchor for k in standards if (anchor := _anchor(method.compounds[k], standards[k]))}
    seen = _sightings(method, standards, anchors)
    found, notes = [], list[str]()
    usual = {
        standard.row
        for sightings in seen.values()
        for standard, peak in sightings
        if peak
        and abs(peak.height) * _DWARFED > max(abs(other.height) for other in standard.survey.fit.peaks)
    }
    for k, compound in enumerate(method.compounds):
        template, most = None, math.inf
        if sightings := [(standard.survey, peak) for standard, peak in seen.get(k, ()) if peak]:
            template, most = template_of(compound, sightings), max(abs(peak.area) for _, peak in sightings)
        elif (
            k not in standards and (stored := method.stored.get(compound.name)) and compound.time is not None
        ):
            template = adapt_to_compound(stored.profile, compound, compound.time)
        is_calibrated = any(injection.holds(compound.name) for injection in injections)
        family = compound.internal_standard or compound.name * (compound.name in method.internal_standards)
        found.append(Expectation(compound, template, most if is_calibrated else math.inf, family))
        if is_calibrated:
            strays = (row for row in _other_methods(seen.get(k, [])) if row not in usual)
            notes += (f"{injections[row].name}: {_OTHER_METHOD}" for row in strays)
    return found, [*notes, *_warnings(found, injections)]


def _standards_of(
    k: int, injections: Sequence[Injection], method: AssayMethod, rows: Sequence[CompoundSurveys]
) -> Iterator[_Standard]:
    name = method.names[k]
    holding = [row for row, injection in enumerate(injections) if injection.holds(name)]
    usual = [row for row, injection in enumerate(injections) if injection.type == STANDARD]
    for row in holding or (name in method.internal_standards and usual) or range(len(injections)):
        if (survey := rows[row][k]) is not None:
            injection = injections[row]
            others = [
                other.time
                for other, its in zip(method.compounds, rows[row], strict=True)
                if other.name != name and other.time is not None and its and its.name == survey.name
                if _may_hold(injection, other.name, injections)
            ]
            yield _Standard(row, survey, injection.injected(name) if holding else None, others)


def _may_hold(injection: Injection, name: str, injections: Sequence[Injection]) -> bool:
    return (
        injection.type != STANDARD or injection.holds(name) or not any(row.holds(name) for row in injections)
    )


def _width_near(peaks: Sequence[Peak], time: float) -> float:
    nearest = sorted(peaks, key=lambda peak: abs(peak.position - time))[:3]
    return max(nearest, key=lambda peak: abs(peak.height)).fwhm if nearest else 1e-9


def _anchor(compound: Compound, standards: list[_Standard]) -> _Anchor | None:
    """The peak that its time means: the nearest, unless that is a ghost which does not grow with it."""
    time = compound.time or 0.0
    seen = [
        (standard, peak, peak.area / (standard.amount or 1.0))
        for standard in standards
        for peak in standard.survey.fit.peaks
        if abs(peak.position - time)
        <= (compound.window or max(_SEARCH_SHARE * abs(time), _SEARCH_WIDTHS * peak.fwhm))
        and all(abs(peak.position - time) <= abs(peak.position - other) for other in standard.others)
        and peak.area
    ]
    levels = len({standard.amount for standard in standards})
    needed = max(levels / 3.0, 2.0) if levels > 1 else len(standards) / 3.0
    options = []
    for _, peak, response in seen:
        alike = [
            (standard, other, its)
            for standard, other, its in seen
            if abs(other.position - peak.position) < _SAME_PEAK * min(peak.fwhm, other.fwhm)
            and 1.0 / _SAME_RESPONSE < its / response < _SAME_RESPONSE
        ]
        support = len({standard.amount if levels > 1 else standard.row for standard, _, _ in alike})
        medians = map(
            statistics.median, zip(*((p.position, p.fwhm, its) for _, p, its in alike), strict=True)
        )
        options.append((_Anchor(*medians), support))
    largest = max((abs(anchor.response) for anchor, support in options if support >= needed), default=0.0)
    most = max((support for _, support in options), default=1)

    def cost(anchor: _Anchor, support: int) -> float:
        distance = abs(anchor.time - time) / anchor.width
        is_minor = abs(anchor.response) < _MINOR_SHARE * largest
        return (
            heavy_tailed(distance)
            + _NOT_GROWING * (support < needed)
            + _MINOR * is_minor * (ramp(distance, _AT_ITS_TIME) if support >= needed else 1.0)
            + (1.0 - support / most)
        )

    return min(options, key=lambda option: cost(*option))[0] if options else None


def _sightings(
    method: AssayMethod, standards: dict[int, list[_Standard]], anchors: dict[int, _Anchor]
) -> dict[int, list[tuple[_Standard, Peak | None]]]:
    """Each compound's peak in each of its standards, unless that is far too small to be it."""
    by_row: dict[int, dict[int, _Standard]] = {}
    for k in anchors:
        for standard in standards[k]:
            by_row.setdefault(standard.row, {})[k] = standard
    found: dict[int, list[tuple[_Standard, Peak | None]]] = {k: [] for k in anchors}
    for _, present in sorted(by_row.items()):
        targets = []
        for k, (_, survey, amount, _) in present.items():
            time, width, response = anchors[k]
            window = method.compounds[k].window or max(
                _SEARCH_WIDTHS * width, 0.5 * _SEARCH_SHARE * abs(time)
            )
            area = response * (amount or 1.0)
            peaks = [peak for peak in survey.fit.peaks if not amount or peak.area / area > _NO_RESPONSE]
            targets.append(
                Target(time, window, width, peaks, survey.name, 0.5 * area, overloading_area=0.5 * abs(area))
            )
        for (k, standard), (peak, *_) in zip(present.items(), assign(targets), strict=True):
            time = anchors[k].time
            is_theirs = peak and any(
                abs(peak.position - other) < min(0.5 * peak.fwhm, abs(peak.position - time))
                and abs(other - time) > _SEARCH_WIDTHS * peak.fwhm
                for other in standard.others
            )
            found[k].append((standard, None if is_theirs else peak))
    return found


def _other_methods(sightings: Sequence[tuple[_Standard, Peak | None]]) -> Iterator[int]:
    """Rows in which the compound is dwarfed by a peak that is absent where the compound is the tallest."""
    tallest = {
        standard.row: max(standard.survey.fit.peaks, key=lambda peak: abs(peak.height), default=None)
        for standard, _ in sightings
    }
    usual = [
        other
        for standard, peak in sightings
        if peak is tallest[standard.row]
        for other in standard.survey.fit.peaks
    ]
    for standard, peak in sightings if usual else ():
        if (main := tallest[standard.row]) is not None:
            rivals = [
                other for other in usual if abs(other.position - main.position) < _FAR_WIDTHS * main.fwhm
            ]
            if all(abs(main.height) > _DWARFED * abs(other.height) for other in (*rivals, peak) if other):
                yield standard.row


def _warnings(expectations: Sequence[Expectation], injections: Sequence[Injection]) -> Iterator[str]:
    sought = [(found.compound, found.template) for found in expectations if found.compound.time is not None]
    if unseen := listed(
        compound.name
        for compound, template in sought
        if template is None and any(injection.holds(compound.name) for injection in injections)
    ):
        yield f"The standards show no peak of its own for {unseen}; check the time, the window and the trace."
    for compound, template in sought:
        if template and abs(template.time - (time := compound.time or 0.0)) > template.window:
            taken = plain(template.time)
            yield f"{compound.name} is taken to be the peak at {taken}, not {plain(time)}; check that."
