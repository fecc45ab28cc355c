"""One signal of an Agilent detector, in a .ch file."""

import re
import struct

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Trace
from msevo_core.errors import MsevoError, Stopped
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.vendors.parts import CUT_SHORT

_VERSION = re.compile(rb"\x01(8)\x00|\x02(30|81)\x00|\x03(130|179|181)")
_DATA_STARTS = {"30": 0x400, "130": 0x1800, "179": 0x1800, "181": 0x1800}
_OFFSET_AND_SCALE_AT = {"30": 0x27C, "130": 0x1274, "179": 0x1274, "181": 0x1274}
_TIMES_AT = 0x11A
_ABSOLUTE = 0x7FFF
_GC_RATES = (0.1, 0.2, 0.5, 1, 2, 2.5, 4, 5, 10, 12.5, 20, 25, 40, 50, 100, 125, 200, 250, 500, 1000)
"""In hertz."""


def recognises(source: Input) -> bool:
    return _VERSION.match(source.head) is not None


def read(source: Input, options: ReadOptions) -> list[Trace]:
    from rainbow.agilent.chemstation import parse_ch  # slow to import

    content = source.whole()
    match = _VERSION.match(content)
    version = next(filter(None, match.groups())).decode() if match else "unknown"
    if version not in _DATA_STARTS:
        raise MsevoError(
            f"it is a version-{version} .ch file, which msevo does not read; "
            "export it from ChemStation as AIA or CSV."
        )
    start = _DATA_STARTS[version]
    if len(content) < start + 4:
        raise MsevoError(CUT_SHORT)
    # Only the first and last times are stored, so a file cut short would be stretched without a word.
    first, last = struct.unpack_from(">ff" if version in ("179", "181") else ">ii", content, _TIMES_AT)
    if not 1.0 < last - first < 1e10:
        raise MsevoError(CUT_SHORT)
    if version in ("30", "130"):
        _check_segments(content, start)
    limits.check_points((len(content) - start) / 8)
    try:
        with source.on_disk() as path, np.errstate(all="ignore"):
            parsed = parse_ch(str(path))
            y, unit, signal = (
                parsed.data[:, 0],
                parsed.metadata.get("unit", ""),
                parsed.metadata.get("signal"),
            )
    except Stopped:
        raise
    except Exception as error:  # it lets through whatever its parsing meets
        raise MsevoError(CUT_SHORT) from error
    offset, scale = struct.unpack_from(">dd", content, _OFFSET_AND_SCALE_AT[version])
    if not (abs(offset) < 1e15 and 1e-15 < abs(scale) < 1e15) or (np.abs(y) > 1e30).any():
        raise MsevoError(CUT_SHORT)
    if version == "181":
        y = _second_differences(content[start:], last - first) * scale
    rate = 1000.0 * (y.size - 1) / (last - first)
    if version == "179" and (
        (len(content) - start) % 8
        or (unit == "pA" and not np.isclose(_GC_RATES, rate, rtol=max(1.5 / y.size, 1e-5)).any())
    ):
        raise MsevoError(CUT_SHORT)
    return [
        Trace(
            np.linspace(first, last, y.size) / 60_000.0, y + offset, signal or source.path.stem, "min", unit
        )
    ]


def _check_segments(content: bytes, place: int) -> None:
    """Segments of differences, each with a mark and a count, must run right up to a closing zero."""
    while content[place : place + 1] == b"\x10" and place + 1 < len(content):
        count, place = content[place + 1], place + 2
        for _ in range(count):
            place += 6 if content[place : place + 2] == b"\x80\x00" else 2
    if content[place : place + 2] != b"\x00\x00":
        raise MsevoError(CUT_SHORT)


def _second_differences(body: bytes, milliseconds: float) -> Floats:
    """rainbow misreads a value whose 32nd bit is set, as on a solvent's peak, so these are summed here."""
    words, values, value, slope = iter(np.frombuffer(body, ">i2").tolist()), [], 0, 0
    for word in words:
        if word == _ABSOLUTE:
            value, slope = next(words) << 32 | (next(words) & 0xFFFF) << 16 | next(words) & 0xFFFF, 0
        else:
            slope += word
            value += slope
        values.append(value)
    # A closing zero is no point, which shows in the rate that each number of points implies.
    intervals = np.array(_GC_RATES) * milliseconds / 1000.0
    closed = word == 0 and (np.abs(intervals - (len(values) - 2)) < 0.25).any()
    return np.array(values[:-1] if closed else values, dtype=np.float64)
