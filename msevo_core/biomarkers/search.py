"""What both searches give."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from msevo_core.arrays import Ints
from msevo_core.biomarkers.settings import PanelSettings
from msevo_core.evolution.subsets import Effort

AnyRule = TypeVar("AnyRule", covariant=True)


@dataclass(frozen=True, eq=False)
class Found(Generic[AnyRule]):
    rule: AnyRule
    by_size: Mapping[int, Callable[[], AnyRule]] = field(default_factory=dict)
    """Made when asked for, as a permutation needs only `rule`."""
    greedy: Mapping[int, Callable[[], AnyRule]] = field(default_factory=dict)
    replicates: list[Ints] = field(default_factory=list)
    """The columns of each replicate's answer."""
    replicate_scores: list[float] = field(default_factory=list)


def effort_of(settings: PanelSettings, default: Effort) -> Effort:
    return Effort(
        settings.replicates or default.replicates,
        settings.population or default.population,
        settings.generations or default.generations,
    )


def lazily(make: Callable[[Ints], AnyRule], sets: Mapping[int, Ints]) -> dict[int, Callable[[], AnyRule]]:
    return {size: functools.partial(make, members) for size, members in sets.items()}
