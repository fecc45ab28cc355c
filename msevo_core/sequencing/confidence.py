"""How likely a peptide, and each of its residues, is to be right."""

from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.arrays import Floats, Mask
from msevo_core.sequencing.kernels import features
from msevo_core.sequencing.kernels.tables import Codes
from msevo_core.sequencing.model import ScoreModel
from msevo_core.sequencing.scoring import PeptideScorer

_MOST_COMPARED = 150


@dataclass(frozen=True, eq=False)
class ConfidenceFeatures:
    """What the confidences are regressed on."""

    peptide: Floats
    residues: Floats
    unseen: Mask
    """The bonds without a b or y ion."""

    def confidences(self, model: ScoreModel) -> tuple[float, Floats]:
        """A peptide is right only if each residue is."""
        whole = float(self.peptide @ model.peptide_confidence)
        by_residue = (
            np.column_stack((self.residues, np.full(len(self.residues), whole))) @ model.residue_confidence
        )
        return float(scipy.special.expit(whole)), scipy.special.expit(np.maximum(by_residue, whole))


def confidence_features_of(
    scorer: PeptideScorer, codes: Codes, score: float, tried: Codes, scores: Floats
) -> ConfidenceFeatures:
    """Compare a peptide with all that were `tried`, itself among them, whose scores are `scores`."""
    evidence, masses = scorer.evidence, scorer.alphabet.table.masses[codes[codes >= 0]]
    best = np.argsort(-scores, kind="stable")[:_MOST_COMPARED]
    weights, prefixes = np.exp(scores[best] - scores.max()), np.append(0.0, masses.cumsum())
    sums = scorer.alphabet.running(tried[best][:, (tried[best] >= 0).any(axis=0)])
    # An alternative agrees on a residue if it has the same one at the same distance from either end.
    same = np.abs(np.diff(sums, axis=1)[:, :, np.newaxis] - masses) < max(evidence.reach, 0.02) / 2.0 + 0.01
    shifts = sums[:, :-1, np.newaxis] - prefixes[:-1]
    agrees = (
        same
        & (
            (np.abs(shifts) < 0.5)
            | (np.abs(shifts - (sums[:, -1] - prefixes[-1])[:, np.newaxis, np.newaxis]) < 0.5)
        )
    ).any(axis=1)
    total = weights.sum() + np.exp(score - scores.max()) * (score < scores[best[-1]])
    share, marginals = weights @ agrees.all(axis=1) / total, weights @ agrees / total
    (values,), (explained,) = scorer.bond_values(codes[np.newaxis])
    rows = features.cleavages(evidence.peaks, prefixes[-1] - prefixes[1:-1], prefixes[-1], evidence.charge)
    levels = rows[:, : 2 * features.MAIN_IONS : 2].max(axis=1)
    unseen = (levels == 0.0) & (rows[:, 2 * features.ION_NAMES.index("y³⁺")] == 0.0)
    gaps = np.count_nonzero(unseen[1:] & unseen[:-1])
    of_peptide = (
        1.0,
        _odds(share),
        _odds(share) * (share > 0.5),
        np.log(masses.size / 12.0),
        unseen.mean(),
        np.log1p(gaps),
        explained.sum(),
        values[1 : masses.size].mean(),
        levels.mean(),
    )
    around = np.concatenate(([1.0], levels, [1.0]))
    weaker = np.minimum(around[1:], around[:-1])
    residues = np.column_stack(
        (np.ones(masses.size), _odds(marginals), weaker, weaker == 0.0, np.full(masses.size, explained.sum()))
    )
    return ConfidenceFeatures(np.array(of_peptide), residues, unseen)


def _odds(share: Floats) -> Floats:
    return scipy.special.logit(np.clip(share, 1e-4, 1.0 - 1e-3))
