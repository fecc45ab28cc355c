"""What an analysis is to the project, the window and the command line; and the registry of them all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from msevo_core.batch import Task
from msevo_core.errors import MsevoError
from msevo_core.reports.report import Report
from msevo_core.settings import Settings
from msevo_core.workflow.sections import ItemSection, SetupSection, StoredParts

if TYPE_CHECKING:
    from msevo_core.workflow.project import Project

Kind = TypeVar("Kind", bound=Settings)


@dataclass(frozen=True)
class Outcome:
    """What a run of an analysis got done, even if it was stopped."""

    update: Callable[["Project"], "Project"] = lambda project: project
    """Adds the results to a project, which may have been edited since the run began."""
    failures: Mapping[str, str] = field(default_factory=dict)
    """By the id of an item that has no new result, a sentence that names it and says why."""
    warnings: Sequence[str] = ()
    """About parts of an item that failed."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """About the run itself, for the command line's JSON."""


@dataclass(frozen=True)
class Summary:
    """A stored result, as `msevo info` lists it."""

    kind: str
    id: str
    item: str | None
    out_of_date: bool
    text: str
    facts: Mapping[str, Any] = field(default_factory=dict)


class Dependency(NamedTuple):
    """One thing that a result depends on. A result keeps its settings whole, and its data as a digest."""

    used: object
    now: object
    change: str = "the settings have changed"
    remedy: str = ""
    """If that is not to run the analysis again."""


class Analysis(ABC, Generic[Kind]):
    """It holds no state: everything is in the project, and items are known by their ids."""

    name: ClassVar[str]
    """Also its subcommand."""
    activity: ClassVar[str]
    """Beside its progress, such as 'Fitting'."""
    button: ClassVar[str]
    """The label of the button that runs it."""
    noun: ClassVar[str]
    """What it gives for an item."""
    kind: ClassVar[str] = ""
    """What `msevo info` calls that, if it is not the noun."""
    settings: type[Kind]
    sections: ClassVar[Sequence[ItemSection[Any] | SetupSection[Any]]]

    @abstractmethod
    def accepts(self, project: "Project", item: str) -> bool: ...

    @abstractmethod
    def settings_of(self, project: "Project", item: str) -> Kind: ...

    @abstractmethod
    def with_settings(self, project: "Project", item: str, settings: Kind) -> "Project":
        """Where items share their settings, this changes them for all."""

    @abstractmethod
    def run(self, project: "Project", items: Sequence[str], seed: int, task: Task) -> Outcome:
        """It raises only if no item can be done."""

    @abstractmethod
    def has_result(self, project: "Project", item: str) -> bool: ...

    @abstractmethod
    def inputs(self, project: "Project", item: str) -> Iterator[Dependency]:
        """Of the item's result. They are compared in order, so a cheap one should come first."""

    @abstractmethod
    def make_report(self, project: "Project", items: Sequence[str]) -> Report: ...

    def work_out(self, project: "Project") -> None:
        """Whatever is slow to derive from its results, so that the window's thread need not."""
        return

    def staleness(self, project: "Project", item: str) -> str:
        """Why the item's result is out of date, and what to do about it; empty if it is not, or has none."""
        for given in self.inputs(project, item) if self.has_result(project, item) else ():
            if given.used != given.now:
                return f"{given.change}; {given.remedy or f'press {self.button}'}"
        return ""

    def is_current(self, project: "Project", item: str) -> bool:
        return self.has_result(project, item) and not self.staleness(project, item)

    def as_input(self, project: "Project", item: str) -> Dependency:
        """For a result that builds on this one, and so is out of date whenever this one is."""
        change = f"the {self.noun} of {self.title_of(project, item)} must be renewed"
        return Dependency("", self.staleness(project, item), change, f"press {self.button} there")

    def origin_of(self, project: "Project", item: str) -> str | None:
        """If this item was derived from one of the analysis's results, the item that has that result."""
        return None

    def report(self, project: "Project", items: Sequence[str]) -> Report:
        self.require_current(project, items)
        return self.make_report(project, items)

    def require_current(self, project: "Project", items: Sequence[str]) -> None:
        """So that an old number is never exported."""
        for item in items:
            title = self.title_of(project, item)
            if not self.has_result(project, item):
                raise MsevoError(
                    f"The result for {title} is missing or out of date; press {self.button} first."
                )
            if why := self.staleness(project, item):
                raise MsevoError(f"The result for {title} is out of date: {why}.")

    def title_of(self, project: "Project", item: str) -> str:
        return project.items[item].title

    def summaries(self, project: "Project") -> Iterable[Summary]:
        for item in project.items:
            if self.accepts(project, item) and self.has_result(project, item):
                yield Summary(
                    self.kind or self.noun,
                    item,
                    item,
                    not self.is_current(project, item),
                    *self.facts(project, item),
                )

    def facts(self, project: "Project", item: str) -> tuple[str, Mapping[str, Any]]:
        """What `msevo info` says of the item's result, in words and for JSON."""
        return self.noun, {}

    def describe(self, project: "Project", summaries: Sequence[Summary]) -> Iterator[str]:
        """Its lines in `msevo info`."""
        for summary in summaries:
            title = "" if summary.item is None else f"{self.title_of(project, summary.item)}: "
            yield f"{title}{summary.text}{' (out of date)' if summary.out_of_date else ''}"

    def pruned(self, project: "Project") -> "Project":
        """Without what depended on items that are gone. If there is none, the same project."""
        for section in self.sections:
            if isinstance(section, ItemSection):
                project = section.pruned(project)
        return project

    def take_over(self, parts: StoredParts, version: int) -> None:
        """Move what a file of this older format kept in other sections into the analysis's own."""
        return

    def upgraded(self, project: "Project", version: int) -> "Project":
        """For a step from an older format that needs the loaded project."""
        return project


ANALYSES: dict[str, Analysis[Any]] = {}
"""By name. Those that ship are entered by `msevo_core.analyses`."""


def register(*analyses: Analysis[Any]) -> None:
    ANALYSES.update({analysis.name: analysis for analysis in analyses})


def all_sections() -> Iterator[ItemSection[Any] | SetupSection[Any]]:
    return (section for analysis in ANALYSES.values() for section in analysis.sections)


def origins_of(project: "Project", item: str) -> Iterator[Dependency]:
    """The results, of whichever analysis, from which an item was derived."""
    for analysis in ANALYSES.values():
        if (origin := analysis.origin_of(project, item)) is not None and analysis.has_result(project, origin):
            yield analysis.as_input(project, origin)
