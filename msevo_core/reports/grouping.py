"""Many warnings as a few lines, the widest first."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from msevo_core.formatting import listed

_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)*(?:e[-+]?\d+)?")
_MOST_NAMED, _FEWEST_FOLDED = 6, 3


@dataclass(frozen=True)
class WarningGroup:
    """Warnings that differ only in what they name before a colon, and in their numbers."""

    subjects: tuple[str, ...]
    texts: tuple[str, ...]

    @property
    def named(self) -> tuple[str, ...]:
        return self.subjects[:_MOST_NAMED]

    @property
    def others(self) -> str:
        more = len(self.subjects) - len(self.named)
        return f" and {more} more" if more else ""

    @property
    def text(self) -> str:
        if len(set(self.texts)) == 1:
            return self.texts[0]
        if self.subjects:
            return f"{self.texts[0]} (The numbers are those of {self.subjects[0]}.)"
        return f"{self.texts[0]} ({len(self.texts) - 1} more warnings are like this one.)"

    def __str__(self) -> str:
        names = ", ".join(self.named) + self.others if self.others else listed(self.named)
        return f"{names}: {self.text}" if names else self.text


def grouped(warnings: Iterable[str]) -> list[WarningGroup]:
    """Those on the most items come first. The others keep their order."""
    kinds: dict[tuple[bool, str], list[tuple[str, str]]] = {}
    for warning in dict.fromkeys(warnings):
        subject, colon, text = warning.partition(": ")
        pattern = _NUMBER.sub("#", text if colon else warning)
        kinds.setdefault((bool(colon), pattern), []).append((subject, text) if colon else ("", warning))
    groups = []
    for members in kinds.values():
        folded = len(members) >= _FEWEST_FOLDED or len({text for _, text in members}) == 1
        for together in [members] if folded else [[member] for member in members]:
            subjects = tuple(dict.fromkeys(subject for subject, _ in together if subject))
            groups.append(WarningGroup(subjects, tuple(text for _, text in together)))
    return sorted(groups, key=lambda group: -len(group.subjects) if len(group.subjects) > 1 else 0)
