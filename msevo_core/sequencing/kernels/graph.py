"""The spectrum graph, on a grid of the mass from the C-terminus: the best that can follow each."""

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import borrowing, kernel
from msevo_core.sequencing.kernels.tables import Letters, Singles

UNREACHABLE, _CEILING = -1e4, np.float32(1e30)


@kernel
def outlooks(
    suffixes: Floats,
    gains: Floats,
    letters: Letters,
    costs: Floats,
    total: float,
    slack: float,
    reach: float,
    step: float,
) -> tuple[Singles, Singles]:
    """For each cell, the gain of a cleavage there; and that with the best that can follow, by dynamic
    programming."""
    end, size = int((total + slack) / step) + 2, int((total + slack + letters.masses.max()) / step) + 4
    nodes, best = np.zeros(size, dtype=np.float32), np.full(size, UNREACHABLE, dtype=np.float32)
    for k in range(suffixes.size):
        for cell in range(
            max(int((suffixes[k] - reach) / step), 0), min(int((suffixes[k] + reach) / step) + 2, end)
        ):
            nodes[cell] = max(
                nodes[cell], gains[k] * (1.0 - 0.5 * ((cell * step - suffixes[k]) / reach) ** 2)
            )
    goal = max(int((total - slack) / step), 0)
    for cell in range(goal, end):
        best[cell] = -min(((cell * step - total) / slack) ** 2, 1.0)
    # A block shorter than any residue depends only on those after it, so its loop vectorises.
    block, stop = min(int(letters.masses.min() / step), 2048), goal
    while stop > 0:
        start = max(stop - block, 0)
        row = best[start:stop]
        for code in range(costs.size):
            if letters.places[code, 1] or (
                letters.places[code, 0] and stop * step + letters.masses[code] > total - slack
            ):
                jump, cost = int(letters.masses[code] / step + 0.5), np.float32(costs[code])
                later = best[start + jump : stop + jump]
                for cell in range(row.size):
                    # Without the ceiling this becomes a masked store, at a third of the speed on AMD.
                    row[cell] = min(max(row[cell], later[cell] + cost), _CEILING)
        gain = nodes[start:stop]
        for cell in range(row.size):
            row[cell] += gain[cell]
        stop = start
    return nodes, best


@borrowing
def outlook_at(best: Singles, cell: int) -> float:
    """Rounding each residue to whole cells may put a path one cell off."""
    return float(max(best[cell], best[cell - 1] - 0.3, best[cell + 1] - 0.3))
