"""The runs as the plots and the table show them."""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from msevo_app.workspaces.align.controller import Live
from msevo_core.alignment import Alignment, AlignSettings, Warp
from msevo_core.alignment.project.run_set import RunSet
from msevo_core.alignment.warp import Anchors
from msevo_core.arrays import Floats

_LEAST_SCALE = 40.0
"""In steps of noise, so that a blank is not blown up until it hides the other runs."""


class Standing(enum.Enum):
    """The most doubtful first."""

    UNTRUSTED = "Not trusted"
    OUT_OF_DATE = "Out of date"
    UNALIGNED = "Not aligned"
    PARTLY_TRUSTED = "Trusted in part"
    TRUSTED = "Trusted"
    REFERENCE = "Reference"


@dataclass(frozen=True, eq=False)
class ShownRun:
    title: str
    x: Floats
    y: Floats
    """From 0 to at most 1 in the stretch that is compared."""
    x_unit: str
    standing: Standing = Standing.UNALIGNED
    alignment: Alignment | None = None
    warp: Warp | None = None
    anchors: Anchors = ()

    @property
    def doubtful(self) -> tuple[tuple[float, float], ...]:
        return self.alignment.doubtful if self.alignment and self.standing is Standing.PARTLY_TRUSTED else ()

    @cached_property
    def aligned_x(self) -> Floats:
        return self.x if self.warp is None else self.warp(self.x)


class Scene:
    """Keeps what has not changed, so that hundreds of runs stay quick to click through."""

    def __init__(self) -> None:
        self.runs: Mapping[str, ShownRun] = {}
        self.reference: str | None = None
        self.settings = AlignSettings()
        self.population: Sequence[Warp] = ()
        """Of the search that is watched."""
        self._data: dict[str, object] = {}

    def unit(self, chosen: str) -> str:
        """Of the time axis: the reference's, once there is one."""
        return self.runs.get(self.reference or chosen, self.runs[chosen]).x_unit

    def update(self, runs: RunSet, live: Live | None) -> None:
        settings = runs.setup.settings
        rescale = (settings.x_range, settings.excluded) != (self.settings.x_range, self.settings.excluded)
        self.settings, self.reference = settings, live.reference if live else runs.reference
        self.population = live.population if live and live.watched not in live.finished else ()
        data = {key: runs.data(key) for key in runs.members}
        shown = {}
        for key, item in runs.members.items():
            old = self.runs[key] if self._data.get(key) == data[key] and not rescale else self._raw(runs, key)
            found = live.finished.get(key) if live else None
            alignment = found if isinstance(found, Alignment) else item.alignment
            stale = found is None and (
                runs.out_of_date(key) or (alignment is not None and item.reference != self.reference)
            )
            warp = alignment.applied if alignment else None
            if live and key == live.watched and found is None:
                warp = live.warp
            new = replace(
                old,
                title=runs.title(key),
                standing=self._standing(key, alignment, stale),
                alignment=alignment,
                warp=warp,
                anchors=item.anchors,
            )
            same = all(
                getattr(new, name) == getattr(old, name)
                for name in ShownRun.__dataclass_fields__.keys() - {"x", "y"}
            )
            shown[key] = old if same else new
        self.runs, self._data = shown, dict(data)

    @property
    def span(self) -> tuple[float, float]:
        ends = [end for run in self.runs.values() for end in (*run.x[:1], *run.x[-1:])] or [0.0]
        return min(ends), max(max(ends), min(ends) + 1e-9)

    def _standing(self, key: str, alignment: Alignment | None, stale: bool) -> Standing:
        if key == self.reference:
            return Standing.REFERENCE
        if alignment is None or stale:
            return Standing.OUT_OF_DATE if stale else Standing.UNALIGNED
        if alignment.doubtful:
            return Standing.PARTLY_TRUSTED
        return Standing.TRUSTED if alignment.trusted else Standing.UNTRUSTED

    def _raw(self, runs: RunSet, key: str) -> ShownRun:
        trace = runs.total(key)
        x, y = trace.points()
        compared = y[self.settings.compares(x)]
        low, high = (
            (compared.min(), compared.max()) if compared.size else (y.min(initial=0.0), y.max(initial=0.0))
        )
        noise = np.median(np.abs(np.diff(y, 2))) if y.size > 2 else 0.0
        return ShownRun("", x, (y - low) / (max(high - low, _LEAST_SCALE * noise) or 1.0), trace.x_unit)
