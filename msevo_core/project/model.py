"""What a project holds. It never changes: an edit makes a new one, which shares all that is unchanged."""

import dataclasses
import hashlib
import itertools
import json
import re
import uuid
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self, TypeVar, cast

from msevo_core.biomarkers import BiomarkerSettings, Discovery
from msevo_core.calibration import CalibrationSettings, Sample
from msevo_core.data import Run, SampleSet, Source, Trace, subtract_blank
from msevo_core.deconvolution import Fit, FitSettings
from msevo_core.lcms import Features
from msevo_core.project.lcms import LcmsSetup, ProfileLink
from msevo_core.project.peptides import Sequences
from msevo_core.project.studies import StudyItem
from msevo_core.project.warps import AlignmentSetup, WarpItem
from msevo_core.readers import Content


def _new_id() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True, eq=False)
class TraceItem:
    title: str
    trace: Trace
    settings: FitSettings = field(default_factory=FitSettings)
    """The set-up for its first fit."""
    concentration: float | None = None
    id: str = field(default_factory=_new_id)
    aligned_from: str | None = None
    """For an aligned trace, the run whose warp it follows."""
    profile_of: ProfileLink | None = None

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
    title: str
    run: Run
    id: str = field(default_factory=_new_id)

    def trace_item(self, trace: Trace) -> TraceItem:
        """For a chromatogram or a spectrum of this run."""
        return TraceItem(f"{self.title}: {trace.name}" if len(self.run) > 1 else self.title, trace)


def stem_of(source: Source) -> str:
    return re.sub(r"(?i)(?<=.)(\.[a-z]\w{0,5})?(\.gz)?$", "", source.name, count=1)


def items_for(content: Content) -> list[TraceItem | RunItem]:
    """Titled by the file, and a trace by its own name too if the file holds more."""
    stem = stem_of(content.source)
    items: list[TraceItem | RunItem] = [] if content.run is None else [RunItem(stem, content.run)]
    alone = len(items) + len(content.traces) == 1
    return items + [TraceItem(stem if alone else f"{stem}: {trace.name}", trace) for trace in content.traces]


@dataclass(frozen=True, eq=False)
class FitItem:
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
    title: str
    samples: SampleSet
    settings: BiomarkerSettings = field(default_factory=BiomarkerSettings)
    result: Discovery | None = None
    labels: str = ""
    """A digest of how the samples were labelled when the result was found."""
    id: str = field(default_factory=_new_id)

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


Item = TraceItem | RunItem | FitItem | SamplesItem
Measurement = TypeVar("Measurement", bound=TraceItem | RunItem)


@dataclass(frozen=True, eq=False)
class Project:
    traces: Mapping[str, TraceItem] = field(default_factory=dict)
    fits: Mapping[str, FitItem] = field(default_factory=dict)
    calibration: CalibrationSettings = field(default_factory=CalibrationSettings)
    runs: Mapping[str, RunItem] = field(default_factory=dict)
    warps: Mapping[str, WarpItem] = field(default_factory=dict)
    alignment: AlignmentSetup = field(default_factory=AlignmentSetup)
    features: Mapping[str, Features] = field(default_factory=dict)
    """By the id of their run."""
    lcms: LcmsSetup = field(default_factory=LcmsSetup)
    sample_sets: Mapping[str, SamplesItem] = field(default_factory=dict)
    sequences: Mapping[str, Sequences] = field(default_factory=dict)
    """By the id of their run."""
    studies: Mapping[str, StudyItem] = field(default_factory=dict)
    """By the id of their trace."""

    @cached_property
    def items(self) -> Mapping[str, Item]:
        return {**self.sample_sets, **self.runs, **self.traces, **self.fits}

    def with_items(self, *items: Item) -> Self:
        """Each is added, or takes the place of the item with its id."""
        return self._holding({**self.items, **{item.id: item for item in items}}.values())

    def without(self, ids: Iterable[str]) -> Self:
        """A trace takes its fits and study with it, and any part of a run its warp, features and
        sequences."""
        gone = set(ids)
        gone |= {key for key, item in self.fits.items() if item.trace_id in gone}
        warps = {key: item for key, item in self.warps.items() if gone.isdisjoint(item.item_ids)}
        kept = [item for key, item in self.items.items() if key not in gone]
        features = {key: found for key, found in self.features.items() if key not in gone}
        sequences = {key: found for key, found in self.sequences.items() if key not in gone}
        studies = {key: study for key, study in self.studies.items() if key not in gone}
        return dataclasses.replace(
            self._holding(kept), warps=warps, sequences=sequences, studies=studies
        )._having(features)

    def with_features(self, features: Mapping[str, Features]) -> Self:
        return self._having({**self.features, **features})

    def with_sequences(self, run_id: str, sequences: Sequences) -> Self:
        return dataclasses.replace(self, sequences={**self.sequences, run_id: sequences})

    def with_study(self, trace_id: str, study: StudyItem) -> Self:
        return dataclasses.replace(self, studies={**self.studies, trace_id: study})

    def with_warps(self, *items: WarpItem) -> Self:
        return dataclasses.replace(self, warps={**self.warps, **{item.id: item for item in items}})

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

    def twin_of(self, item: Measurement) -> Measurement | None:
        """The item that already holds these very data, from this very file."""
        kin = self.runs if isinstance(item, RunItem) else self.traces
        return next((cast(Measurement, other) for other in kin.values() if _same_data(item, other)), None)

    def _having(self, features: Mapping[str, Features]) -> Self:
        """The table of amounts points into its runs' features, so it goes when any of those do."""
        whole = all(features.get(key) is self.features[key] for key in self.lcms.linked)
        lcms = self.lcms if whole else dataclasses.replace(self.lcms, linked=(), links=None)
        return dataclasses.replace(self, features=features, lcms=lcms)

    def _holding(self, items: Collection[Item]) -> Self:
        return dataclasses.replace(
            self,
            traces={item.id: item for item in items if isinstance(item, TraceItem)},
            runs={item.id: item for item in items if isinstance(item, RunItem)},
            fits={item.id: item for item in items if isinstance(item, FitItem)},
            sample_sets={item.id: item for item in items if isinstance(item, SamplesItem)},
        )


def _same_data(one: TraceItem | RunItem, other: TraceItem | RunItem) -> bool:
    if isinstance(one, RunItem) or isinstance(other, RunItem):
        return isinstance(one, RunItem) and isinstance(other, RunItem) and one.run.source == other.run.source
    a, b = one.trace, other.trace
    return (a.source, a.name) == (b.source, b.name) and (a.x.tobytes(), a.y.tobytes()) == (
        b.x.tobytes(),
        b.y.tobytes(),
    )
