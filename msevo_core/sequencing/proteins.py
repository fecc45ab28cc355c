"""Proteins from a FASTA file, and where sequenced peptides lie in them."""

import functools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from msevo_core.errors import MsevoError
from msevo_core.files import StrPath
from msevo_core.formatting import numbered, shared_start
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.sequencing.database import Databases
from msevo_core.sequencing.peptides import ABUNDANCES, MASSES

EXACT, SWAP, SUBSTITUTION = "exact", "swap", "substitution"
_SEED, _LONGEST_SWAP, _SAME_MASS = 4, 4, 0.02
_BY_CHANCE = 0.02
"""A change is allowed if fewer matches as good are expected by chance, in proteins of this total length."""
_SWAPS_BY_CHANCE = 0.005
_DECOY = re.compile(r"(?i)(decoy|rev|reversed?|xxx|random|shuffled?)_")
"""Such entries are passed over, as msevo makes its own."""


class ProteinMatch(NamedTuple):
    protein: int
    start: int
    stop: int
    kind: str
    change: str = ""
    """From the protein's residues, at their number in it, to the peptide's: such as S6→T."""


@dataclass(frozen=True, eq=False)
class Proteins:
    """The entries of a FASTA file.

    Attributes
    ----------
    label
        The file's name and checksum.
    names, sequences
        Of each protein. A name is the first word of its heading.
    """

    label: str = ""
    names: tuple[str, ...] = ()
    sequences: tuple[str, ...] = ()
    descriptions: tuple[str, ...] = ()
    """The rest of each heading. Earlier versions stored none."""

    @functools.cached_property
    def databases(self) -> Databases:
        return Databases(self.sequences)

    def places_of(self, peptide: str) -> tuple[ProteinMatch, ...]:
        """Where a peptide lies, whatever its modifications. Only the closest kind of match is given."""
        letters = re.sub(r"\[.*?\]|-", "", peptide).replace("I", "L")
        return self._index.places_of(letters) if self.sequences else ()

    @functools.cached_property
    def _index(self) -> "_Index":
        return _Index(self.sequences)


def changes_in(peptides: Mapping[str, ProteinMatch]) -> str:
    return ", ".join(dict.fromkeys(peptide.change for peptide in peptides.values() if peptide.change))


def is_fasta(source: Input) -> bool:
    return not source.is_folder and bool(re.match(r"(?:[#;].*\s+)*>", source.head_text))


def label_of(source: Input) -> str:
    return f"{source.path.name} ({source.sha256()[:12]})"


def read_proteins(path: StrPath) -> Proteins:
    """Read a FASTA file, to search.

    Parameters
    ----------
    path
        The file, which may be gzipped.

    Returns
    -------
    Proteins
        To give to `sequence`, and to a `PeptideReport`.

    Raises
    ------
    MsevoError
        If it is not FASTA, or holds no protein.
    """
    with naming(source := Input(Path(path))):
        return proteins_in(source)


def proteins_in(source: Input) -> Proteins:
    if not is_fasta(source):
        raise MsevoError("it is not FASTA, whose entries begin with >.")
    _, *parts = re.split(
        r"(?m)^\s*>(.*)$", "\n".join(line for _, line in source.each_line() if line[:1] not in "#;")
    )
    bodies = (re.sub(r"[\s\d\-]", "", sequence).upper().rstrip("*") for sequence in parts[1::2])
    entries = [
        (*[*(head.split(maxsplit=1) or ["unnamed"]), ""][:2], body)
        for head, body in zip(parts[::2], bodies, strict=True)
        if body and not _DECOY.match(head.strip())
    ]
    if not entries:
        raise MsevoError("it holds no protein sequence.")
    names, descriptions, sequences = zip(*entries, strict=True)
    if sum(map(len, sequences)) > 100 and all(set(sequence) <= set("ACGTUN") for sequence in sequences):
        raise MsevoError("it holds nucleotides; translate them into proteins.")
    return Proteins(label_of(source), tuple(numbered(names)), sequences, descriptions)


