"""Everything that decides an alignment, apart from the runs, the anchors and the seed."""

import math
from dataclasses import dataclass, field

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.errors import MsevoError
from msevo_core.settings import AUTO, Settings, checked_range, setting

DEFAULT, PUBLISHED = "default", "published"
FLEXIBILITIES = {
    "shift": "A shift",
    "linear": "A shift and a stretch",
    "quadratic": "A quadratic",
    "smooth": "A smooth curve",
}
"""In order of rising freedom."""


@dataclass(frozen=True, kw_only=True)
class PublishedSettings(Settings):
    """Settings of the published method, which evolves a polynomial that maps time to time.

    References
    ----------
    Schwartz's thesis (2007).
    """

    degree: int = setting(2, "Degree", "Of the polynomial that maps time to time.", limits=(2, 5))
    population: int = setting(500, "Population", "How many polynomials.", limits=(2, 100_000))
    generations: int = setting(500, "Generations", "How long to run.", limits=(1, 1_000_000))
    step: float = setting(
        0.01, "Mutation α", "A child differs by α·N(0, 1) in each coefficient.", limits=(0.0, 10.0)
    )
    restarts: int = setting(
        24,
        "Restarts",
        "Further short searches that begin on blurred traces. The least RMSE wins. Schwartz (2007) has none.",
        limits=(0, 1000),
    )
    standard_mz: float | None = setting(
        None,
        "Standard m/z",
        "The internal standard's channel. Without one, the tallest in its window is taken.",
        limits=(0.0, math.inf),
        empty="None",
    )
    standard_from: float | None = setting(
        None,
        "Standard from",
        "The start of the internal standard's window. Without a standard, a run is scaled by its maximum.",
        limits=(0.0, math.inf),
        empty="None",
    )
    standard_to: float | None = setting(
        None,
        "Standard to",
        "The end of the internal standard's window.",
        limits=(0.0, math.inf),
        empty="None",
    )
    saturation_level: float | None = setting(
        None,
        "Saturation at",
        "The intensity at which the detector saturates.",
        limits=(0.0, math.inf),
        empty="None",
    )
    values: str = setting(
        AUTO,
        "Values summed",
        "Automatic takes whichever makes the runs most similar, if a saturation level is given.",
        choices={AUTO: "Automatic", "all": "All", "under": "Under saturation", "over": "Over saturation"},
    )
    sections: bool = setting(False, "Warp in sections", "Each has at least 100 scans.")
    section_count: int | None = setting(None, "Sections", "How many, if in sections.", limits=(1, 1000))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.values in ("under", "over") and self.saturation_level is None:
            raise MsevoError("Give the saturation level before choosing the values under or over it.")
        if self.standard_from is not None and self.standard_to is not None:
            checked_range((self.standard_from, self.standard_to), "The internal standard's window")


@dataclass(frozen=True, kw_only=True)
class AlignSettings(Settings):
    """How to align a run to a reference.

    Attributes
    ----------
    x_range
        The stretch of each run that is compared, in its time unit. The warp still covers the whole run.
    excluded
        Stretches that are not compared, such as a column flush.
    published
        The settings of the published method.
    """

    method: str = setting(
        DEFAULT,
        "Method",
        "The published method fits a polynomial to the summed signal by its RMSE.",
        choices={DEFAULT: "Matched peaks", PUBLISHED: "Published"},
    )
    max_shift: float = setting(
        25.0, "Maximum shift", "As a share of the reference's length.", unit="%", limits=(0.1, 60.0)
    )
    flexibility: str = setting(
        AUTO,
        "Maximum flexibility",
        "The warp is as free as the peaks left out of its fit support, up to this.",
        choices={AUTO: "Automatic"} | FLEXIBILITIES,
    )
    use_channels: bool = setting(
        True, "Use every m/z or wavelength", "Where the runs have channels, match those and not their sum."
    )
    x_range: tuple[float, float] | None = None
    excluded: tuple[tuple[float, float], ...] = ()
    published: PublishedSettings = field(default_factory=PublishedSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.x_range is not None:
            object.__setattr__(self, "x_range", checked_range(self.x_range))
        excluded = tuple(checked_range(stretch, "An excluded stretch") for stretch in self.excluded)
        object.__setattr__(self, "excluded", excluded)

    def compares(self, time: Floats) -> Mask:
        low, high = self.x_range or (-math.inf, math.inf)
        kept = (time >= low) & (time <= high)
        for start, end in self.excluded:
            kept &= np.logical_or(time < start, time > end)
        return kept
