"""The tables of fits."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

from msevo_core.data import Trace
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.model.shapes import PARAMETER_LABELS
from msevo_core.deconvolution.result import LEFT_OUT_REASONS
from msevo_core.deconvolution.results.comparison import compared
from msevo_core.deconvolution.results.flags import FLAGS
from msevo_core.formatting import MISSING, rounded
from msevo_core.reports.columns import Column, Listing, decimals, digits
from msevo_core.reports.tables import Cell, Table, leaves

Fitted = Sequence[tuple[Trace, Fit]]
WIDTHS, SUITABILITY = (
    ("fwhm", "asymmetry", "resolution"),
    ("drop_area", "plates", "tailing", "signal_to_noise"),
)


class FitRow(NamedTuple):
    """A fit and one of its parts: a peak, a sum, a stretch that was left out, or a reported peak."""

    trace: Trace
    fit: Fit
    part: Any = None
    number: int | None = None


def _of_part(name: str) -> Callable[[FitRow], Any]:
    return lambda row: getattr(row.part, name, None)


def _error_of(name: str) -> Callable[[FitRow], float | None]:
    return lambda row: row.part.errors.get(name) if row.part else None


def _measured(key: str, label: str, unit: str = "") -> Column[FitRow]:
    return Column(key, label, _of_part(key), unit, error=_error_of(key))


def _parameter(name: str) -> Column[FitRow]:
    return Column(
        name, "", lambda row: row.part.parameters.get(name) if row.part else None, error=_error_of(name)
    )


def _units(fits: Fitted) -> tuple[str, ...]:
    """Of x, of the signal and of areas; each only if all the traces agree."""
    found = ({getattr(trace, name) for trace, _ in fits} for name in ("x_unit", "y_unit", "area_unit"))
    return tuple(min(units) if len(units) == 1 else "" for units in found)


def _rows(fits: Fitted, parts_of: Callable[[Trace, Fit], Sequence[Any]]) -> list[FitRow]:
    return [
        FitRow(trace, fit, part, None if part is None else number)
        for trace, fit in fits
        for number, part in enumerate(parts_of(trace, fit), 1)
    ]


ORIGIN: list[Column[FitRow]] = [
    Column("source", of=lambda row: row.trace.source.name),
    Column("trace", of=lambda row: row.trace.name),
]
_WARNINGS = Column[FitRow]("warnings", of=lambda row: row.fit.warnings)


def _peak_columns(units: Sequence[str], parameters: Collection[str]) -> list[Column[FitRow]]:
    x, y, area = units

    def drop_area(row: FitRow) -> str:
        value = row.part.drop_area
        return MISSING if value is None else rounded(value, row.part.errors.get("area", 0.0))

    return [
        *ORIGIN,
        Column("peak", "Peak", lambda row: row.number),
        Column("shape", "Shape", _of_part("shape")),
        _measured("position", "Position", x),
        _measured("height", "Height", y),
        _measured("area", "Area", area),
        _measured("area_percent", "Area %"),
        _measured("fwhm", "FWHM", x),
        _measured("asymmetry", "Asymmetry"),
        _measured("resolution", "Resolution"),
        *(_parameter(name) for name in PARAMETER_LABELS if name in parameters),
        Column("x_unit", of=lambda row: row.trace.x_unit),
        Column("y_unit", of=lambda row: row.trace.y_unit),
        _WARNINGS,
        Column("name", "Name", _of_part("name")),
        Column(
            "flags",
            "Flags",
            _of_part("flags"),
            text=lambda row: ", ".join(FLAGS[code].label for code in row.part.flags),
            doubt=lambda row: "\n".join(FLAGS[code].meaning for code in row.part.flags),
        ),
        Column("model_area", "", _of_part("model_area"), area),
        Column("drop_area", "Drop area", _of_part("drop_area"), area, text=drop_area),
        Column("start", "Start", _of_part("start"), x),
        Column("end", "End", _of_part("end"), x),
        Column("plates", "Plates", _of_part("plates"), format=digits(3)),
        Column("tailing", "Tailing", _of_part("tailing"), format=decimals(2)),
        Column("signal_to_noise", "S/N", _of_part("signal_to_noise"), format=digits(2)),
    ]


def peaks(fits: Fitted, *, keep_empty: bool = False) -> Listing[FitRow]:
    """With `keep_empty`, a fit without peaks has a row too, so that a file accounts for every trace."""
    used = {name for _, fit in fits for peak in fit.peaks for name in peak.parameters}
    columns = _peak_columns(_units(fits), used - {"position", "height", "fwhm"})
    return Listing("Peaks", columns, _rows(fits, lambda _, fit: fit.peaks or [None] * keep_empty))


def titles_of(trace: Trace) -> dict[str, str]:
    """By key, the headings of its peaks' columns."""
    return {
        column.key: column.title
        for column in _peak_columns((trace.x_unit, trace.y_unit, trace.area_unit), ())
    }


