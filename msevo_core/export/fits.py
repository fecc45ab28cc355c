"""The report of fits."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, Peak
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.result import LEFT_OUT_REASONS
from msevo_core.deconvolution.results.comparison import compared
from msevo_core.deconvolution.results.flags import FLAGS
from msevo_core.deconvolution.settings import DECONVOLVE, SKIM
from msevo_core.evolution.settings import PUBLISHED
from msevo_core.export import figures, methods
from msevo_core.export.fit_tables import (
    FURTHER,
    QUANTITIES,
    Fitted,
    comparison_table,
    exported_tables,
    members_of,
    quantities_of,
)
from msevo_core.export.report import Provenance, Report, Rows, Section, by_settings, settings_rows
from msevo_core.export.tables import Table
from msevo_core.formatting import MISSING, counted, fixed, listed, plain, rounded, titled, with_error
from msevo_core.plain import to_plain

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

    def sections(self) -> Iterator[Section]:
        for trace, fit in self._fits:
            notes = [summary_of(fit), *notes_on(fit)]
            yield Section(
                trace.label, notes, list(_shown_tables(trace, fit)), fit.warnings, figures.of_fit(trace, fit)
            )

    def tables(self) -> list[Table]:
        return exported_tables(self._fits)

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
        return {"fits": [fit_record(*each) for each in self._fits]}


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
        if ranges := [each.x_range for each in fit.left_out if each.reason == reason]:
            where = listed(f"{plain(low, 4)}–{plain(high, 4)}" for low, high in ranges)
            where = where if len(ranges) <= _MOST_NAMED else f"{len(ranges)} stretches"
            yield f"Left out ({label}): {where}."
    for code, flag in FLAGS.items():
        if numbers := [str(number) for number, peak in enumerate(fit.peaks, 1) if code in peak.flags]:
            which = f"peak{'s' * (len(numbers) > 1)} {listed(numbers)}"
            which = which if len(numbers) <= _MOST_NAMED else f"{len(numbers)} of the peaks"
            yield f"{flag.label.capitalize()} ({which}): {flag.meaning}"


def flags_of(peak: Peak) -> str:
    return ", ".join(FLAGS[code].label for code in peak.flags)


def classical_figures(trace: Trace, peak: Peak | None) -> dict[str, tuple[float | None, str]]:
    """By their headings: each value, and its text. Without a peak, only the headings matter."""
    area, start, end, plates, tailing, ratio = (getattr(peak, name, None) for name in FURTHER[1:])
    error = peak.errors.get("area", 0.0) if peak else 0.0
    return {
        titled("Drop area", trace.area_unit): (area, MISSING if area is None else rounded(area, error)),
        "Plates": (plates, plain(plates and float(f"{plates:.3g}"), 7)),
        "Tailing": (tailing, fixed(tailing, 2)),
        "S/N": (ratio, plain(ratio and float(f"{ratio:.2g}"), 7)),
        titled("Start", trace.x_unit): (start, plain(start)),
        titled("End", trace.x_unit): (end, plain(end)),
    }


def _shown_tables(trace: Trace, fit: Fit) -> Iterator[Table]:
    if not fit.peaks:
        return
    headings, numbered = peak_headings(trace), list(enumerate(fit.peaks, 1))
    main, widths = QUANTITIES[:4], QUANTITIES[4:]

    def cells(peak: Peak, names: Sequence[str]) -> list[str]:
        return [with_error(getattr(peak, name), peak.errors.get(name)) for name in names]

    rows = [[str(number), peak.name, *cells(peak, main), flags_of(peak)] for number, peak in numbered]
    yield Table("", ["Peak", "Name", *(headings[name] for name in main), "Flags"], rows)
    modelled = fit.settings.method == DECONVOLVE
    rows = [
        [
            str(number),
            peak.shape if modelled else "",
            *cells(peak, widths),
            *(text for _, text in list(classical_figures(trace, peak).values())[:4]),
        ]
        for number, peak in numbered
    ]
    yield Table(
        "Shapes and suitability",
        ["Peak", "Shape", *(headings[name] for name in widths), *list(classical_figures(trace, None))[:4]],
        rows,
    )
    if fit.sums:
        rows = [
            [each.name, members_of(each), with_error(each.area, each.area_error), fixed(each.area_percent, 2)]
            for each in fit.sums
        ]
        yield Table("Sums", ["Sum", "Peaks", headings["area"], "Area %"], rows)
    if trace.reported_peaks:
        table = comparison_table(trace, fit)
        texts = [[cell if isinstance(cell, str) else plain(cell) for cell in row] for row in table.rows]
        yield Table("The data system's table", table.columns, texts)


def peak_headings(trace: Trace) -> dict[str, str]:
    """By the name of the peak's quantity."""
    return {
        "position": titled("Position", trace.x_unit),
        "height": titled("Height", trace.y_unit),
        "area": titled("Area", trace.area_unit),
        "area_percent": "Area %",
        "fwhm": titled("FWHM", trace.x_unit),
        "asymmetry": "Asymmetry",
        "resolution": "Resolution",
    }


def settings_of(fit: Fit) -> Rows:
    detected = fit.settings.search.engine in PUBLISHED or fit.settings.detection.fit_smoothed
    return [row for row in settings_rows(fit.settings) if detected or not row[0].startswith("detection.")]


def fit_record(trace: Trace, fit: Fit) -> dict[str, Any]:
    baseline = fit.baseline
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
            quantities_of(peak)
            | {
                "shape": peak.shape,
                "parameters": dict(peak.parameters),
                "parameter_errors": {name: peak.errors.get(name) for name in peak.parameters},
                "name": peak.name,
                "flags": list(peak.flags),
            }
            | {name: getattr(peak, name) for name in FURTHER}
            for peak in fit.peaks
        ],
        "sums": [to_plain(each) | {"area_error": each.area_error} for each in fit.sums],
        "left_out": [to_plain(each) for each in fit.left_out],
        "blank": trace.blank.name if trace.blank else None,
        "reported_peaks": [
            dataclasses.asdict(each.reported) | {"peak": each.number}
            for each in compared(trace.reported_peaks, fit.peaks)
        ],
    }
