"""The mass spectra of an Agilent single quadrupole, in ChemStation's .ms files."""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum, Trace
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.vendors import parts

_SIGNATURE = b"\x012\x00\x00"
_START_AT, _COUNT_AT, _GC_COUNT_AT, _SIGNAL_AT = 0x10A, 0x116, 0x142, 0x140
_SCAN = struct.Struct(">HI6xH4x")
"""Its length in words, its time in ms, and its number of points. They follow, and then the trailer."""
_TRAILER = struct.Struct(">6xI")
"""The total ion current."""
_PROFILE_STEP = 0.25
_MOST_IONS = 1000
_CEILING = 0x3FFF * 8.0**3
"""The most that an intensity's 16 bits can hold."""


def recognises(source: Input) -> bool:
    return source.head.startswith(_SIGNATURE) and re.search(rb"(?i)file", source.head[4:24]) is not None


def usual_kind(source: Input) -> str:
    selected = source.path.name.lower().startswith("datasim.") or "SIM" in _signal(source.head)
    return "SIM" if selected else ""


def read(source: Input, options: ReadOptions, kind: str | None = None) -> Iterator[Spectrum | Trace | Remark]:
    content = source.whole()
    if not content.startswith(_SIGNATURE) or len(content) < 0x200:
        raise MsevoError("it is damaged, or its run was broken off.")
    places, usual = _places(content), usual_kind(source)
    times = np.array([_SCAN.unpack_from(content, place)[1] for place in places]) / 60_000.0
    parts.check_times(times)
    # Nothing says whether the method stored whole peaks or only their centroids.
    fullest = _points(content, max(places, key=lambda place: _SCAN.unpack_from(content, place)[2]))[0]
    centroided = bool(usual or fullest.size < 2 or np.median(np.diff(fullest)) > _PROFILE_STEP)
    scanned = re.search(r"Scan Range=(\d+\.?\d*)-(\d+\.?\d*)", _signal(content))
    ions: dict[float, list[tuple[float, float]]] = defaultdict(list)
    saturated = []
    for number, (place, time) in enumerate(zip(places, times.tolist(), strict=True), 1):
        mz, intensity, total = _points(content, place)
        # The total was taken before each intensity was rounded to 14 bits.
        excess, clipped = intensity.sum() - total, intensity.max(initial=0.0) == _CEILING
        saturated += [time] * int(clipped)
        if (excess if clipped else abs(excess)) > 0.005 * total + mz.size:
            raise parts.mismatch(number, "total ion current")
        if number % 256 == 0:
            source.tick()
        if usual and len(ions) <= _MOST_IONS:
            for ion, height in zip(mz.tolist(), intensity.tolist(), strict=True):
                ions[ion].append((time, height))
        # The header gives only the range at the start of the run.
        window = (float(scanned[1]), float(scanned[2])) if scanned else None
        inside = window and (not mz.size or window[0] - 1.0 <= mz[0] <= mz[-1] <= window[1] + 1.0)
        yield Spectrum(
            mz,
            intensity,
            time=time,
            centroided=centroided,
            fields={"saturated": "yes"} if clipped else {},
            native_id=f"scan={number}",
            kind=usual if kind is None else kind,
            scan_window=window if inside else None,
        )
    if saturated:
        yield Remark(
            f"the detector was saturated in {counted(len(saturated), 'scan')} between {saturated[0]:.2f} and "
            f"{saturated[-1]:.2f} min, where the tallest ions are too low."
        )
    for ion in sorted(ions) if len(ions) <= _MOST_IONS else ():
        x, y = np.transpose(ions[ion])
        yield Trace(x, y, f"{source.path.name.partition('.')[0]} {parts.ion_name(ion)}", "min")


def _is_gc(head: bytes) -> bool:
    return head[5:7] == b"GC"


def _signal(head: bytes) -> str:
    if _is_gc(head) or len(head) <= _SIGNAL_AT:
        return ""
    return head[_SIGNAL_AT + 1 : _SIGNAL_AT + 1 + head[_SIGNAL_AT]].decode("latin-1")


def _places(content: bytes) -> list[int]:
    place, places = 2 * struct.unpack_from(">H", content, _START_AT)[0] - 2, []
    while 0 < place <= len(content) - _SCAN.size:
        words, _, count = _SCAN.unpack_from(content, place)
        if 2 * words != _SCAN.size + 4 * count + _TRAILER.size or place + 2 * words > len(content):
            break
        places.append(place)
        place += 2 * words
    stated = {struct.unpack_from(">I", content, _COUNT_AT)[0]}
    if _is_gc(content):
        stated.add(struct.unpack_from("<H", content, _GC_COUNT_AT)[0])
    if not places or len(places) not in stated:
        raise MsevoError(parts.CUT_SHORT)
    parts.check_count(len(places))
    return places


def _points(content: bytes, place: int) -> tuple[Floats, Floats, int]:
    """In rising m/z, with the total that the file states."""
    count, start = _SCAN.unpack_from(content, place)[2], place + _SCAN.size
    pairs = np.frombuffer(content, ">u2", 2 * count, start).reshape(count, 2)
    twentieths, packed = pairs[np.argsort(pairs[:, 0], kind="stable")].T
    (total,) = _TRAILER.unpack_from(content, start + 4 * count)
    return twentieths / 20.0, (packed & 0x3FFF) * 8.0 ** (packed >> 14), total
