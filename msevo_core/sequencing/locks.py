"""The user's own guess, and the residues that are held in place in it."""

from collections.abc import Collection

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.errors import MsevoError
from msevo_core.sequencing.alphabet import Alphabet
from msevo_core.sequencing.evidence import Evidence
from msevo_core.sequencing.kernels.tables import Codes
from msevo_core.sequencing.peptides import Peptide


class Locks:
    """A locked residue keeps its distance, in mass, from one end of the peptide."""

    def __init__(self, peptide: Peptide = (), places: Collection[int] = ()) -> None:
        if not set(places) <= set(range(len(peptide))):
            raise MsevoError("A locked place lies outside the guessed peptide.")
        self._peptide, self.guesses = peptide, [peptide] if peptide else []
        self.places = np.array(sorted(places), dtype=np.int64)
        self._sums = np.append(0.0, np.cumsum([residue.mass for residue in peptide]))

    def suffixes(self, evidence: Evidence) -> list[Floats]:
        """The masses at which a beam must break: counted from the C-terminus, and from the N-terminus."""
        cuts = self._sums[np.union1d(self.places, self.places + 1)]
        fits = abs(evidence.misses(self._sums[-1:])[0, 1]) <= 1.0
        totals = [self._sums[-1]] if fits else [self._sums[-1], evidence.refined_total(0)]
        return [total - cuts[(cuts > 1.0) & (cuts < total - 1.0)] for total in totals] if cuts.size else []

    def places_in(self, codes: Codes, alphabet: Alphabet, reach: float) -> Mask:
        """Peptides × places × locks: where each lock is met."""
        sums, locked_codes = alphabet.running(codes), alphabet.encode([self._peptide])[0, self.places]
        shifts = sums[:, :-1, np.newaxis] - self._sums[self.places]
        from_end = shifts - (sums[:, -1] - self._sums[-1])[:, np.newaxis, np.newaxis]
        return (codes[:, :, np.newaxis] == locked_codes) & (
            np.minimum(np.abs(shifts), np.abs(from_end)) < 2.0 * reach
        )

    def allow(self, codes: Codes, alphabet: Alphabet, reach: float) -> Mask:
        if not self.places.size:
            return np.ones(len(codes), dtype=bool)
        return np.all(np.any(self.places_in(codes, alphabet, reach), axis=1), axis=1)
