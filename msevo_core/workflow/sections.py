"""The parts of a project that an analysis owns. Each is a group of the file, with a version of its own."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from msevo_core.records import Layout, Record

if TYPE_CHECKING:
    from msevo_core.workflow.project import Project

T = TypeVar("T")


StoredParts = dict[str, Any]
"""A whole file: by the name of each section, its record, or for an ItemSection its records by id."""


def with_new_keys(record: Record) -> None:
    """The upgrade for keys that have defaults. It only lets older programs say why they cannot read on."""


@dataclass(frozen=True, eq=False)
class Section(Generic[T]):
    name: str
    kind: type[T]
    layout: Layout
    upgrades: Sequence[Callable[[Record], None]] = ()
    """The first changes a record of version 1 into one of version 2, and so on."""

    @property
    def version(self) -> int:
        return 1 + len(self.upgrades)

    def to_record(self, value: T) -> Record:
        return self.layout.to_record(value)

    def from_record(self, record: Record, version: int) -> T:
        for upgrade in self.upgrades[version - 1 :]:
            upgrade(record)
        return self.layout.from_record(self.kind, record)


@dataclass(frozen=True, eq=False)
class SetupSection(Section[T]):
    """One value for the whole project. Its class must need no arguments."""

    def of(self, project: "Project") -> T:
        return self.kind() if (value := project.parts.get(self.name)) is None else value

    def put(self, project: "Project", value: T) -> "Project":
        return project.with_part(self.name, value)

    def from_stored(self, record: Record, version: int) -> T:
        return self.from_record(record, version)

    def changed(self, project: "Project", **changes: Any) -> "Project":
        return self.put(project, dataclasses.replace(self.of(project), **changes))  # type: ignore[type-var]


@dataclass(frozen=True, eq=False)
class ItemSection(Section[T]):
    """A value for each of some items, by the item's id."""

    also_needs: Callable[[T], Iterable[str]] = lambda _: ()
    """The ids of other items whose removal takes the value with it."""
    tables: Callable[[T], Mapping[str, np.ndarray]] = lambda _: {}
    """Datasets for other programs, which msevo does not read."""

    def of(self, project: "Project") -> Mapping[str, T]:
        return project.parts.get(self.name) or {}

    def put(self, project: "Project", values: Mapping[str, T]) -> "Project":
        """Each is added, or replaces the one with its key. Any whose item has been removed is dropped."""
        if not (kept := self._supported(project, values)):
            return project
        return project.with_part(self.name, {**self.of(project), **kept})

    def from_stored(self, records: Mapping[str, Record], version: int) -> dict[str, T]:
        return {key: self.from_record(record, version) for key, record in records.items()}

    def pruned(self, project: "Project") -> "Project":
        kept = self._supported(project, self.of(project))
        return project if len(kept) == len(self.of(project)) else project.with_part(self.name, kept)

    def _supported(self, project: "Project", values: Mapping[str, T]) -> dict[str, T]:
        items = project.items
        return {
            key: value
            for key, value in values.items()
            if key in items and all(other in items for other in self.also_needs(value))
        }
