"""False discovery rates, from confidences that are probabilities, and from decoys."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy

from msevo_core.errors import MsevoError
from msevo_core.sequencing.result import DATABASE, DE_NOVO, VARIANT, Identification

USUAL_FDR = 0.01
"""For a search of proteins, unless another is given."""


class Brief(NamedTuple):
    """What the rates and the proteins need of an `Identification`."""

    peptide: str
    confidence: float
    origin: str = DE_NOVO
    start: str = ""
    change: str = ""
    decoy: tuple[str, float, str] | None = None


Briefs = Mapping[int, Brief] | Mapping[int, Identification]


def checked_by_decoys(answers: Briefs) -> dict[int, float]:
    """Each one's confidence, lowered where decoys of its origin are commoner than that allows.

    Decoys count chance matches. The confidence also allows for near misses, which no decoy is like.
    """
    confidences = {index: answer.confidence for index, answer in answers.items()}
    for origin in (DATABASE, VARIANT):
        targets = [index for index, answer in answers.items() if answer.origin == origin]
        decoys = [
            answer.decoy[1] for answer in answers.values() if answer.decoy and answer.decoy[0] == origin
        ]
        if not (targets and decoys):
            continue
        levels, places = np.unique([*map(confidences.__getitem__, targets), *decoys], return_inverse=True)
        counts = np.bincount(places)
        shares = np.bincount(places[len(targets) :], minlength=levels.size) / counts
        shares = scipy.optimize.isotonic_regression(shares, weights=counts, increasing=False).x
        chances = (shares / np.maximum(1.0 - shares, shares))[places]
        confidences |= {
            index: min(confidences[index], 1.0 - chance)
            for index, chance in zip(targets, chances.tolist(), strict=False)
        }
    return confidences


def q_values(confidences: Mapping[int, float]) -> dict[int, float]:
    """For each, the expected share of wrong ones among all that are at least as sure."""
    doubts = 1.0 - np.fromiter(confidences.values(), float, len(confidences))
    rising = np.sort(doubts)
    counts = rising.searchsorted(doubts, side="right")
    return dict(zip(confidences, (rising.cumsum()[counts - 1] / counts).round(5).tolist(), strict=True))


def check_rate(fdr: float | None) -> None:
    if fdr is not None and not 0.0 < fdr < 1.0:
        raise MsevoError(f"A false discovery rate is between 0 and 1, such as 0.05, and not {fdr:g}.")
