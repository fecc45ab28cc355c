"""What a project holds of the sequencing of one run."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from msevo_core.records import Layout
from msevo_core.sequencing import Candidate, Identification, Proteins, SequenceSettings
from msevo_core.sequencing.fdr import USUAL_FDR, Brief
from msevo_core.sequencing.grouping import Findings
from msevo_core.sequencing.hits import Hits
from msevo_core.sequencing.many import Answer
from msevo_core.workflow.sections import ItemSection, with_new_keys

_LAYOUT = Layout(
    {
        Identification: "peptide marked charge confidence residue_confidence isotope_error mass_error "
        "explained candidates history start change locked warnings settings seed version "
        "seconds hits origin proteins decoy instrument precursor_tolerance",
        Candidate: "peptide psi h delta on_front",
    }
)
_NO_PROTEINS = Proteins()


@dataclass(frozen=True, eq=False)
class Sequences:
    settings: SequenceSettings = field(default_factory=SequenceSettings)
    hits: Hits = field(default_factory=Hits)
    records: Mapping[str, str] = field(default_factory=dict)
    """By the index of a spectrum, its outcome as JSON: tens of thousands are then quick to save and open."""
    fdr: float | None = None
    proteins: Proteins = field(default_factory=Proteins)
    searches_proteins: bool = False
    """Earlier versions only mapped their peptides onto them."""
    suggestions: tuple[str, ...] = ()

    @property
    def searched(self) -> Proteins:
        return self.proteins if self.searches_proteins else _NO_PROTEINS

    @functools.cached_property
    def answers(self) -> dict[int, Brief]:
        return {int(index): brief for index, record in self.records.items() if (brief := _brief(record))}

    @functools.cached_property
    def findings(self) -> Findings:
        return Findings(self.answers, self.fdr, self.proteins)

    def to_search(self, proteins: Proteins) -> dict[str, Any]:
        """The changes that have them searched."""
        return {
            "proteins": proteins,
            "searches_proteins": True,
            "fdr": self.fdr or (USUAL_FDR if proteins.label else None),
        }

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
        return (found.settings, found.hits, found.proteins) != (
            self.settings,
            self.hits.label,
            self.searched.label,
        )

    @functools.cached_property
    def searched_with(self) -> set[tuple[SequenceSettings, str, str]]:
        """The settings, hits and proteins, of the peptides that are not the user's own."""
        answers = map(_decoded, self.records.values())
        return {
            (found.settings, found.hits, found.proteins)
            for found in answers
            if isinstance(found, Identification) and not found.locked
        }


@functools.lru_cache(maxsize=1 << 17)
def _brief(record: str) -> Brief | None:
    """A growing batch asks often, and needs no whole identification."""
    plain = json.loads(record)
    return (
        None
        if isinstance(plain, str)
        else Brief(**{key: plain[key] for key in Brief._fields if key in plain})
    )


@functools.lru_cache(maxsize=4096)
def _decoded(record: str) -> Answer:
    plain = json.loads(record)
    return plain if isinstance(plain, str) else _LAYOUT.from_record(Identification, plain)


SEQUENCES = ItemSection(
    "sequences",
    Sequences,
    Layout(
        {
            Sequences: "settings hits records fdr proteins searches_proteins suggestions",
            Hits: "label proteins peptides warnings",
            Proteins: "label names sequences descriptions",
        }
    ),
    [with_new_keys],
)
