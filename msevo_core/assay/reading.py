"""From areas to concentrations. It is quick, so it is done again after every edit."""

import dataclasses
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from msevo_core.assay.corrections import from_fit
from msevo_core.assay.curves import Curve, fit_curve, gross_errors
from msevo_core.assay.flags import EXPECTED, NO_SIGNAL
from msevo_core.assay.injections import Channel, Injection, stored_trace
from msevo_core.assay.method import BLANK, STANDARD, AssayMethod, Compound, CurveSettings, StoredCalibration
from msevo_core.assay.names import factor_between
from msevo_core.assay.result import Amount, Assay
from msevo_core.assay.series import MeasuredSeries, Measurement
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed
from msevo_core.version import __version__

_OFF_TARGET, _CARRY_OVER = 15.0, 20.0
"""In percent, as in ICH M10."""
_ODD_INTERNAL_AREA = 2.0
_POOR_CURVE, _AROUND_ONE_LEVEL = 0.98, 1.25


def read_off(injections: Sequence[Injection], method: AssayMethod, series: MeasuredSeries | None) -> Assay:
    """Without a series, only the injections' own fits give areas."""
    rows = [_areas(injection, index, method, series) for index, injection in enumerate(injections)]
    curves, units, internals, warnings = {}, {}, {}, list(series.warnings if series else ())
    amounts: dict[str, list[Amount]] = {}
    for compound in method.compounds:
        name, pairs = compound.name, list(zip(rows, injections, strict=True))
        calibrated = any(injection.holds(name) for injection in injections)
        stored = None if calibrated else method.stored.get(name)
        column = [
            dataclasses.replace(row[name][0], known=injection.known.get(name)) for row, injection in pairs
        ]
        stated = [
            row[name][1]
            for row, injection in pairs
            if row[name][1] and (injection.holds(name) or not calibrated)
        ]
        units[name] = stored.area_unit if stored else statistics.mode(stated or [""])
        if compound.internal_standard:
            internal = [row[compound.internal_standard][0] for row in rows]
            internals[name] = _usual_internal_standard(internal, injections, compound, stored)
            column = _divide_by_internal_standard(column, internal, injections, compound, internals[name])
            warnings += _internal_standard_warnings(injections, compound)
        amounts[name] = column = [
            _add_flags(dataclasses.replace(amount, response=None), "other_unit")
            if _units_differ(row[name][1], units[name])
            else amount
            for amount, row in zip(column, rows, strict=True)
        ]
        if name in method.internal_standards:
            continue
        column = _exclude_standards(column, injections, compound, method)
        try:
            curve = curves[name] = _curve(column, injections, compound, method.curve_of(compound), stored)
        except MsevoError as error:
            warnings.append(f"{name} has no concentrations, as {error}")
            amounts[name] = [_add_flags(amount, "no_curve") if amount.area else amount for amount in column]
            continue
        amounts[name] = [
            _read_concentration(amount, injection, curve)
            for amount, injection in zip(column, injections, strict=True)
        ]
        warnings += _curve_warnings(name, curve, amounts[name], injections)
    return Assay(
        method,
        tuple(injections),
        tuple({name: amounts[name][row] for name in method.names} for row in range(len(injections))),
        curves,
        tuple(dict.fromkeys(warnings)),
        series.profiles if series else {},
        units,
        internals,
        series.seed if series else 0,
        series.version if series else __version__,
    )


def _areas(
    injection: Injection, row: int, method: AssayMethod, series: MeasuredSeries | None
) -> dict[str, tuple[Amount, str]]:
    """Each with the unit of its area."""
    found, names = {}, {}
    for place, compound in enumerate(method.compounds):
        stored = None if series else stored_trace(injection.signals, Channel.of(compound, method))
        names[compound] = series.traces[row][place] if series else stored.name if stored else ""
        measured = series.at(row, place) if series else Measurement(flags=(NO_SIGNAL,))
        found[compound.name] = _amount(measured), series.area_units[row][place] if series else ""
    for trace in injection.signals:
        if isinstance(trace, Trace) and (fit := injection.fits.get(trace.name)):
            compounds = [compound for compound, name in names.items() if name == trace.name]
            corrected = from_fit(trace, fit, compounds, series.profiles if series else {})
            found |= {
                name: (_amount(measurement, corrected=True), trace.area_unit)
                for name, measurement in corrected.items()
            }
    return found


