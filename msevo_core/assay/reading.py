"""From areas to concentrations. It is quick, so it is done again after every edit."""

import dataclasses
import statistics
from collections.abc import Sequence

from msevo_core.assay import responses
from msevo_core.assay.additions import read_additions, series_of
from msevo_core.assay.calibration import Calibration
from msevo_core.assay.channels import Channel, stored_trace
from msevo_core.assay.controls import with_qcs_checked
from msevo_core.assay.corrections import from_fit
from msevo_core.assay.curves import Curve
from msevo_core.assay.flags import NO_SIGNAL
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import HEIGHT, AssayMethod, Compound, StoredCalibration
from msevo_core.assay.purity import is_only_profiled
from msevo_core.assay.result import Amount, Assay
from msevo_core.assay.series import FIGURES, MeasuredSeries, Measurement
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted, listed
from msevo_core.version import __version__


def read_off(injections: Sequence[Injection], method: AssayMethod, series: MeasuredSeries | None) -> Assay:
    """Without a series, only the injections' own fits give areas."""
    reading = _Reading(injections, method, series)
    amounts = {compound.name: reading.amounts_of(compound) for compound in method.compounds}
    return Assay(
        method,
        tuple(injections),
        tuple({name: amounts[name][row] for name in method.names} for row in range(len(injections))),
        reading.curves,
        tuple(dict.fromkeys(reading.warnings)),
        series.profiles if series else {},
        reading.units,
        reading.internals,
        series.seed if series else 0,
        series.version if series else __version__,
        reading.additions,
        responses.usual_volume(injections, method),
        reading.ratios,
        series.unlisted if series else (),
    )


class _Reading:
    def __init__(
        self, injections: Sequence[Injection], method: AssayMethod, series: MeasuredSeries | None
    ) -> None:
        self._injections, self._method = injections, method
        self._rows = [_areas(injection, row, method, series) for row, injection in enumerate(injections)]
        self._factors = responses.volume_factors(injections, method)
        self.warnings = list(series.warnings if series else ())
        self.curves: dict[str, Curve] = {}
        self.additions: dict[tuple[str, str], Curve] = {}
        self.units: dict[str, str] = {}
        self.internals: dict[str, tuple[float, float]] = {}
        self.ratios: dict[str, float] = {}

    def amounts_of(self, compound: Compound) -> list[Amount]:
        name, injections = compound.name, self._injections
        has_standards = any(injection.is_standard_of(name) for injection in injections)
        stored = None if has_standards else self._method.stored.get(name)
        amounts = self._responses(compound, stored)
        if name in self._method.internal_standards or is_only_profiled(compound, self._method, injections):
            return amounts
        spiked = self._by_addition(name, amounts)
        if has_standards or stored or not spiked:
            amounts = self._by_curve(compound, amounts, stored)
        else:
            amounts = _without_curve(amounts)
        amounts = list(
            with_qcs_checked([spiked.get(row, amount) for row, amount in enumerate(amounts)], injections)
        )
        if failed := sum("qc_failed" in amount.flags for amount in amounts):
            self.warnings.insert(0, f"{name}: the QCs failed for {counted(failed, 'sample')}.")
        return amounts

    def _measured(self, compound: Compound) -> list[Amount]:
        """With its qualifier checked."""
        name, injections = compound.name, self._injections
        amounts = [row[name][0] for row in self._rows]
        if not compound.qualifier.strip():
            return amounts
        if (expected := responses.expected_ratio(amounts, injections, compound)) is None:
            self.warnings.append(f"{name}: no standard shows its qualifier; check that, or give its ratio.")
        else:
            self.ratios[name] = expected
        return responses.with_qualifier_checked(amounts, expected, self._method.qualifier_tolerance)

    def _responses(self, compound: Compound, stored: StoredCalibration | None) -> list[Amount]:
        name, injections, amounts = compound.name, self._injections, self._measured(compound)
        units = [row[name][1] for row in self._rows]
        of_standards = [unit for unit, row in zip(units, injections, strict=True) if unit and row.holds(name)]
        usual = self.units[name] = (
            stored.area_unit if stored else statistics.mode(of_standards or [*filter(None, units), ""])
        )
        if compound.internal_standard:
            its = self._measured(self._method.compound_named(compound.internal_standard))
            internal = responses.InternalStandard(
                its, injections, self._factors, compound.internal_standard, stored
            )
            amounts, self.internals[name] = list(internal.divide(amounts)), internal.usual
            self.warnings += internal.warnings()
        elif name not in self._method.internal_standards:
            amounts = responses.scaled_by_volume(amounts, self._factors)
            if lacking := listed(
                row.name for row, factor in zip(injections, self._factors, strict=True) if not factor
            ):
                self.warnings.append(
                    f"The injection volumes differ; give that of {lacking}, or the usual one."
                )
        return [
            amount.flagged("other_unit", response=None) if _units_differ(unit, usual) else amount
            for amount, unit in zip(amounts, units, strict=True)
        ]

    def _by_addition(self, name: str, amounts: list[Amount]) -> dict[int, Amount]:
        found: dict[int, Amount] = {}
        for sample, rows in series_of(self._injections, name):
            portions = [amounts[row] for row in rows]
            try:
                self.additions[sample, name], portions = read_additions(
                    portions, [self._injections[row] for row in rows]
                )
            except MsevoError as error:
                self.warnings.append(
                    f"{sample or 'The spiked sample'} has no concentration of {name}, as {error}"
                )
                portions = _without_curve(portions)
            found |= dict(zip(rows, portions, strict=True))
        return found

    def _by_curve(
        self, compound: Compound, amounts: list[Amount], stored: StoredCalibration | None
    ) -> list[Amount]:
        calibration = Calibration(compound, amounts, self._injections, self._method.curve_of(compound))
        try:
            self.curves[compound.name] = calibration.fit(stored)
        except MsevoError as error:
            self.warnings.append(f"{compound.name} has no concentrations, as {error}")
            return _without_curve(calibration.amounts)
        self.warnings += calibration.warnings()
        return calibration.amounts


