"""What a project holds of peak fitting: each trace's first set-up, and its fits."""

import itertools
from dataclasses import dataclass

import numpy as np

from msevo_core.deconvolution import (
    Baseline,
    BaselineSetup,
    Fit,
    FitSettings,
    LeftOut,
    Mark,
    Parameter,
    Peak,
    PeakSetup,
    PeakSum,
)
from msevo_core.deconvolution.project.migrations import add_model_areas
from msevo_core.deconvolution.result import Cluster
from msevo_core.digests import digest_of
from msevo_core.records import Layout
from msevo_core.workflow.items import Item, TraceItem
from msevo_core.workflow.project import Project
from msevo_core.workflow.sections import ItemSection

_PEAK_COLUMNS = ("position", "height", "area", "fwhm")


@dataclass(frozen=True, eq=False)
class FitItem(Item):
    """A `fit` of the trace whose id is `trace_id`."""

    section, rank = "fits", 3
    trace_id: str
    fit: Fit
    settings: FitSettings
    """The set-up as it now stands, which may have been edited since the fit."""
    points: str = ""
    """The `points_digest` of the trace that was fitted."""


def points_digest(item: TraceItem) -> str:
    """Only an aligned trace's points can change, so the others are spared the work."""
    return digest_of(item.trace.x, item.trace.y) if item.aligned_from else ""


def _peak_table(item: FitItem) -> dict[str, np.ndarray]:
    columns = [(name + suffix, np.float64) for name in _PEAK_COLUMNS for suffix in ("", "_error")]
    table = np.zeros(len(item.fit.peaks), columns)
    for name in _PEAK_COLUMNS:
        table[name] = [getattr(peak, name) for peak in item.fit.peaks]
        table[f"{name}_error"] = [peak.errors.get(name, np.nan) for peak in item.fit.peaks]
    return {"peaks": table}


FIT_SETTINGS = Layout(
    {
        PeakSetup: "parameters shape similar name group start end near",
        BaselineSetup: "parameters origin knots kind",
        Parameter: "value low high fixed",
        Mark: "position level",
    }
)
_LAYOUT = Layout(
    {
        FitItem: "title trace_id fit settings id points",
        Fit: "peaks baseline x_range rmse warnings clusters setups settings seed version evaluations seconds "
        "history left_out sums",
        Peak: "shape parameters area fwhm asymmetry area_percent resolution errors model_area drop_area "
        "start end levels name flags plates tailing signal_to_noise",
        Baseline: "kind parameters origin knots errors samples",
        Cluster: "x_range widths weighting peaks area_covariance integral",
        LeftOut: "x_range reason",
        PeakSum: "name peaks area area_error area_percent",
    },
    FIT_SETTINGS,
)

FITS = ItemSection("fits", FitItem, _LAYOUT, [add_model_areas], lambda item: [item.trace_id], _peak_table)
FIT_SETUPS = ItemSection("fit_setups", FitSettings, FIT_SETTINGS)
"""By trace, the set-up for its first fit, where that is not the default."""


def fits_of(project: Project, trace_id: str) -> list[FitItem]:
    return [item for item in FITS.of(project).values() if item.trace_id == trace_id]


def latest_fits(project: Project) -> dict[str, FitItem]:
    """By the id of their trace, in the traces' order."""
    latest = {item.trace_id: item for item in FITS.of(project).values()}
    return {key: latest[key] for key in project.traces if key in latest}


def new_fit(project: Project, trace: TraceItem, fit: Fit) -> FitItem:
    taken = {item.title for item in fits_of(project, trace.id)}
    title = next(title for number in itertools.count(1) if (title := f"Fit {number}") not in taken)
    return FitItem(title, trace.id, fit, fit.resumed(), points_digest(trace))