def _amount(found: Measurement, *, corrected: bool = False) -> Amount:
    return Amount(
        found.time,
        found.area,
        found.error,
        found.area,
        flags=found.flags,
        corrected=corrected,
        picture=found.picture,
    )


def _add_flags(amount: Amount, *flags: str) -> Amount:
    return dataclasses.replace(amount, flags=(*amount.flags, *flags))


def _units_differ(unit: str, other: str) -> bool:
    return unit != other and all(
        area_unit and not area_unit.startswith("signal") for area_unit in (unit, other)
    )


def _usual_internal_standard(
    internal: list[Amount],
    injections: Sequence[Injection],
    compound: Compound,
    stored: StoredCalibration | None,
) -> tuple[float, float]:
    """Its concentration where none is stated, and its area for unit concentration, as the standards have
    them."""
    if stored and stored.internal_response:
        return stored.internal_amount, stored.internal_response
    pairs = list(zip(internal, injections, strict=True))
    pairs = [pair for pair in pairs if pair[1].type == STANDARD and pair[0].area] or pairs
    given = [injection.known.get(compound.internal_standard) for _, injection in pairs]
    usual = statistics.median([amount for amount in given if amount] or [1.0])
    responses = [
        standard.area / (amount or usual)
        for (standard, _), amount in zip(pairs, given, strict=True)
        if standard.area
    ]
    return usual, statistics.median(responses or [1.0])


def _internal_standard_warnings(injections: Sequence[Injection], compound: Compound) -> Iterator[str]:
    stating = {injection.type for injection in injections if injection.known.get(compound.internal_standard)}
    if stating and STANDARD not in stating and any(injection.type == STANDARD for injection in injections):
        yield f"No standard states its concentration of {compound.internal_standard}, so that is taken as 1."


def _divide_by_internal_standard(
    amounts: list[Amount],
    internal: list[Amount],
    injections: Sequence[Injection],
    compound: Compound,
    usual: tuple[float, float],
) -> list[Amount]:
    added, typical, found = (
        [injection.known.get(compound.internal_standard) or usual[0] for injection in injections],
        usual[1],
        [],
    )
    responses = [
        standard.area / amount if standard.area else None
        for standard, amount in zip(internal, added, strict=True)
    ]
    for amount, standard, response, injection in zip(amounts, internal, responses, injections, strict=True):
        if response is None:
            lacking = ["no_internal_standard"] if amount.area or injection.type != BLANK else []
            found.append(_add_flags(dataclasses.replace(amount, response=None), *lacking))
            continue
        odd = (
            abs(math.log(response / typical)) > math.log(_ODD_INTERNAL_AREA) or set(standard.flags) - EXPECTED
        )
        amount = dataclasses.replace(amount, response=amount.area / response if amount.area else None)
        found.append(_add_flags(amount, "internal_standard") if odd else amount)
    return found


def _points(amounts: Sequence[Amount], injections: Sequence[Injection]) -> Mapping[int, tuple[float, float]]:
    """By row, the standards that are not left out: the concentration that was injected, and the response."""
    return {
        row: (amount.known / injection.dilution, amount.response)
        for row, (amount, injection) in enumerate(zip(amounts, injections, strict=True))
        if injection.type == STANDARD
        and amount.known is not None
        and amount.response is not None
        and "excluded" not in amount.flags
    }


def _exclude_standards(
    amounts: list[Amount], injections: Sequence[Injection], compound: Compound, method: AssayMethod
) -> list[Amount]:
    """Of the user's choice, of the standards that gave no response, and then of gross errors."""
    amounts = [
        _add_flags(amount, "excluded")
        if injection.type == STANDARD
        and amount.known is not None
        and (injection.in_curve.get(compound.name) is False or (amount.known and amount.response is None))
        else amount
        for amount, injection in zip(amounts, injections, strict=True)
    ]
    points, settings = _points(amounts, injections), method.curve_of(compound)
    if points and settings.leave_out_gross:
        kept = [injections[row].in_curve.get(compound.name, False) for row in points]
        x, y = np.array(list(points.values())).T
        for row in np.array(list(points))[gross_errors(x, y, settings, kept)]:
            amounts[row] = _add_flags(amounts[row], "excluded")
    return amounts


