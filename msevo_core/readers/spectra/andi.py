"""ANDI (AIA) netCDF: chromatograms (ASTM E1947) and mass spectra (ASTM E2077)."""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.data import ReportedPeak, Spectrum, Trace
from msevo_core.errors import MsevoError
from msevo_core.files import decode_text
from msevo_core.formatting import counted
from msevo_core.readers import limits
from msevo_core.readers.exports import reported
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions

_DAMAGED = "its netCDF structure is damaged or cut short."
_FAULTS = (ValueError, TypeError, LookupError, OverflowError, MemoryError, AttributeError, SyntaxError)
# netCDF fills what was never written with about 1e37, and ANDI writes −9999 for "unknown".
_UNWRITTEN, _UNKNOWN = 9e36, -9999.0
_UNWRITTEN_INTEGER = 1 - 2**31
_SAMPLED_MASSES = 1000
_RELEASE_EVERY = 1 << 22


def recognises(source: Input) -> bool:
    return source.head[:4] in (b"CDF\x01", b"CDF\x02")


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum | Trace | str]:
    with source.on_disk() as path, _File(path) as file:
        if not (file.has("ordinate_values") or file.has("intensity_values")):
            raise MsevoError("it is a netCDF file, but holds no ANDI chromatogram or mass spectra.")
        if file.has("ordinate_values"):
            trace = _chromatogram(file)
            yield from reported.attached(trace, lambda: _peaks(file, trace))
        if file.has("intensity_values"):
            yield from _run(file, source)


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
                values = self._stored(name, start, stop)
                scale, offset = (self._attribute(name, key) for key in ("scale_factor", "add_offset"))
                return np.where(np.abs(values) > _UNWRITTEN, np.nan, values * (scale or 1.0) + offset)
        except _FAULTS:
            raise MsevoError(_DAMAGED) from None

    def _stored(self, name: str, start: int, stop: int | None) -> Floats:
        variable = self._file.variables[name]
        if sum(length > 1 for length in variable.shape) > 1:
            raise MsevoError(f"its variable {name} has several columns, where ANDI allows one.")
        values = variable.data.reshape(-1)[start:stop].astype(np.float64)
        return (
            np.where(values == _UNWRITTEN_INTEGER, np.nan, values) if variable.typecode() == "i" else values
        )

    def _attribute(self, name: str, key: str) -> float:
        """Zero if unknown. By way of its text, since 0.05 in single precision is 0.0500000007."""
        stated = getattr(self._file.variables[name], key, 0.0)
        value = float(stated.strip(b"\0") if isinstance(stated, bytes) else str(stated))
        return value if abs(value) < _UNWRITTEN and value != _UNKNOWN else 0.0

    def number(self, name: str) -> float | None:
        value = float(self.values(name)[0]) if self.has(name) and self.size(name) else np.nan
        return value if np.isfinite(value) and value != _UNKNOWN else None

    def strings(self, name: str) -> list[str]:
        """A string for each row of characters. What follows a NUL is left over from the writer's memory."""
        rows = np.array(self._file.variables[name].data) if self.has(name) else np.zeros(0)
        if rows.dtype.kind != "S" or rows.ndim != 2:
            return []
        return [decode_text(row.tobytes().partition(b"\0")[0]).strip() for row in rows]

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
    elif interval and interval > 0.0 and not uneven:
        x = (file.number("actual_delay_time") or 0.0) + interval * np.arange(y.size)
    else:
        raise MsevoError("it gives neither an even sampling interval nor a time for each point.")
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
    starts, ends = max(
        readings, key=lambda bounds: np.sum(reported.encloses(bounds[0], bounds[1], positions))
    )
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


def _run(file: _File, source: Input) -> Iterator[Spectrum | Trace | str]:
    if (count := file.size("scan_index")) > limits.SPECTRA:
        raise MsevoError(f"it has more than the limit of {limits.SPECTRA:,} spectra and traces.")
    times = _for_each_scan(file, "scan_acquisition_time", count)
    if file.has("scan_acquisition_time"):
        times /= _per_minute(file.text("units", "scan_acquisition_time"))
    scans, starts, stops = _extents(file, count)
    if scans.size < count:
        yield Remark(f"it marks {counted(count - scans.size, 'scan')} as missing.")
    filled = starts[stops > starts]
    if filled.size and _has_masses(file, int(filled[0])):
        yield from _spectra(file, source, scans, times, starts, stops)
        return
    totals = _for_each_scan(file, "total_intensity", count)[scans]
    if filled.size and np.isnan(totals).all():
        totals = np.array(
            [file.values("intensity_values", *extent).sum() for extent in zip(starts, stops, strict=True)]
        )
    if np.isfinite(times[scans] + totals).sum() < 2:
        raise MsevoError("its scans have no masses; export it again with its mass calibration applied.")
    yield Trace(times[scans], totals, "TIC", "min")
    if filled.size:
        yield "its spectra were left out, as they have no masses; their total ion current was read."


def _for_each_scan(file: _File, name: str, count: int) -> Floats:
    values = file.values(name) if file.has(name) else np.full(count, np.nan)
    if values.size != count:
        raise MsevoError(_DAMAGED)
    return np.where(values == _UNKNOWN, np.nan, values)


def _extents(file: _File, count: int) -> tuple[Ints, Ints, Ints]:
    """The scans that it has, and where each one's points start and stop. Its flags follow its points."""
    starts = file.values("scan_index")
    scans = np.flatnonzero(starts != -1)
    starts = starts[scans]
    room = np.diff(starts, append=file.size("intensity_values"))
    if not (np.all(room >= 0) and np.all(starts >= 0)):
        raise MsevoError(_DAMAGED)
    points, flags = (_for_each_scan(file, name, count)[scans] for name in ("point_count", "flag_count"))
    # point_count is stale in a file that was cut down.
    if not (np.all((points >= 0) & (points <= room)) and points.any()):
        points = room - np.where(flags > 0, flags, 0)
    if np.any(points < 0):
        raise MsevoError(_DAMAGED)
    return scans, starts.astype(np.int64), (starts + points).astype(np.int64)


def _has_masses(file: _File, start: int) -> bool:
    """An uncalibrated run has only each point's time within its scan; any masses were never written."""
    if not file.has("mass_values"):
        return False
    return bool((file.values("mass_values", start, start + _SAMPLED_MASSES) > 0.0).any())


def _spectra(
    file: _File, source: Input, scans: Ints, times: Floats, starts: Ints, stops: Ints
) -> Iterator[Spectrum]:
    kind, polarity = file.text("experiment_type").lower(), file.text("test_ionization_polarity").lower()
    selected = re.search(r"(?i)selected ion|\bSI[MDR]\b", file.text("test_scan_function")) is not None
    names = dict(enumerate(file.strings("entry_name")))
    released = 0
    for index, start, stop in zip(scans.tolist(), starts.tolist(), stops.tolist(), strict=True):
        yield Spectrum(
            file.values("mass_values", start, stop),
            file.values("intensity_values", start, stop),
            names.get(index) or f"scan {index + 1}",
            time=float(times[index]) if np.isfinite(times[index]) else None,
            polarity=1 if "positive" in polarity else -1 if "negative" in polarity else None,
            # Selected ions are single values, whatever the experiment is called.
            centroided=True if selected else "continuum" not in kind if kind else None,
            kind="SIM" if selected else "",
        )
        source.tick(stop / max(int(stops[-1]), 1))
        if stop - released > _RELEASE_EVERY:
            released = stop
            file.release_pages()
