"""ANDI (AIA) netCDF: chromatograms (ASTM E1947) and mass spectra (ASTM E2077)."""

import itertools
import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import ReportedPeak, Spectrum, Trace
from msevo_core.errors import MsevoError
from msevo_core.readers import limits, reported
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.text import LEGACY_FALLBACK

_DAMAGED = "its netCDF structure is damaged or cut short."
_FAULTS = (ValueError, TypeError, LookupError, OverflowError, MemoryError, AttributeError, SyntaxError)
# netCDF fills what was never written with about 1e37, and ANDI writes −9999 for "unknown".
_UNWRITTEN, _UNKNOWN = 9e36, -9999.0
_RELEASE_EVERY = 1 << 22


def recognises(source: Input) -> bool:
    return source.head[:4] in (b"CDF\x01", b"CDF\x02")


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum | Trace | str]:
    with source.on_disk() as path, _File(path) as file:
        if file.has("ordinate_values"):
            trace = _chromatogram(file)
            yield from reported.attached(trace, lambda: _peaks(file, trace))
        elif file.has("intensity_values"):
            yield from _spectra(file, source)
        else:
            raise MsevoError("it is a netCDF file, but holds no ANDI chromatogram or mass spectra.")


class _File:
    """Mapped, not loaded, so that a large run takes little memory. Whatever it hands out is a copy."""

    def __init__(self, path: Path) -> None:
        from scipy.io import netcdf_file  # slow to import

        self._raw = path.open("rb")
        try:
            with np.errstate(all="ignore"):
                self._file: Any = netcdf_file(_Bounded(self._raw, path.stat().st_size), mmap=True)
        except _FAULTS as error:
            self._raw.close()
            raise MsevoError(_DAMAGED) from error

    def __enter__(self) -> "_File":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
        self._raw.close()

    def has(self, name: str) -> bool:
        return name in self._file.variables

    def size(self, name: str) -> int:
        if not self.has(name):
            raise MsevoError(f"it lacks the variable {name}.")
        return int(self._file.variables[name].data.size)

    def text(self, name: str, variable: str | None = None) -> str:
        value = getattr(self._file.variables[variable] if variable else self._file, name, b"")
        return value.decode("cp1252", "replace").strip("\x00 ") if isinstance(value, bytes) else ""

    def values(self, name: str, start: int = 0, stop: int | None = None) -> Floats:
        limits.check_points((self.size(name) if stop is None else stop) - start)
        try:
            with np.errstate(all="ignore"):
                values = np.atleast_1d(self._file.variables[name].data)[start:stop].astype(np.float64).ravel()
                scale, offset = (
                    float(getattr(self._file.variables[name], key, 0.0))
                    for key in ("scale_factor", "add_offset")
                )
                return np.where(np.abs(values) > _UNWRITTEN, np.nan, values * (scale or 1.0) + offset)
        except _FAULTS:
            raise MsevoError(_DAMAGED) from None

    def number(self, name: str) -> float | None:
        value = float(self.values(name)[0]) if self.has(name) and self.size(name) else np.nan
        return value if np.isfinite(value) and value != _UNKNOWN else None

    def strings(self, name: str) -> list[str]:
        """A string for each row of characters. What follows a NUL is left over from the writer's memory."""
        rows = np.array(self._file.variables[name].data) if self.has(name) else np.zeros(0)
        if rows.dtype.kind != "S" or rows.ndim != 2:
            return []
        return [row.tobytes().partition(b"\0")[0].decode("utf-8", LEGACY_FALLBACK).strip() for row in rows]

    def release_pages(self) -> None:
        if hasattr(mmap, "MADV_DONTNEED"):
            self._file._mm.madvise(mmap.MADV_DONTNEED)


class _Bounded:
    """Refuses a read past the end: scipy would believe any length that a damaged header states."""

    def __init__(self, raw: Any, size: int) -> None:
        self._raw, self._size = raw, size

    def __getattr__(self, name: str) -> Any:
        return getattr(self._raw, name)

    def read(self, count: int) -> bytes:
        if not 0 <= count <= self._size - self._raw.tell():
            raise ValueError(count)
        return self._raw.read(count)


