"""Measuring every compound in one injection."""

import dataclasses
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from msevo_core.assay.assignment import Target, assign, expected_times
from msevo_core.assay.flags import NO_SIGNAL, NOT_FOUND, OF_PEAKS
from msevo_core.assay.method import PeakTemplate
from msevo_core.assay.separation import Component, separate
from msevo_core.assay.series import Measurement, Picture
from msevo_core.assay.survey import InjectionSurvey
from msevo_core.assay.templates import template_like
from msevo_core.deconvolution import Peak
from msevo_core.deconvolution.model.shapes import sum_of

_MARGIN, _SHOWN = 1.5, 3.5
"""In widths: the baseline that is fitted on each side of the peaks, and the least that a picture shows."""
_HUMP = 5.0
"""A peak this many times wider than the compounds is baseline to them."""
_FEWEST_POINTS = 6
_ODD_STRETCH = 0.35
_ODD_SHAPE, _UNCERTAIN, _OVERLAPPED, _RIVAL = 0.06, 0.1, 0.2, 0.5


def measure(
    surveys: Sequence[InjectionSurvey | None],
    templates: Sequence[PeakTemplate | None],
    present: Collection[int],
) -> list[Measurement]:
    """Each list has an entry for each compound. `present` are those that are known to be in it."""
    found = [Measurement(flags=(NOT_FOUND if survey else NO_SIGNAL,)) for survey in surveys]
    sought = {
        index: (survey, template)
        for index, (survey, template) in enumerate(zip(surveys, templates, strict=True))
        if survey and template
    }
    targets = [
        Target(
            template.time,
            template.window,
            survey.fit.peaks,
            template.width,
            template.least_area,
            index in present,
            template.window_given,
        )
        for index, (survey, template) in sought.items()
    ]
    targets += _neighbour_targets(targets, [template for _, template in sought.values()])
    peaks = assign(targets)
    expected = dict(zip(sought, expected_times(targets, peaks), strict=False))
    assigned = dict(zip(sought, peaks, strict=False))
    neighbours = peaks[len(sought) :]
    for survey in dict.fromkeys(survey for survey, _ in sought.values()):
        components = {
            index: Component(
                template, peak.position if (peak := assigned[index]) else expected[index], bool(peak)
            )
            for index, (its_survey, template) in sought.items()
            if its_survey is survey
        }
        foreign = [peak for peak in survey.fit.peaks if not any(peak is assigned[k] for k in components)]
        for cluster in _clusters(components):
            for index, measurement in zip(
                cluster,
                _measure_cluster(
                    survey, [components[k] for k in cluster], foreign, [assigned[k] for k in cluster]
                ),
                strict=True,
            ):
                doubts = _doubt_flags(
                    measurement,
                    components[index].template,
                    expected[index],
                    assigned[index],
                    [peak for peak in foreign if not any(peak is other for other in neighbours)],
                )
                found[index] = dataclasses.replace(measurement, flags=(*measurement.flags, *doubts))
    return found


def _neighbour_targets(targets: Sequence[Target], templates: Sequence[PeakTemplate]) -> list[Target]:
    """The standards' other peaks claim their own, so that none is taken for a compound that is absent."""
    found: list[Target] = []
    for target, template in zip(targets, templates, strict=True):
        for time in (template.time + neighbour for neighbour in template.neighbours):
            if not any(
                other.peaks is target.peaks and abs(other.time - time) < 0.5 * template.width
                for other in (*targets, *found)
            ):
                found.append(dataclasses.replace(target, time=time, present=False))
    return found


def _clusters(components: dict[int, Component]) -> list[list[int]]:
    clusters: list[list[int]] = []
    end = -np.inf
    for index in sorted(components, key=lambda k: components[k].span):
        component = components[index]
        if component.span[0] > end + _MARGIN * component.template.width:
            clusters.append([])
        clusters[-1].append(index)
        end = max(end, component.span[1])
    return clusters


def _measure_cluster(
    survey: InjectionSurvey,
    compounds: list[Component],
    foreign: Sequence[Peak],
    assigned: Sequence[Peak | None],
) -> Iterator[Measurement]:
    width = max(compound.template.width for compound in compounds)
    spans = [compound.span for compound in compounds] + [
        np.add(peak.position, np.multiply(peak.reach(0.01), (-1, 1))).tolist()
        for peak in assigned
        if peak and peak.fwhm < _HUMP * width
    ]
    low, high = np.min(spans) - _MARGIN * width, np.max(spans) + _MARGIN * width
    x, y = survey.x[near := survey.between(low, high)], survey.y[near]
    if x.size < _FEWEST_POINTS or x[0] == x[-1]:
        yield from (Measurement(flags=(NO_SIGNAL,)) for _ in compounds)
        return
    inside = [peak for peak in foreign if low <= peak.position <= high and peak.fwhm < _HUMP * width]
    others = [other for other in survey.fit.peaks if not any(other is peak for peak in (*inside, *assigned))]
    baseline = survey.baseline[near] + sum_of(tuple(others), x)
    interferences = [Component(template_like(peak), peak.position, True, True) for peak in inside]
    done = separate(x, y - baseline, survey.noise_at((low + high) / 2.0, width), [*compounds, *interferences])
    baseline, sizes = baseline + done.baseline, np.abs(done.curves)
    for k, compound in enumerate(compounds):
        reach = max(_SHOWN * compound.template.width, compound.template.window)
        shown = (x >= min(compound.span[0], compound.time - reach)) & (
            x <= max(compound.span[1], compound.time + reach)
        )
        parts = x, y, baseline, baseline + done.curves[k], baseline + done.curves.sum(axis=0)
        picture = Picture(*(part[shown] for part in parts)) if shown.any() else None
        if not done.areas[k] > 0.0:
            yield Measurement(
                flags=(NOT_FOUND if x[0] <= compound.time <= x[-1] else NO_SIGNAL,), picture=picture
            )
            continue
        shared = [
            np.minimum(sizes[k], part.sum(axis=0)).sum() / sizes[k].sum()
            for part in (sizes[len(compounds) :], np.delete(sizes, k, 0))
        ]
        doubts = {
            "overlap": shared[0] > _OVERLAPPED
            or (shared[1] > _OVERLAPPED and done.errors[k] > _UNCERTAIN * done.areas[k]),
            "shape": abs(done.stretches[k]) > _ODD_STRETCH
            or done.misfits[k] > max(_ODD_SHAPE, 2.0 * compound.template.scatter),
        }
        flags = tuple(code for code, holds in doubts.items() if holds)
        yield Measurement(float(done.times[k]), float(done.areas[k]), float(done.errors[k]), flags, picture)


def _doubt_flags(
    found: Measurement, template: PeakTemplate, expected: float, peak: Peak | None, foreign: Sequence[Peak]
) -> Iterator[str]:
    if found.time is not None and (
        abs(found.time - expected) > max(template.width, 1.5 * template.drift)
        or abs(found.time - template.time) > template.window
    ):
        yield "shifted"
    reach = template.window * (1.0 if found.area else 2.0)
    if any(
        abs(rival.position - template.time) <= reach
        and rival.fwhm < _HUMP * template.width
        and abs(rival.area)
        > _RIVAL * max(found.area or abs(template.least_area), 0.2 * abs(template.least_area))
        for rival in foreign
    ):
        yield "rival"
    if peak is not None and found.area:
        yield from (code for code in peak.flags if code in OF_PEAKS)
