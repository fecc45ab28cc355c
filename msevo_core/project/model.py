"""What a project holds. It never changes: an edit makes a new one, which shares all that is unchanged."""

import dataclasses
import hashlib
import itertools
import json
import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar, cast

from msevo_core.biomarkers import BiomarkerSettings, Discovery
from msevo_core.calibration import CalibrationSettings, Sample
from msevo_core.data import Run, SampleSet, Source, Trace, subtract_blank
from msevo_core.data.trace import stem_of
from msevo_core.deconvolution import Fit, FitSettings
from msevo_core.digests import digest_of
from msevo_core.lcms import Features
from msevo_core.project.analysis import ANALYSES
from msevo_core.project.lcms import LcmsSetup, ProfileLink
from msevo_core.project.peptides import Sequences
from msevo_core.project.studies import StudyItem
from msevo_core.project.warps import AlignmentSetup, WarpItem
from msevo_core.readers import Content


def _new_id() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True, eq=False)
class TraceItem:
    """A trace in a project, under the `title` that the user sees and an `id` that never changes."""

    title: str
    trace: Trace
    settings: FitSettings = field(default_factory=FitSettings)
    """The set-up for its first fit."""
    concentration: float | None = None
    """Of a standard, in the unit of the project's calibration."""
    id: str = field(default_factory=_new_id)
    aligned_from: str | None = None
    """For an aligned trace, the run whose warp it follows."""
    profile_of: ProfileLink | None = None
    """For an elution profile, the LC-MS features that its fit corrects."""

    def less_blank(self, blank: Trace) -> "TraceItem":
        """A new item, as raw data never changes."""
        return TraceItem(
            f"{self.title} − blank", subtract_blank(self.trace, blank), self.settings, self.concentration
        )

    def as_sample(self, fit: Fit) -> Sample:
        """For a calibration."""
        return Sample(self.title, fit, self.concentration, self.trace.area_unit, self.trace.source)


@dataclass(frozen=True, eq=False)
class RunItem:
    """A file's spectra in a project, under the `title` that the user sees and an `id` that never changes."""

    title: str
    run: Run
    id: str = field(default_factory=_new_id)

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


@dataclass(frozen=True, eq=False)
class FitItem:
    """A fit of the trace whose id is `trace_id`. It is `out_of_date` once its set-up or trace has changed."""

    title: str
    trace_id: str
    fit: Fit
    settings: FitSettings
    """The set-up as it now stands, which may have been edited since the fit."""
    id: str = field(default_factory=_new_id)
    trace_changed: bool = False
    """Its trace is an aligned one, whose warp has been replaced since."""

    @cached_property
    def out_of_date(self) -> bool:
        return (
            self.trace_changed
            or dataclasses.replace(self.fit.resumed(), search=self.settings.search) != self.settings
        )


@dataclass(frozen=True, eq=False)
class SamplesItem:
    """Labelled samples in a project, with the settings as they now stand and the latest search's result."""

    title: str
    samples: SampleSet
    settings: BiomarkerSettings = field(default_factory=BiomarkerSettings)
    result: Discovery | None = None
    labels: str = ""
    """A digest of how the samples were labelled when the result was found."""
    id: str = field(default_factory=_new_id)
    lcms_groups: tuple[str, ...] | None = None
    """For a table of the project's own LC-MS amounts, the groups that the runs had when it was made."""

    @cached_property
    def out_of_date(self) -> bool:
        return self.result is not None and (self.result.settings, self.labels) != (
            self.settings,
            _digest(self.samples),
        )

    def having(self, result: Discovery, searched: SampleSet) -> Self:
        return dataclasses.replace(self, result=result, labels=_digest(searched))


def _digest(samples: SampleSet) -> str:
    labels = [
        (each.group, each.subject, each.batch, each.fraction, each.included) for each in samples.samples
    ]
    return hashlib.sha256(json.dumps(labels).encode("ascii")).hexdigest()


