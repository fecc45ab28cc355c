"""Finding each compound in its standards, so that its template can be learned from them."""

import dataclasses
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from msevo_core.assay.assignment import Target, assign
from msevo_core.assay.discovery import growing_peaks
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import STANDARD, AssayMethod, Compound, PeakTemplate
from msevo_core.assay.survey import InjectionSurvey
from msevo_core.assay.templates import adapt_to_compound, template_of, usual_window
from msevo_core.deconvolution import Peak
from msevo_core.formatting import listed, plain

CompoundSurveys = Sequence[InjectionSurvey | None]
"""An injection's chromatogram for each compound."""

_FIRST_WINDOW_SHARE, _FIRST_WINDOW_WIDTHS = 0.05, 2.0
"""Before the standards have shown their drift."""
_FAR_WIDTHS, _DWARFED = 2.0, 5.0
_OTHER_METHOD = (
    "the main peak is not where the other standards have it. Injections that were run by another method "
    "need an assay of their own; give them the type unused."
)


class _Standard(NamedTuple):
    name: str
    peaks: Sequence[Peak]
    assigned: Peak | None
    """That which was taken for the compound."""

    @property
    def tallest(self) -> Peak:
        return max(self.peaks, key=lambda peak: abs(peak.height))


def learn_templates(
    injections: Sequence[Injection], method: AssayMethod, rows: Sequence[CompoundSurveys]
) -> tuple[dict[str, PeakTemplate], list[str]]:
    """From a compound's standards; else from the method; else from wherever it is; else from a neighbour."""
    sought = {k: compound for k, compound in enumerate(method.compounds) if compound.time is not None}
    calibrated = {
        k for k, compound in sought.items() if any(injection.holds(compound.name) for injection in injections)
    }
    templates = {
        k: adapt_to_compound(method.stored[compound.name].profile, compound, compound.time or 0.0)
        for k, compound in sought.items()
        if k not in calibrated and compound.name in method.stored
    }
    places = {
        k: _rows_with(compound, injections, method) for k, compound in sought.items() if k not in templates
    }
    anchors = _anchors({k: sought[k] for k in calibrated}, injections, rows)
    seen = defaultdict[int, list[tuple[InjectionSurvey, Peak]]](list)
    standards = defaultdict[int, list[_Standard]](list)
    for number, (injection, row) in enumerate(zip(injections, rows, strict=True)):
        surveys = {k: survey for k, place in places.items() if number in place and (survey := row[k])}
        targets = [_target(sought[k], survey, injection, anchors.get(k)) for k, survey in surveys.items()]
        for (k, survey), peak in zip(surveys.items(), assign(targets), strict=True):
            seen[k] += [(survey, peak)] if peak else []
            if k in calibrated and survey.fit.peaks:
                standards[k].append(_Standard(injection.name, survey.fit.peaks, peak))
    templates |= {k: template_of(sought[k], sightings) for k, sightings in seen.items() if sightings}
    strays = (name for of_compound in standards.values() for name in _find_other_methods(of_compound))
    notes = [
        *(f"{name}: {_OTHER_METHOD}" for name in strays),
        *_template_warnings(sought, calibrated, templates),
    ]
    shown = list(templates.values())
    for k in sought.keys() - templates.keys() if shown else ():
        time = sought[k].time or 0.0
        nearest = min(shown, key=lambda template: abs(template.time - time))
        templates[k] = adapt_to_compound(dataclasses.replace(nearest, neighbours=()), sought[k], time)
    return {sought[k].name: template for k, template in sorted(templates.items())}, notes


def _rows_with(compound: Compound, injections: Sequence[Injection], method: AssayMethod) -> set[int]:
    holding = {number for number, injection in enumerate(injections) if injection.holds(compound.name)}
    if not holding and compound.name in method.internal_standards:
        holding = {number for number, injection in enumerate(injections) if injection.type == STANDARD}
    return holding or set(range(len(injections)))


def _anchors(
    compounds: Mapping[int, Compound], injections: Sequence[Injection], rows: Sequence[CompoundSurveys]
) -> dict[int, tuple[Peak, float]]:
    """Of the peaks that grow with each compound, that which its time means; and its area for unit amount.

    A ghost or a matrix peak does not grow, however near or large it is.
    """
    targets, amounts, known = {}, {}, dict[object, list[Peak]]()
    for k, compound in compounds.items():
        standards = [
            (injection.known[compound.name] / injection.dilution, survey)
            for injection, row in zip(injections, rows, strict=True)
            if injection.holds(compound.name) and (survey := row[k])
        ]
        amounts[k], peaks = growing_peaks(standards)
        peaks = known.setdefault(tuple(map(id, peaks)), peaks)
        targets[k] = _first_target(compound, peaks)
    chosen = zip(targets, assign(list(targets.values())), strict=True)
    return {k: (peak, peak.area / amounts[k]) for k, peak in chosen if peak}


def _first_target(compound: Compound, peaks: Sequence[Peak]) -> Target:
    time = compound.time or 0.0
    width = (
        statistics.median(peak.fwhm for peak in sorted(peaks, key=lambda peak: abs(peak.position - time))[:3])
        if peaks
        else 1e-9
    )
    window = compound.window or max(_FIRST_WINDOW_SHARE * abs(time), _FIRST_WINDOW_WIDTHS * width)
    return Target(time, window, peaks, present=True, spread=min(width, window / 2.0))


def _target(
    compound: Compound, survey: InjectionSurvey, injection: Injection, anchor: tuple[Peak, float] | None
) -> Target:
    if anchor is None:
        first = _first_target(compound, survey.fit.peaks)
        return dataclasses.replace(first, spread=None) if compound.window else first
    peak, response = anchor
    window = compound.window or 2.0 * usual_window(peak.position, peak.fwhm)
    area = response * injection.known[compound.name] / injection.dilution
    return Target(peak.position, window, survey.fit.peaks, peak.fwhm, 0.5 * area, True, area=area)


def _find_other_methods(standards: Sequence[_Standard]) -> Iterator[str]:
    """Those in which the compound is dwarfed by a peak that is absent where the compound is the tallest."""
    usual = [
        peak for standard in standards if standard.assigned is standard.tallest for peak in standard.peaks
    ]
    for standard in standards if usual else ():
        main = standard.tallest
        rivals = [peak for peak in usual if abs(peak.position - main.position) < _FAR_WIDTHS * main.fwhm]
        if all(
            abs(main.height) > _DWARFED * abs(peak.height) for peak in (*rivals, standard.assigned) if peak
        ):
            yield standard.name


def _template_warnings(
    sought: Mapping[int, Compound], calibrated: set[int], templates: Mapping[int, PeakTemplate]
) -> Iterator[str]:
    if unseen := listed(sought[k].name for k in sorted(calibrated - templates.keys())):
        yield f"The standards show no peak of its own for {unseen}; check the time, the window and the trace."
    for k, template in templates.items():
        if abs(template.time - (time := sought[k].time or 0.0)) > max(
            _FAR_WIDTHS * template.width, template.drift
        ):
            yield (
                f"{sought[k].name} is taken to be the peak at {plain(template.time)}, not {plain(time)}; "
                "check that."
            )