def _curve(
    amounts: list[Amount],
    injections: Sequence[Injection],
    compound: Compound,
    settings: CurveSettings,
    stored: StoredCalibration | None,
) -> Curve:
    """Standards of one concentration give a line through zero."""
    x, y = np.array(list(_points(amounts, injections).values())).reshape(-1, 2).T
    if stored is not None:
        factor = factor_between(stored.unit, compound.unit)
        if factor is None or bool(stored.internal_standard) != bool(compound.internal_standard):
            raise MsevoError("its stored curve is for another unit or internal standard.")
        x, y = factor * np.array(stored.amounts), np.array(stored.responses)
    if np.unique(x).size == 1:
        settings = dataclasses.replace(settings, model="linear", through_origin=True)
    return fit_curve(x, y, settings)


def _read_concentration(amount: Amount, injection: Injection, curve: Curve) -> Amount:
    if amount.response is None or not amount.area:
        return amount
    if (found := curve.amount(amount.response)) is None:
        return _add_flags(amount, "outside_curve")
    error = curve.error(found, (amount.area_error or 0.0) * amount.response / amount.area)
    recovery = 100.0 * found * injection.dilution / amount.known if amount.known else None
    weakest = float(curve.responses[curve.amounts == curve.lowest].mean())
    carry_over = 100.0 * amount.response / weakest if injection.type == BLANK else None
    in_curve = injection.type == STANDARD and amount.known is not None and "excluded" not in amount.flags
    leeway = 1.0 if np.ptp(curve.amounts) else _AROUND_ONE_LEVEL
    doubts = {
        "below_lod": found < (curve.lod or 0.0),
        "below_loq": found < (curve.loq or 0.0),
        "outside_curve": not (
            in_curve or curve.amounts.min() / leeway <= found <= curve.amounts.max() * leeway
        ),
        "poor_curve": injection.type != STANDARD and _is_poor(curve),
        "recovery": recovery is not None and abs(recovery - 100.0) > _OFF_TARGET,
        "carry_over": (carry_over or 0.0) > _CARRY_OVER,
    }
    return dataclasses.replace(
        _add_flags(amount, *(code for code, holds in doubts.items() if holds)),
        concentration=found * injection.dilution,
        error=None if error is None else error * injection.dilution,
        recovery=recovery,
        carry_over=carry_over,
    )


def _is_poor(curve: Curve) -> bool:
    return bool(np.ptp(curve.amounts)) and math.isfinite(curve.variance) and curve.r_squared < _POOR_CURVE


def _why_excluded(amount: Amount, chosen: bool) -> str:
    if amount.response is None:
        return "it gave no response"
    if chosen:
        return "you chose"
    return (
        f"it reads {amount.recovery / 100.0:.2g} times its concentration"
        if amount.recovery
        else "it is far off"
    )


def _curve_warnings(
    name: str, curve: Curve, amounts: Sequence[Amount], injections: Sequence[Injection]
) -> Iterator[str]:
    if not any(injection.holds(name) for injection in injections):
        yield f"{name}: there is no standard here, so the method's stored curve is used. Check it with a QC."
    for amount, injection in zip(amounts, injections, strict=True):
        if "excluded" in amount.flags:
            why = _why_excluded(amount, name in injection.in_curve)
            yield f"{injection.name}: left out of the curve of {name}, as {why}."
    off = [
        injection.name
        for amount, injection in zip(amounts, injections, strict=True)
        if "recovery" in amount.flags and "excluded" not in amount.flags
    ]
    if off:
        yield (
            f"{name}: {listed(off)} read{'s' * (len(off) == 1)} over {_OFF_TARGET:g}% from the known "
            "concentration."
        )
    if not np.ptp(curve.amounts):
        yield f"{name}: its standards have one concentration, so the curve is a line through zero."
    elif not math.isfinite(curve.variance):
        yield (
            f"{name}: the curve passes through every standard, so it has no errors or limits; add a standard."
        )
    elif _is_poor(curve):
        yield f"{name}: the standards fit their curve poorly (R² {curve.r_squared:.3f})."