Input = TraceItem | RunItem | SamplesItem
Item = Input | FitItem
Measurement = TypeVar("Measurement", bound=Input)
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Project:
    """Measurements, with the set-ups and results of their analyses. An edit makes a new project.

    Attributes
    ----------
    traces, runs, sample_sets, fits
        The items, by id. `with_items` adds or replaces them, and `without` removes them.
    warps, features, sequences, studies
        Results, by the id of their trace or run.
    calibration, alignment, lcms
        Set-ups that hold for the whole project.
    extras
        By name, the sections of analyses that have no field of their own.
    """

    traces: Mapping[str, TraceItem] = field(default_factory=dict)
    fits: Mapping[str, FitItem] = field(default_factory=dict)
    calibration: CalibrationSettings = field(default_factory=CalibrationSettings)
    runs: Mapping[str, RunItem] = field(default_factory=dict)
    warps: Mapping[str, WarpItem] = field(default_factory=dict)
    alignment: AlignmentSetup = field(default_factory=AlignmentSetup)
    features: Mapping[str, Features] = field(default_factory=dict)
    lcms: LcmsSetup = field(default_factory=LcmsSetup)
    sample_sets: Mapping[str, SamplesItem] = field(default_factory=dict)
    sequences: Mapping[str, Sequences] = field(default_factory=dict)
    studies: Mapping[str, StudyItem] = field(default_factory=dict)
    extras: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def items(self) -> Mapping[str, Item]:
        return {**self.sample_sets, **self.runs, **self.traces, **self.fits}

    @property
    def missing(self) -> list[str]:
        """A sentence for each run whose file beside the project is gone or damaged."""
        return [sentence for item in self.runs.values() if (sentence := item.missing)]

    def view(self, make: Callable[["Project"], T]) -> T:
        """What `make` works out from this project, which is done only once."""
        views = vars(self).setdefault("_views", {})
        if make not in views:
            views[make] = make(self)
        return views[make]

    def with_items(self, *items: Item) -> Self:
        """Each is added, or takes the place of the item with its id."""
        return self._holding({**self.items, **{item.id: item for item in items}}.values())

    def including(self, items: Sequence[Measurement]) -> tuple[Self, list[Measurement]]:
        """Adds those whose data it does not hold yet, and gives each as the project now has it.

        A run whose spectra were missing gets them back.
        """
        held, placed = defaultdict[Source, list[Input]](list), dict[str, Measurement]()
        for old in self.items.values():
            if not isinstance(old, FitItem):
                held[_data(old).source].append(old)
        for item in {item.id: item for item in items}.values():
            kin = held[_data(item).source]
            twins = [old for old in kin if _same_data(item, old)]
            twin = next((old for old in twins if old.id == item.id), twins[0] if twins else item)
            if twins:
                kin.remove(twin)  # so that two inputs never become one item
            if isinstance(twin, RunItem) and isinstance(item, RunItem) and twin.run.points.missing:
                twin = dataclasses.replace(twin, run=item.run)
            placed[item.id] = cast(Measurement, twin)
        new = [item for item in placed.values() if self.items.get(item.id) is not item]
        return self.with_items(*new) if new else self, [placed[item.id] for item in items]

    def check_twins_of(self, items: Sequence[Input]) -> None:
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

    def with_new_points(self, item: TraceItem, trace: Trace) -> Self:
        """For a derived trace. If the points differ, its fits go out of date."""
        changed = dataclasses.replace(item, trace=trace)
        if _same_data(item, changed):
            return self
        return self.with_items(
            changed, *(dataclasses.replace(fit, trace_changed=True) for fit in self.fits_of(item.id))
        )

    def fits_of(self, trace_id: str) -> list[FitItem]:
        return [item for item in self.fits.values() if item.trace_id == trace_id]

    def latest_fits(self) -> dict[str, FitItem]:
        """By the id of their trace, in the traces' order."""
        latest = {item.trace_id: item for item in self.fits.values()}
        return {key: latest[key] for key in self.traces if key in latest}

    def new_fit(self, trace_id: str, fit: Fit) -> FitItem:
        taken = {item.title for item in self.fits_of(trace_id)}
        title = next(title for number in itertools.count(1) if (title := f"Fit {number}") not in taken)
        return FitItem(title, trace_id, fit, fit.resumed())

    def _holding(self, items: Collection[Item]) -> Self:
        return dataclasses.replace(
            self,
            traces={item.id: item for item in items if isinstance(item, TraceItem)},
            runs={item.id: item for item in items if isinstance(item, RunItem)},
            fits={item.id: item for item in items if isinstance(item, FitItem)},
            sample_sets={item.id: item for item in items if isinstance(item, SamplesItem)},
        )


def _data(item: Input) -> Trace | Run | SampleSet:
    return (
        item.trace if isinstance(item, TraceItem) else item.run if isinstance(item, RunItem) else item.samples
    )


def _same_data(one: Input, other: Input) -> bool:
    a, b = _data(one), _data(other)
    if a is b or type(a) is not type(b) or a.source != b.source:
        return a is b
    if isinstance(a, Trace) and isinstance(b, Trace):
        return a.name == b.name and (a.x.tobytes(), a.y.tobytes()) == (b.x.tobytes(), b.y.tobytes())
    # A file's checksum vouches for a run, but the user may have relabelled samples.
    if isinstance(a, Run) and isinstance(b, Run) and a.source.sha256:
        return a.survey == b.survey
    return digest_of(a) == digest_of(b)
