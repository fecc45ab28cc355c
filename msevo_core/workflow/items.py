"""The things in a project that have a title and an id, and that the window lists."""

import uuid
from dataclasses import dataclass, field
from typing import ClassVar

from msevo_core.data import ReportedPeak, Run, SampleSet, Source, Trace, subtract_blank
from msevo_core.data.trace import SampleHeader, stem_of
from msevo_core.readers import Content
from msevo_core.records import Layout
from msevo_core.workflow.sections import ItemSection


def new_id() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True, eq=False)
class Item:
    """The user sees and may change its `title`. Its `id` never changes."""

    section: ClassVar[str]
    rank: ClassVar[int]
    """Of its kind, in the list of all items."""
    title: str
    id: str = field(default_factory=new_id, kw_only=True)

    @property
    def data(self) -> Trace | Run | SampleSet | None:
        """What was imported, by which a second import is recognised."""
        return None


@dataclass(frozen=True, eq=False)
class TraceItem(Item):
    """A trace in a project, under the `title` that the user sees and an `id` that never changes."""

    section, rank = "traces", 2
    trace: Trace
    aligned_from: str | None = None
    """For an aligned trace, the run whose warp it follows."""
    extracted_from: str | None = None
    """For an elution profile, the run whose features its fit corrects."""

    @property
    def data(self) -> Trace:
        return self.trace

    def less_blank(self, blank: Trace) -> "TraceItem":
        """A new item, as raw data never changes."""
        return TraceItem(f"{self.title} − blank", subtract_blank(self.trace, blank))


@dataclass(frozen=True, eq=False)
class RunItem(Item):
    """A file's spectra in a project, under the `title` that the user sees and an `id` that never changes."""

    section, rank = "runs", 1
    run: Run

    @property
    def data(self) -> Run:
        return self.run

    @property
    def missing(self) -> str:
        """Why its spectra cannot be read, if their file is gone or damaged; otherwise empty."""
        if (place := self.run.points.place) is None or not (fault := self.run.points.missing):
            return ""
        return (
            f"The spectra of {self.title} are missing: {place.label} {fault}. Put that file back and "
            f"open the project again, or import {self.run.source.name or 'the run'} again."
        )

    def using(self, kind: str) -> "RunItem":
        """A new item for another kind of its scans. It shares their points."""
        run = self.run.using(kind)
        title = self.title.removesuffix(f" ({self.run.survey})")
        return RunItem(f"{title} ({run.survey})" if run.survey else title, run)

    def trace_item(self, trace: Trace) -> TraceItem:
        """For a chromatogram or a spectrum of this run."""
        return TraceItem(f"{self.title}: {trace.name}" if len(self.run) > 1 else self.title, trace)


def title_of(run: Run) -> str:
    return f"{stem_of(run.source)} ({run.survey})" if run.survey else stem_of(run.source)


def items_for(content: Content) -> list[TraceItem | RunItem]:
    """Make a project's items of what was read from a file.

    Parameters
    ----------
    content
        As `read` gives it.

    Returns
    -------
    list
        Its run, if it has one, and then its traces. They are titled by the file, and a trace by its own name
        too if the file holds more.
    """
    stem = stem_of(content.source)
    items: list[TraceItem | RunItem] = (
        [] if content.run is None else [RunItem(title_of(content.run), content.run)]
    )
    alone = len(items) + len(content.traces) == 1
    return items + [TraceItem(stem if alone else f"{stem}: {trace.name}", trace) for trace in content.traces]


TRACE = Layout(
    {
        Trace: "x y name x_unit y_unit source reported_peaks centroided blank header",
        SampleHeader: "name type level volume dilution weight",
        Source: "name format sha256",
        ReportedPeak: "position area height start end name",
    }
)
TRACES = ItemSection(
    "traces", TraceItem, Layout({TraceItem: "title trace id aligned_from extracted_from"}, TRACE)
)
