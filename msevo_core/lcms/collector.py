"""Gathering measured profiles into the tables of a result."""

from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats, Records
from msevo_core.lcms.elution import MeasuredPeak, Measurement
from msevo_core.lcms.result import FEATURE, STORED_SLOTS


def collected(
    targets: Records, ions: Records, measurements: Sequence[Measurement], origin: int
) -> tuple[Records, Records, Floats]:
    """A result's `table`, `profiles` and `peaks`. `ions` have each target's `charge` and `isotopes`."""
    profiles, sizes = targets.copy(), np.array([len(found.model) for found in measurements], dtype=np.int64)
    profiles["baseline"] = np.reshape([found.baseline for found in measurements], (-1, 2))
    profiles["first_peak"], profiles["stop_peak"] = sizes.cumsum() - sizes, sizes.cumsum()
    owners = np.repeat(np.arange(len(targets)), [len(found.peaks) for found in measurements])
    numbers = np.reshape(
        [peak for found in measurements for peak in found.peaks], (-1, len(MeasuredPeak._fields))
    )
    table = np.zeros(owners.size, FEATURE)
    for name, column in zip(MeasuredPeak._fields, numbers.T, strict=True):
        table[name] = column
    table["mz"], table["origin"], table["profile"] = profiles["masses"][owners, 0], origin, owners
    table["charge"], table["isotopes"] = ions["charge"][owners], ions["isotopes"][owners]
    profiles["own_times"][owners] = np.column_stack((table["start"], table["end"]))
    peaks = np.vstack(
        [np.zeros((0, STORED_SLOTS)), *(found.model[:, :STORED_SLOTS] for found in measurements)]
    )
    return table, profiles, peaks
