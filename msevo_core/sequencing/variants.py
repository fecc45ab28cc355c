"""What a database hit may really be: itself, or one substitution or modification away."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.sequencing.evidence import Evidence
from msevo_core.sequencing.kernels.tables import LETTERS
from msevo_core.sequencing.peptides import (
    KNOWN,
    Peptide,
    Residue,
    modifications_in,
    proforma,
    with_fixed,
)
from msevo_core.sequencing.settings import SequenceSettings

LEAST_SHIFT, MOST_SHIFT = -130.0, 250.0
"""In Da, of a change that is looked for."""
# Log odds over a peptide that nobody proposed. A free mass fits anything, so it earns least.
_UNCHANGED, _NAMED, FREE = 10.0, 8.0, 2.0
_LIGHTEST = 50.0


@dataclass(frozen=True)
class Variant:
    peptide: Peptide
    start: str
    change: str
    favour: float


def variants_of(
    starts: Sequence[Peptide], evidence: Evidence, settings: SequenceSettings, *, free: bool = True
) -> list[Variant]:
    """Those with the precursor's mass. With `free`, a place that no known change fits gets the missing
    mass."""
    fixed, found = modifications_in(settings.fixed) if starts else [], []
    # Search engines often leave fixed modifications unwritten.
    for start in (start for given in starts for start in dict.fromkeys((with_fixed(given, fixed), given))):
        total, text = sum(residue.mass for residue in start), proforma(start)
        if _fits(evidence, np.array([total]))[0]:
            found.append(Variant(start, text, "", _UNCHANGED))
            if free:
                continue
        ends = ["n", *[""] * (len(start) - 2), "c"]
        options = [
            _changes(old, end, settings.fixed, settings.variable)
            for old, end in zip(start, ends, strict=True)
        ]
        fitting = _fits(evidence, total + np.concatenate([shifts for _, shifts in options]))
        shift, first = round(evidence.refined_total(0) - total, 3) if free else math.nan, 0
        for place, (old, (named, _)) in enumerate(zip(start, options, strict=True)):
            changes = [(*named[k], _NAMED) for k in fitting[first : first + len(named)].nonzero()[0]]
            first += len(named)
            if not changes and LEAST_SHIFT < shift < MOST_SHIFT and old.mass + shift > _LIGHTEST:
                changes = [(old._replace(shift=old.shift + shift), f"{shift:+.3f}", FREE)]
            found += [
                Variant(
                    (*start[:place], new, *start[place + 1 :]),
                    text,
                    f"{old.letter}{place + 1}{words}",
                    favour,
                )
                for new, words, favour in changes
            ]
    return found


@functools.lru_cache(maxsize=1024)
def _changes(old: Residue, at: str, fixed: str, variable: str) -> tuple[list[tuple[Residue, str]], Floats]:
    """What a residue at this end, or at none, may become; and by how much each is heavier."""
    found, always, same = [], modifications_in(fixed), old.letter.replace("I", "L")
    for letter in LETTERS:
        shift = sum(rule.shift for rule in always if not rule.end and letter in rule.letters)
        for new in dict.fromkeys((shift, 0.0)):
            words = f"{new - old.shift:+.3f}" if letter == same else f"→{letter}"
            if letter != same or abs(new - old.shift) > 1e-3:
                found.append((old._replace(letter=letter, shift=new), words))
    for end, letters, shift in modifications_in(" ".join((*KNOWN, variable))):
        if end in ("", at) and same in (letters or LETTERS):
            found.append((old.shifted(end, shift), f"{shift:+.3f}"))
    return found, np.array([new.mass - old.mass for new, _ in found])


def _fits(evidence: Evidence, totals: Floats) -> Mask:
    return np.abs(evidence.misses(totals)[:, 1]) <= 1.0