def sums(fits: Fitted) -> Listing[FitRow]:
    columns: list[Column[FitRow]] = [
        *ORIGIN,
        Column("name", "Sum", _of_part("name")),
        Column("peaks", "Peaks", lambda row: ", ".join(str(index + 1) for index in row.part.peaks)),
        Column("area", "Area", _of_part("area"), _units(fits)[2], error=_of_part("area_error")),
        Column("area_percent", "Area %", _of_part("area_percent"), format=decimals(2)),
    ]
    return Listing("Sums", columns, _rows(fits, lambda _, fit: fit.sums))


def left_out(fits: Fitted) -> Listing[FitRow]:
    x, _, _ = _units(fits)
    columns: list[Column[FitRow]] = [
        *ORIGIN,
        Column("from", of=lambda row: row.part.x_range[0], unit=x),
        Column("to", of=lambda row: row.part.x_range[1], unit=x),
        Column("reason", of=lambda row: LEFT_OUT_REASONS[row.part.reason]),
    ]
    return Listing("Left out", columns, _rows(fits, lambda _, fit: fit.left_out))


def data_system(fits: Sequence[tuple[Trace, Any]]) -> Listing[FitRow]:
    """The file's own peak table beside the fit's, which may be None."""
    x, _, area = _units(fits)

    def ours(name: str) -> Callable[[FitRow], float | None]:
        return lambda row: None if row.part.number is None else getattr(row.fit.peaks[row.part.number], name)

    columns: list[Column[FitRow]] = [
        *ORIGIN,
        Column("name", "Name", lambda row: row.part.reported.name),
        Column("position", "Their position", lambda row: row.part.reported.position, x),
        Column("area", "Their area (own unit)", lambda row: row.part.reported.area),
        Column("peak", "Our peak", lambda row: None if row.part.number is None else row.part.number + 1),
        Column("fitted_position", "Our position", ours("position"), x),
        Column("fitted_area", "Our area", ours("area"), area),
        Column("area_percent", "Their area %", _of_part("their_percent")),
        Column("fitted_area_percent", "Our area %", _of_part("our_percent")),
    ]
    rows = _rows(fits, lambda trace, fit: compared(trace.reported_peaks, fit.peaks if fit else ()))
    return Listing("Data system", columns, rows)


def summaries(fits: Fitted) -> Listing[FitRow]:
    x, y, _ = _units(fits)
    columns: list[Column[FitRow]] = [
        *ORIGIN,
        Column("peaks", of=lambda row: len(row.fit.peaks)),
        Column("from", of=lambda row: row.fit.x_range[0], unit=x),
        Column("to", of=lambda row: row.fit.x_range[1], unit=x),
        Column("rmse", of=_of_part("rmse"), unit=y),
        Column("baseline", of=lambda row: row.fit.baseline.kind),
        *(Column(key, of=_of_part(key)) for key in ("evaluations", "seconds", "seed", "version")),
        Column("sha256", of=lambda row: row.trace.source.sha256),
        _WARNINGS,
    ]
    return Listing("Fits", columns, _rows(fits, lambda _, fit: [fit]))


def baselines(fits: Fitted) -> Table:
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


def curves(fits: Fitted) -> Table:
    def rows() -> Iterator[list[Cell]]:
        for trace, fit in fits:
            x, y = trace.points(fit.settings.x_range)
            model = fit.curve(x)
            columns = (values.tolist() for values in (x, y, model, fit.baseline.curve(x), y - model))
            yield from ([trace.source.name, trace.name, *point] for point in zip(*columns, strict=True))

    x_unit, y_unit, _ = _units(fits)
    units = {"x": x_unit} | dict.fromkeys(("measured", "model", "baseline", "residual"), y_unit)
    return Table("Curves", ["source", "trace", *units], rows(), units)
