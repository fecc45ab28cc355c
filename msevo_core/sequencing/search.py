"""The search of one spectrum at one charge, and the confidence in what it finds."""

import functools
from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.progress import Monitor
from msevo_core.sequencing import evolving
from msevo_core.sequencing.alphabet import alphabet_of
from msevo_core.sequencing.confidence import ConfidenceFeatures, confidence_features_of
from msevo_core.sequencing.crossing import crossed
from msevo_core.sequencing.enzymes import ENZYMES
from msevo_core.sequencing.evidence import Evidence
from msevo_core.sequencing.kernels.tables import Codes, fingerprints
from msevo_core.sequencing.locks import Locks
from msevo_core.sequencing.model import ScoreModel
from msevo_core.sequencing.peptides import Peptide
from msevo_core.sequencing.scoring import DELTA, PSI, PeptideScorer
from msevo_core.sequencing.seeding import (
    ION_TRAP_TRUST,
    TRUST,
    Breadth,
    Cleavages,
    SpectrumGraph,
    cleavage_tables,
)
from msevo_core.sequencing.settings import CID, SequenceSettings
from msevo_core.sequencing.variants import FREE, Variant, variants_of

_CROSSED = 25


class PeptideSearch:
    def __init__(
        self,
        evidence: Evidence,
        settings: SequenceSettings,
        model: ScoreModel,
        starts: Sequence[Peptide],
        locks: Locks,
    ) -> None:
        self.evidence, self._settings, self._model, self._locks = evidence, settings, model, locks
        self._usual, self._enzyme = (
            alphabet_of(settings.fixed, settings.variable),
            ENZYMES[settings.enzyme],
        )
        # Of two ways to the same peptide, the likelier comes last and so counts.
        variants = sorted(variants_of(starts, evidence, settings), key=lambda variant: variant.favour)
        # A guess and its variants are tried too, but earn no favour: it may be our own last answer.
        guesses = [
            variant.peptide
            for variant in variants_of(locks.guesses, evidence, settings)
            if variant.favour > FREE
        ]
        self.alphabet = self._usual.including(
            [*starts, *locks.guesses, *guesses, *(variant.peptide for variant in variants)]
        )
        self.scorer = PeptideScorer(evidence, self.alphabet, model.bond, self._enzyme)
        codes = self.alphabet.encode([variant.peptide for variant in variants])
        self._variants = dict(zip(fingerprints(codes).tolist(), variants, strict=True))
        self.scorer.score(np.vstack((codes, self.alphabet.encode(guesses))))

    def seed(self, breadth: Breadth) -> None:
        graphs = [
            SpectrumGraph(self.evidence, self._usual, self._model.cleavage, self._enzyme, breadth, locked)
            for locked in (np.zeros(0), *self._locks.suffixes(self.evidence))
        ]
        trust = ION_TRAP_TRUST if self._settings.kind == CID else TRUST
        self.scorer.score(np.vstack([graph.best_paths(self._model.bond, trust) for graph in graphs]))

    @functools.cached_property
    def cleavages(self) -> list[Cleavages]:
        return cleavage_tables(self.evidence, self._model.cleavage, self._usual.table)

    def cleavages_of_best(self) -> Cleavages:
        best = self.ranked()[0][:1]
        total = self.alphabet.running(best)[0, -1] if len(best) else self.evidence.total
        return min(self.cleavages, key=lambda table: abs(table.total - total))

    def scored(self, peptides: Sequence[Peptide]) -> tuple[Codes, Floats]:
        """They join the pool, so the evolution may start from them."""
        self.alphabet = self.alphabet.including(peptides)
        self.scorer.widen(self.alphabet)
        codes = self.alphabet.encode(peptides)
        return codes, self.scorer.score(codes)[0]

    def cross(self) -> None:
        self.scorer.score(crossed(self.scorer, _CROSSED))

    def evolve(self, rng: np.random.Generator, monitor: Monitor[Floats]) -> None:
        """A spectrum gets the more of the time, the more it is in doubt."""
        codes = self.ranked()[0]
        doubt = 1.0 - self.confidence_features(codes[0]).confidences(self._model)[0] if len(codes) else 1.0
        evolving.refine(self.scorer, doubt, self.allows, self._settings, rng, monitor)

    def allows(self, codes: Codes) -> Mask:
        return self._locks.allow(codes, self.alphabet, self.evidence.reach)

    def variant(self, codes: Codes) -> Variant | None:
        return self._variants.get(int(fingerprints(codes[np.newaxis])[0]))

    def ranked(self, *, locked: bool = True) -> tuple[Codes, Floats, Floats]:
        """All that have the precursor's mass, the best first: their scores, and Ψ with a hit's favour."""
        codes, scores = self.scorer.pool
        kept = (scores[:, DELTA] >= -self.evidence.slack) & (self.allows(codes) if locked else True)
        codes, scores = codes[kept], scores[kept]
        merits = scores[:, PSI] + self._favours(codes)
        order = np.argsort(-merits, kind="stable")
        return codes[order], scores[order], merits[order]

    def confidence_features(self, codes: Codes) -> ConfidenceFeatures:
        """Compared with all peptides, locked or not: locking a residue must not raise the confidence."""
        merit = self.scorer.score(codes[np.newaxis])[0][0, PSI] + self._favours(codes[np.newaxis])[0]
        tried, _, merits = self.ranked(locked=False)
        if not (tried == codes).all(axis=1).any():
            tried, merits = np.vstack((tried, codes)), np.append(merits, merit)
        return confidence_features_of(self.scorer, codes, merit, tried, merits)

    @functools.cached_property
    def plausibility(self) -> float:
        """Of this charge, once it is seeded. Ψ itself ranks only peptides of one mass."""
        codes, scores, _ = self.ranked()
        return (
            float(
                self.confidence_features(codes[0]).peptide @ self._model.peptide_confidence
                + 10.0 * scores[0, -1]
            )
            if len(codes)
            else -np.inf
        )

    def _favours(self, codes: Codes) -> Floats:
        if not self._variants:
            return np.zeros(len(codes))
        return np.array(
            [
                variant.favour if (variant := self._variants.get(key)) else 0.0
                for key in fingerprints(codes).tolist()
            ]
        )
