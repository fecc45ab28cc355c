"""What is measured, and how. All of it saves to one file, which can serve another sequence."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from msevo_core.errors import MsevoError
from msevo_core.settings import Settings, setting

STANDARD, SAMPLE, QC, BLANK, UNUSED = "standard", "sample", "qc", "blank", "unused"
TYPES = (STANDARD, SAMPLE, QC, BLANK, UNUSED)
_TINY = 1e-12


@dataclass(frozen=True, kw_only=True)
class CurveSettings(Settings):
    """How a calibration curve is fitted to the standards."""

    model: str = setting(
        "linear",
        "Curve",
        "Choose quadratic only if the residuals of a line show a bend.",
        choices={"linear": "Linear", "quadratic": "Quadratic"},
    )
    weighting: str = setting(
        "1/x",
        "Weights",
        "Weighting by concentration keeps the weak standards from being swamped.",
        choices={"uniform": "Equal", "1/x": "1/x", "1/x2": "1/x²"},
    )
    through_origin: bool = setting(False, "Through zero", "Fix the intercept at zero.")
    leave_out_gross: bool = setting(
        True,
        "Leave out gross errors",
        "Leave out a standard that is over 1.5 times too high or too low, where the others agree.",
    )


@dataclass(frozen=True, kw_only=True)
class Compound(Settings):
    """A substance to measure. Times are in the x unit of the traces, which is usually minutes.

    Attributes
    ----------
    curve
        Its own settings, in place of the method's.
    """

    name: str = setting("", "Name", "It heads the compound's column in the sequence and in the results.")
    time: float | None = setting(
        None,
        "Time",
        "By default, that of the peak which grows with its concentration in the standards.",
        limits=(-math.inf, math.inf),
    )
    window: float | None = setting(
        None,
        "Window ±",
        "How far the apex may be from that time. By default it follows from the standards' width and drift.",
        limits=(_TINY, math.inf),
    )
    unit: str = setting("", "Unit", "Of its concentrations, such as mM.")
    internal_standard: str = setting(
        "", "Internal standard", "The compound by whose area its own is divided."
    )
    trace: str = setting(
        "",
        "Trace",
        "Part of a channel's name, a transition such as 195.1>138, or a wavelength such as 254 nm.",
    )
    mz: float | None = setting(None, "m/z", "For the chromatogram of one ion.", limits=(_TINY, math.inf))
    curve: CurveSettings | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.name.strip():
            raise MsevoError("A compound needs a name.")


@dataclass(frozen=True, kw_only=True)
class PeakTemplate(Settings):
    """What the standards showed of a compound's peak."""

    time: float
    width: float
    """At half height."""
    window: float
    least_area: float
    """Of the weakest standard."""
    first: float
    step: float
    values: tuple[float, ...]
    """Its shape, at even steps from `first` before the apex. Their integral is 1, or −1 for a dip."""
    window_given: bool = False
    scatter: float = 0.0
    """How far the standards' own shapes are from it, as a share of its height."""
    drift: float = 0.0
    """The farthest that a standard's apex is from its time."""
    neighbours: tuple[float, ...] = ()
    """Where most standards have other peaks nearby, counted from its apex."""

    def __post_init__(self) -> None:
        numbers = (self.time, self.least_area, self.first, *self.values)
        positive = all(0.0 < length < math.inf for length in (self.width, self.window, self.step))
        if not (positive and len(self.values) > 3 and any(self.values) and all(map(math.isfinite, numbers))):
            raise MsevoError("A stored peak shape is damaged.")


@dataclass(frozen=True, kw_only=True)
class StoredCalibration(Settings):
    """Serves a sequence that has no standard of this compound."""

    profile: PeakTemplate
    amounts: tuple[float, ...] = ()
    responses: tuple[float, ...] = ()
    area_unit: str = ""
    internal_amount: float = 1.0
    """Of its internal standard, where an injection states none."""
    unit: str = ""
    internal_standard: str = ""
    internal_response: float | None = None
    """The usual area of that, for unit concentration."""

    def __post_init__(self) -> None:
        if len(self.amounts) != len(self.responses) or not all(
            map(math.isfinite, self.amounts + self.responses)
        ):
            raise MsevoError("A stored curve is damaged.")


@dataclass(frozen=True, kw_only=True)
class Entry(Settings):
    """What a sequence says of one injection."""

    type: str = SAMPLE
    known: Mapping[str, float] = field(default_factory=dict)
    dilution: float = 1.0
    sample: str = ""
    in_curve: Mapping[str, bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.type not in TYPES:
            raise MsevoError(f"The type must be standard, sample, qc, blank or unused, not '{self.type}'.")
        if not all(0.0 <= amount < math.inf for amount in self.known.values()):
            raise MsevoError("A concentration must be a number of zero or more.")
        if not 0.0 < self.dilution < math.inf:
            raise MsevoError("A dilution must be a number above zero, such as 10 for tenfold.")


@dataclass(frozen=True, kw_only=True)
class AssayMethod(Settings):
    """The compounds, and how their curves are fitted. `Assay.as_method` adds what the standards showed.

    Attributes
    ----------
    compounds
        Each with a name of its own.
    curve
        For the compounds that have no settings of their own.
    """

    compounds: tuple[Compound, ...] = ()
    curve: CurveSettings = field(default_factory=CurveSettings)
    mz_tolerance: float | None = setting(
        None,
        "m/z tolerance ±",
        "By default 15 ppm if the m/z has three decimals or more, and otherwise 0.4.",
        limits=(_TINY, 100.0),
    )
    entries: Mapping[str, Entry] = field(default_factory=dict)
    """By the name of an injection, what an earlier sequence said of its standards, QCs and blanks."""
    stored: Mapping[str, StoredCalibration] = field(default_factory=dict)
    """By compound, the peak shape and the standards of that sequence."""

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "compounds", tuple(self.compounds))
        for name, count in Counter(compound.name.casefold() for compound in self.compounds).items():
            if count > 1:
                raise MsevoError(f"Two compounds are called {name}.")
        plain = {compound.name for compound in self.compounds if not compound.internal_standard}
        for compound in self.compounds:
            if compound.internal_standard and compound.internal_standard not in plain:
                raise MsevoError(
                    f"The internal standard of {compound.name} must be another compound, which has none "
                    f"itself; '{compound.internal_standard}' is not."
                )

    @property
    def names(self) -> list[str]:
        return [compound.name for compound in self.compounds]

    @property
    def internal_standards(self) -> set[str]:
        return {compound.internal_standard for compound in self.compounds} - {""}

    def curve_of(self, compound: Compound) -> CurveSettings:
        return compound.curve or self.curve
