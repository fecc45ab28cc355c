"""The report of fits."""

from collections.abc import Iterator, Sequence
from typing import Any

from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, Peak
from msevo_core.deconvolution.shapes import PARAMETER_LABELS, SHAPES
from msevo_core.evolution.settings import PUBLISHED
from msevo_core.export import figures, methods
from msevo_core.export.report import Provenance, Report, Rows, Section, by_settings, settings_rows
from msevo_core.export.tables import Cell, Table, leaves
from msevo_core.formatting import counted, plain, titled, with_error

QUANTITIES = ("position", "height", "area", "area_percent", "fwhm", "asymmetry", "resolution")

Fitted = Sequence[tuple[Trace, Fit]]


class FitReport(Report):
    title = "Peak deconvolution"

    def __init__(self, fits: Fitted) -> None:
        self._fits = fits

    def sections(self) -> Iterator[Section]:
        for trace, fit in self._fits:
            headings = peak_headings(trace)
            rows = [
                [str(number), peak.shape]
                + [with_error(getattr(peak, name), peak.errors.get(name)) for name in headings]
                for number, peak in enumerate(fit.peaks, 1)
            ]
            tables = [Table("", ["Peak", "Shape", *headings.values()], rows)] if rows else []
            yield Section(trace.label, [summary_of(fit)], tables, fit.warnings, figures.of_fit(trace, fit))

    def tables(self) -> list[Table]:
        return [each(self._fits) for each in (_peaks, _summaries, _baselines, _curves)]

    def provenance(self) -> Provenance:
        named = [(trace.label, fit) for trace, fit in self._fits]
        return Provenance(
            [trace.source for trace, _ in self._fits],
            methods.of_fits(named),
            by_settings((name, settings_of(fit)) for name, fit in named),
            [fit.seed for _, fit in named],
            [fit.version for _, fit in named],
        )

    def record(self) -> dict[str, Any]:
        return {"fits": [fit_record(*each) for each in self._fits]}


def summary_of(fit: Fit) -> str:
    shapes = {SHAPES[peak.shape].label for peak in fit.peaks}
    widths = {cluster.widths for cluster in fit.clusters}
    parts = [counted(len(fit.peaks), "peak")]
    if shapes:
        parts.append(shapes.pop() if len(shapes) == 1 else "shapes by cluster")
    if len(fit.peaks) > 1 and len(widths) == 1:
        parts.append(f"{widths.pop()} widths")
    parts.append("no baseline" if fit.baseline.kind == "none" else f"{fit.baseline.kind} baseline")
    return f"{', '.join(parts)}. RMSE {plain(fit.rmse, 4)}, in {fit.seconds:.2f} s."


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
            _quantities(peak)
            | {
                "shape": peak.shape,
                "parameters": dict(peak.parameters),
                "parameter_errors": {name: peak.errors.get(name) for name in peak.parameters},
            }
            for peak in fit.peaks
        ],
    }


def _quantities(peak: Peak) -> dict[str, Any]:
    pairs = (((name, getattr(peak, name)), (f"{name}_error", peak.errors.get(name))) for name in QUANTITIES)
    return dict(item for pair in pairs for item in pair)


def _peaks(fits: Fitted) -> Table:
    used = {name for _, fit in fits for peak in fit.peaks for name in peak.parameters}
    own = [name for name in PARAMETER_LABELS if name in used and name not in QUANTITIES]
    numbers = [name + suffix for name in (*QUANTITIES, *own) for suffix in ("", "_error")]

    def rows() -> Iterator[list[Cell]]:
        for trace, fit in fits:
            names, notes = (
                [trace.source.name, trace.name],
                [trace.x_unit, trace.y_unit, " ".join(fit.warnings)],
            )
            for number, peak in enumerate(fit.peaks, 1):
                shape = (
                    value for name in own for value in (peak.parameters.get(name), peak.errors.get(name))
                )
                yield [*names, number, peak.shape, *_quantities(peak).values(), *shape, *notes]
            if not fit.peaks:
                yield [*names, *[None] * (len(numbers) + 2), *notes]

    return Table(
        "Peaks", ["source", "trace", "peak", "shape", *numbers, "x_unit", "y_unit", "warnings"], rows()
    )


def _summaries(fits: Fitted) -> Table:
    columns = "source trace peaks from to rmse baseline evaluations seconds seed version sha256 warnings"
    rows: Iterator[list[Any]] = (
        [
            *(trace.source.name, trace.name, len(fit.peaks), *fit.x_range, fit.rmse, fit.baseline.kind),
            *(
                fit.evaluations,
                fit.seconds,
                fit.seed,
                fit.version,
                trace.source.sha256,
                " ".join(fit.warnings),
            ),
        ]
        for trace, fit in fits
    )
    return Table("Fits", columns.split(), rows)


def _baselines(fits: Fitted) -> Table:
    def rows() -> Iterator[list[Cell]]:
        for trace, fit in fits:
            baseline = {
                "origin": fit.baseline.origin,
                "knots": list(fit.baseline.knots),
                **fit.baseline.parameters,
            }
            for leaf in leaves(baseline, fit.baseline.kind):
                yield [trace.source.name, trace.name, *leaf]

    return Table("Baselines", ["source", "trace", "name", "value"], rows())


def _curves(fits: Fitted) -> Table:
    def rows() -> Iterator[list[Cell]]:
        for trace, fit in fits:
            x, y = trace.points(fit.settings.x_range)
            model = fit.curve(x)
            columns = (values.tolist() for values in (x, y, model, fit.baseline.curve(x), y - model))
            yield from ([trace.source.name, trace.name, *point] for point in zip(*columns, strict=True))

    return Table("Curves", ["source", "trace", "x", "measured", "model", "baseline", "residual"], rows())
