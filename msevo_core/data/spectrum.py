"""One mass spectrum, or one of a diode array's."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError

OPTICAL = 0
"""The level of a spectrum whose axis is wavelength, in nm."""
ANALYSER = "analyser"
"""The field that has one of these, if the file says what recorded the spectrum."""
FOURIER, TOF, ION_TRAP, QUADRUPOLE = "Fourier transform", "time of flight", "ion trap", "quadrupole"
CALIBRATION = "lock mass"
"""The kind of a scan that only calibrates the instrument."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One spectrum. What the file does not say is None.

    Attributes
    ----------
    mz, intensity
        Its points, with intensities as the file gives them.
    level
        1 for a survey scan, 2 or more for MS/MS, and 0 for a UV spectrum, whose `mz` is in nm.
    precursor_mz, charge
        Of the ion that was fragmented.
    polarity
        1 or −1.
    centroided
        True for a list of peaks, and False for a profile.
    """

    mz: Floats
    intensity: Floats
    title: str = ""
    level: int = 1
    time: float | None = None
    """In minutes."""
    end_time: float | None = None
    """Of the last scan, if this is the mean of several."""
    precursor_mz: float | None = None
    charge: int | None = None
    polarity: int | None = None
    centroided: bool | None = None
    fields: Mapping[str, str] = field(default_factory=dict)
    """The other lines of a library's or peak list's entry."""
    native_id: str = ""
    """What the instrument calls it, such as `controllerType=0 controllerNumber=1 scan=4711`."""
    activation: str = ""
    """How its precursor was fragmented: CID, HCD, ETD, EThcD and so on."""
    isolation_window: tuple[float, float] | None = None
    """The lowest and highest m/z that were let through to be fragmented."""
    kind: str = ""
    """Empty for an ordinary scan; else such as `SIM`, `lock mass` or `function 2`. Kinds are never summed."""
    scan_window: tuple[float, float] | None = None
    """The lowest and highest m/z that were scanned."""
    mobility: float | None = None
    """Its drift time or 1/K0, or NaN if each point has its own. Reading sums a frame and drops this."""

    def check(self) -> None:
        if self.mz.shape != self.intensity.shape:
            raise MsevoError(
                f"the spectrum '{self.title[:60]}' has {self.mz.size} m/z values but "
                f"{self.intensity.size} intensities."
            )
        if not (0 <= self.level < 100 and abs(self.charge or 0) < 30_000):
            raise MsevoError(f"the spectrum '{self.title[:60]}' has an impossible MS level or charge.")


def nominal(mz: Floats) -> Floats:
    """Each whole mass takes in from 0.3 below it to 0.7 above, as hydrogen makes most ions heavier."""
    return np.floor(mz + 0.3)
