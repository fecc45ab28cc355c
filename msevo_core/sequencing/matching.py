"""A spectrum's best peptide of a database, plain or with one change, and the chance that it is right."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.sequencing.database import Database
from msevo_core.sequencing.kernels.tables import Codes, Singles
from msevo_core.sequencing.model import Network, output_of
from msevo_core.sequencing.peptides import Peptide, proforma
from msevo_core.sequencing.result import DATABASE, VARIANT
from msevo_core.sequencing.scoring import DELTA, PSI
from msevo_core.sequencing.search import PeptideSearch
from msevo_core.sequencing.settings import CID, HCD, SequenceSettings
from msevo_core.sequencing.variants import MOST_SHIFT, variants_of

WEIGHTS_FILE = "match_confidence.npz"
_RESCORED, _CHANGED, _STARTS = 12, 8, 3
_FITTED_SIZES = 40, 2800
"""In thousands of peptides. Beyond these, the decoys allow for the database's size."""
_NO_RIVAL = 25.0
"""The lead in Ψ beyond which a rival no longer matters."""


class Proposal(NamedTuple):
    peptide: Peptide
    parent: Peptide
    decoy: bool
    score: float
    """Its parent's, by the table of cleavages."""
    change: str = ""


@dataclass(frozen=True, eq=False)
class Proposals:
    """Of one origin, the best first."""

    origin: str
    search: PeptideSearch
    proposals: Sequence[Proposal]
    codes: Codes
    psi: Floats
    tried: int


@dataclass(frozen=True, eq=False)
class Match:
    origin: str
    search: PeptideSearch
    proposal: Proposal
    codes: Codes
    features: Singles
    confidence: float

    @property
    def start(self) -> str:
        return proforma(self.proposal.parent)


def plain_peptides(search: PeptideSearch, database: Database) -> Proposals | None:
    entries, tried = database.fitting(search.cleavages, _RESCORED)
    found = [
        Proposal(peptide, entry.peptide, entry.decoy, entry.score)
        for entry in entries
        for peptide in entry.placings()
    ]
    return _ranked(DATABASE, search, found, tried)


def changed_peptides(
    search: PeptideSearch, database: Database, settings: SequenceSettings
) -> Proposals | None:
    """One substitution or known modification away. The best de novo peptide tells the precursor's isotope."""
    entries = database.nearest(search.cleavages_of_best(), _CHANGED, MOST_SHIFT)
    found = [
        Proposal(variant.peptide, entry.peptide, entry.decoy, entry.score, variant.change)
        for entry in entries
        for variant in variants_of([entry.peptide], search.evidence, settings, free=False)
        if variant.change
    ]
    return _ranked(VARIANT, search, found, int(np.clip(database.size // 1000, *_FITTED_SIZES)))


def nearest_starts(searches: Sequence[PeptideSearch], database: Database) -> list[Peptide]:
    """The few that match best if any one change of mass is allowed."""
    entries = (
        entry
        for search in searches
        for table in search.cleavages
        for entry in database.nearest(table, 4 * _STARTS, MOST_SHIFT)
    )
    best = sorted((entry for entry in entries if not entry.decoy), key=lambda entry: -entry.score)
    return list(dict.fromkeys(entry.peptide for entry in best))[:_STARTS]


def _ranked(origin: str, search: PeptideSearch, found: Sequence[Proposal], tried: int) -> Proposals | None:
    # Of two ways to one peptide, a target's counts.
    found = list(
        {
            proposal.peptide: proposal for proposal in sorted(found, key=lambda proposal: not proposal.decoy)
        }.values()
    )
    if not found:
        return None
    codes, scores = search.scored([proposal.peptide for proposal in found])
    order = np.argsort(-scores[:, PSI], kind="stable")
    order = order[scores[order, DELTA] >= -search.evidence.slack]
    return (
        Proposals(origin, search, [found[k] for k in order], codes[order], scores[order, PSI], tried)
        if order.size
        else None
    )


def best_of(group: Proposals, rivals: Proposals | None, kind: str) -> Match:
    """`rivals` are of the other origin. Targets and decoys are judged alike."""
    search, best, codes, psi = group.search, group.proposals[0], group.codes[0], group.psi[0]
    pool, scores, _ = search.ranked()
    letters = [[residue.letter for residue in proposal.peptide] for proposal in group.proposals]
    others = (
        scores[(pool != codes).any(axis=1), PSI],
        group.psi[[other != letters[0] for other in letters]],
        group.psi[[proposal.parent != best.parent for proposal in group.proposals]],
        rivals.psi if rivals else np.zeros(0),
    )
    leads = np.clip([psi - other.max(initial=-np.inf) for other in others], -_NO_RIVAL, _NO_RIVAL)
    ((isotope_error, miss),) = search.evidence.misses(
        np.array([sum(residue.mass for residue in best.peptide)])
    )
    features = np.array(
        [
            *search.confidence_features(codes).peptide[1:],
            *leads / 10.0,
            *np.arcsinh(leads),
            isotope_error != 0.0,
            abs(miss),
            search.alphabet.table.variable[codes[codes >= 0]].sum(),
            sum(letter in "KR" for letter in letters[0][:-1]),
            np.log1p(group.tried) / 5.0,
            np.arcsinh(
                best.score
                - max((other.score for other in group.proposals if other.parent != best.parent), default=0.0)
            ),
            best.score / len(best.peptide) / 3.0,
            "→" in best.change,
        ],
        dtype=np.float32,
    )
    confidence = float(
        scipy.special.expit(output_of(_networks()[kind, group.origin], features[np.newaxis])[0])
    )
    return Match(group.origin, search, best, codes, features, confidence)


@functools.cache
def _networks() -> dict[tuple[str, str], Network]:
    with files("msevo_resources").joinpath(WEIGHTS_FILE).open("rb") as stream, np.load(stream) as file:
        return {
            (kind, origin): (file[f"{kind}_{origin}_0"], file[f"{kind}_{origin}_1"])
            for kind in (HCD, CID)
            for origin in (DATABASE, VARIANT)
        }
