"""Finding the compounds in the standards: their peaks are those that grow with the concentration."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from msevo_core.assay.channels import Channel
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import AssayMethod, Compound
from msevo_core.assay.survey import InjectionSurvey, Surveys, View
from msevo_core.data import Trace
from msevo_core.deconvolution import Peak
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed

_LEAST_SLOPE, _MOST_SLOPE = 0.6, 1.4
"""Of log area on log concentration."""
_MINOR = 0.05
"""A peak under this share of the tallest is taken for an impurity of the standard."""
_DRIFT_WIDTHS, _DRIFT_SHARE = 1.5, 0.025

Standard = tuple[float, InjectionSurvey]
"""With its concentration."""


def _major_peaks(standards: Sequence[Standard]) -> list[Peak]:
    """Those of a middle standard that grow, tallest first. The strongest may be overloaded."""
    ranked = sorted(standards, key=lambda standard: standard[0])
    for _, middle in ranked[len(ranked) // 2 :]:
        growing = [peak for peak in middle.fit.peaks if _grows(peak, middle, ranked)]
        if growing := sorted(growing, key=lambda peak: -abs(peak.height)):
            return [peak for peak in growing if abs(peak.height) >= _MINOR * abs(growing[0].height)]
    return []


def fill_retention_times(
    method: AssayMethod, injections: Sequence[Injection], surveys: Sequence[Sequence[InjectionSurvey | None]]
) -> AssayMethod:
    """With a time for each compound that has none. One that cannot be found keeps none."""
    compounds, found = [], dict[Compound, Peak]()
    for k, compound in enumerate(method.compounds):
        standards = _standards_of(compound.name, injections, [row[k] for row in surveys])
        if compound.time is None and (peaks := _major_peaks(standards)):
            found[compound] = peaks[0]
        elif compound.time is None and compound.name in method.stored:
            compound = dataclasses.replace(compound, time=method.stored[compound.name].profile.time)
        compounds.append(
            dataclasses.replace(compound, time=_round_retention_time(found[compound]))
            if compound in found
            else compound
        )
    for one, other in itertools.combinations(found, 2):
        same = Channel.of(one, method) == Channel.of(other, method)
        together = any(injection.holds(one.name) and injection.holds(other.name) for injection in injections)
        if same and together and abs(found[one].position - found[other].position) < found[one].fwhm / 2.0:
            raise MsevoError(
                f"The standards do not show which peak is {one.name} and which is {other.name}; give "
                "their times."
            )
    return dataclasses.replace(method, compounds=tuple(compounds))


def views_in(injections: Sequence[Injection]) -> list[View]:
    """Of the channels that the first standard stores."""
    names = [signal.name for signal in injections[0].signals if isinstance(signal, Trace)]
    return [View(Channel(name)) for name in (names if len(names) > 1 else [""])]


def compounds_in(
    name: str, unit: str, injections: Sequence[Injection], surveys: Sequence[Surveys], *, several: bool
) -> list[Compound]:
    """Those whose concentration the standards give under this name. If there is one, it takes the name."""
    found: list[tuple[Channel, Peak, bool]] = []
    for k, (channel, _, _) in enumerate(views_in(injections)):
        if standards := _standards_of(name, injections, [row[k] for row in surveys]):
            optical = "AU" in standards[0][1].area_unit or standards[0][1].name.endswith("nm")
            found += [(channel, peak, optical) for peak in _major_peaks(standards)]
    kept: list[tuple[Channel, Peak, bool]] = []
    # One substance absorbs at many wavelengths, while each transition is another.
    for channel, peak, optical in sorted(found, key=lambda candidate: -abs(candidate[1].height)):
        if not (
            optical
            and any(abs(peak.position - old.position) < old.fwhm / 2.0 for _, old, alike in kept if alike)
        ):
            kept.append((channel, peak, optical))
    kept = sorted(kept if several else kept[:1], key=lambda candidate: candidate[1].position)
    return [
        Compound(
            name=name if len(kept) == 1 else f"Peak {number}",
            time=_round_retention_time(peak),
            unit=unit,
            trace=channel.trace,
        )
        for number, (channel, peak, _) in enumerate(kept, 1)
    ]


def _standards_of(
    name: str, injections: Sequence[Injection], surveys: Sequence[InjectionSurvey | str | None]
) -> list[Standard]:
    return [
        (injection.injected(name), survey)
        for injection, survey in zip(injections, surveys, strict=True)
        if injection.holds(name) and isinstance(survey, InjectionSurvey)
    ]


def apex_near(trace: Trace, at: float, reach: float) -> float:
    """For a click on a peak: the top that is reached by climbing from there."""
    x, y = trace.points()
    place = int(np.abs(x - at).argmin())
    while True:
        low, high = np.searchsorted(x, (x[place] - reach, x[place] + reach))
        low, high = min(low, max(place - 1, 0)), max(high, place + 2)
        if y[best := int(low + y[low:high].argmax())] <= y[place]:
            return float(f"{x[place]:.6g}")
        place = best


def missing_time_warnings(method: AssayMethod) -> list[str]:
    names = listed(compound.name for compound in method.compounds if compound.time is None)
    return (
        [f"No peak grows with the concentration of {names} in the standards; give a time."] if names else []
    )


def _grows(peak: Peak, middle: InjectionSurvey, standards: Sequence[Standard]) -> bool:
    reach, points = max(_DRIFT_WIDTHS * peak.fwhm, _DRIFT_SHARE * abs(peak.position)), []
    for amount, survey in standards:
        at = peak.position + _drift(middle, survey)
        near = [
            other
            for other in survey.fit.peaks
            if abs(other.position - at) <= reach
            and other.area * peak.area > 0.0
            and 0.4 < other.fwhm / peak.fwhm < 2.5
        ]
        if near:
            points.append((amount, abs(min(near, key=lambda other: abs(other.position - at)).area)))
    if len({amount for amount, _ in standards}) < 2:
        return 2 * len(points) > len(standards)
    if len({amount for amount, _ in points}) < max(2, len({amount for amount, _ in standards}) / 2):
        return False
    amounts, areas = np.log(points).T
    return bool(_LEAST_SLOPE <= scipy.stats.siegelslopes(areas, amounts)[0] <= _MOST_SLOPE)


def _drift(one: InjectionSurvey, other: InjectionSurvey) -> float:
    """By their tallest peaks, if those are near enough to be the same."""
    if not other.fit.peaks:
        return 0.0
    first, second = (max(survey.fit.peaks, key=lambda peak: abs(peak.height)) for survey in (one, other))
    drift = second.position - first.position
    return drift if abs(drift) <= first.fwhm else 0.0


def _round_retention_time(peak: Peak) -> float:
    return round(peak.position, 2 - int(np.floor(np.log10(peak.fwhm))))
