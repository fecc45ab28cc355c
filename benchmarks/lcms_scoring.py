"""Comparing found features with a list of true ones."""

from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.simulation.lcms import Analyte

MATCH_MZ, MATCH_MINUTES = 0.01, 10.0 / 60.0


def places_of(compounds: Sequence[Analyte]) -> Floats:
    return np.array([(compound.mz, compound.charge, compound.time) for compound in compounds])


def matches(true: Floats, found: Floats, mz: float = MATCH_MZ, minutes: float = MATCH_MINUTES) -> Ints:
    """Both have the columns m/z, charge and time. For each true row a found one or −1, none used twice."""
    apart = np.abs(true[:, np.newaxis, :3] - found[:, :3])
    ones, others = np.nonzero((apart <= (mz, 0.0, minutes)).all(axis=2))
    partners = np.full(len(true), -1)
    for pair in np.argsort(apart[ones, others, 2] / minutes + apart[ones, others, 0] / mz):
        if partners[ones[pair]] < 0 and others[pair] not in partners:
            partners[ones[pair]] = others[pair]
    return partners
