"""An impurity profile: each peak as a percentage of all, and whether it is within its limit."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.assay.flags import NO_SIGNAL
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import BLANK, STANDARD, AssayMethod, Compound
from msevo_core.assay.result import Assay

_DILUTE = 0.1
"""Of the largest main peak in any other injection."""


def is_beside_main(compound: Compound, method: AssayMethod) -> bool:
    """Whether it is on the main peak's chromatogram. One that names none is."""
    if not method.profile.main:
        return False
    main, channel = method.compound_named(method.profile.main), (compound.trace.casefold(), compound.mz)
    return channel in (("", None), (main.trace.casefold(), main.mz))


def is_only_profiled(compound: Compound, method: AssayMethod, injections: Sequence[Injection]) -> bool:
    """Whether it gets a percentage and no concentration."""
    calibrated = compound.name in (*method.stored, *method.internal_standards) or any(
        row.holds(compound.name) for row in injections
    )
    return is_beside_main(compound, method) and not calibrated


class Spread(NamedTuple):
    """Of replicates, for each peak and then the total. NaN unless all of them have the peak."""

    sample: str
    rows: list[int]
    mean: Floats
    rsd: Floats


@dataclass(frozen=True, eq=False)
class Purity:
    """Of an assay whose method has a main peak. Arrays are injections × `compounds`."""

    assay: Assay

    @cached_property
    def compounds(self) -> list[Compound]:
        """In the order of their times. An internal standard is no impurity."""
        method = self.assay.method
        found = [
            compound
            for compound in method.compounds
            if is_beside_main(compound, method)
            and compound.name not in method.internal_standards - {method.profile.main}
        ]
        main = method.compound_named(method.profile.main).time or 1.0
        return sorted(found, key=lambda compound: compound.relative_time or (compound.time or 0.0) / main)

    @cached_property
    def main(self) -> int:
        return [compound.name for compound in self.compounds].index(self.assay.method.profile.main)

    @cached_property
    def rows(self) -> list[int]:
        return [row for row, injection in enumerate(self.assay.injections) if injection.type != BLANK]

    def _of(self, name: str) -> Floats:
        return np.array(
            [
                [getattr(row[compound.name], name) for compound in self.compounds]
                for row in self.assay.amounts
            ],
            dtype=float,
        )

    @cached_property
    def times(self) -> Floats:
        return self._of("time")

    @cached_property
    def relative_times(self) -> Floats:
        return self.times / self.times[:, [self.main]]

    @cached_property
    def percents(self) -> Floats:
        """NaN where the peak was not found, and throughout an injection whose main peak has no true area."""
        areas = self._of("area") / [compound.response_factor or 1.0 for compound in self.compounds]
        totals = np.nansum(areas, axis=1) + np.array(self.assay.unlisted or 0.0)
        main = self.assay.method.profile.main
        saturated = np.array(["saturated" in row[main].flags for row in self.assay.amounts])
        whole = (areas[:, self.main] > 0.0) & ~saturated
        return 100.0 * areas / np.where(whole, totals, np.nan)[:, np.newaxis]

    @cached_property
    def reported(self) -> Mask:
        """Whether each is an impurity at the reporting threshold or above."""
        return (self.percents >= self.assay.method.profile.reporting_threshold) & (
            np.arange(len(self.compounds)) != self.main
        )

    @cached_property
    def listed(self) -> list[int]:
        """The places of the compounds that are named, or are reported in some injection."""
        anywhere = self.reported[self.rows].sum(axis=0)
        return [
            place for place, compound in enumerate(self.compounds) if anywhere[place] or not compound.unknown
        ]

    @cached_property
    def totals(self) -> Floats:
        return np.where(
            np.isfinite(self.percents[:, self.main]),
            np.where(self.reported, self.percents, 0.0).sum(axis=1),
            np.nan,
        )

    @cached_property
    def limits(self) -> list[float | None]:
        usual = self.assay.method.profile.unknown_limit
        return [
            None if place == self.main else usual if compound.limit is None else compound.limit
            for place, compound in enumerate(self.compounds)
        ]

    @cached_property
    def over(self) -> Mask:
        """A limit of its own holds below the reporting threshold too."""
        stated = np.array([compound.limit is not None for compound in self.compounds])
        over = np.asarray(self.percents > np.array(self.limits, dtype=float)) & (self.reported | stated)
        return over & self._judged[:, np.newaxis]

    @cached_property
    def total_over(self) -> Mask:
        return self._judged & (self.totals > np.array(self.assay.method.profile.total_limit, dtype=float))

    @cached_property
    def _judged(self) -> Mask:
        """All but the standards that are so dilute that the system's own peaks would pass for impurities."""
        areas = np.nan_to_num(self._of("area")[:, self.main])
        standards = np.array([injection.type == STANDARD for injection in self.assay.injections])
        return np.asarray(~standards | (areas >= _DILUTE * areas[~standards].max(initial=0.0)))

    @property
    def has_limits(self) -> bool:
        return any(limit is not None for limit in (*self.limits, self.assay.method.profile.total_limit))

    def failures(self, row: int) -> list[str]:
        """Clauses on what in an injection is not within its limit."""
        amounts, settings = self.assay.amounts[row], self.assay.method.profile
        of_main = amounts[settings.main].flags
        if not self._judged[row]:
            return []
        if np.isnan(self.totals[row]):
            return ["its main peak is saturated" if "saturated" in of_main else "it has no main peak"]
        return [
            *["its main peak is too weak to test the limits"] * ("too_weak" in of_main and self.has_limits),
            *(
                f"{self.compounds[place].name} is {self.percents[row, place]:.3f}%"
                for place in np.flatnonzero(self.over[row])
            ),
            *[f"the total is {self.totals[row]:.3f}%"] * bool(self.total_over[row]),
            *(
                f"{compound.name} is covered"
                for compound in self.compounds
                if compound.limit is not None and "covered" in amounts[compound.name].flags
            ),
            *(
                f"{self.compounds[place].name} is outside the run"
                for place in self.listed
                if NO_SIGNAL in amounts[self.compounds[place].name].flags
                and (self.limits[place], settings.total_limit) != (None, None)
            ),
        ]

    @cached_property
    def spreads(self) -> list[Spread]:
        groups, values = defaultdict[str, list[int]](list), np.column_stack((self.percents, self.totals))
        for row in self.rows:
            groups[self.assay.injections[row].sample].append(row)
        return [
            Spread(
                sample,
                rows,
                mean := values[rows].mean(axis=0),
                100.0 * values[rows].std(axis=0, ddof=1) / np.where(mean > 0.0, mean, np.nan),
            )
            for sample, rows in groups.items()
            if sample and len(rows) > 1
        ]


def purity_of(assay: Assay | None) -> Purity | None:
    return Purity(assay) if assay and assay.method.profile.main else None
