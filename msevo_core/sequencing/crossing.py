"""The best peptides that can be pieced together from all that were scored."""

import numpy as np

from msevo_core.sequencing.kernels import lattice
from msevo_core.sequencing.kernels.tables import Codes
from msevo_core.sequencing.peptides import MOST_RESIDUES
from msevo_core.sequencing.scoring import DELTA, PSI, PeptideScorer

_LEAST_STEP, _MOST_STEP = 0.01, 0.2
"""In Da. Masses in one step are taken to be the same place."""


def crossed(scorer: PeptideScorer, count: int) -> Codes:
    """Up to so many that are new, the most promising first. Each is the best that has some one bond."""
    (codes, scores), evidence = scorer.pool, scorer.evidence
    fitting = np.flatnonzero(scores[:, DELTA] >= -evidence.slack)
    order = fitting[np.argsort(-scores[fitting, PSI], kind="stable")]
    ends, values, masses, residues = lattice.bonds_of(
        codes[order],
        scorer.parts[order],
        scorer.alphabet.table,
        float(np.clip(evidence.reach, _LEAST_STEP, _MOST_STEP)),
    )
    rising = np.argsort(masses)
    through, ways = lattice.outlooks(ends[rising], values[rising], residues.size)
    # Bonds of one path have one value.
    _, distinct = np.unique(-through.round(6), return_index=True)
    found = lattice.paths_through(ends[rising[distinct[: 3 * count]]], ways, residues, MOST_RESIDUES)
    return found[scorer.is_new(found) & (scorer.deltas(found) >= -evidence.slack)][:count]
