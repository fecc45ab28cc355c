"""The fewest proteins that explain the peptides, each with those that cannot be told from it."""

import dataclasses
import heapq
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msevo_core.sequencing.fdr import Brief, Briefs, checked_by_decoys, q_values
from msevo_core.sequencing.proteins import EXACT, SUBSTITUTION, ProteinMatch, Proteins
from msevo_core.sequencing.result import DATABASE, VARIANT, Identification

MODIFICATION = "modification"


@dataclass(frozen=True, eq=False)
class ProteinGroup:
    name: str
    members: tuple[str, ...]
    """It, and the others that have just the same peptides."""
    description: str
    coverage: float
    peptides: dict[str, ProteinMatch]
    count: int
    """Of distinct stretches. A peptide's modified forms and misreadings are one."""
    unique: frozenset[str]
    """Those of its peptides that no other group has."""
    confidence: float
    """Of the surest of those, or failing that, of the surest that no larger group has."""
    q_value: float = 0.0


def places_of(answer: Brief | Identification, proteins: Proteins) -> tuple[ProteinMatch, ...]:
    """A variant lies where its parent does. Only a de novo peptide may be a misreading."""
    if answer.origin == DATABASE:
        return tuple(place for place in proteins.places_of(answer.peptide) if place.kind == EXACT)
    if answer.origin != VARIANT or not (change := re.fullmatch(r"([A-Z])(\d+)(.+)", answer.change)):
        return proteins.places_of(answer.peptide)
    kind = SUBSTITUTION if "→" in answer.change else MODIFICATION
    return tuple(
        place._replace(kind=kind, change=f"{change[1]}{place.start + int(change[2])}{change[3]}")
        for place in proteins.places_of(answer.start)
    )


def groups_of(
    proteins: Proteins, answers: Iterable[Brief], decoys: Sequence[float] = ()
) -> list[ProteinGroup]:
    """Those with the most peptides first. `decoys` has the confidence of each decoy peptide, as if it were a
    protein."""
    placed, stretches = defaultdict[int, dict[str, ProteinMatch]](dict), defaultdict[int, set[str]](set)
    surest, written = defaultdict[str, float](float), defaultdict[str, set[str]](set)
    for answer in answers:
        for place in places_of(answer, proteins):
            stretch = proteins.sequences[place.protein][place.start : place.stop].replace("I", "L")
            placed[place.protein].setdefault(answer.peptide, place)
            stretches[place.protein].add(stretch)
            written[stretch].add(answer.peptide)
            surest[stretch] = max(surest[stretch], answer.confidence)
    alike = defaultdict[frozenset[str], list[int]](list)
    for protein in sorted(stretches):
        alike[frozenset(stretches[protein])].append(protein)
    chosen, owners, groups = _covering(list(alike)), defaultdict[str, int](int), []
    for stretch in (stretch for held in chosen for stretch in held):
        owners[stretch] += 1
    for held, added in chosen.items():
        lead, unique = alike[held][0], {stretch for stretch in held if owners[stretch] == 1}
        covered = {k for place in placed[lead].values() for k in range(place.start, place.stop)}
        groups.append(
            ProteinGroup(
                proteins.names[lead],
                tuple(proteins.names[member] for member in alike[held]),
                proteins.descriptions[lead] if proteins.descriptions else "",
                len(covered) / len(proteins.sequences[lead]),
                dict(sorted(placed[lead].items(), key=lambda pair: pair[1])),
                len(held),
                frozenset(peptide for stretch in unique for peptide in written[stretch]),
                max(surest[stretch] for stretch in unique or added),
            )
        )
    return sorted(_with_rates(groups, decoys), key=lambda group: (-group.count, -group.coverage))


def _covering(sets: Sequence[frozenset[str]]) -> dict[frozenset[str], frozenset[str]]:
    """Greedily, each with what it adds to those before it."""
    waiting, seen, chosen = [(-len(held), k) for k, held in enumerate(sets)], set[str](), {}
    heapq.heapify(waiting)
    while waiting:
        promised, k = heapq.heappop(waiting)
        if len(added := sets[k] - seen) == -promised:
            chosen[sets[k]] = added
            seen |= added
        elif added:
            heapq.heappush(waiting, (-len(added), k))
    return chosen


def _with_rates(groups: Sequence[ProteinGroup], decoys: Sequence[float]) -> list[ProteinGroup]:
    """Right peptides gather in few proteins and wrong ones scatter, so the decoys are counted anew."""
    confidences = np.array([group.confidence for group in groups])
    order = np.argsort(confidences)
    targets = len(groups) - confidences[order].searchsorted(confidences[order])
    counted = np.minimum.accumulate(
        (len(decoys) - np.sort(decoys).searchsorted(confidences[order])) / targets
    )
    rates = np.array(list(q_values(dict(enumerate(confidences.tolist()))).values()))
    rates[order] = np.maximum(rates[order], np.minimum(counted, 1.0))
    return [
        dataclasses.replace(group, q_value=round(rate, 5))
        for group, rate in zip(groups, rates.tolist(), strict=True)
    ]


class Findings:
    """What a list of answers comes to, at a false discovery rate. None accepts all."""

    def __init__(self, answers: Briefs, fdr: float | None, proteins: Proteins) -> None:
        self.answers, self.fdr, self.proteins = answers, fdr, proteins
        self.confidences = checked_by_decoys(answers)
        self.q_values = q_values(self.confidences)

    def accepts(self, index: int) -> bool:
        return self.fdr is None or self.q_values.get(index, 1.0) <= self.fdr

    def places(self, index: int) -> tuple[ProteinMatch, ...]:
        return places_of(self.answers[index], self.proteins)

    def names(self, index: int) -> list[str]:
        return list(dict.fromkeys(self.proteins.names[place.protein] for place in self.places(index)))

    @cached_property
    def accepted(self) -> dict[int, Brief]:
        """With their confidences as the decoys leave them."""
        return {
            index: Brief(answer.peptide, self.confidences[index], answer.origin, answer.start, answer.change)
            for index, answer in self.answers.items()
            if self.accepts(index)
        }

    @cached_property
    def decoys(self) -> list[float]:
        """The confidence of each decoy peptide."""
        found = sorted(
            (answer.decoy for answer in self.answers.values() if answer.decoy), key=lambda decoy: decoy[1]
        )
        return list({parent: confidence for _, confidence, parent in found}.values())

    @cached_property
    def groups(self) -> list[ProteinGroup]:
        return groups_of(self.proteins, self.accepted.values(), self.decoys)

    @property
    def new_peptides(self) -> list[str]:
        return list(
            dict.fromkeys(answer.peptide for index, answer in self.accepted.items() if not self.places(index))
        )
