"""One compound's standards, its curve, and the concentrations that are read from that."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.assay.curves import Curve, fit_curve
from msevo_core.assay.flags import flags_where
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import (
    BLANK,
    LINEAR,
    LOG_LOG,
    QC,
    STANDARD,
    Compound,
    CurveSettings,
    StoredCalibration,
)
from msevo_core.assay.outliers import gross_errors, without_response
from msevo_core.assay.result import Amount
from msevo_core.assay.units import factor_between
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed, plain
from msevo_core.settings import AUTO

OFF_TARGET, _CARRY_OVER = 15.0, 20.0
"""In percent, as in ICH M10."""
_POOR_CURVE, _AROUND_ONE_LEVEL = 0.98, 1.25
_BEYOND_A_BEND, _BEYOND_A_LINE = 1.2, 10.0
"""No concentration is given past so many times the top standard."""
_SEEN_BACKGROUND, _INFERRED_BACKGROUND, _CERTAIN = 0.2, 0.5, 5.0
"""Of the weakest standard: the response at zero that counts, with a standard of zero and without."""
_NEGLIGIBLE = 0.05


class Calibration:
    def __init__(
        self,
        compound: Compound,
        amounts: Sequence[Amount],
        injections: Sequence[Injection],
        settings: CurveSettings,
    ) -> None:
        self._compound, self._injections, self._settings = compound, injections, settings
        self._reasons: dict[int, str] = {}
        """By row, why a standard is left out; empty for a gross error."""
        self._points = {
            row: (amount.known / injection.factor, amount.response or 0.0)
            for row, (amount, injection) in enumerate(zip(amounts, injections, strict=True))
            if injection.type == STANDARD and amount.known is not None and (amount.known or amount.response)
        }
        self._leave_out(amounts)
        self.amounts = [
            amount.flagged("excluded") if row in self._reasons else amount
            for row, amount in enumerate(amounts)
        ]

    def _leave_out(self, amounts: Sequence[Amount]) -> None:
        """The user's choice first, then what gave no true response, and only then what is merely far off."""
        chosen = {row: self._injections[row].in_curve.get(self._compound.name) for row in self._points}
        automatic = self._settings.leave_out_gross
        for row in list(self._points):
            if not amounts[row].response:
                self._drop(row, "it gave no response")
            elif chosen[row] is False:
                self._drop(row, "you chose")
            elif automatic and "saturated" in amounts[row].flags and not chosen[row]:
                self._drop(row, "it saturated the detector")
        if automatic and self._points:
            for row in np.array(list(self._points))[without_response(*self._columns())].tolist():
                if not chosen[row]:
                    self._drop(row, "it gave no response")
            kept = [bool(chosen[row]) for row in self._points]
            for row in np.array(list(self._points))[
                gross_errors(*self._columns(), self._settings, kept)
            ].tolist():
                self._drop(row, "")

    def _drop(self, row: int, reason: str) -> None:
        self._reasons[row] = reason
        del self._points[row]

    def _columns(self) -> tuple[np.ndarray, np.ndarray]:
        x, y = np.array(list(self._points.values())).reshape(-1, 2).T
        return x, y

    def fit(self, stored: StoredCalibration | None) -> Curve:
        """Also reads the concentrations."""
        x, y = self._columns()
        if stored is not None:
            factor = factor_between(stored.unit, self._compound.unit)
            if factor is None or bool(stored.internal_standard) != bool(self._compound.internal_standard):
                raise MsevoError("its stored curve is for another unit or internal standard.")
            x, y = factor * np.array(stored.amounts), np.array(stored.responses)
        self._curve = curve = fit_curve(x, y, self._settings)
        self._background = _background_of(curve, self._settings)
        self.amounts = [
            amount.flagged(*flags_where(carry_over=(amount.carry_over or 0.0) > _CARRY_OVER))
            for amount in itertools.starmap(self._read, enumerate(self.amounts))
        ]
        return curve

    def _read(self, row: int, amount: Amount) -> Amount:
        curve, injection = self._curve, self._injections[row]
        if not ((response := amount.response) and (area := amount.area)):
            return amount
        if injection.type == BLANK:
            share = 100.0 * response / float(curve.responses[curve.amounts == curve.lowest].mean())
            amount = dataclasses.replace(amount, carry_over=share)
        bent, top = curve.settings.model != LINEAR, curve.amounts.max()
        found = curve.amount(response)
        if found is None or found > top * (_BEYOND_A_BEND if bent else _BEYOND_A_LINE):
            is_high = response > curve.responses.min()
            if found is None or injection.type != STANDARD:
                return amount.flagged("outside_curve", "above_curve" if is_high else "below_lod")
        # Standards and QCs are made in the same matrix, and are known by what was added to it.
        native = 0.0 if injection.type in (STANDARD, QC) else self._background
        if native > max(_NEGLIGIBLE * (found + native), 0.0) and self._settings.background == AUTO:
            return amount.flagged("background")
        added, found = found, found + native * (self._settings.background == "matrix")
        recovery = 100.0 * found * injection.factor / amount.known if amount.known else None
        leeway = 1.0 if np.ptp(curve.amounts) else _AROUND_ONE_LEVEL
        doubts = {
            "below_lod": found <= (curve.lod or 0.0),
            "below_loq": found <= (curve.loq or 0.0),
            "outside_curve": not (
                row in self._points or curve.amounts.min() / leeway <= added <= top * leeway
            ),
            "poor_curve": injection.type != STANDARD and _is_poor(curve),
            "recovery": recovery is not None and abs(recovery - 100.0) > OFF_TARGET,
        }
        amount = amount.flagged(*flags_where(**doubts))
        if found <= 0.0:
            return amount
        error = curve.error(found, (amount.area_error or 0.0) * response / area)
        return dataclasses.replace(
            amount,
            concentration=found * injection.factor,
            error=error and error * injection.factor,
            recovery=recovery,
        )

    def warnings(self) -> Iterator[str]:
        name, curve, injections = self._compound.name, self._curve, self._injections
        if not any(injection.is_standard_of(name) for injection in injections):
            yield f"{name}: there is no standard here, so the stored curve is used. Check it with a QC."
        if any("background" in amount.flags for amount in self.amounts):
            size = f"{plain(self._background, 2)} {self._compound.unit}".strip()
            yield (
                f"{name}: the standards respond as if they held {size} more than was added. Say whether that "
                "is in their matrix or is a blank of every injection: under Curve, or with --background."
            )
        for row, reason in sorted(self._reasons.items()):
            recovery = self.amounts[row].recovery
            off = f"it reads {recovery / 100.0:.2g} times its concentration" if recovery else "it is far off"
            yield f"{injections[row].name}: left out of the curve of {name}, as {reason or off}."
        pairs = zip(self.amounts, injections, strict=True)
        if poor := [
            row.name for amount, row in pairs if "recovery" in amount.flags and "excluded" not in amount.flags
        ]:
            verb = "reads" if len(poor) == 1 else "read"
            yield f"{name}: {listed(poor)} {verb} over {OFF_TARGET:g}% from the known concentration."
        if not np.ptp(curve.amounts):
            yield f"{name}: its standards have one concentration, so the curve is a line through zero."
        elif not math.isfinite(curve.variance):
            yield f"{name}: the curve passes through every standard, so it has no errors; add a standard."
        elif _is_poor(curve):
            yield f"{name}: the standards fit their curve poorly (R² {curve.r_squared:.3f})."


def _background_of(curve: Curve, settings: CurveSettings) -> float:
    """The concentration that the standards' response at zero stands for, if they surely have one."""
    intercept, slope, _ = curve.coefficients.tolist()
    if curve.settings.model == LOG_LOG or intercept <= 0.0 or slope <= 0.0:
        return 0.0
    seen, share = bool(np.any(curve.amounts == 0.0)), intercept / slope / curve.lowest
    certain = not intercept < _CERTAIN * math.sqrt(abs(curve.covariance[0, 0]))
    counts = share > _SEEN_BACKGROUND if seen else share > _INFERRED_BACKGROUND and certain
    return intercept / slope if counts or settings.background == "matrix" else 0.0


def _is_poor(curve: Curve) -> bool:
    return bool(np.ptp(curve.amounts)) and math.isfinite(curve.variance) and curve.r_squared < _POOR_CURVE
