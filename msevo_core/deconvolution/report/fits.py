"""The report of fits."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from msevo_core.data import Trace
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.report import columns, figures, methods
from msevo_core.deconvolution.report.columns import (
    SUITABILITY,
    WIDTHS,
    Fitted,
)
from msevo_core.deconvolution.result import LEFT_OUT_REASONS
from msevo_core.deconvolution.results.comparison import compared
from msevo_core.deconvolution.results.flags import FLAGS
from msevo_core.deconvolution.settings import DECONVOLVE, SKIM
from msevo_core.evolution.settings import PUBLISHED
from msevo_core.formatting import counted, listed, plain
from msevo_core.plain import to_plain
from msevo_core.reports.report import Chapter, Provenance, Report, Rows, by_settings, settings_rows
from msevo_core.reports.tables import Table

_MOST_NAMED = 6


class FitReport(Report):
    """A report on deconvolutions: their peaks, baselines and curves. `save` writes a workbook or a text file.

    Parameters
    ----------
    fits
        Pairs of a trace and its fit.
    """

    title = "Peak deconvolution"

    def __init__(self, fits: Fitted) -> None:
        self._fits = fits

    def sections(self) -> Iterator[Chapter]:
        for trace, fit in self._fits:
            notes = [summary_of(fit), *notes_on(fit)]
            yield Chapter(
                trace.label, notes, list(_shown_tables(trace, fit)), fit.warnings, figures.of_fit(trace, fit)
            )

    def tables(self) -> list[Table]:
        fits = self._fits
        extras = (make(fits) for make in (columns.sums, columns.left_out, columns.data_system))
        return [
            columns.peaks(fits, keep_empty=True).table(),
            columns.summaries(fits).table(),
            columns.baselines(fits),
            columns.curves(fits),
            *(listing.table() for listing in extras if listing.rows),
        ]

    def provenance(self) -> Provenance:
        named = [(trace.label, fit) for trace, fit in self._fits]
        return Provenance(
            [source for trace, _ in self._fits for source in (trace.source, trace.blank) if source],
            [*methods.of_fits(named), *methods.of_blanks(trace for trace, _ in self._fits)],
            by_settings((name, settings_of(fit)) for name, fit in named),
            [fit.seed for _, fit in named],
            [fit.version for _, fit in named],
        )

    def record(self) -> dict[str, Any]:
        return {"fits": [fit_record(*fit) for fit in self._fits]}


def summary_of(fit: Fit) -> str:
    if fit.settings.method != DECONVOLVE:
        how = "with skims" if fit.settings.method == SKIM else "by drop lines"
        return f"{counted(len(fit.peaks), 'peak')}, integrated {how}, {fit.baseline.kind} baseline."
    shapes = {SHAPES[peak.shape].label for peak in fit.peaks}
    widths = {cluster.widths for cluster in fit.clusters}
    parts = [counted(len(fit.peaks), "peak")]
    if shapes:
        parts.append(shapes.pop() if len(shapes) == 1 else "shapes by cluster")
    if len(fit.peaks) > 1 and len(widths) == 1:
        parts.append(f"{widths.pop()} widths")
    parts.append("no baseline" if fit.baseline.kind == "none" else f"{fit.baseline.kind} baseline")
    return f"{', '.join(parts)}. RMSE {plain(fit.rmse, 4)}, in {fit.seconds:.2f} s."


def notes_on(fit: Fit) -> Iterator[str]:
    """What was left out, and what each of its peaks' flags means."""
    for reason, label in LEFT_OUT_REASONS.items():
        if ranges := [stretch.x_range for stretch in fit.left_out if stretch.reason == reason]:
            where = listed(f"{plain(low, 4)}–{plain(high, 4)}" for low, high in ranges)
            where = where if len(ranges) <= _MOST_NAMED else f"{len(ranges)} stretches"
            yield f"Left out ({label}): {where}."
    for code, flag in FLAGS.items():
        if numbers := [str(number) for number, peak in enumerate(fit.peaks, 1) if code in peak.flags]:
            which = f"peak{'s' * (len(numbers) > 1)} {listed(numbers)}"
            which = which if len(numbers) <= _MOST_NAMED else f"{len(numbers)} of the peaks"
            yield f"{flag.label.capitalize()} ({which}): {flag.meaning}"


def _shown_tables(trace: Trace, fit: Fit) -> Iterator[Table]:
    if not fit.peaks:
        return
    peaks, shape = columns.peaks([(trace, fit)]), ["shape"] * (fit.settings.method == DECONVOLVE)
    yield peaks.only("peak", "name", "position", "height", "area", "area_percent", "flags").printed()
    yield peaks.only("peak", *shape, *WIDTHS, *SUITABILITY).printed("Shapes and suitability")
    if fit.sums:
        yield columns.sums([(trace, fit)]).printed("Sums")
    if trace.reported_peaks:
        yield columns.data_system([(trace, fit)]).printed("The data system's table")


def settings_of(fit: Fit) -> Rows:
    detected = fit.settings.search.engine in PUBLISHED or fit.settings.detection.fit_smoothed
    return [row for row in settings_rows(fit.settings) if detected or not row[0].startswith("detection.")]


def fit_record(trace: Trace, fit: Fit) -> dict[str, Any]:
    baseline, peaks = fit.baseline, columns.peaks([(trace, fit)])
    peaks = peaks.only("model_area", *(column.key for column in peaks.for_people().without("peak").columns))
    return {
        "source": trace.source.name,
        "trace": trace.name,
        "x_unit": trace.x_unit or None,
        "y_unit": trace.y_unit or None,
        "x_range": list(fit.x_range),
        "rmse": fit.rmse,
        "evaluations": fit.evaluations,
        "seconds": fit.seconds,
        "seed": fit.seed,
        "version": fit.version,
        "warnings": list(fit.warnings),
        "baseline": {
            "kind": baseline.kind,
            "parameters": dict(baseline.parameters),
            "parameter_errors": {name: baseline.errors.get(name) for name in baseline.parameters},
            "origin": baseline.origin,
            "knots": list(baseline.knots),
        },
        "peaks": [
            record
            | {
                "parameters": dict(peak.parameters),
                "parameter_errors": {name: peak.errors.get(name) for name in peak.parameters},
            }
            for peak, record in zip(fit.peaks, peaks.records(), strict=True)
        ],
        "sums": [to_plain(total) | {"area_error": total.area_error} for total in fit.sums],
        "left_out": [to_plain(stretch) for stretch in fit.left_out],
        "blank": trace.blank.name if trace.blank else None,
        "reported_peaks": [
            dataclasses.asdict(comparison.reported) | {"peak": comparison.number}
            for comparison in compared(trace.reported_peaks, fit.peaks)
        ],
    }
