"""What feature finding gives."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Records
from msevo_core.lcms.settings import FeatureSettings
from msevo_core.lcms.statistics import RunStatistics

STOPPED = "The search was stopped early, so the weaker features are missing."

STORED_SLOTS = 5
"""How many of a peak's numbers are kept. No shape that elution profiles take has more."""

FEATURE = np.dtype(
    [
        ("mz", np.float64),
        ("charge", np.int16),
        ("time", np.float64),
        ("area", np.float64),
        ("area_error", np.float64),
        ("height", np.float64),
        ("fwhm", np.float64),
        ("quality", np.float64),
        ("isotopes", np.int16),
        ("origin", np.int8),
        ("profile", np.int64),
        ("start", np.float64),
        ("end", np.float64),
    ]
)
"""`profile` is a row of the profiles. `start` and `end` are the limits of integration."""
NOT_FOUND, DETECTED, FILLED, CORRECTED = range(4)
ORIGINS = ("not found", "detected", "filled in", "corrected")
"""How an area was obtained. A feature's `origin` and `Amounts.origins` are indices into these words."""

PROFILE = np.dtype(
    [
        ("first", np.int64),
        ("stop", np.int64),
        ("masses", np.float64, 3),
        ("shares", np.float64, 3),
        ("lighter", np.float64, 4),
        ("floor", np.float64),
        ("own_times", np.float64, 2),
        ("baseline", np.float64, 2),
        ("first_peak", np.int64),
        ("stop_peak", np.int64),
    ]
)
"""A slice of the survey scans, and one of the peaks. Peaks outside `own_times` are only its neighbours.
`masses` and `shares` are those of three isotopes. `lighter` is the m/z of a compound whose later isotopes
fall on these, and its ratios to them; or zeros."""

UNEXPLAINED = np.dtype([("mz", np.float64), ("time", np.float64), ("height", np.float64)])


@dataclass(frozen=True, eq=False)
class Features:
    """The features of one LC-MS run.

    Attributes
    ----------
    table
        A structured array with a row for each, by rising m/z. Its columns include `mz` (of the first
        isotope), `charge`, `time` and `fwhm` (minutes), `height`, `area` and `area_error` (intensity ×
        minutes), `quality` (R² near the apex), `isotopes` (how many were found) and `origin` (an index into
        `ORIGINS`).
    compounds
        Which kind of compound the run was taken to hold, as in `FeatureSettings.compounds`.
    polarity
        1 or −1, or 0 if the file does not say.
    warnings
        Sentences on doubts about the whole run.
    settings, version
        What is needed to repeat the search. The version is msevo's.
    seconds
        How long it took.
    explained, unexplained
        The share of the peak-like signal that the features explain, from 0 to 1; and the `mz`, `time` and
        `height` of the tallest peaks that they do not. None if that is not known.
    """

    table: Records
    profiles: Records
    """Where each elution profile lies in the run, and its baseline. The column `profile` indexes these."""
    peaks: Floats
    """The parameters of every peak that was fitted to those profiles, a row for each."""
    statistics: RunStatistics
    """The m/z tolerance, peak width, noise and peak shape that were used for the run."""
    compounds: str
    polarity: int
    warnings: tuple[str, ...]
    settings: FeatureSettings
    version: str
    seconds: float
    explained: float | None = None
    unexplained: Records | None = None

    def __len__(self) -> int:
        return len(self.table)

    @property
    def stopped(self) -> bool:
        return STOPPED in self.warnings

    def joined(self, other: "Features") -> "Features":
        table, profiles = other.table.copy(), other.profiles.copy()
        table["profile"] += len(self.profiles)
        profiles["first_peak"] += len(self.peaks)
        profiles["stop_peak"] += len(self.peaks)
        return dataclasses.replace(
            self,
            table=np.concatenate((self.table, table)),
            profiles=np.concatenate((self.profiles, profiles)),
            peaks=np.vstack((self.peaks, other.peaks)),
        )
