"""The residues that a search may use, each with its modifications."""

import functools
import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.sequencing.kernels.tables import LETTERS, PHOSPHATE, Codes, Letters, Stretches
from msevo_core.sequencing.peptides import (
    ABUNDANCES,
    MOST_RESIDUES,
    Modification,
    Peptide,
    Residue,
    modifications_in,
)

_MOST_ENTRIES, _MOST_STRETCHES = 400, 60_000
_VARIABLE_ODDS = 0.15
_SAME_MASS = 2e-3


class Alphabet:
    def __init__(self, entries: Sequence[tuple[Residue, int, tuple[bool, bool, bool]]]) -> None:
        """Each residue with its number of variable modifications, and whether it may be first, inside,
        last."""
        self.entries, self.residues = list(entries), [entry[0] for entry in entries]
        variable = np.array([entry[1] for entry in entries], dtype=float)
        self.table = Letters(
            np.array([residue.mass for residue in self.residues]),
            np.array([LETTERS.index(residue.letter.replace("I", "L")) for residue in self.residues]),
            variable,
            np.array([entry[2] for entry in entries]),
            np.log([ABUNDANCES[residue.letter.replace("I", "L")] / 100.0 for residue in self.residues])
            + variable * np.log(_VARIABLE_ODDS),
            np.array(
                [
                    residue.letter in "ST" and abs(residue.shift - PHOSPHATE) < 0.005
                    for residue in self.residues
                ]
            ),
        )

    @functools.cached_property
    def stretches(self) -> Stretches:
        """Every short string, by rising mass."""
        usable = np.flatnonzero(self.table.places.any(axis=1)).tolist()
        inner = np.flatnonzero(self.table.places[:, 1]).tolist()
        strings = [(a, -1, -1) for a in usable] + [
            (a, b, -1) for a in usable for b in usable if a in inner or b in inner
        ]
        strings += list(itertools.product(inner, inner, inner)) if len(inner) ** 3 < _MOST_STRETCHES else []
        codes = np.array(strings, dtype=np.int16)
        masses = np.append(self.table.masses, 0.0)[codes].sum(axis=1)
        order = np.argsort(masses, kind="stable")
        return Stretches(masses[order], codes[order])

    def including(self, peptides: Iterable[Peptide]) -> "Alphabet":
        """With any residue of these that it lacks. A search keeps those, but never brings them in."""
        lacking = {
            residue: None for peptide in peptides for residue in peptide if self.code_of(residue) is None
        }
        if not lacking:
            return self
        wider = Alphabet([*self.entries, *((residue, 1, (False, False, False)) for residue in lacking)])
        wider.stretches = self.stretches
        return wider

    def encode(self, peptides: Sequence[Peptide]) -> Codes:
        codes = np.full((len(peptides), MOST_RESIDUES), -1, dtype=np.int16)
        known = {
            residue: self.code_of(residue)
            for residue in {residue for peptide in peptides for residue in peptide}
        }
        for row, peptide in zip(codes, peptides, strict=True):
            row[: len(peptide)] = np.array([known[residue] for residue in peptide], dtype=np.int16)
        return codes

    def decode(self, codes: Codes) -> Peptide:
        return tuple(self.residues[code] for code in codes.tolist() if code >= 0)

    def running(self, codes: Codes) -> Floats:
        """The mass before each place, and after the last."""
        return np.pad(np.append(self.table.masses, 0.0)[codes].cumsum(axis=1), ((0, 0), (1, 0)))

    def code_of(self, residue: Residue) -> int | None:
        letter = residue.letter.replace("I", "L")
        for code, known in enumerate(self.residues):
            if known.letter.replace("I", "L") == letter and all(
                abs(a - b) < _SAME_MASS for a, b in zip(known[1:], residue[1:], strict=True)
            ):
                return code
        return None


@functools.lru_cache(maxsize=64)
def alphabet_of(fixed: str, variable: str) -> Alphabet:
    always, sometimes, entries = modifications_in(fixed), modifications_in(variable), []
    for letter in LETTERS:
        inner, firsts, lasts = (_options(letter, end, always, sometimes) for end in ("", "n", "c"))
        plain_first, plain_last = firsts[0][0] == 0.0, lasts[0][0] == 0.0
        for shift, count in inner:
            entries.append((Residue(letter, shift), count, (plain_first, True, plain_last)))
            entries += [
                (Residue(letter, shift, by), count + more, (True, False, False)) for by, more in firsts if by
            ]
            entries += [
                (Residue(letter, shift, 0.0, by), count + more, (False, False, True))
                for by, more in lasts
                if by
            ]
    if len(entries) > _MOST_ENTRIES or min(entry[0].mass for entry in entries) < 10.0:
        raise MsevoError("There are too many modifications, or one leaves a residue next to no mass.")
    return Alphabet(entries)


def _options(
    letter: str, end: str, always: list[Modification], sometimes: list[Modification]
) -> list[tuple[float, int]]:
    """Each shift with how many variable modifications it has; the first has none."""
    fixed, variable = (
        list(
            dict.fromkeys(
                rule.shift for rule in rules if rule.end == end and letter in (rule.letters or letter)
            )
        )
        for rules in (always, sometimes)
    )
    return [(sum(fixed), 0), *((sum(fixed) + shift, 1) for shift in variable if shift not in fixed)]
