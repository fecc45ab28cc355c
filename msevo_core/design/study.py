"""Who was measured, how often and in which batch; and what was done to the values before they were tested."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.data import Sample
from msevo_core.design.replicates import subjects_of
from msevo_core.design.scale import LINEAR, UNKNOWN, logarithms
from msevo_core.formatting import counted, listed

_CONTROLS = re.compile(
    r"(?i)(?<![a-z])(control|ctrl|healthy|normal|neg|benign|wild|un(?=[a-z]+ed\b)|non|placebo|vehicle|sham|mock|"
    r"baseline|(wt|no|hc|pre|before)(?![a-z]))|^0"
)
_NORMALISED = {
    "none": "not normalised",
    "pqn": "normalised by their median ratio to the typical sample",
    "median": "normalised by their median",
    "total": "normalised by their total",
    "standard": "normalised by the internal standard",
}


@dataclass(frozen=True, eq=False)
class Design:
    """What an analysis took the study to be. Its arrays have a number for each sample that was compared.

    Attributes
    ----------
    groups, subjects, batches
        Samples of one subject and group are replicates. A subject who is in several groups pairs them.
    noticed
        How replicates were told, if no subjects were stated: "names" or "profiles".
    normalisation, scale
        What each sample was divided by, and whether the values are logarithms.
    drift_corrected
        Whether pooled QCs corrected each peak for the order of injection.
    """

    groups: Ints
    subjects: Ints
    batches: Ints
    noticed: str = ""
    normalisation: str = "none"
    scale: str = LINEAR
    drift_corrected: bool = False

    @property
    def paired(self) -> bool:
        """Whether most subjects are in several groups."""
        subjects = np.unique(np.column_stack((self.subjects, self.groups)), axis=0)[:, 0]
        return bool(subjects.size and np.mean(np.unique(subjects, return_counts=True)[1] > 1) >= 0.5)

    @property
    def confounded(self) -> bool:
        """Whether there are batches, and none holds two groups."""
        cells = np.unique(np.column_stack((self.batches, self.groups)), axis=0)
        return bool(self.batches.any() and self.groups.any() and len(cells) == self.batches.max() + 1)

    def sentence(self) -> str:
        subjects, batches = np.unique(self.subjects).size, np.unique(self.batches).size
        units = len(np.unique(np.column_stack((self.subjects, self.groups)), axis=0))
        who = f"{counted(self.groups.size, 'sample')} from {counted(subjects, 'subject')}"
        who += f" in {batches} batches" if batches > 1 else ""
        told = f", noticed from their {self.noticed}," if self.noticed else ""
        scale = "logarithms of unknown base" if self.scale == UNKNOWN else f"{self.scale} values"
        steps = [
            *([f"taken as {scale}"] if self.scale != LINEAR else []),
            *(["corrected for drift by the QCs"] if self.drift_corrected else []),
            _NORMALISED[self.normalisation],
        ]
        clauses = [
            f"{who} were {listed(steps)}",
            *([f"replicates{told} count as one"] if units < self.groups.size else []),
            *(["groups are compared within subjects"] if self.paired else []),
        ]
        return "; ".join(clauses) + "."

    def record(self) -> dict[str, Any]:
        return {
            "subjects": np.unique(self.subjects).size,
            "paired": self.paired,
            "batches": int(self.batches.max()) + 1 if self.batches.any() else 0,
            "normalisation": self.normalisation,
            "scale": self.scale,
            "drift_corrected": self.drift_corrected,
            "replicates_noticed_from": self.noticed or None,
            "summary": self.sentence(),
        }


def design_of(
    samples: Sequence[Sample], groups: Sequence[str], values: Floats, scale: str = LINEAR
) -> Design:
    """Of these samples, which are all in these groups. `values` are samples × peaks."""
    labels = np.array([groups.index(sample.group) for sample in samples], dtype=np.int64)
    batches = numbers_of(sample.batch for sample in samples)
    subjects, noticed = subjects_of(samples, labels * len(samples) + batches, logarithms(values, scale))
    return Design(labels, subjects, batches, noticed, scale=scale)


def numbers_of(labels: Iterable[str]) -> Ints:
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(label, len(seen)) for label in labels], dtype=np.int64)


def case_over_control(groups: Iterable[str], case: str = "", control: str = "") -> list[str]:
    """The control first and the case last. Unless they are given, a control is known by its name."""

    def rank(name: str) -> tuple[bool, bool, bool, str]:
        by_size = re.sub(r"(?<![.,\d])\d+", lambda digits: digits[0].zfill(12), name)
        return name != control, name.casefold() == case.casefold(), not _CONTROLS.search(name), by_size

    return sorted(set(groups), key=rank)
