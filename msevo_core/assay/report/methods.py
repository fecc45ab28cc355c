"""The methods paragraph of an assay."""

from collections.abc import Iterator

from msevo_core.assay import Assay
from msevo_core.assay.method import DROP, HEIGHT, MODEL, QC, WINDOW
from msevo_core.assay.purity import is_only_profiled
from msevo_core.assay.report.columns import form_of
from msevo_core.formatting import counted, listed, plain
from msevo_core.reports.report import paragraph
from msevo_core.settings import AUTO

_WAYS = {
    MODEL: "by fitting the peak shapes of the standards, with a small shift and stretch, to share the "
    "measured area among overlapping peaks",
    DROP: "by their areas between drop lines",
    WINDOW: "by the area within a fixed window",
    HEIGHT: "by their heights",
}


def methods_of(assay: Assay) -> str:
    return paragraph(*_measuring(assay), *_responses(assay), *_calibration(assay), *_profile(assay))


def _measuring(assay: Assay) -> Iterator[str]:
    ways = {
        way: listed(
            compound.name
            for compound in assay.method.compounds
            if compound.integration == way and not is_only_profiled(compound, assay.method, assay.injections)
        )
        for way in _WAYS
    }
    used = [(names, _WAYS[way]) for way, names in ways.items() if names]
    if assay.profiles:
        how = used[0][1] if len(used) == 1 else "; ".join(f"{way} ({names})" for names, way in used)
        yield f"In msevo {assay.version}, compounds were found by their retention times and measured {how}."
    if by_hand := sum(amount.corrected for amounts in assay.amounts for amount in amounts.values()):
        were = "was" if by_hand == 1 else "were"
        yield f"{counted(by_hand, 'result')} {were} corrected by hand, or taken from a separate fit."
    if assay.qualifier_ratios:
        yield f"Qualifier ratios had to be within {plain(assay.method.qualifier_tolerance)}% of the expected."


def _responses(assay: Assay) -> Iterator[str]:
    method = assay.method
    if internal := listed(sorted(method.internal_standards)):
        yield f"Responses were divided by that of the internal standard ({internal})."
    external = any(not (c.internal_standard or c.name in method.internal_standards) for c in method.compounds)
    if external and assay.volume and any(row.volume not in (None, assay.volume) for row in assay.injections):
        yield f"{'Others' if internal else 'Responses'} were scaled to {plain(assay.volume)} µL injected."
    if any(injection.weight not in (None, 1.0) for injection in assay.injections):
        yield "Concentrations were multiplied by the dilution and divided by the sample's weight."


def _calibration(assay: Assay) -> Iterator[str]:
    kinds: dict[str, list[str]] = {}
    for name, curve in assay.curves.items():
        kinds.setdefault(form_of(curve) + ", through zero" * curve.settings.through_origin, []).append(name)
    asked = [assay.method.curve_of(c) for c in assay.method.compounds if c.name in assay.curves]
    if kinds:
        named = (f"{kind} ({listed(names)})" if len(kinds) > 1 else kind for kind, names in kinds.items())
        yield f"The least-squares calibration was {'; '.join(named)}."
    if any(AUTO in (settings.model, settings.weighting) for settings in asked):
        yield "Unless given, the form and the weights were chosen from the standards' read-back errors."
    if any(settings.background == "matrix" for settings in asked):
        yield "The response at zero was taken as analyte in the standards' matrix, and not subtracted."
    if assay.additions:
        yield "Spiked samples were calibrated by standard addition, with an unweighted line."
    if any(map(assay.excluded, assay.method.names)):
        yield "The standards that were left out are named under Checks."
    if any(injection.type == QC and injection.known for injection in assay.injections):
        yield "Two thirds of the QCs around a sample, and half at each level, had to read within 15%."
    if kinds:
        yield (
            "The standard error of a concentration combines the scatter of the standards, or the error of "
            "its own area if that is larger, with the uncertainty of the curve. The LOD and LOQ are 3.3 and "
            "10 times the residual standard deviation at the weakest standard, over the slope."
        )


def _profile(assay: Assay) -> Iterator[str]:
    if main := assay.method.profile.main:
        yield (
            f"For the impurity profile, every peak was integrated in msevo {assay.version}, and matched "
            f"across injections by its time relative to {main} and to its neighbours. Where a peak was not "
            "seen alone, it was fitted with its shape in the injection that showed it best. Each area was "
            "divided by its response factor, and is given as a percentage of all. Limits were compared with "
            "values that were not rounded."
        )
    if assay.method.suitability:
        yield "Suitability is the worst value among the standards."
        yield "Plates and resolution are from widths at half height."
