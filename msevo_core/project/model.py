"""What a project holds. It never changes: an edit makes a new one, which shares all that is unchanged."""

import dataclasses
import itertools
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Self

from msevo_core.calibration import CalibrationSettings
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, FitSettings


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

    @classmethod
    def for_file(cls, traces: Sequence[Trace], wanted: Iterable[Trace] | None = None) -> list[Self]:
        """Titled by the file, and by the trace too if the file has several."""

        def title(trace: Trace) -> str:
            stem = PurePath(trace.source.name).stem
            return f"{stem}: {trace.name}" if stem and len(traces) > 1 else stem or trace.name

        return [cls(title(trace), trace) for trace in (traces if wanted is None else wanted)]


@dataclass(frozen=True, eq=False)
class FitItem:
    title: str
    trace_id: str
    fit: Fit
    settings: FitSettings
    """The set-up as it now stands, which may have been edited since the fit."""
    id: str = field(default_factory=_new_id)

    @cached_property
    def out_of_date(self) -> bool:
        return dataclasses.replace(self.fit.resumed(), search=self.settings.search) != self.settings


@dataclass(frozen=True, eq=False)
class Project:
    traces: Mapping[str, TraceItem] = field(default_factory=dict)
    fits: Mapping[str, FitItem] = field(default_factory=dict)
    calibration: CalibrationSettings = field(default_factory=CalibrationSettings)

    def with_items(self, *items: TraceItem | FitItem) -> Self:
        """Each is added, or takes the place of the item with its id."""
        traces = {item.id: item for item in items if isinstance(item, TraceItem)}
        fits = {item.id: item for item in items if isinstance(item, FitItem)}
        return dataclasses.replace(self, traces={**self.traces, **traces}, fits={**self.fits, **fits})

    def without(self, ids: Iterable[str]) -> Self:
        """A trace takes its fits with it."""
        gone = set(ids)
        return dataclasses.replace(
            self,
            traces={key: item for key, item in self.traces.items() if key not in gone},
            fits={key: item for key, item in self.fits.items() if not gone & {key, item.trace_id}},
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

    def twin_of(self, trace: Trace) -> TraceItem | None:
        """The item that already holds these very points, from this very file."""
        same = (
            item
            for item in self.traces.values()
            if (item.trace.source, item.trace.name) == (trace.source, trace.name)
        )
        points = trace.x.tobytes(), trace.y.tobytes()
        return next(
            (item for item in same if (item.trace.x.tobytes(), item.trace.y.tobytes()) == points), None
        )
