"""Areas from the user's own fits, in place of the series'."""

from collections.abc import Mapping, Sequence

import numpy as np

from msevo_core.assay.assignment import Target, assign
from msevo_core.assay.flags import NOT_FOUND, OF_PEAKS
from msevo_core.assay.method import Compound, PeakTemplate
from msevo_core.assay.series import Measurement, Picture
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, Peak
from msevo_core.deconvolution.model.shapes import span_of, sum_of

_SHOWN_WIDTHS = 4.0


def from_fit(
    trace: Trace, fit: Fit, compounds: Sequence[Compound], templates: Mapping[str, PeakTemplate]
) -> dict[str, Measurement]:
    """For the compounds within the fit's range. A peak or a sum that bears a compound's name is that one."""
    covered = [
        compound
        for compound in compounds
        if compound.time is not None and fit.x_range[0] <= compound.time <= fit.x_range[1]
    ]
    chosen: dict[str, list[Peak]] = {}
    for compound in compounds:
        summed = [
            fit.peaks[k]
            for peak_sum in fit.sums
            if peak_sum.name.casefold() == compound.name.casefold()
            for k in peak_sum.peaks
        ]
        if named := summed or [
            peak for peak in fit.peaks if peak.name.casefold() == compound.name.casefold()
        ]:
            chosen[compound.name] = named
    free = [
        peak for peak in fit.peaks if not any(peak is taken for peaks in chosen.values() for taken in peaks)
    ]
    others = [compound for compound in covered if compound.name not in chosen]
    targets = [_target(compound, templates.get(compound.name), free) for compound in others]
    chosen |= {
        compound.name: [peak] if peak else []
        for compound, (peak, *_) in zip(others, assign(targets), strict=True)
    }
    return {
        compound.name: _measurement(trace, fit, chosen[compound.name], compound, templates.get(compound.name))
        for compound in compounds
        if compound.name in chosen
    }


def _target(compound: Compound, template: PeakTemplate | None, peaks: Sequence[Peak]) -> Target:
    if template is not None:
        return Target(template.time, template.window, template.width, peaks, least_area=template.least_area)
    time = compound.time or 0.0
    width = min(peaks, key=lambda peak: abs(peak.position - time)).fwhm if peaks else 1.0
    return Target(time, compound.window or width, width, peaks)


def _measurement(
    trace: Trace, fit: Fit, peaks: list[Peak], compound: Compound, template: PeakTemplate | None
) -> Measurement:
    main = max(peaks, key=lambda peak: abs(peak.area), default=None)
    time = main.position if main else compound.time or 0.0
    reach = _SHOWN_WIDTHS * (main.fwhm if main else template.width if template else compound.window or np.inf)
    x, y = trace.points((max(time - reach, fit.x_range[0]), min(time + reach, fit.x_range[1])))
    baseline = fit.baseline.curve(x)
    picture = Picture(x, y, baseline, baseline + sum_of(tuple(peaks), x), fit.curve(x)) if x.size else None
    if main is None:
        return Measurement(flags=(NOT_FOUND,), picture=picture)
    errors = [
        peak_sum.area_error for peak_sum in fit.sums if peak_sum.name.casefold() == compound.name.casefold()
    ]
    error = (
        errors[0]
        if errors
        else float(np.linalg.norm([peak.errors.get("area", 0.0) for peak in peaks])) or None
    )
    flags = tuple(code for code in main.flags if code in (*OF_PEAKS, "overlap"))
    area = abs(sum(peak.area for peak in peaks))
    return Measurement(main.position, area, error, flags, picture, abs(main.height), *span_of(main))
