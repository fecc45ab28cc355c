"""A chromatogram or a profile spectrum."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data.derived import Derived
from msevo_core.errors import MsevoError


@dataclass(frozen=True)
class Source:
    """The file that data came from: its name, its format, and the SHA-256 of its bytes in hexadecimal."""

    name: str = ""
    format: str = ""
    sha256: str = ""


def stem_of(source: Source) -> str:
    return re.sub(r"(?i)(?<=.)(\.[a-z]\w{0,5})?(\.gz)?$", "", source.name, count=1)


@dataclass(frozen=True)
class ReportedPeak:
    """A row of the peak table that the instrument's data system wrote into the file.

    `position`, `start` and `end` are in the trace's x unit. `area` and `height` are as the file states
    them, in the data system's own units, which are often not the trace's. `name` is the compound's, or
    empty. Every number is finite; what the file does not give is None.
    """

    position: float
    area: float | None = None
    height: float | None = None
    start: float | None = None
    end: float | None = None
    name: str = ""


@dataclass(frozen=True)
class SampleHeader:
    """What a data system's file says of its injection. The volume is in µL."""

    name: str = ""
    type: str = ""
    level: str = ""
    volume: float | None = None
    dilution: float | None = None
    weight: float | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """A chromatogram or a profile spectrum, in the order measured.

    Attributes
    ----------
    x, y
        Time or m/z, and the signal there. They are copied, and cannot be changed. A missing value is NaN.
    name
        Of the channel or column in its file.
    x_unit, y_unit
        Such as `min` or `m/z`, and `mAU`; empty if unknown. Readers convert times to minutes.
    source
        The file that it was read from.
    """

    x: Floats
    y: Floats
    name: str = "trace"
    x_unit: str = ""
    y_unit: str = ""
    source: Source = Source()
    reported_peaks: tuple[ReportedPeak, ...] = ()
    """The data system's own peak table, in the file's order."""
    centroided: bool = False
    """Whether its points are the centroids of a mass spectrum's peaks, which have no shape to fit."""
    blank: Source | None = None
    """The file of the blank that has been subtracted from it."""
    header: SampleHeader | None = None

    def __post_init__(self) -> None:
        for axis in ("x", "y"):
            values = np.array(getattr(self, axis), dtype=np.float64)
            values.flags.writeable = False
            object.__setattr__(self, axis, values)
        object.__setattr__(self, "reported_peaks", tuple(self.reported_peaks))
        if self.x.ndim != 1 or self.x.shape != self.y.shape:
            raise MsevoError(f"{self.label}: x and y must be two lists of the same length.")

    @property
    def label(self) -> str:
        """What a message calls this trace."""
        file = self.source.name
        return f"{file} ({self.name})" if file and self.name not in file else file or self.name

    @property
    def area_unit(self) -> str:
        return f"{self.y_unit or 'signal'}·{self.x_unit}" if self.x_unit else ""

    @cached_property
    def derived(self) -> Derived:
        return Derived()

    def points(self, x_range: tuple[float, float] | None = None) -> tuple[Floats, Floats]:
        """The finite points within a range, in order of rising x."""
        keep = np.isfinite(self.x) & np.isfinite(self.y)
        if x_range is not None:
            keep &= (self.x >= x_range[0]) & (self.x <= x_range[1])
        order = np.argsort(self.x[keep], kind="stable")
        return self.x[keep][order], self.y[keep][order]