def _chromatogram(file: _File) -> Trace:
    y, interval = file.values("ordinate_values"), file.number("actual_sampling_interval")
    uneven = file.text("uniform_sampling_flag", "ordinate_values").upper().startswith("N") or not interval
    if uneven and file.has("raw_data_retention"):
        x = file.values("raw_data_retention")
    elif interval and interval > 0.0:
        x = (file.number("actual_delay_time") or 0.0) + interval * np.arange(y.size)
    else:
        raise MsevoError("it gives neither a sampling interval nor a time for each point.")
    if x.size != y.size:
        raise MsevoError(_DAMAGED)
    name = file.text("detector_name") or file.text("sample_name") or "signal"
    return Trace(x / _per_minute(file.text("retention_unit")), y, name, "min", file.text("detector_unit"))


def _peaks(file: _File, trace: Trace) -> list[ReportedPeak]:
    count = file.size("peak_retention_time") if file.has("peak_retention_time") else 0
    if not count:
        return []

    def column(name: str) -> Floats:
        values = file.values(name) if file.has(name) else np.full(count, np.nan)
        if values.size != count:
            raise MsevoError(f"it has {count} retention times but {values.size} values of {name}.")
        return np.where(values == _UNKNOWN, np.nan, values)

    per_minute = _per_minute(file.text("retention_unit"))
    positions = column("peak_retention_time") / per_minute
    # Varian writes −1 throughout a column that it did not measure.
    areas, heights = (
        np.full(count, np.nan) if (values == -1.0).all() else values
        for values in map(column, ("peak_area", "peak_height"))
    )
    written = np.array([column("peak_start_time"), column("peak_end_time")])
    # CLASS-VP writes the numbers of the points at which a peak starts and ends, in place of their times.
    readings = [written / per_minute]
    if trace.x.size and not (written > np.floor(written)).any():
        readings.append(np.interp(written, np.arange(trace.x.size), trace.x, np.nan, np.nan))
    starts, ends = max(readings, key=lambda each: np.sum(reported.encloses(each[0], each[1], positions)))
    names = file.strings("peak_name")
    return reported.peaks_of(
        positions, areas, heights, starts, ends, names if len(names) == count else [""] * count
    )


def _per_minute(unit: str) -> float:
    """The standard's unit is the second, which a file need not state."""
    words = unit.lower()
    if re.search(r"milli|\bms\b|msec", words):
        return 60_000.0
    if "min" in words:
        return 1.0
    if "sec" in words or words in ("", "s"):
        return 60.0
    raise MsevoError(f"its times are in '{unit[:30]}', which is not a known unit.")


def _spectra(file: _File, source: Input) -> Iterator[Spectrum]:
    total = file.size("intensity_values")
    # point_count can be stale in a file that was cut down, so scans are split by where they start.
    starts = np.append(file.values("scan_index"), total)
    times = (
        file.values("scan_acquisition_time")
        if file.has("scan_acquisition_time")
        else np.full(starts.size - 1, np.nan)
    )
    if not (np.all(np.diff(starts) >= 0) and starts[0] >= 0 and times.size == starts.size - 1):
        raise MsevoError(_DAMAGED)
    kind, polarity = file.text("experiment_type").lower(), file.text("test_ionization_polarity").lower()
    released = 0
    for index, (start, stop) in enumerate(itertools.pairwise(starts.astype(np.int64).tolist())):
        yield Spectrum(
            file.values("mass_values", start, min(stop, file.size("mass_values"))),
            file.values("intensity_values", start, stop),
            f"scan {index + 1}",
            time=float(times[index]) / 60.0
            if np.isfinite(times[index]) and times[index] != _UNKNOWN
            else None,
            polarity=1 if "positive" in polarity else -1 if "negative" in polarity else None,
            centroided="continuum" not in kind if kind else None,
        )
        source.tick(stop / max(total, 1))
        if stop - released > _RELEASE_EVERY:
            released = stop
            file.release_pages()
