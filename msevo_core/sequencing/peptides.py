"""Peptides and their modifications, and how they are written."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from msevo_core.chemistry import RESIDUES, formula_of, mass_of
from msevo_core.errors import MsevoError
from msevo_core.sequencing.kernels.tables import LETTERS

MASSES = {letter: mass_of(formula) for letter, formula in RESIDUES.items()}
WATER = mass_of(formula_of("H2O"))
MOST_RESIDUES = 48
# Per cent, in Swiss-Prot; L includes I.
ABUNDANCES = dict(
    zip(
        LETTERS,
        (7.1, 8.3, 6.6, 4.7, 6.9, 5.4, 1.4, 15.6, 4.1, 5.5, 3.9, 5.8, 6.7, 2.4, 2.3, 3.9, 5.5, 2.9, 1.1),
        strict=True,
    )
)

# Unimod's names, masses and usual sites.
KNOWN = {
    "Carbamidomethyl": "C+57.021464",
    "Oxidation": "M+15.994915",
    "Deamidated": "NQ+0.984016",
    "Phospho": "STY+79.966331",
    "Acetyl": "n+42.010565 K+42.010565",
    "Carbamyl": "n+43.005814",
    "Methyl": "KR+14.01565",
    "Dimethyl": "KR+28.0313",
    "GG": "K+114.042927",
    "Gln->pyro-Glu": "nQ-17.026549",
    "Glu->pyro-Glu": "nE-18.010565",
    "Amidated": "c-0.984016",
    "TMT6plex": "n+229.162932 K+229.162932",
}
_RULE = re.compile(r"(n|c|[Nn]-?term|[Cc]-?term)?([A-Z]*)\[?([+-]\d*\.?\d+)\]?")


class Modification(NamedTuple):
    end: str
    """"n", "c" or nothing."""
    letters: str
    """All, if empty."""
    shift: float


class Residue(NamedTuple):
    letter: str
    shift: float = 0.0
    before: float = 0.0
    """On the N-terminus."""
    after: float = 0.0

    @property
    def mass(self) -> float:
        return MASSES[self.letter] + self.shift + self.before + self.after

    def shifted(self, end: str, by: float) -> "Residue":
        """On this end of the peptide, or with none on the residue itself."""
        return Residue(
            self.letter,
            self.shift + by * (not end),
            self.before + by * (end == "n"),
            self.after + by * (end == "c"),
        )


Peptide = tuple[Residue, ...]


def modifications_in(text: str) -> list[Modification]:
    found = []
    for word in re.sub(r"(?<=\d),(?=\d)", ".", text).replace(",", " ").replace(";", " ").split():
        known = {name.lower(): rules for name, rules in KNOWN.items()} | {"none": ""}
        for rule in known.get(word.lower(), word).split():
            match = _RULE.fullmatch(rule)
            if (
                not match
                or not (match[1] or match[2])
                or set(match[2]) - set(MASSES)
                or not -50.0 < float(match[3]) < 2000.0
            ):
                raise MsevoError(
                    f"'{word[:40]}' is not a modification; write it like M+15.995 or n+42.011, or by a "
                    "name such as Phospho."
                )
            found.append(
                Modification(
                    (match[1] or " ")[0].lower().strip(), match[2].replace("I", "L"), float(match[3])
                )
            )
    return found


def with_fixed(peptide: Peptide, rules: Sequence[Modification]) -> Peptide:
    """Each goes on the sites that have no modification yet."""

    def shift(residue: Residue, end: str) -> float:
        letter = residue.letter.replace("I", "L")
        return sum(rule.shift for rule in rules if rule.end == end and letter in (rule.letters or letter))

    residues = [residue._replace(shift=residue.shift or shift(residue, "")) for residue in peptide]
    residues[0] = residues[0]._replace(before=residues[0].before or shift(residues[0], "n"))
    residues[-1] = residues[-1]._replace(after=residues[-1].after or shift(residues[-1], "c"))
    return tuple(residues)


def proforma(peptide: Sequence[Residue]) -> str:
    return _with_termini(peptide, "".join(residue.letter + _written(residue.shift) for residue in peptide))


def marked(peptide: Sequence[Residue], unseen: Sequence[bool]) -> str:
    """With J for I or L, and brackets around a stretch that has no ion to show its order."""
    inside = [False, *unseen, False]
    body = ""
    for k, residue in enumerate(peptide):
        if inside[k + 1] and not inside[k]:
            body += "("
        body += residue.letter.replace("L", "J") + _written(residue.shift)
        if inside[k] and not inside[k + 1]:
            body += ")"
    return _with_termini(peptide, body)


def _with_termini(peptide: Sequence[Residue], body: str) -> str:
    return "-".join(filter(None, (_written(peptide[0].before), body, _written(peptide[-1].after))))


def _written(shift: float) -> str:
    return f"[{shift:+.3f}]" if abs(shift) >= 5e-4 else ""
