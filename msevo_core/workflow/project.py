"""What a project holds. It never changes: an edit makes a new one, which shares all that is unchanged."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from msevo_core.data import Run, Source, Trace
from msevo_core.digests import digest_of
from msevo_core.workflow.analysis import ANALYSES, all_sections
from msevo_core.workflow.items import Item, RunItem, TraceItem

AnyItem = TypeVar("AnyItem", bound=Item)
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Project:
    """Measurements, with the set-ups and results of their analyses. An edit makes a new project.

    `traces`, `runs`, `sample_sets` and `fits` give its items by id. `with_items` adds or replaces items, and
    `without` removes them with their results. `missing` has a sentence for each run file that is gone.
    """

    parts: Mapping[str, Any] = field(default_factory=dict)
    """By the name of its section."""

    @property
    def traces(self) -> Mapping[str, TraceItem]:
        return self.parts.get(TraceItem.section, {})

    @property
    def runs(self) -> Mapping[str, RunItem]:
        return self.parts.get(RunItem.section, {})

    if not TYPE_CHECKING:  # for scripts; our own code asks the section, which knows the type

        def __getattr__(self, name: str) -> Any:
            for section in all_sections():
                if section.name == name:
                    return section.of(self)
            raise AttributeError(name)

    @cached_property
    def items(self) -> Mapping[str, Item]:
        return {key: item for kind in _kinds() for key, item in self.parts.get(kind.section, {}).items()}

    @property
    def missing(self) -> list[str]:
        return [sentence for item in self.runs.values() if (sentence := item.missing)]

    def view(self, make: Callable[["Project"], T]) -> T:
        """What `make` works out from this project, which is done only once."""
        views = vars(self).setdefault("_views", {})
        if make not in views:
            views[make] = make(self)
        return views[make]

    def with_part(self, name: str, value: Any) -> Self:
        return type(self)({**self.parts, name: value})

    def with_items(self, *items: Item) -> Self:
        """Each is added, or takes the place of the item with its id."""
        return self._holding({**self.items, **{item.id: item for item in items}}.values())

    def including(self, items: Sequence[AnyItem]) -> tuple[Self, list[AnyItem]]:
        """Adds those whose data it does not hold yet, and gives each as the project now has it.

        A run whose spectra were missing gets them back.
        """
        held, placed = defaultdict[Source | None, list[Item]](list), dict[str, AnyItem]()
        for old in self.items.values():
            held[_source_of(old)].append(old)
        for item in {item.id: item for item in items}.values():
            kin = held[_source_of(item)]
            twins = [old for old in kin if _same_data(item, old)]
            twin = next((old for old in twins if old.id == item.id), twins[0] if twins else item)
            if twins:
                kin.remove(twin)  # so that two inputs never become one item
            if isinstance(twin, RunItem) and isinstance(item, RunItem) and twin.run.points.missing:
                twin = dataclasses.replace(twin, run=item.run)
            placed[item.id] = cast(AnyItem, twin)
        new = [item for item in placed.values() if self.items.get(item.id) is not item]
        return self.with_items(*new) if new else self, [placed[item.id] for item in items]

    def check_twins_of(self, items: Sequence[Item]) -> None:
        """Read the runs that these would duplicate, so that `including` can mend any that is damaged."""
        sources = {item.run.source for item in items if isinstance(item, RunItem)}
        for held in self.runs.values():
            if held.run.source in sources:
                held.run.points.check()

    def without(self, ids: Iterable[str]) -> "Project":
        """Each item takes its results with it."""
        gone = set(ids)
        return self._holding([item for key, item in self.items.items() if key not in gone]).pruned()

    def pruned(self) -> "Project":
        """Without the results whose items are gone. If there are none, the same project."""
        project = self
        for analysis in ANALYSES.values():
            project = analysis.pruned(project)
        return project if project is self else project.pruned()

    def _holding(self, items: Collection[Item]) -> Self:
        sorted_out = {
            kind.section: {item.id: item for item in items if type(item) is kind} for kind in _kinds()
        }
        return type(self)({**self.parts, **sorted_out})


def _kinds() -> list[type[Item]]:
    return sorted(Item.__subclasses__(), key=lambda kind: kind.rank)


def _source_of(item: Item) -> Source | None:
    return None if item.data is None else item.data.source


def _same_data(one: Item, other: Item) -> bool:
    a, b = one.data, other.data
    if a is b or type(a) is not type(b):
        return a is b and a is not None
    if isinstance(a, Trace) and isinstance(b, Trace):
        return a.name == b.name and (a.x.tobytes(), a.y.tobytes()) == (b.x.tobytes(), b.y.tobytes())
    # A file's checksum vouches for a run, but the user may have relabelled samples.
    if isinstance(a, Run) and isinstance(b, Run) and a.source.sha256:
        return a.survey == b.survey
    return digest_of(a) == digest_of(b)
