"""From areas to responses: allowing for the volume or an internal standard, and checking the qualifier."""

import math
import statistics
from collections.abc import Iterator, Sequence

from msevo_core.assay.flags import EXPECTED, flags_where
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import BLANK, STANDARD, AssayMethod, Compound, StoredCalibration
from msevo_core.assay.result import Amount

_ODD_INTERNAL_AREA = 2.0


def usual_volume(injections: Sequence[Injection], method: AssayMethod) -> float | None:
    """The method's, else the standards'. Volumes that are all the same need no other."""
    of_standards = [row.volume for row in injections if row.volume and any(map(row.holds, method.names))]
    stated = {injection.volume for injection in injections} - {None}
    return method.volume or (
        statistics.mode(of_standards) if of_standards else stated.pop() if len(stated) == 1 else None
    )


def volume_factors(injections: Sequence[Injection], method: AssayMethod) -> list[float | None]:
    """What scales each area to the usual volume. None where volumes differ, and one is not known."""
    usual, stated = usual_volume(injections, method), {injection.volume for injection in injections} - {None}
    if len(stated | {usual} - {None}) < 2:
        return [1.0] * len(injections)
    volumes = [injection.volume or method.volume for injection in injections]
    return [usual / volume if usual and volume else None for volume in volumes]


def scaled_by_volume(amounts: Sequence[Amount], factors: Sequence[float | None]) -> list[Amount]:
    return [
        amount
        if amount.response is None
        else amount.flagged(response=amount.response * factor)
        if factor
        else amount.flagged("no_volume", response=None)
        for amount, factor in zip(amounts, factors, strict=True)
    ]


class InternalStandard:
    def __init__(
        self,
        amounts: Sequence[Amount],
        injections: Sequence[Injection],
        factors: Sequence[float | None],
        name: str,
        stored: StoredCalibration | None,
    ) -> None:
        self._amounts, self._injections, self._factors, self._name = amounts, injections, factors, name
        rows = range(len(injections))
        usual = [row for row in rows if injections[row].type == STANDARD and amounts[row].response] or rows
        given = [injection.known.get(name) for injection in injections]
        known = stored.internal_amount if stored and stored.internal_response else None
        amount = known or statistics.median([added for row in usual if (added := given[row])] or [1.0])
        self._responses = [
            found.response and found.response / (added or amount)
            for found, added in zip(amounts, given, strict=True)
        ]
        scaled = [response * (factors[row] or 1.0) for row in usual if (response := self._responses[row])]
        self.usual = amount, (stored and stored.internal_response) or statistics.median(scaled or [1.0])
        """Its concentration where none is stated, and its response for unit concentration."""

    def divide(self, amounts: Sequence[Amount]) -> Iterator[Amount]:
        for row, (amount, response) in enumerate(zip(amounts, self._responses, strict=True)):
            if not response:
                lacking = amount.area or self._injections[row].type != BLANK
                yield amount.flagged(*flags_where(no_internal_standard=lacking), response=None)
                continue
            change = abs(math.log(response * (self._factors[row] or 1.0) / self.usual[1]))
            odd = change > math.log(_ODD_INTERNAL_AREA) or bool(set(self._amounts[row].flags) - EXPECTED)
            yield amount.flagged(
                *flags_where(internal_standard=odd), response=amount.response and amount.response / response
            )

    def warnings(self) -> Iterator[str]:
        stating = {injection.type for injection in self._injections if injection.known.get(self._name)}
        if stating and STANDARD not in stating and any(row.type == STANDARD for row in self._injections):
            yield f"No standard states its concentration of {self._name}, so that is taken as 1."


def expected_ratio(
    amounts: Sequence[Amount], injections: Sequence[Injection], compound: Compound
) -> float | None:
    """The stated one, else the median of the standards."""
    ratios = [
        amount.qualifier_ratio
        for amount, injection in zip(amounts, injections, strict=True)
        if amount.qualifier_ratio and (injection.type == STANDARD or injection.holds(compound.name))
        if amount.known != 0.0
    ]
    return compound.qualifier_ratio or (statistics.median(ratios) if ratios else None)


def with_qualifier_checked(
    amounts: Sequence[Amount], expected: float | None, tolerance: float
) -> list[Amount]:
    def is_off(ratio: float | None) -> bool:
        return not (ratio and expected) or 100.0 * abs(ratio / expected - 1.0) > tolerance

    return [
        amount.flagged("qualifier") if amount.area and is_off(amount.qualifier_ratio) else amount
        for amount in amounts
    ]
