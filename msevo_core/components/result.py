"""A run's components."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.components.marks import Mark
from msevo_core.components.settings import ComponentSettings


class Flag(NamedTuple):
    label: str
    meaning: str


UNSETTLED, SHARED, MISFIT, BROAD, SHOULDER = "unsettled", "shared", "misfit", "broad", "shoulder"
SATURATED, CUT_OFF, WEAK, OTHER = "saturated", "cut_off", "weak", "other_spectrum"
FLAGS = {
    UNSETTLED: Flag(
        "area unsettled",
        "Some of a neighbour may be hidden in it. Use its quantifier's area, or give it a known spectrum.",
    ),
    SHARED: Flag("no channel of its own", "A neighbour has its quantifier too, so that area is a rough one."),
    MISFIT: Flag("poor fit", "Its profile or its baseline does not follow the signal."),
    BROAD: Flag(
        "very broad", "It is far wider than its neighbours: overloaded, or left from an earlier injection."
    ),
    SHOULDER: Flag(
        "shoulder",
        "It has a shoulder with the same spectrum, which may be an isomer. Add a component there to part "
        "them.",
    ),
    SATURATED: Flag("saturated", "A channel is at the detector's limit, so its area is too low."),
    CUT_OFF: Flag("cut off", "Some of its scans are missing, so its quantifier's area is too low."),
    WEAK: Flag("weak", "It is under the least S/N, and is listed because you marked it."),
    OTHER: Flag("other spectrum", "Its spectrum is unlike the one that it was given."),
}


@dataclass(frozen=True)
class Match:
    """An entry of the library: its `name`, a `score` from 0 to 1, and its `retention_index` if it has one."""

    name: str
    score: float
    entry: int
    """Its place in the library."""
    retention_index: float | None = None


@dataclass(frozen=True, eq=False)
class Component:
    """One compound's elution profile and pure spectrum. Times are in minutes, and areas in signal × minutes.

    Attributes
    ----------
    time, width
        Its apex, and its width at half height.
    channels, areas
        Its spectrum: the m/z or wavelengths in which it has any area, and those areas.
    quantifier, qualifier
        Its most selective strong channel, and the next.
    times, profile
        Its part of the summed signal.
    name
        From the user or a standard. A library only gives `matches`, the best first.
    flags
        The codes of any doubts about it.
    mark
        By which it can be edited.
    """

    time: float
    width: float
    channels: Floats
    areas: Floats
    quantifier: float
    qualifier: float | None
    times: Floats
    profile: Floats
    signal_to_noise: float
    mark: Mark
    name: str = ""
    flags: tuple[str, ...] = ()
    retention_index: float | None = None
    matches: tuple[Match, ...] = ()

    @property
    def area(self) -> float | None:
        """Over all channels; None where the data cannot settle that."""
        return None if {UNSETTLED, CUT_OFF}.intersection(self.flags) else float(self.areas.sum())

    @property
    def quantifier_area(self) -> float:
        return self.area_between(self.quantifier, self.quantifier)

    def area_between(self, low: float, high: float) -> float:
        return float(self.areas[(self.channels >= low) & (self.channels <= high)].sum())


@dataclass(frozen=True, eq=False)
class Found:
    """What the search found, in binned scans. Marks and names are applied to it without another search."""

    clusters: Floats
    """A row for each: the ends of its core, its usual width, its neighbourhood's, and its skew."""
    genes: Floats
    owners: Floats
    """The cluster of each row of genes."""
    history: Floats


@dataclass(frozen=True, eq=False)
class Separation:
    """A run's `components`, in order of time. `optical` tells a diode array from a mass spectrometer."""

    components: tuple[Component, ...]
    optical: bool
    settings: ComponentSettings
    marks: tuple[Mark, ...]
    found: Found
    unlisted: int
    """How many more were fitted, but are too weak or were removed."""
    unexplained: float
    """The share of the signal above the baselines, around its peaks, that no profile follows."""
    masses: Floats
    """The measured mean of each nominal m/z, in rising order."""
    times: tuple[float, float]
    """Of its first and last scans."""
    version: str
    alkanes: tuple[tuple[int, float], ...] = ()
    """The carbons and times of the ladder that gave its retention indices."""

    def measured_mass(self, nominal: float) -> float:
        return float(self.masses[np.abs(self.masses - nominal - 0.2).argmin()])