class _Index:
    """A peptide with one change has one end intact, so its first or last residues lead to it."""

    def __init__(self, sequences: tuple[str, ...]) -> None:
        self._text = "*".join(sequences) + "*"
        self._letters = _codes(self._text.replace("I", "L"))
        self._starts = np.cumsum([0, *(len(sequence) + 1 for sequence in sequences)])
        masses = np.full(256, 1e4)
        masses[_codes("".join(MASSES))] = list(MASSES.values())
        self._masses, self._sums = masses, np.append(0.0, masses[self._letters].cumsum())
        seeds = _seeds(self._letters)
        self._order = np.argsort(seeds, kind="stable").astype(np.int32)
        self._seeds = seeds[self._order]
        self._known: dict[str, tuple[ProteinMatch, ...]] = {}

    def places_of(self, peptide: str) -> tuple[ProteinMatch, ...]:
        if peptide not in self._known:
            found = [
                match
                for span in sorted(set(self._spans(peptide)))
                if (match := self._match_span(peptide, *span))
            ]
            closest = min((match.kind for match in found), key=(EXACT, SWAP, SUBSTITUTION).index, default="")
            self._known[peptide] = tuple(match for match in found if match.kind == closest)
        return self._known[peptide]

    def _spans(self, peptide: str) -> Iterator[tuple[int, int]]:
        """Those that share an end with it, and have its mass or all but one of its residues."""
        codes, sums, size = _codes(peptide), self._sums, len(peptide)
        if size <= _SEED:
            return
        mass, seeds = self._masses[codes].sum(), _seeds(codes)
        firsts, lasts = (
            self._order[self._seeds.searchsorted(seed) : self._seeds.searchsorted(seed, side="right")]
            for seed in (seeds[0], seeds[-1])
        )
        lasts = lasts + _SEED
        starts = np.concatenate((firsts, lasts - size))
        starts = starts[(starts >= 0) & (starts + size < sums.size)]
        alike = starts[(self._letters[starts[:, np.newaxis] + np.arange(size)] != codes).sum(axis=1) <= 1]
        yield from zip(alike.tolist(), (alike + size).tolist(), strict=True)
        starts = np.append(firsts, sums.searchsorted(sums[lasts] - mass - _SAME_MASS))
        stops = np.append(sums.searchsorted(sums[firsts] + mass - _SAME_MASS).clip(max=sums.size - 1), lasts)
        equal = np.abs(sums[stops] - sums[starts] - mass) < _SAME_MASS
        yield from zip(starts[equal].tolist(), stops[equal].tolist(), strict=True)

    def _match_span(self, peptide: str, start: int, stop: int) -> ProteinMatch | None:
        written = self._text[start:stop]
        if "*" in written:
            return None
        protein, text = int(self._starts.searchsorted(start, side="right")) - 1, written.replace("I", "L")
        offset = start - int(self._starts[protein])
        match = ProteinMatch(protein, offset, offset + len(text), EXACT)
        if text == peptide:
            return match
        left = shared_start(text, peptide)
        right = shared_start(text[left:][::-1], peptide[left:][::-1])
        old, new = written[left : len(text) - right], peptide[left : len(peptide) - right]
        kind = SUBSTITUTION if len(old) == len(new) == 1 else SWAP
        kept = peptide[:left] + peptide[len(peptide) - right :]
        chance = math.prod(ABUNDANCES[letter] / 100.0 for letter in kept) * (
            _SWAPS_BY_CHANCE if kind == SWAP else 1.0
        )
        if max(len(old), len(new)) > _LONGEST_SWAP or chance * len(peptide) * len(self._text) > _BY_CHANCE:
            return None
        return match._replace(kind=kind, change=f"{old}{offset + left + 1}→{new}")


def _codes(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode("ascii", "replace"), np.uint8)


def _seeds(letters: NDArray[np.uint8]) -> NDArray[np.int32]:
    """A number for the residues from each place on."""
    seeds = np.zeros(max(letters.size - _SEED + 1, 0), np.int32)
    for k in range(_SEED):
        seeds = 128 * seeds + letters[k : k + seeds.size]
    return seeds
