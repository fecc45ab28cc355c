"""Measuring every compound in one injection."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence

from msevo_core.assay.assignment import HUMP, Match, Target, assign
from msevo_core.assay.flags import NO_SIGNAL, OF_PEAKS, flags_where
from msevo_core.assay.integrating import SHOWN_WIDTHS, absent, as_surveyed, between
from msevo_core.assay.learning import CompoundSurveys, Expectation
from msevo_core.assay.method import MODEL, WINDOW, Correction
from msevo_core.assay.overlaps import separate_compounds
from msevo_core.assay.separation import Component
from msevo_core.assay.series import Measurement
from msevo_core.assay.survey import InjectionSurvey
from msevo_core.deconvolution import Peak
from msevo_core.deconvolution.model.shapes import span_of

_RIVAL, _TRACE, _SHIFTED = 0.5, 0.3, 0.75
_WINDOW_WIDTHS = 2.5
_SIGNS = {"up": 1.0, "down": -1.0}


def measure(
    surveys: CompoundSurveys, expectations: Sequence[Expectation], corrections: Mapping[str, Correction]
) -> list[Measurement]:
    """Each list has an entry for each compound."""
    sought = {
        k: survey for k, survey in enumerate(surveys) if survey and expectations[k].compound.time is not None
    }
    targets = {k: expectations[k].target(survey) for k, survey in sought.items()}
    corrected = {k: said for k in sought if (said := corrections.get(expectations[k].compound.name))}
    neighbours = _neighbour_targets(targets, expectations)
    assigned = assign([*targets.values(), *neighbours])
    matches = _as_corrected(dict(zip(targets, assigned, strict=False)), corrected, targets)
    modelled = [
        k
        for k in sought
        if expectations[k].compound.integration == MODEL and not (k in corrected and corrected[k].ends)
    ]
    found: dict[int, Measurement] = {}
    for survey in dict.fromkeys(sought[k] for k in modelled):
        components = {
            k: Component(template, peak.position if peak else expected, peak)
            for k, (peak, expected, _) in matches.items()
            if sought[k] is survey and (template := expectations[k].template)
            if peak or k not in corrected or corrected[k].time is not None
        }
        found |= {k: part for k, part in separate_compounds(survey, components).items() if k in modelled}
    found |= {
        k: _plainly(expectations[k], sought[k], targets[k], matches[k], corrected.get(k))
        for k in sought
        if k not in found
    }
    named = [match.peak for match in (*matches.values(), *assigned[len(targets) :]) if match.peak]
    for k, measurement in found.items():
        if k not in corrected:
            doubts = (
                _window_flags(measurement, targets[k], matches[k])
                if expectations[k].compound.integration == WINDOW
                else _identity_flags(measurement, targets[k], matches[k], named)
            )
            found[k] = measurement = dataclasses.replace(measurement, flags=(*measurement.flags, *doubts))
        if (peak := matches[k].peak) and measurement.area:
            doubts = (code for code in peak.flags if code in OF_PEAKS and code not in measurement.flags)
            found[k] = dataclasses.replace(measurement, flags=(*measurement.flags, *doubts))
    return [found.get(k, Measurement(flags=(NO_SIGNAL,))) for k in range(len(surveys))]


def _neighbour_targets(targets: Mapping[int, Target], expectations: Sequence[Expectation]) -> list[Target]:
    """The standards' other peaks claim their own, so that none is taken for a compound that is absent."""
    found: list[Target] = []
    for k, target in targets.items():
        for offset in template.neighbours if (template := expectations[k].template) else ():
            time = target.time + offset
            if not any(
                other.chromatogram == target.chromatogram and abs(other.time - time) < 0.5 * target.width
                for other in (*targets.values(), *found)
            ):
                found.append(Target(time, target.window, target.width, target.peaks, target.chromatogram))
    return found


