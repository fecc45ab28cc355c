"""Measuring the compounds of one chromatogram with the shapes that their standards showed."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from msevo_core.assay.assignment import HUMP
from msevo_core.assay.flags import flags_where
from msevo_core.assay.integrating import SHOWN_WIDTHS, VISIBLE, absent, as_surveyed
from msevo_core.assay.separation import Component, separate
from msevo_core.assay.series import Measurement, Picture
from msevo_core.assay.survey import InjectionSurvey
from msevo_core.assay.templates import template_like
from msevo_core.deconvolution import Peak
from msevo_core.deconvolution.model.shapes import sum_of

_MARGIN = 1.5
"""In widths: the baseline that is fitted on each side of the peaks."""
_FEWEST_POINTS = 6
_ODD_STRETCH, _OVERLOADED = 0.35, 1.5
_ODD_SHAPE, _UNCERTAIN, _OVERLAPPED = 0.06, 0.1, 0.2
_DWARFED = 10.0
_WIDER, _CLEAR = 0.17, 50.0
"""A peak with this signal-to-noise ratio that is so much wider than its standards may hide another."""


def separate_compounds(
    survey: InjectionSurvey, components: Mapping[int, Component]
) -> dict[int, Measurement]:
    named = [component.peak for component in components.values()]
    foreign = [peak for peak in survey.fit.peaks if not any(peak is other for other in named)]
    return {
        k: measurement
        for cluster in _clusters(components)
        for k, measurement in zip(
            cluster, _measure_cluster(survey, [components[k] for k in cluster], foreign), strict=True
        )
    }


def _clusters(components: Mapping[int, Component]) -> list[list[int]]:
    clusters: list[list[int]] = []
    end = -np.inf
    for index in sorted(components, key=lambda k: components[k].span):
        component = components[index]
        if component.span[0] > end:
            clusters.append([])
        clusters[-1].append(index)
        end = max(end, component.span[1])
    return clusters


def _measure_cluster(
    survey: InjectionSurvey, compounds: list[Component], foreign: Sequence[Peak]
) -> Iterator[Measurement]:
    width = max(compound.template.width for compound in compounds)
    assigned = [compound.peak for compound in compounds if compound.peak]
    spans = [compound.span for compound in compounds] + [
        np.add(peak.position, np.multiply(peak.reach(0.01), (-1, 1))).tolist()
        for peak in assigned
        if peak.fwhm < HUMP * width
    ]
    low, high = np.min(spans) - _MARGIN * width, np.max(spans) + _MARGIN * width
    x, y = survey.x[near := survey.between(low, high)], survey.without_dips[near]
    if x.size < _FEWEST_POINTS or x[0] == x[-1]:
        yield from (_without_shapes(survey, compound) for compound in compounds)
        return
    inside = [peak for peak in foreign if low <= peak.position <= high and peak.fwhm < HUMP * width]
    others = [other for other in survey.fit.peaks if not any(other is peak for peak in (*inside, *assigned))]
    baseline = survey.baseline[near] + sum_of(tuple(others), x)
    interferences = [Component(template_like(peak), peak.position, peak, True) for peak in inside]
    done = separate(x, y - baseline, survey.noise_at((low + high) / 2.0, width), [*compounds, *interferences])
    baseline, sizes = baseline + done.baseline, np.abs(done.curves)
    for k, compound in enumerate(compounds):
        peak, template, total = compound.peak, compound.template, sizes[k].sum()
        is_clear = peak is not None and (peak.signal_to_noise or 0.0) > _CLEAR
        is_odd = (
            abs(done.stretches[k]) > _ODD_STRETCH
            or (is_clear and done.stretches[k] > _WIDER)
            or done.misfits[k] > max(_ODD_SHAPE, 2.0 * template.scatter)
        )
        # With no peak of its own in the survey, only the right shape in the right place shows a compound.
        unseen = peak is None and (
            abs(done.stretches[k]) > _ODD_STRETCH or abs(done.times[k] - compound.time) > 0.5 * template.width
        )
        if not done.areas[k] > 0.0 or unseen or (peak and _is_better_surveyed(peak, compound, inside)):
            yield _without_shapes(survey, compound)
            continue
        reach = max(SHOWN_WIDTHS * template.width, template.window)
        shown = (x >= min(compound.span[0], compound.time - reach)) & (
            x <= max(compound.span[1], compound.time + reach)
        )
        parts = x, y, baseline, baseline + done.curves[k], baseline + done.curves.sum(axis=0)
        shared = [
            np.minimum(sizes[k], part.sum(axis=0)).sum() / total
            for part in (sizes[len(compounds) :], np.delete(sizes, k, 0))
        ]
        doubts = flags_where(
            overlap=shared[0] > _OVERLAPPED
            or (shared[1] > _OVERLAPPED and done.errors[k] > _UNCERTAIN * done.areas[k]),
            shape=is_odd,
        )
        yield Measurement(
            float(done.times[k]),
            float(done.areas[k]),
            float(done.errors[k]),
            doubts,
            Picture(*(part[shown] for part in parts)) if shown.any() else None,
            float(sizes[k].max()),
            *x[sizes[k] > VISIBLE * sizes[k].max()][[0, -1]].tolist(),
        )


def _is_better_surveyed(peak: Peak, compound: Component, foreign: Sequence[Peak]) -> bool:
    """A standard's shape says nothing of an overloaded peak, or of a far larger unknown one beside it."""
    dwarfed = any(abs(other.height) > _DWARFED * abs(peak.height) for other in foreign)
    overloaded = peak.fwhm > _OVERLOADED * compound.template.width and not _is_symmetric(peak)
    return overloaded or (dwarfed and "shoulder" not in peak.flags)


def _is_symmetric(peak: Peak) -> bool:
    front, back = peak.reach(0.1)
    return max(front, back) < 2.0 * min(front, back)


def _without_shapes(survey: InjectionSurvey, compound: Component) -> Measurement:
    """A peak that Peaks resolves is found, whatever the shapes make of it."""
    peak, reach = compound.peak, max(SHOWN_WIDTHS * compound.template.width, compound.template.window)
    if peak is None or {"shoulder", "weak"}.intersection(peak.flags):
        return absent(survey, compound.time, reach)
    found = as_surveyed(survey, peak, reach, dropped=False)
    is_odd = abs(np.log(peak.fwhm / compound.template.width)) > _ODD_STRETCH
    return dataclasses.replace(found, flags=flags_where(overlap="overlap" in peak.flags, shape=is_odd))
