"""The areas of every compound in every injection, before any calibration."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from msevo_core.arrays import Floats, Records
from msevo_core.assay.method import PeakTemplate

FIGURES = ("plates", "tailing", "resolution", "signal_to_noise")
_PICTURE_POINTS = 96
_NUMBERS = ("time", "area", "error", "height", "start", "end", "ratio", *FIGURES)
_ROW = np.dtype([*((name, float) for name in _NUMBERS), ("flags", "S96")])


class Picture(NamedTuple):
    """A stretch of a chromatogram, for review. The compound and the model stand on the baseline."""

    x: Floats
    signal: Floats
    baseline: Floats
    compound: Floats
    model: Floats


@dataclass(frozen=True, eq=False)
class Measurement:
    """The area is None if the compound was not found, and positive even for a dip."""

    time: float | None = None
    area: float | None = None
    error: float | None = None
    flags: tuple[str, ...] = ()
    picture: Picture | None = None
    height: float | None = None
    start: float | None = None
    end: float | None = None
    ratio: float | None = None
    """Of its qualifier's area to its own."""
    plates: float | None = None
    tailing: float | None = None
    resolution: float | None = None
    """From the nearer of its neighbours."""
    signal_to_noise: float | None = None


@dataclass(frozen=True, eq=False)
class MeasuredSeries:
    """Arrays are injections × compounds, so that a long series is quick to store."""

    table: Records
    pictures: np.ndarray
    profiles: Mapping[str, PeakTemplate] = field(default_factory=dict)
    area_units: tuple[tuple[str, ...], ...] = ()
    traces: tuple[tuple[str, ...], ...] = ()
    """The name of the chromatogram that each was measured in."""
    warnings: tuple[str, ...] = ()
    seed: int = 0
    version: str = ""
    unlisted: tuple[float, ...] = ()
    """In a profile, each injection's area in peaks that are too small to be compounds."""

    @classmethod
    def of(cls, rows: Sequence[Sequence[Measurement]], **others: object) -> Self:
        shape = len(rows), len(rows[0]) if rows else 0
        table = np.zeros(shape, _ROW)
        pictures = np.full((*shape, len(Picture._fields), _PICTURE_POINTS), np.nan, np.float32)
        for place in np.ndindex(shape):
            measurement = rows[place[0]][place[1]]
            numbers = (
                math.nan if (value := getattr(measurement, name)) is None else value for name in _NUMBERS
            )
            table[place] = (*numbers, " ".join(measurement.flags).encode("ascii"))
            if measurement.picture is not None:
                size = measurement.picture.x.size
                kept = np.linspace(0, size - 1, min(size, _PICTURE_POINTS)).round().astype(int)
                pictures[place][:, : kept.size] = np.array(measurement.picture)[:, kept]
        return cls(table, pictures, **others)  # type: ignore[arg-type]

    def at(self, injection: int, compound: int) -> Measurement:
        row = dict(zip(self.table.dtype.names or (), self.table[injection, compound].tolist(), strict=True))
        flags = tuple(row.pop("flags").decode().split())
        numbers = {name: value for name, value in row.items() if not math.isnan(value)}
        picture = self.pictures[injection, compound]
        picture = picture[:, np.isfinite(picture[0])].astype(float)
        return Measurement(flags=flags, picture=Picture(*picture) if picture.size else None, **numbers)