def _as_corrected(
    matches: dict[int, Match], corrected: Mapping[int, Correction], targets: Mapping[int, Target]
) -> dict[int, Match]:
    """A peak that the user gives to one compound is no other's."""
    chosen = {}
    for k, correction in corrected.items():
        peaks, time = targets[k].peaks, correction.time
        if correction.ends:
            low, high = correction.ends
            inside = [peak for peak in peaks if low <= peak.position <= high]
            chosen[k] = Match(
                max(inside, key=lambda peak: abs(peak.height), default=None), matches[k].expected
            )
        else:
            chosen[k] = (
                Match(None, matches[k].expected) if time is None else Match(peak_at(peaks, time), time)
            )
    taken = {(targets[k].chromatogram, peak.position) for k, (peak, *_) in chosen.items() if peak}
    return {
        k: Match(None, expected) if peak and (targets[k].chromatogram, peak.position) in taken else matches[k]
        for k, (peak, expected, _) in matches.items()
    } | chosen


def peak_at(peaks: Sequence[Peak], time: float) -> Peak | None:
    """That which a click means. A hump beneath it counts only if nothing else is there."""
    near = [peak for peak in peaks if abs(peak.position - time) < 1.2 * peak.fwhm]
    narrowest = min((peak.fwhm for peak in near), default=0.0)
    near = [peak for peak in near if peak.fwhm < HUMP * narrowest]
    return min(near, key=lambda peak: abs(peak.position - time), default=None)


def _plainly(
    expectation: Expectation, survey: InjectionSurvey, target: Target, match: Match, said: Correction | None
) -> Measurement:
    """Without the standards' shapes."""
    compound, (peak, expected, _) = expectation.compound, match
    sign, reach = (
        _SIGNS.get(compound.direction, target.least_area),
        max(target.window, SHOWN_WIDTHS * target.width),
    )
    if said and said.ends:
        return between(survey, *said.ends, sign)
    if compound.integration == WINDOW and not (said and said.time is None):
        middle = (peak.position if peak else expected) if said else compound.time or 0.0
        half = compound.window or _WINDOW_WIDTHS * target.width + (target.window - target.width)
        return between(survey, middle - half, middle + half, sign)
    if peak is None:
        return absent(survey, expected, reach)
    found = as_surveyed(survey, peak, reach, dropped=compound.integration != MODEL)
    others = (
        span_of(other) for other in survey.fit.peaks if other is not peak and other.area / peak.area > 0.05
    )
    fused = any(edge in span_of(peak) and _is_high(survey, peak, edge) for span in others for edge in span)
    return dataclasses.replace(found, flags=flags_where(overlap=fused))


def _is_high(survey: InjectionSurvey, peak: Peak, time: float) -> bool:
    """Whether a drop line there stands on over half of the peak's height."""
    place = min(survey.between(time, time).start, survey.x.size - 1)
    return bool((survey.y[place] - survey.baseline[place]) / peak.height > 0.5)


def _identity_flags(found: Measurement, target: Target, match: Match, named: Sequence[Peak]) -> Iterator[str]:
    if found.time is not None and (
        abs(found.time - match.expected) > _SHIFTED * max(target.window, target.width)
        or abs(match.expected - target.time) > target.window
    ):
        yield "shifted"
    reach = target.window if found.area else 2.0 * target.window + target.width
    least = max(_RIVAL * (found.area or 0.0), _TRACE * abs(target.least_area))
    if match.contested or any(
        abs(rival.position - match.expected) <= reach
        and rival.fwhm < HUMP * target.width
        and abs(rival.area) > least
        and not any(abs(rival.position - peak.position) < 0.3 * peak.fwhm for peak in named)
        for rival in target.peaks
    ):
        yield "rival"


def _window_flags(found: Measurement, target: Target, match: Match) -> Iterator[str]:
    """A fixed window takes whatever is in it."""
    if found.area and found.start is not None and found.end is not None:
        inside = (
            peak for peak in target.peaks if found.start - peak.fwhm < peak.position < found.end + peak.fwhm
        )
        others = (peak for peak in inside if peak is not match.peak and peak.fwhm < HUMP * target.width)
        if sum(abs(peak.area) for peak in others) > _TRACE * found.area:
            yield "rival"
