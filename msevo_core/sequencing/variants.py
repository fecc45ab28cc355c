"""What a database hit may really be: itself, or one substitution or modification away."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.sequencing.evidence import Evidence
from msevo_core.sequencing.kernels.tables import LETTERS
from msevo_core.sequencing.peptides import (
    KNOWN,
    Modification,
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


def variants_of(starts: Sequence[Peptide], evidence: Evidence, settings: SequenceSettings) -> list[Variant]:
    """Those with the precursor's mass."""
    if not starts:
        return []
    fixed, found = modifications_in(settings.fixed), []
    rules = [*modifications_in(" ".join(KNOWN)), *modifications_in(settings.variable)]
    for given in starts:
        # Search engines often leave fixed modifications unwritten.
        for start in dict.fromkeys((with_fixed(given, fixed), given)):
            total, text = sum(residue.mass for residue in start), proforma(start)
            if _fits(evidence, [total])[0]:
                found.append(Variant(start, text, "", _UNCHANGED))
                continue
            shift = round(evidence.refined_total(0) - total, 3)
            for place, old in enumerate(start):
                options = list(_changes(start, place, fixed, rules))
                fitting = _fits(evidence, [total - old.mass + new.mass for new, _ in options])
                changes = [(*option, _NAMED) for option, fits in zip(options, fitting, strict=True) if fits]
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


def _changes(
    start: Peptide, place: int, fixed: list[Modification], rules: list[Modification]
) -> Iterator[tuple[Residue, str]]:
    old = start[place]
    for letter in LETTERS:
        fixed_shifts = [
            modification.shift
            for modification in fixed
            if not modification.end and letter in modification.letters
        ]
        for shift in dict.fromkeys((sum(fixed_shifts), 0.0)):
            yield old._replace(letter=letter, shift=shift), f"→{letter}"
    ends = {"": "shift"} | (
        {"n": "before"} if place == 0 else {"c": "after"} if place == len(start) - 1 else {}
    )
    for end, letters, shift in rules:
        if end in ends and old.letter.replace("I", "L") in (letters or LETTERS):
            yield old._replace(**{ends[end]: getattr(old, ends[end]) + shift}), f"{shift:+.3f}"


def _fits(evidence: Evidence, totals: list[float]) -> list[bool]:
    return (np.abs(evidence.misses(np.array(totals))[:, 1]) <= 1.0).tolist()
