"""The spectra of an Agilent diode array: ChemStation's .uv files, and those within OpenLab's .dx."""

import re
import struct
from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum
from msevo_core.data.spectrum import OPTICAL
from msevo_core.errors import MsevoError
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.vendors import parts

_VERSION = re.compile(rb"\x02(31)\x00|\x03(131)\x00")
_LAYOUTS = {b"31": (0x200, 0x13E, "latin-1"), b"131": (0x1000, 0xC0D, "utf-16-le")}
"""Where the spectra start; where the scale is, with the unit after it; and the unit's encoding."""
_COUNT_AT = 0x116
_RECORD = struct.Struct("<HHI3H8x")
"""A tag, its length, its time in ms, and the first, last and step of wavelength in twentieths of a nm."""
_DIFFERENCES, _DOUBLES = 67, 70
_ABSOLUTE = -0x8000


def recognises(source: Input) -> bool:
    return _VERSION.match(source.head) is not None


def read(source: Input, options: ReadOptions, kind: str = "") -> Iterator[Spectrum]:
    content = source.whole()
    if not (match := _VERSION.match(content)):
        raise MsevoError("it is not a .uv file of version 31 or 131.")
    place, scale_at, encoding = _LAYOUTS[match[1] or match[2]]
    if len(content) < place:
        raise MsevoError(parts.CUT_SHORT)
    (count,) = struct.unpack_from(">I", content, _COUNT_AT)
    scale, letters = struct.unpack_from(">dB", content, scale_at)
    unit = content[scale_at + 9 : place].decode(encoding, "replace")[:letters].strip()
    if not count:
        raise MsevoError("it states no spectra, as when a run is broken off.")
    if not 1e-15 < scale < 1e6 or count * _RECORD.size > len(content):
        raise MsevoError(parts.CUT_SHORT)
    parts.check_count(count)
    before = 0
    for number in range(count):
        if place + _RECORD.size > len(content):
            raise MsevoError(parts.CUT_SHORT)
        tag, length, time, first, last, step = _RECORD.unpack_from(content, place)
        body, place = content[place + _RECORD.size : place + length], place + length
        if place > len(content) or time < before or not step:
            raise MsevoError(parts.CUT_SHORT)
        nm, values, before = np.arange(first, last + 1, step) / 20.0, _values(tag, body, scale), time
        if not 0 < nm.size == values.size:
            raise MsevoError(parts.CUT_SHORT)
        if number % 256 == 0:
            source.tick()
        yield Spectrum(
            nm,
            values,
            level=OPTICAL,
            time=time / 60_000.0,
            centroided=False,
            fields={"unit": unit},
            kind=kind,
        )
    if content[place : place + 2] == struct.pack("<H", tag):
        raise MsevoError("it holds more spectra than it states.")


def _values(tag: int, body: bytes, scale: float) -> Floats:
    if tag == _DIFFERENCES and len(body) % 2 == 0:
        return _summed(body) * scale
    if tag == _DOUBLES and len(body) % 8 == 0 and (np.abs(values := np.frombuffer(body, "<f8")) < 1e30).all():
        # OpenLab stores whole counts divided by the scale. rainbow's 2**-17 for that is 2.4% too high.
        return values * scale * scale
    raise MsevoError(parts.CUT_SHORT)


def _summed(body: bytes) -> Floats:
    """Each word is a difference, or a mark that the next two hold the value itself."""
    words, values, value = iter(np.frombuffer(body, "<i2").tolist()), [], 0
    for word in words:
        if word != _ABSOLUTE:
            value += word
        elif (low := next(words, None)) is None or (high := next(words, None)) is None:
            raise MsevoError(parts.CUT_SHORT)
        else:
            value = high << 16 | low & 0xFFFF
        values.append(value)
    return np.array(values, dtype=np.float64)
