"""The packed numbers of one Waters function, checked against the totals in its index.

rainbow is not used: it bins masses, calibrates them in single precision, and doubles MRM intensities.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input
from msevo_core.readers.vendors import parts

_FIELDS = [("info", "<u4"), ("total", "<f4"), ("time", "<f4"), ("base_peak", "V6")]
_INDEXES = (np.dtype([("start", "<u4"), *_FIELDS]), np.dtype([("", "V4"), *_FIELDS, ("start", "<u8")]))
_COUNT, _CALIBRATED = 0x3FFFFF, 1 << 30
_CHANNEL_WIDTHS, _POINT_WIDTHS = (2, 4), (6, 8, 12)
_SET_MASS = 77
_UNKNOWN = f"msevo does not read its packing of numbers; {parts.CONVERT}."


class Scans:
    def __init__(self, source: Input, index: bytes, data: Path) -> None:
        self._source, self._data = source, data
        if (size := data.stat().st_size) > limits.STREAMED_BYTES:
            raise limits.too_large(limits.STREAMED_BYTES)
        self._rows, self._width = _layout(index, size)
        self._counts = self._rows["info"] & _COUNT
        parts.check_count(self._rows.size)
        self.times: Floats = self._rows["time"].astype(np.float64)
        parts.check_times(self.times)
        self.centroided = True if self._width == 12 else None

    def channels(self) -> Floats:
        """Of SIR or MRM: a row for each scan."""
        if self._width not in _CHANNEL_WIDTHS or np.ptp(self._counts):
            raise MsevoError(_UNKNOWN)
        packed = np.frombuffer(parts.bytes_of(self._source, self._data), f"<u{self._width}")
        values = (packed >> 3) * 4.0 ** (packed & 7) if self._width == 2 else _unpack_floats(packed)
        values = values.reshape(self._rows.size, -1)
        if not (agree := _totals_agree(values.sum(axis=1), self._rows["total"], values.shape[1])).all():
            raise parts.mismatch(int(agree.argmin()) + 1, "total ion current")
        return values

    def spectra(
        self, calibration: tuple[list[float], bool] | None, *, has_totals: bool
    ) -> Iterator[tuple[Floats, Floats]]:
        if self._width not in _POINT_WIDTHS:
            raise MsevoError(_UNKNOWN)
        with self._data.open("rb") as file:
            for place, (row, count) in enumerate(zip(self._rows, self._counts.tolist(), strict=True)):
                self._source.tick(place / self._rows.size)
                mz, intensity = _points(file.read(count * self._width), self._width)
                if has_totals and not _totals_agree(intensity.sum(), row["total"], count):
                    raise parts.mismatch(place + 1, "total ion current")
                if calibration and not row["info"] & _CALIBRATED:
                    polynomial = np.polynomial.Polynomial(calibration[0])
                    mz = polynomial(np.sqrt(mz)) ** 2 if calibration[1] else polynomial(mz)
                yield mz, intensity


def set_masses(statistics: bytes, count: int) -> Floats:
    """Each scan's precursor, from a .STS file, which starts with a list of its own fields."""
    start, _, length, fields = struct.unpack_from("<4H", statistics.ljust(8))
    if 32 + 48 * fields <= start and len(statistics) == start + count * length:
        for place in range(32, 32 + 48 * fields, 48):
            which, kind, offset = struct.unpack_from("<3H", statistics, place)
            if (which, kind) == (_SET_MASS, 3) and offset + 4 <= length:
                return np.ndarray(count, "<f4", statistics, start + offset, (length,)).astype(np.float64)
    raise MsevoError(f"its .STS file does not give its precursors; unless it is damaged, {parts.CONVERT}.")


def _layout(index: bytes, size: int) -> tuple[np.ndarray, int]:
    """The index's rows and the bytes in a point, such that the scans exactly fill the file."""
    for dtype in _INDEXES:
        if index and len(index) % dtype.itemsize == 0:
            rows = np.frombuffer(index, dtype)
            counts = (rows["info"] & _COUNT).astype(np.int64)
            width, rest = divmod(size, max(int(counts.sum()), 1))
            starts = (np.cumsum(counts) - counts) * width
            # Offsets of four bytes wrap in a larger file.
            fits = (starts.astype(dtype["start"]) == rows["start"])[counts > 0].all()
            if fits and not rest and (width or not counts.any()):
                return rows, width or _POINT_WIDTHS[0]
    raise MsevoError(parts.CUT_SHORT)


def _totals_agree(sums: np.ndarray, totals: np.ndarray, count: int) -> np.ndarray:
    """A total is taken before its intensities are rounded."""
    return np.abs(sums - totals) <= 0.005 * np.abs(sums) + count


def _unpack_floats(packed: np.ndarray) -> Floats:
    """Six bits of exponent over 22 of mantissa. The bits above are flags."""
    return (packed & 0x3FFFFF) * 2.0 ** ((packed >> 22 & 0x3F) - 21.0)


def _points(content: bytes, width: int) -> tuple[Floats, Floats]:
    if width == 6:
        pairs = np.frombuffer(content, "<i2,<u4")
        mass = pairs["f1"]
        return (mass >> 9) * 2.0 ** ((mass >> 4 & 0x1F) - 23.0), pairs["f0"] * 4.0 ** (mass & 0xF)
    if width == 8:
        packed = np.frombuffer(content, "<u8")
        mz = (packed >> 28 & 0x7FFFFFFF) * 2.0 ** ((packed >> 59) - 31.0)
        return mz, _unpack_floats(packed & 0xFDFFFFF)
    heights, mass, _ = np.frombuffer(content, "<u4").reshape(-1, 3).T
    return (mass & 0x7FFFFFF) * 2.0 ** ((mass >> 27) - 27.0), _unpack_floats(heights)
