"""What an assay gives."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from msevo_core.assay.curves import Curve
from msevo_core.assay.flags import EXPECTED, NOT_FOUND
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import (
    ADDITION,
    QC,
    STANDARD,
    AssayMethod,
    Entry,
    PeakTemplate,
    StoredCalibration,
)
from msevo_core.assay.series import Picture
from msevo_core.data import Trace


@dataclass(frozen=True, eq=False)
class Amount:
    """One compound in one injection. What is unknown or was not found is None, never zero.

    Attributes
    ----------
    time, area, area_error
        Of its peak, in x units and in signal × x units. A dip's area is positive too.
    height, start, end
        Of its peak too.
    qualifier_ratio
        Its qualifier's area over its own.
    response
        What the curve is read with: see `Curve.responses`.
    concentration, error
        In the compound's unit, times the dilution and over the weight; and the standard error of that.
    known, recovery
        The concentration that the sequence states, and the measured one as a percentage of that.
    carry_over
        For a blank, its response as a percentage of that of the weakest standard.
    flags
        Codes such as `not_found`, `below_loq` and `outside_curve`. The manual lists them all.
    corrected
        True if the user chose its peak or its ends, or its area is from a fit in `Injection.fits`.
    """

    time: float | None = None
    area: float | None = None
    area_error: float | None = None
    response: float | None = None
    concentration: float | None = None
    error: float | None = None
    known: float | None = None
    recovery: float | None = None
    carry_over: float | None = None
    flags: tuple[str, ...] = ()
    corrected: bool = False
    picture: Picture | None = None
    """The chromatogram and the model around it, thinned for drawing."""
    height: float | None = None
    start: float | None = None
    end: float | None = None
    qualifier_ratio: float | None = None
    figures: Mapping[str, float | None] = field(default_factory=dict)
    """Its plates, tailing, resolution and signal_to_noise."""

    def flagged(self, *flags: str, **changes: Any) -> Self:
        return dataclasses.replace(self, flags=tuple(dict.fromkeys((*self.flags, *flags))), **changes)

    @property
    def doubtful(self) -> bool:
        return bool(
            set(self.flags) - EXPECTED or (self.known and NOT_FOUND in self.flags and not self.corrected)
        )


class Replicates(NamedTuple):
    sample: str
    compound: str
    rows: tuple[int, ...]
    """The injections that gave a concentration."""
    mean: float
    deviation: float
    rsd: float | None
    """In percent."""
    recovery: float | None


@dataclass(frozen=True, eq=False)
class Assay:
    """Injections × compounds, with their curves.

    Attributes
    ----------
    method
        As it was used, with the times that were found.
    injections
        In the order given.
    amounts
        A row for each injection, which maps each compound's name to its `Amount`.
    curves
        By compound. An internal standard has none, nor has a compound with too few standards.
    additions
        By sample and compound, the line through a series of standard additions.
    warnings
        Sentences on compounds and on the sequence. Doubts about one result are in its flags.
    area_units
        By compound.
    seed, version
        What is needed to repeat it.
    """

    method: AssayMethod
    injections: tuple[Injection, ...]
    amounts: tuple[Mapping[str, Amount], ...]
    curves: Mapping[str, Curve]
    warnings: tuple[str, ...]
    profiles: Mapping[str, PeakTemplate]
    area_units: Mapping[str, str]
    internal_standards: Mapping[str, tuple[float, float]]
    """By compound, its internal standard's usual concentration, and area for unit concentration."""
    seed: int
    version: str
    additions: Mapping[tuple[str, str], Curve]
    volume: float | None
    """That to which all responses are scaled."""
    qualifier_ratios: Mapping[str, float]
    unlisted: tuple[float, ...] = ()
    """In a profile, each injection's area in peaks that are too small to be compounds."""

    @property
    def time_unit(self) -> str:
        """Empty if the injections do not agree on one."""
        signals = (signal for injection in self.injections for signal in injection.signals)
        units = {signal.x_unit if isinstance(signal, Trace) else "min" for signal in signals}
        return units.pop() if len(units) == 1 else ""

    def excluded(self, compound: str) -> list[str]:
        """The names of the standards that are left out of its curve."""
        rows = zip(self.injections, self.amounts, strict=True)
        return [injection.name for injection, amounts in rows if "excluded" in amounts[compound].flags]

    def replicates(self) -> Iterator[Replicates]:
        """Injections of one `sample`, and standards or QCs of one concentration."""
        for compound in self.method.names:
            groups: dict[str, list[int]] = {}
            for row, (injection, amounts) in enumerate(zip(self.injections, self.amounts, strict=True)):
                known, level = amounts[compound].known, "QC" if injection.type == QC else injection.type
                label = injection.sample
                if known and injection.type in (STANDARD, QC, ADDITION):
                    label = f"{label} + {known:g}" if injection.type == ADDITION else f"{level} {known:g}"
                if (
                    label
                    and amounts[compound].concentration is not None
                    and "excluded" not in amounts[compound].flags
                ):
                    groups.setdefault(label, []).append(row)
            for label, rows in groups.items():
                if len(rows) > 1:
                    values = np.array([self.amounts[row][compound].concentration for row in rows])
                    mean, deviation, known = (
                        float(values.mean()),
                        float(values.std(ddof=1)),
                        self.amounts[rows[0]][compound].known,
                    )
                    rsd = 100.0 * deviation / mean if mean > 0.0 else None
                    yield Replicates(
                        label,
                        compound,
                        tuple(rows),
                        mean,
                        deviation,
                        rsd,
                        100.0 * mean / known if known else None,
                    )

    def as_method(self) -> AssayMethod:
        """With the shapes, curves and standards of this sequence, for one that comes later."""
        compounds = {compound.name: compound for compound in self.method.compounds}
        stored = {
            name: StoredCalibration(
                profile=profile,
                amounts=tuple(self.curves[name].amounts.tolist()) if name in self.curves else (),
                responses=tuple(self.curves[name].responses.tolist()) if name in self.curves else (),
                area_unit=self.area_units[name],
                internal_amount=self.internal_standards.get(name, (1.0, None))[0],
                internal_response=self.internal_standards.get(name, (1.0, None))[1],
                unit=compounds[name].unit,
                internal_standard=compounds[name].internal_standard,
            )
            for name, profile in self.profiles.items()
        }
        entries = {
            injection.name: Entry(
                type=injection.type, known=injection.known, dilution=injection.dilution or 1.0
            )
            for injection in self.injections
            if injection.type in (STANDARD, QC)
        }
        learned = tuple(
            dataclasses.replace(
                compound, qualifier_ratio=self.qualifier_ratios.get(name, compound.qualifier_ratio)
            )
            for name, compound in compounds.items()
            if not compound.unknown or any(test.compound == name for test in self.method.suitability)
        )
        return dataclasses.replace(
            self.method, compounds=learned, volume=self.volume, entries=entries, stored=stored
        )
