"""What is measured, and how. All of it saves to one file, which can serve another sequence."""

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from msevo_core.errors import MsevoError
from msevo_core.formatting import listed
from msevo_core.settings import AUTO, Settings, checked_range, setting

STANDARD, SAMPLE, QC, BLANK, UNUSED = "standard", "sample", "qc", "blank", "unused"
ADDITION = "addition"
"""A portion of a sample to which known amounts were added."""
TYPES = (STANDARD, SAMPLE, QC, BLANK, ADDITION, UNUSED)
MODEL, DROP, WINDOW, HEIGHT = "model", "drop", "window", "height"
LINEAR, QUADRATIC, LOG_LOG = "linear", "quadratic", "log-log"
SUITABILITY = {
    "rsd": "RSD (%)",
    "plates": "Plates",
    "tailing": "Tailing",
    "resolution": "Resolution",
    "signal_to_noise": "S/N",
}
_TINY = 1e-12


@dataclass(frozen=True, kw_only=True)
class CurveSettings(Settings):
    """How a calibration curve is fitted to the standards."""

    model: str = setting(
        AUTO,
        "Curve",
        "Automatic takes a line, unless another form reads the standards back clearly better.",
        choices={AUTO: "Automatic", LINEAR: "Linear", QUADRATIC: "Quadratic", LOG_LOG: "Log–log"},
    )
    weighting: str = setting(
        AUTO,
        "Weights",
        "Automatic takes those that match how the standards' errors grow with their concentration.",
        choices={AUTO: "Automatic", "uniform": "Equal", "1/x": "1/x", "1/x2": "1/x²"},
    )
    through_origin: bool = setting(False, "Through zero", "Fix the intercept at zero.")
    leave_out_gross: bool = setting(
        True,
        "Leave out gross errors",
        "Leave out a standard that is over 1.5 times too high or too low, where the others agree.",
    )
    background: str = setting(
        AUTO,
        "Response at zero",
        "If standards respond with nothing added: whether that is analyte in their own matrix, or a blank "
        "that every sample has too. Until you say, samples that it would change get no concentration.",
        choices={AUTO: "Ask", "matrix": "Standards' matrix", "blank": "Blank of all"},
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
        "How far the apex may be from that time. By default it follows the scatter of the standards.",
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
    integration: str = setting(
        MODEL,
        "Measured by",
        "model: overlaps are separated; drop: by drop lines; window: all between time ± window; or height.",
        choices={MODEL: "Model", DROP: "Drop lines", WINDOW: "Fixed window", HEIGHT: "Height"},
    )
    direction: str = setting(
        AUTO,
        "Direction",
        "up or down. By default, the way that its peak points in the standards.",
        choices={AUTO: "Automatic", "up": "Up", "down": "Down"},
    )
    qualifier: str = setting("", "Qualifier", "A second m/z, transition or trace, which confirms the peak.")
    qualifier_ratio: float | None = setting(
        None,
        "Qualifier ratio",
        "The qualifier's area over the compound's, such as 0.4. By default, that in the standards.",
        limits=(_TINY, math.inf),
    )
    relative_time: float | None = setting(
        None,
        "Relative time",
        "In a profile: its time over the main peak's, in place of a time.",
        limits=(_TINY, math.inf),
    )
    response_factor: float | None = setting(
        None,
        "Response factor",
        "In a profile, its area is divided by this. By default 1.",
        limits=(_TINY, math.inf),
    )
    limit: float | None = setting(
        None, "Limit (%)", "In a profile: the most that is allowed.", limits=(0.0, 100.0)
    )
    curve: CurveSettings | None = None
    unknown: bool = False
    """Whether a profile found it, and the user has not named it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.name.strip():
            raise MsevoError("A compound needs a name.")


@dataclass(frozen=True, kw_only=True)
class ProfileSettings(Settings):
    """An impurity profile: every peak as a percentage of all. Percentages are compared before rounding."""

    main: str = setting(
        "", "Main peak", "The name of the main compound. It asks for an impurity profile.", empty="No profile"
    )
    reporting_threshold: float = setting(
        0.05,
        "Report from",
        "Smaller peaks are neither listed nor added to the total.",
        unit="%",
        limits=(0.001, 100.0),
    )
    unknown_limit: float | None = setting(
        None,
        "Limit of each",
        "For an impurity that has no limit of its own.",
        unit="%",
        limits=(0.0, 100.0),
        empty="None",
    )
    total_limit: float | None = setting(
        None,
        "Limit of total",
        "For all reported impurities together.",
        unit="%",
        limits=(0.0, 100.0),
        empty="None",
    )
    exclude: str = setting(
        "", "Exclude", "Stretches whose peaks do not count, such as 0-2.5; 27-44.", empty="Nothing"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.excluded

    @property
    def excluded(self) -> list[tuple[float, float]]:
        number = r"\s*(\d+(?:[.,]\d+)?)\s*"
        found = [
            re.fullmatch(f"{number}(?:[-–]|to){number}", part)
            for part in re.split(r";|, ", self.exclude)
            if part.strip()
        ]
        if not all(found):
            raise MsevoError(f"'{self.exclude[:40]}' is not a list of stretches; write it like 0-2.5; 27-44.")
        return [
            checked_range((float(end.replace(",", ".")) for end in ends.groups()), "A stretch")
            for ends in found
            if ends
        ]


@dataclass(frozen=True, kw_only=True)
class SuitabilityTest(Settings):
    """One requirement of the system, which the worst of the standards must meet."""

    compound: str = setting("", "Compound", "Whose peak is tested.")
    test: str = setting(
        "rsd",
        "Test",
        "rsd and tailing may be at most the limit; the others must be at least that.",
        choices=SUITABILITY,
    )
    limit: float = setting(2.0, "Limit", "For rsd, in percent.", limits=(0.0, math.inf))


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
class Correction(Settings):
    """The user's word on one result: the peak at `time`, or the signal within `ends`, or else no peak."""

    time: float | None = None
    ends: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Entry(Settings):
    """What a sequence says of one injection."""

    type: str = SAMPLE
    known: Mapping[str, float] = field(default_factory=dict)
    dilution: float = 1.0
    sample: str = ""
    in_curve: Mapping[str, bool] = field(default_factory=dict)
    volume: float | None = None
    weight: float | None = None
    corrections: Mapping[str, Correction] = field(default_factory=dict)
    point: float | None = None
    """Where it stands in a series, such as its reaction time."""
    question: str = ""
    """What its name left in doubt. Nothing is measured until the user has answered it."""

    def __post_init__(self) -> None:
        if self.type not in TYPES:
            raise MsevoError(f"The type must be {listed(TYPES, 'or')}, not '{self.type}'.")
        if not all(0.0 <= amount < math.inf for amount in self.known.values()):
            raise MsevoError("A concentration must be a number of zero or more.")
        if not 0.0 < self.dilution < math.inf:
            raise MsevoError("A dilution must be a number above zero, such as 10 for tenfold.")
        for noun, value in (("An injection volume", self.volume), ("A weight", self.weight)):
            if value is not None and not 0.0 < value < math.inf:
                raise MsevoError(f"{noun} must be a number above zero.")


@dataclass(frozen=True, kw_only=True)
class AssayMethod(Settings):
    """The compounds, and how their curves are fitted. `Assay.as_method` adds what the standards showed.

    Attributes
    ----------
    compounds
        Each with a name of its own.
    curve
        For the compounds that have no settings of their own.
    profile, suitability
        The impurity profile, if it has a main peak; and the tests of the system.
    """

    compounds: tuple[Compound, ...] = ()
    curve: CurveSettings = field(default_factory=CurveSettings)
    mz_tolerance: float | None = setting(
        None,
        "m/z tolerance ±",
        "By default 15 ppm if the m/z has three decimals or more, and otherwise 0.4.",
        limits=(_TINY, 100.0),
    )
    qualifier_tolerance: float = setting(
        30.0,
        "Qualifier within",
        "How far a qualifier's ratio may be from the expected one, as a share of that.",
        unit="%",
        limits=(_TINY, 1000.0),
    )
    volume: float | None = setting(
        None,
        "Usual volume",
        "Of an injection that states none, and of the stored curves. By default, the standards'.",
        unit="µL",
        limits=(_TINY, math.inf),
    )
    entries: Mapping[str, Entry] = field(default_factory=dict)
    """By name, an earlier sequence's standards and QCs. They serve only files that say they are such."""
    stored: Mapping[str, StoredCalibration] = field(default_factory=dict)
    """By compound, the peak shape and the standards of that sequence."""
    profile: ProfileSettings = field(default_factory=ProfileSettings)
    suitability: tuple[SuitabilityTest, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "compounds", tuple(self.compounds))
        for name, count in Counter(compound.name.casefold() for compound in self.compounds).items():
            if count > 1:
                raise MsevoError(f"Two compounds are called {name}.")
        for name in (*filter(None, [self.profile.main]), *(test.compound for test in self.suitability)):
            if name not in self.names:
                raise MsevoError(f"There is no compound called '{name[:40]}'.")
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

    def with_main(self, name: str) -> Self:
        """For a profile. A compound that it lacks is added, and will be the largest peak."""
        same = next((known for known in self.names if known.casefold() == name.casefold()), name)
        added = (Compound(name=name),) if name and same not in self.names else ()
        compounds = (
            dataclasses.replace(compound, unknown=False) if compound.name == same else compound
            for compound in (*added, *self.compounds)
            if name or not compound.unknown
        )
        return dataclasses.replace(
            self, compounds=tuple(compounds), profile=dataclasses.replace(self.profile, main=same)
        )

    def compound_named(self, name: str) -> Compound:
        return self.compounds[self.names.index(name)]

    def curve_of(self, compound: Compound) -> CurveSettings:
        return compound.curve or self.curve
