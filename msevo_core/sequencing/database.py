"""The peptides that an enzyme makes of some proteins, indexed by mass, and those that may explain a
spectrum."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.errors import MsevoError
from msevo_core.sequencing.enzymes import ENZYMES, Enzyme
from msevo_core.sequencing.kernels import digest
from msevo_core.sequencing.kernels.digest import Text
from msevo_core.sequencing.kernels.tables import LETTERS, Singles
from msevo_core.sequencing.peptides import (
    MOST_RESIDUES,
    Modification,
    Peptide,
    Residue,
    modifications_in,
    with_fixed,
)
from msevo_core.sequencing.seeding import Cleavages
from msevo_core.sequencing.settings import SequenceSettings
from msevo_core.sequencing.variants import LEAST_SHIFT

SHORTEST, MISSED_CLEAVAGES, MOST_MODIFICATIONS = 6, 2, 2
_MOST_UNSPECIFIC, _MOST_PLACINGS = 200_000, 40


class Entry(NamedTuple):
    score: float
    peptide: Peptide
    """With its fixed modifications."""
    decoy: bool
    modifications: tuple[Modification, ...] = ()
    """The variable ones that it needs, wherever they may lie."""

    def placings(self) -> list[Peptide]:
        sites = [
            [k for k in range(len(self.peptide)) if _fits(rule, self.peptide, k)]
            for rule in self.modifications
        ]
        found: dict[Peptide, None] = {}
        for places in itertools.islice(itertools.product(*sites), 4 * _MOST_PLACINGS):
            residues = list(self.peptide)
            for (end, _, shift), k in zip(self.modifications, places, strict=True):
                residues[k] = residues[k].shifted(end, shift)
            if len(set(places)) == len(places):
                found[tuple(residues)] = None
        return list(found)[:_MOST_PLACINGS]


class _Index(NamedTuple):
    text: Text
    """The peptides end to end, in the order of their mass, so that a search reads straight through it."""
    masses: Floats
    """By letter, with its fixed modifications."""
    starts: Ints
    stops: Ints
    places: Ints
    """Where each begins among the proteins."""
    totals: Floats
    """Rising."""


class Database:
    """Its index is made when first needed, and so by each worker for itself."""

    def __init__(self, proteins: Sequence[str], enzyme: str, fixed: str, variable: str) -> None:
        self._text = "*" + "*".join(dict.fromkeys(proteins)) + "*"
        self._enzyme, self._fixed = ENZYMES[enzyme], modifications_in(fixed)
        self._variable = [
            rule for rule in dict.fromkeys(modifications_in(variable)) if rule not in self._fixed
        ]
        self._end = sum(rule.shift for rule in self._fixed if rule.end == "c" and not rule.letters)
        if not (self._enzyme.after or self._enzyme.before) and len(self._text) > _MOST_UNSPECIFIC:
            raise MsevoError(
                f"Without an enzyme, the proteins may have {_MOST_UNSPECIFIC:,} residues in all."
            )

    @property
    def size(self) -> int:
        return self._index.totals.size

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_index"}

    def fitting(self, hypotheses: Sequence[Cleavages], count: int) -> tuple[list[Entry], int]:
        """The best targets and decoys that have the precursor's mass, and how many peptides do."""
        found, tried = dict[tuple[int, bool, tuple[Modification, ...]], float](), 0
        for rules, sites in self._combinations:
            shifts = np.array([rule.shift for rule in rules], dtype=float)
            for cleavages in hypotheses:
                near = self._between(cleavages.low - shifts.sum(), cleavages.high - shifts.sum())
                scores = digest.with_shifts(*self._arguments(cleavages, near), shifts, sites)
                tried += int(np.isfinite(scores[:, 0]).sum())
                for score, k, decoy in _best(scores - cleavages.odds, near, count):
                    found[k, decoy, rules] = max(score, found.get((k, decoy, rules), score))
        best = sorted(found, key=found.__getitem__, reverse=True)[:count]
        return self._entries([(found[key], *key) for key in best]), tried

    def nearest(self, cleavages: Cleavages, count: int, heaviest: float) -> list[Entry]:
        """The best targets and decoys, if one change may add up to `heaviest` Da, or take some away."""
        near = self._between(cleavages.total - heaviest, cleavages.total - LEAST_SHIFT)
        scores = digest.with_any_change(
            *self._arguments(cleavages, near), cleavages.total - self._index.totals[near]
        )
        return self._entries([(*row, ()) for row in _best(scores, near, count)])

    def _between(self, low: float, high: float) -> slice:
        return slice(*self._index.totals.searchsorted((low, high)))

    def _arguments(
        self, cleavages: Cleavages, near: slice
    ) -> tuple[Singles, float, Text, Floats, Ints, Ints, float]:
        text, masses, starts, stops, *_ = self._index
        return cleavages.gains, cleavages.step, text, masses, starts[near], stops[near], float(self._end)

    def _entries(self, rows: Sequence[tuple[float, int, bool, tuple[Modification, ...]]]) -> list[Entry]:
        """A decoy that reads as one of the targets is none."""
        found: dict[tuple[str, tuple[Modification, ...]], Entry] = {}
        index = self._index
        for score, k, decoy, rules in sorted(rows, key=lambda row: row[2]):
            target = self._text[index.places[k] : index.places[k] + index.stops[k] - index.starts[k]]
            letters = target[0] + target[-2:0:-1] + target[-1] if decoy else target
            peptide = with_fixed(tuple(map(Residue, letters)), self._fixed)
            same = letters.replace("I", "L")
            found.setdefault(
                (same, rules), Entry(score, peptide, decoy and same != target.replace("I", "L"), rules)
            )
        return sorted(found.values(), key=lambda entry: -entry.score)

    @functools.cached_property
    def _combinations(self) -> list[tuple[tuple[Modification, ...], Mask]]:
        def sites(rule: Modification) -> Mask:
            places = [rule.end in ("", "n"), not rule.end, rule.end in ("", "c")]
            return np.outer(_among(np.arange(256, dtype=np.uint8), rule.letters or LETTERS), places)

        return [
            (rules, np.array(list(map(sites, rules)), dtype=bool).reshape(count, 256, 3))
            for count in range(MOST_MODIFICATIONS + 1)
            for rules in itertools.combinations_with_replacement(self._variable, count)
        ]

    @functools.cached_property
    def _index(self) -> _Index:
        text, masses = (
            np.frombuffer(self._text.replace("I", "L").encode("ascii", "replace"), np.uint8),
            np.full(256, np.nan),
        )
        first, last = np.zeros((2, 256))
        for letter in LETTERS:
            before, inside, after = with_fixed((Residue(letter),) * 3, self._fixed)
            masses[ord(letter)], first[ord(letter)], last[ord(letter)] = (
                inside.mass,
                before.before,
                after.after,
            )
        starts, stops = np.hstack(list(_slices(text, self._enzyme)))
        totals, hashes = digest.weighed(text, masses, starts, stops)
        totals += first[text[starts]] + last[text[stops - 1]]
        kept = np.unique(hashes, return_index=True)[1]
        kept = kept[np.isfinite(totals[kept])]
        kept = kept[np.argsort(totals[kept])]
        packed, bounds = digest.packed(text, starts[kept], stops[kept])
        return _Index(packed, masses, bounds[:-1], bounds[1:], starts[kept], totals[kept])


