"""What a project holds of the sequencing of one run."""

import dataclasses
import functools
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from msevo_core.records import Layout
from msevo_core.sequencing import Candidate, Identification, Proteins, SequenceSettings
from msevo_core.sequencing.fdr import q_values
from msevo_core.sequencing.hits import Hits
from msevo_core.sequencing.many import Answer
from msevo_core.workflow.sections import ItemSection, with_new_keys

_LAYOUT = Layout(
    {
        Identification: "peptide marked charge confidence residue_confidence isotope_error mass_error "
        "explained candidates history start change locked warnings settings seed version "
        "seconds hits",
        Candidate: "peptide psi h delta on_front",
    }
)
_ANSWER = re.compile(r'(?=.*?"peptide": ?"([^"]*)")(?=.*?"confidence": ?([^,}]+))\{')


@dataclass(frozen=True, eq=False)
class Sequences:
    settings: SequenceSettings = field(default_factory=SequenceSettings)
    hits: Hits = field(default_factory=Hits)
    records: Mapping[str, str] = field(default_factory=dict)
    """By the index of a spectrum, its outcome as JSON: tens of thousands are then quick to save and open."""
    fdr: float | None = None
    proteins: Proteins = field(default_factory=Proteins)

    @functools.cached_property
    def answers(self) -> dict[int, tuple[str, float]]:
        """By index, the peptide and its confidence. A growing batch asks often, so no record is decoded."""
        found = ((index, _ANSWER.match(record)) for index, record in self.records.items())
        return {int(index): (match[1], float(match[2])) for index, match in found if match}

    @functools.cached_property
    def q_values(self) -> dict[int, float]:
        return q_values({index: confidence for index, (_, confidence) in self.answers.items()})

    def accepts(self, index: int) -> bool:
        return self.fdr is None or self.q_values.get(index, 1.0) <= self.fdr

    def outcome(self, index: int) -> Answer | None:
        return _decoded(record) if (record := self.records.get(str(index))) else None

    def outcomes(self) -> dict[int, Answer]:
        return {index: _decoded(self.records[str(index)]) for index in sorted(map(int, self.records))}

    def having(self, outcomes: Mapping[int, Answer]) -> Self:
        new = {
            str(index): json.dumps(_LAYOUT.to_record(outcome), separators=(",", ":"))
            for index, outcome in outcomes.items()
        }
        return dataclasses.replace(self, records={**self.records, **new})

    def is_stale(self, found: Answer | None) -> bool:
        """A peptide with locked residues is the user's own, and stays whatever the settings become."""
        if not isinstance(found, Identification) or found.locked:
            return False
        return (found.settings, found.hits) != (self.settings, self.hits.label)

    @functools.cached_property
    def searched_with(self) -> set[tuple[SequenceSettings, str]]:
        """The settings and the hits, of the peptides that are not the user's own."""
        answers = map(_decoded, self.records.values())
        return {
            (found.settings, found.hits)
            for found in answers
            if isinstance(found, Identification) and not found.locked
        }


@functools.lru_cache(maxsize=4096)
def _decoded(record: str) -> Answer:
    plain = json.loads(record)
    return plain if isinstance(plain, str) else _LAYOUT.from_record(Identification, plain)


SEQUENCES = ItemSection(
    "sequences",
    Sequences,
    Layout(
        {
            Sequences: "settings hits records fdr proteins",
            Hits: "label proteins peptides warnings",
            Proteins: "label names sequences",
        }
    ),
    [with_new_keys],
)
