"""The fitted Ψ of whole peptides, for one spectrum."""

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.sequencing.alphabet import Alphabet
from msevo_core.sequencing.enzymes import ENZYMES, TRYPSIN, Enzyme, among
from msevo_core.sequencing.evidence import Evidence
from msevo_core.sequencing.kernels import features, objectives
from msevo_core.sequencing.kernels.tables import LEVEL, Codes, Singles, fingerprints
from msevo_core.sequencing.model import Network, output_of

PSI, H, DELTA, EXPLAINED = range(4)
"""The columns of a peptide's scores."""
_PATTERN_PEAKS, _FIRST_SLOTS = 30, 1 << 16
ENZYME_GAIN = 3.0
"""About what the networks, having seen tryptic peptides, hold against any other."""


class PeptideScorer:
    """It keeps every distinct peptide that it has scored."""

    def __init__(
        self, evidence: Evidence, alphabet: Alphabet, network: Network, enzyme: Enzyme = ENZYMES[TRYPSIN]
    ) -> None:
        self.evidence, self.alphabet, self._network, self._enzyme = evidence, alphabet, network, enzyme
        self._keys, self._numbers = (
            np.zeros(_FIRST_SLOTS, dtype=np.int64),
            np.zeros(_FIRST_SLOTS, dtype=np.int64),
        )
        self._values, self._masses = np.zeros(1), np.append(alphabet.table.masses, 0.0)
        self._tallest = np.sort(
            evidence.peaks.mz[np.argsort(-evidence.peaks.facts[:, LEVEL], kind="stable")[:_PATTERN_PEAKS]]
        )
        self._seen: dict[int, int] = {}
        self._codes: list[Codes] = []
        self._parts: list[Floats] = []
        self._scores = np.zeros((0, 4))

    def widen(self, alphabet: Alphabet) -> None:
        """To one that has the same entries first."""
        self.alphabet, self._masses = alphabet, np.append(alphabet.table.masses, 0.0)

    @property
    def pool(self) -> tuple[Codes, Floats]:
        return np.vstack(self._codes), self._scores

    @property
    def parts(self) -> Floats:
        """Of each Ψ in the pool: what the peptide earns as a whole, and then by each bond."""
        return np.vstack(self._parts)

    def score(self, codes: Codes) -> tuple[Floats, Ints]:
        """Their scores, and the rows of those that are new."""
        before = len(self._seen)
        places = np.array(
            [self._seen.setdefault(key, len(self._seen)) for key in fingerprints(codes).tolist()],
            dtype=np.int64,
        )
        distinct, firsts = np.unique(places, return_index=True)
        fresh = firsts[distinct >= before]
        new = codes[fresh]
        values, explained = self.bond_values(new)
        values += features.EXPLAINED_GAIN * explained
        if self._enzyme != ENZYMES[TRYPSIN]:
            kinds = self.alphabet.table.kinds
            firsts, lasts = kinds[new[:, 0]], kinds[new[np.arange(len(new)), (new >= 0).sum(axis=1) - 1]]
            cut = among(firsts, self._enzyme.before) | among(lasts, self._enzyme.after)
            values[:, 0] += ENZYME_GAIN * (1.0 - among(lasts, "KR") + cut)
        self._codes.append(new)
        self._parts.append(values)
        self._scores = np.vstack(
            (
                self._scores,
                np.column_stack(
                    (values.sum(axis=1), self.patterns(new), self.deltas(new), explained.sum(axis=1))
                ),
            )
        )
        return self._scores[places], fresh

    def is_new(self, codes: Codes) -> Mask:
        return np.array([key not in self._seen for key in fingerprints(codes).tolist()], dtype=bool)

    def patterns(self, codes: Codes) -> Floats:
        return objectives.shared_patterns(self._tallest, self.alphabet.table, codes, self.evidence.reach)

    def deltas(self, codes: Codes) -> Floats:
        return -np.abs(self.evidence.misses(self._masses[codes].sum(axis=1))[:, 1]) * self.evidence.slack

    def bond_values(self, codes: Codes) -> tuple[Floats, Floats]:
        """Peptides × places: first the value of the whole, and then of each bond. And the intensity
        explained."""
        numbers, rows, explained = self.rows(codes)
        self._values[self._values.size - len(rows) :] = (
            output_of(self._network, rows) if self._network else 0.0
        )
        return self._values[numbers], explained

    def rows(self, codes: Codes) -> tuple[Ints, Singles, Floats]:
        """The number of each bond's row of features, from one; the rows that are new; the intensity
        explained."""
        count, room, evidence = self._values.size, int((codes >= 0).sum()), self.evidence
        if 2 * (count + room) > self._keys.size:
            self._keys, self._numbers = np.zeros((2, 1 << (4 * (count + room)).bit_length()), dtype=np.int64)
        rows = np.empty((room, features.BOND_FEATURES), dtype=np.float32)
        misses = np.clip(evidence.misses(self._masses[codes].sum(axis=1)), -1.0, (2.0, 1.0))
        numbers, explained, total = features.bonds(
            evidence.peaks,
            self.alphabet.table,
            codes,
            evidence.charge,
            misses,
            self._keys,
            self._numbers,
            count,
            rows,
        )
        self._values = np.append(self._values, np.zeros(total - count))
        return numbers, rows[: total - count], explained
