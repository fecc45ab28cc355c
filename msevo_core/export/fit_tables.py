"""The tables in which fits are exported."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, Peak, PeakSum
from msevo_core.deconvolution.model.shapes import PARAMETER_LABELS
from msevo_core.deconvolution.result import LEFT_OUT_REASONS
from msevo_core.deconvolution.results.comparison import compared
from msevo_core.export.tables import Cell, Table, leaves
from msevo_core.formatting import titled

QUANTITIES = ("position", "height", "area", "area_percent", "fwhm", "asymmetry", "resolution")
"""Each has a standard error."""
FURTHER = ("model_area", "drop_area", "start", "end", "plates", "tailing", "signal_to_noise")

_COLUMNS_IN = {
    "x_unit": "x position fitted_position fwhm start end from to",
    "y_unit": "height rmse measured model baseline residual",
    "area_unit": "area model_area drop_area fitted_area",
}

Fitted = Sequence[tuple[Trace, Fit]]


def exported_tables(fits: Fitted) -> list[Table]:
    tables = [each(fits) for each in (_peaks, _summaries, _baselines, _curves)]
    extras = {
        _sums: any(fit.sums for _, fit in fits),
        _left_out: any(fit.left_out for _, fit in fits),
        _data_system: any(trace.reported_peaks for trace, _ in fits),
    }
    tables += [each(fits) for each, wanted in extras.items() if wanted]
    units = _units([trace for trace, _ in fits])
    # The data system's own areas are in units of its own.
    own = {"Data system": units | {"area": ""}, "Fits": units | {"baseline": ""}}
    return [dataclasses.replace(each, units=own.get(each.name, units)) for each in tables]


def comparison_table(trace: Trace, fit: Fit | None) -> Table:
    """The file's own peak table beside the fit's."""
    peaks = fit.peaks if fit else ()
    headings = [
        "Name",
        titled("Their position", trace.x_unit),
        "Their area (own unit)",
        "Our peak",
        "Our position",
        titled("Our area", trace.area_unit),
        "Their area %",
        "Our area %",
    ]
    rows: list[list[Cell]] = []
    for each in compared(trace.reported_peaks, peaks):
        ours = (
            (None,) * 3
            if each.number is None
            else (each.number + 1, peaks[each.number].position, peaks[each.number].area)
        )
        rows.append(
            [
                each.reported.name,
                each.reported.position,
                each.reported.area,
                *ours,
                each.their_percent,
                each.our_percent,
            ]
        )
    return Table("Data system", headings, rows)


def members_of(total: PeakSum) -> str:
    return ", ".join(str(number + 1) for number in total.peaks)


def _units(traces: Sequence[Trace]) -> dict[str, str]:
    """By column, where all the traces agree."""
    units: dict[str, str] = {}
    for kind, columns in _COLUMNS_IN.items():
        if len(found := {getattr(trace, kind) for trace in traces}) == 1:
            names = [name + suffix for name in columns.split() for suffix in ("", "_error")]
            units |= dict.fromkeys(names, found.pop())
    return units


def quantities_of(peak: Peak) -> dict[str, Any]:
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
                yield [
                    *names,
                    number,
                    peak.shape,
                    *quantities_of(peak).values(),
                    *shape,
                    *notes,
                    peak.name,
                    " ".join(peak.flags),
                    *(getattr(peak, name) for name in FURTHER),
                ]
            if not fit.peaks:
                yield [*names, *[None] * (len(numbers) + 2), *notes, *[None] * (len(FURTHER) + 2)]

    return Table(
        "Peaks",
        [
            "source",
            "trace",
            "peak",
            "shape",
            *numbers,
            "x_unit",
            "y_unit",
            "warnings",
            "name",
            "flags",
            *FURTHER,
        ],
        rows(),
    )


def _sums(fits: Fitted) -> Table:
    rows: Iterator[list[Cell]] = (
        [
            trace.source.name,
            trace.name,
            each.name,
            members_of(each),
            each.area,
            each.area_error,
            each.area_percent,
        ]
        for trace, fit in fits
        for each in fit.sums
    )
    return Table("Sums", ["source", "trace", "name", "peaks", "area", "area_error", "area_percent"], rows)


def _left_out(fits: Fitted) -> Table:
    rows: Iterator[list[Cell]] = (
        [trace.source.name, trace.name, *each.x_range, LEFT_OUT_REASONS[each.reason]]
        for trace, fit in fits
        for each in fit.left_out
    )
    return Table("Left out", ["source", "trace", "from", "to", "reason"], rows)


def _data_system(fits: Fitted) -> Table:
    columns = (
        "source trace name position area peak fitted_position fitted_area area_percent fitted_area_percent"
    )
    rows = (
        [trace.source.name, trace.name, *row]
        for trace, fit in fits
        for row in comparison_table(trace, fit).rows
    )
    return Table("Data system", columns.split(), rows)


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