def _slices(text: Text, enzyme: Enzyme) -> Iterator[Ints]:
    """Rows of starts and stops. A cut that a proline hinders, or after a first methionine, is not missed."""
    left, right = text[:-1], text[1:]
    sites = _among(left, enzyme.after) | _among(right, enzyme.before)
    missed = sites & ~(_among(right, "P") & enzyme.blocked_by_proline)
    sites |= _among(left, "*") | _among(right, "*") | (not (enzyme.after or enzyme.before))
    sites[1:] |= _among(left[:-1], "*") & _among(left[1:], "M")
    cuts = np.flatnonzero(sites) + 1
    counts, firsts = np.cumsum(missed[cuts - 1]), np.arange(cuts.size)
    for step in range(1, MOST_RESIDUES + 1):
        firsts = firsts[firsts + step < cuts.size]
        lengths = cuts[firsts + step] - cuts[firsts]
        sound = (lengths <= MOST_RESIDUES) & (counts[firsts + step - 1] - counts[firsts] <= MISSED_CLEAVAGES)
        firsts, long = firsts[sound], firsts[sound & (lengths >= SHORTEST)]
        yield np.array([cuts[long], cuts[long + step]])


def _among(text: Text, letters: str) -> Mask:
    table = np.zeros(256, dtype=bool)
    table[list(letters.encode("ascii"))] = True
    return table[text]


def _best(scores: Floats, near: slice, count: int) -> list[tuple[float, int, bool]]:
    flat = scores.ravel()
    top = np.argpartition(-flat, count)[:count] if flat.size > count else np.arange(flat.size)
    return [
        (float(flat[k]), int(near.start) + k // 2, bool(k % 2)) for k in top.tolist() if np.isfinite(flat[k])
    ]


def _fits(rule: Modification, peptide: Peptide, place: int) -> bool:
    at_end = {"n": place == 0, "c": place == len(peptide) - 1}.get(rule.end, True)
    return at_end and peptide[place].letter.replace("I", "L") in (rule.letters or LETTERS)


class Databases:
    """Of some proteins. Only the latest is kept, as that of a proteome is large."""

    def __init__(self, proteins: Sequence[str]) -> None:
        self._proteins, self._latest = proteins, dict[tuple[str, str, str], Database]()

    def of(self, settings: SequenceSettings) -> Database | None:
        key = settings.enzyme, settings.fixed, settings.variable
        if self._proteins and key not in self._latest:
            self._latest = {key: Database(self._proteins, *key)}
        return self._latest.get(key)
