"""A run as alignment sees it: one or more channels on one axis of time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints
from msevo_core.data import Run, Trace
from msevo_core.errors import MsevoError

Alignable = Trace | Run | Sequence[Trace]
"""Several traces are the channels of one run, each named by its m/z, its wavelength or any text."""

_FEWEST_POINTS, _SHORTEST_PEAK = 10, 4
_NOMINAL_MASS = 1.0005
"""The width of a channel. Organic ions cluster at multiples of it, so few straddle two channels."""
_MOST_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Channels:
    time: Floats
    """Never falling."""
    values: Floats
    """Channels × times."""
    keys: tuple[float | str, ...]
    label: str
    x_unit: str

    @property
    def span(self) -> tuple[float, float]:
        return float(self.time[0]), float(self.time[-1])

    @property
    def numbered(self) -> bool:
        return all(isinstance(key, float) for key in self.keys)

    def summed(self) -> Self:
        return replace(self, values=self.values.sum(axis=0, keepdims=True), keys=("sum",))

    def only(self, rows: Sequence[int] | Ints) -> Self:
        return replace(self, values=self.values[rows], keys=tuple(self.keys[row] for row in rows))

    def at(self, time: Floats) -> Floats:
        """Interpolated, and level beyond the ends."""
        places = np.interp(time, self.time, np.arange(self.time.size))
        left = np.minimum(places.astype(int), self.time.size - 2)
        # Unlike an index, `take` keeps each channel in one piece of memory, where filters are far faster.
        before, after = self.values.take(left, axis=1), self.values.take(left + 1, axis=1)
        return before * (left + 1 - places) + after * (places - left)


def channels_of(run: Alignable | Channels) -> Channels:
    if isinstance(run, Channels):
        return run
    channels = _of_run(run) if isinstance(run, Run) else _of_traces([run] if isinstance(run, Trace) else run)
    if channels.time.size < _FEWEST_POINTS or channels.time[0] == channels.time[-1]:
        raise MsevoError(f"{channels.label} has fewer than {_FEWEST_POINTS} timed points, too few to align.")
    return channels


def total_of(run: Alignable) -> Trace:
    """The sum of its channels."""
    if isinstance(run, Run):
        return run.chromatogram()
    first, *others = [run] if isinstance(run, Trace) else run
    if not others:
        return first
    channels = _of_traces([first, *others])
    return replace(first, x=channels.time, y=channels.values.sum(axis=0), name="sum of channels")


def number_in(name: str) -> float | None:
    """The m/z or wavelength that heads a column, as in '254', '254,5' or '254 nm'."""
    try:
        number = float(name.lower().removeprefix("m/z").removesuffix("nm").replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def in_common(one: Channels, other: Channels) -> tuple[Channels, Channels]:
    """The channels that both have, in one order; or if there are none, their sums."""
    shared = set(one.keys) & set(other.keys)
    if one.numbered and other.numbered and 2 * len(shared) < min(len(one.keys), len(other.keys)):
        one, other = _nominal(one), _nominal(other)
    rows = {key: row for row, key in enumerate(other.keys)}
    pairs = [(row, rows[key]) for row, key in enumerate(one.keys) if key in rows]
    if not pairs or 1 in (len(one.keys), len(other.keys)):
        return one.summed(), other.summed()
    return one.only([row for row, _ in pairs]), other.only([row for _, row in pairs])


def _of_traces(traces: Sequence[Trace]) -> Channels:
    if not traces:
        raise MsevoError("A run needs at least one trace.")
    points = [trace.points() for trace in traces]
    time = max((x for x, _ in points), key=len)
    if filled := [x for x, _ in points if x.size > 1]:
        low, high = min(x[0] for x in filled), max(x[-1] for x in filled)
        if low < time[0] or high > time[-1]:  # as with scheduled transitions
            count = (high - low) / max(np.ptp(time), 1e-300) * time.size
            time = np.linspace(low, high, int(min(count, _MOST_CELLS / len(traces), 1e6)) + 2)
    values = [y if x is time else np.interp(time, x, y) if x.size else 0.0 * time for x, y in points]
    keys = tuple(trace.name if (number := number_in(trace.name)) is None else number for trace in traces)
    first = traces[0]
    label = first.label if len(traces) == 1 else first.source.name or "the run"
    return Channels(time, np.array(values), keys, label, first.x_unit)


def _of_run(run: Run) -> Channels:
    total, survey = run.chromatogram(), run.survey_scans()
    order = np.argsort(total.x, kind="stable")
    columns = np.full(len(run), -1)
    columns[survey[order]] = np.arange(survey.size)
    values = np.zeros((1, survey.size))
    for scans, mz, intensity in run.slabs():
        # Channels past the limit on memory share the last.
        rows = np.minimum(np.rint(mz / _NOMINAL_MASS), _MOST_CELLS // survey.size)
        kept = (columns[scans] >= 0) & (rows >= 0) & np.isfinite(intensity)
        cells = rows[kept].astype(int) * survey.size + columns[scans[kept]]
        if (missing := cells.max(initial=0) // survey.size + 1 - len(values)) > 0:
            values = np.pad(values, ((0, missing), (0, 0)))
        np.add.at(values.reshape(-1), cells, intensity[kept])
    # Centroided scans hold stray points, which would pass for narrow peaks, and far outnumber the real.
    lasting = scipy.ndimage.binary_opening(values != 0.0, np.ones((1, _SHORTEST_PEAK), dtype=bool))
    values *= lasting if lasting.any() else 1.0
    used = np.flatnonzero(values.any(axis=1)) if values.any() else np.zeros(1, dtype=int)
    keys = tuple((used * _NOMINAL_MASS).tolist())
    return Channels(total.x[order], values[used], keys, run.source.name or "the run", total.x_unit)


def _nominal(channels: Channels) -> Channels:
    masses, rows = np.unique(np.rint(np.array(channels.keys) / _NOMINAL_MASS), return_inverse=True)
    values = np.zeros((masses.size, channels.time.size))
    np.add.at(values, rows, channels.values)
    return replace(channels, values=values, keys=tuple((masses * _NOMINAL_MASS).tolist()))