def _without_curve(amounts: Sequence[Amount]) -> list[Amount]:
    return [amount.flagged("no_curve") if amount.area else amount for amount in amounts]


def _areas(
    injection: Injection, row: int, method: AssayMethod, series: MeasuredSeries | None
) -> dict[str, tuple[Amount, str]]:
    """Each with the unit of its response. A correction in Review goes before a fit from Peaks."""
    found, names = {}, {}
    for place, compound in enumerate(method.compounds):
        stored = None if series else stored_trace(injection.signals, Channel.of(compound, method))
        names[compound] = series.traces[row][place] if series else stored.name if stored else ""
        measured = series.at(row, place) if series else Measurement(flags=(NO_SIGNAL,))
        amount = _amount(measured, compound, injection, corrected=compound.name in injection.corrections)
        found[compound.name] = amount, series.area_units[row][place] if series else ""
    for trace in injection.signals:
        if isinstance(trace, Trace) and (fit := injection.fits.get(trace.name)):
            compounds = [compound for compound, name in names.items() if name == trace.name]
            fitted = from_fit(trace, fit, compounds, series.profiles if series else {})
            for compound in compounds:
                if compound.name in fitted and compound.name not in injection.corrections:
                    before, unit = found[compound.name]
                    measured = dataclasses.replace(fitted[compound.name], ratio=before.qualifier_ratio)
                    found[compound.name] = (
                        _amount(measured, compound, injection, corrected=True),
                        unit or trace.area_unit,
                    )
    return found


def _amount(found: Measurement, compound: Compound, injection: Injection, *, corrected: bool) -> Amount:
    return Amount(
        found.time,
        found.area,
        found.error,
        found.height if compound.integration == HEIGHT else found.area,
        known=injection.known.get(compound.name),
        flags=found.flags,
        corrected=corrected,
        picture=found.picture,
        height=found.height,
        start=found.start,
        end=found.end,
        qualifier_ratio=found.ratio,
        figures={name: getattr(found, name) for name in FIGURES},
    )


def _units_differ(unit: str, other: str) -> bool:
    """An unknown unit of signal may be any, but a height is never an area."""
    if unit == other or not (unit and other):
        return False
    return ("·" in unit) != ("·" in other) or not any(name.startswith("signal") for name in (unit, other))
