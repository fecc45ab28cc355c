"""Which features are charge states or adducts of one substance."""

import warnings

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Records
from msevo_core.chemistry import PROTON, formula_of, mass_of
from msevo_core.lcms.neighbours import pairs_within
from msevo_core.tolerance import Tolerance

_HYDROGEN = mass_of(formula_of("H"))
_SODIUM, _POTASSIUM = (mass_of(formula_of(metal)) - _HYDROGEN for metal in ("Na", "K"))
ADDUCTS = {
    1: (_SODIUM, _POTASSIUM, mass_of(formula_of("NH3"))),
    -1: (_SODIUM, *(mass_of(formula_of(acid)) for acid in ("HCl", "CH2O2", "C2H4O2"))),
}
"""By polarity, what each adds to the protonated or deprotonated molecule, in Da."""
_TOGETHER = 0.3
"""In widths, between their apexes."""
_COARSEST = 0.05
"""In m/z. With a wider tolerance, most differences of mass would be chance."""


def substances_of(
    compounds: Records, times: Floats, widths: Floats, polarity: int, tolerance: Tolerance
) -> Ints:
    """A number from 1 for each row. Rows share one if their masses are so related, and they elute
    together."""
    charge, sign = compounds["charge"], polarity or 1
    mass, reach = charge * (compounds["mz"] - sign * PROTON), charge * tolerance.at(compounds["mz"])
    exact = tolerance.at(500.0) < _COARSEST
    relations = [
        mass,
        *((mass + adduct for adduct in ADDUCTS[sign]) if exact else ()),
        *([2.0 * mass] if exact else ()),
    ]
    edges = [np.zeros((2, 0), np.int64)]
    for number, related in enumerate(relations):
        one, other = pairs_within(related, mass, reach)
        kept = charge[one] != charge[other] if number == 0 else charge[one] == charge[other]
        one, other = one[kept], other[kept]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            apart = np.nanmedian(np.abs(times[one] - times[other]), axis=1) if one.size else np.zeros(0)
        edges.append(np.array((one, other))[:, apart < _TOGETHER * np.maximum(widths[one], widths[other])])
    ends = np.hstack(edges)
    graph = scipy.sparse.coo_array((np.ones(ends.shape[1]), (ends[0], ends[1])), shape=(mass.size, mass.size))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1].astype(np.int64) + 1
