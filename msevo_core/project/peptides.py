"""What a project holds of the sequencing of one run."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from msevo_core.plain import from_plain, to_plain
from msevo_core.sequencing import Identification, SequenceSettings
from msevo_core.sequencing.hits import Hits
from msevo_core.sequencing.many import Outcome


@dataclass(frozen=True, eq=False)
class Sequences:
    settings: SequenceSettings = field(default_factory=SequenceSettings)
    hits: Hits = field(default_factory=Hits)
    records: Mapping[str, str] = field(default_factory=dict)
    """By the index of a spectrum, its outcome as JSON: tens of thousands are then quick to save and open."""

    def outcome(self, index: int) -> Outcome | None:
        return _decoded(record) if (record := self.records.get(str(index))) else None

    def outcomes(self) -> dict[int, Outcome]:
        return {index: _decoded(self.records[str(index)]) for index in sorted(map(int, self.records))}

    def having(self, outcomes: Mapping[int, Outcome]) -> Self:
        new = {
            str(index): json.dumps(to_plain(each), separators=(",", ":")) for index, each in outcomes.items()
        }
        return dataclasses.replace(self, records={**self.records, **new})

    def is_stale(self, found: Outcome | None) -> bool:
        return isinstance(found, Identification) and (found.settings, found.hits) != (
            self.settings,
            self.hits.label,
        )


@functools.lru_cache(maxsize=4096)
def _decoded(record: str) -> Outcome:
    plain = json.loads(record)
    return plain if isinstance(plain, str) else from_plain(Identification, plain)
