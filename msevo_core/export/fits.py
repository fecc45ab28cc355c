"""Fits as tables and as JSON."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, Peak
from msevo_core.deconvolution.shapes import PARAMETER_LABELS
from msevo_core.export.tables import Cell, Table, leaves, write_tables
from msevo_core.files import StrPath
from msevo_core.plain import to_plain

QUANTITIES = ("position", "height", "area", "area_percent", "fwhm", "asymmetry", "resolution")

Fitted = Sequence[tuple[Trace, Fit]]


def export_fits(path: StrPath, fits: Fitted) -> None:
    """By suffix. CSV and TSV hold the peaks; a workbook also has each fit's summary, settings and curves."""
    write_tables(Path(path), [_peaks(fits), _summaries(fits), _settings(fits), _curves(fits)])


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


def _settings(fits: Fitted) -> Table:
    def rows() -> Iterator[list[Cell]]:
        for trace, fit in fits:
            baseline = {
                "origin": fit.baseline.origin,
                "knots": list(fit.baseline.knots),
                **fit.baseline.parameters,
            }
            for leaf in (*leaves(to_plain(fit.settings), "settings"), *leaves(baseline, "fitted_baseline")):
                yield [trace.source.name, trace.name, *leaf]

    return Table("Settings", ["source", "trace", "name", "value"], rows())


def _curves(fits: Fitted) -> Table:
    def rows() -> Iterator[list[Cell]]:
        for trace, fit in fits:
            x, y = trace.points(fit.settings.x_range)
            model = fit.curve(x)
            columns = (values.tolist() for values in (x, y, model, fit.baseline.curve(x), y - model))
            yield from ([trace.source.name, trace.name, *point] for point in zip(*columns, strict=True))

    return Table("Curves", ["source", "trace", "x", "measured", "model", "baseline", "residual"], rows())
