"""Waters MassLynx's .raw folders: what each function measured, and the analog channels."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum, Trace
from msevo_core.data.spectrum import CALIBRATION, OPTICAL
from msevo_core.errors import MsevoError
from msevo_core.files import decode_text
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.vendors import parts
from msevo_core.readers.vendors.waters_scans import Scans, set_masses

_MEMBER = re.compile(r"_header\.txt|_(functns|extern|chroms)\.inf|_func\d+\.(idx|dat|sts)|_chro\d+\.dat")
_FUNCTION = struct.Struct("<H8x2f6xf132x32f32f")
"""A code, the first and last times, the set mass, and the masses at which 32 channels start and end."""
_SIR, _DAUGHTERS, _MRM, _DIODE_ARRAY, _TOF_DAUGHTERS, _TOF = 1, 6, 9, 12, 16, 18
_LEVELS = {0: 1, 11: 1, _TOF: 1, 5: 2, _DAUGHTERS: 2, 7: 2, 8: 2, _TOF_DAUGHTERS: 2, _DIODE_ARRAY: OPTICAL}
"""Of the types that scan. 0 and 11 scan one quadrupole; 5, 7 and 8 scan for parents, losses and gains."""
_SIGNED_ION_MODES = 14
"""They come in pairs, from EI+ and EI− on."""
_ANALOG_START, _ANALOG_RECORD = 0x80, 0x55


@dataclass(frozen=True)
class _Function:
    number: int
    type: int
    polarity: int | None
    is_reference: bool
    times: tuple[float, float]
    set_mass: float
    starts: tuple[float, ...]
    ends: tuple[float, ...]


def is_measurement(folder: Path) -> bool:
    return folder.suffix.lower() == ".raw" or {"_header.txt", "_functns.inf"} <= set(parts.files_in(folder))


def recognises(source: Input) -> bool:
    return is_measurement(source.path)


def members(folder: Path) -> list[Path]:
    return [path for name, path in sorted(parts.files_in(folder).items()) if _MEMBER.fullmatch(name)]


def read(source: Input, options: ReadOptions) -> parts.Items:
    return parts.gathered(
        _Folder(source).contents(), "it holds none of the data files of a Waters .raw folder."
    )


class _Folder:
    def __init__(self, source: Input) -> None:
        self._source, self._files = source, parts.files_in(source.path)
        self._header, self._tuning = (
            decode_text(self._bytes(name)) for name in ("_header.txt", "_extern.inf")
        )
        table = self._bytes("_functns.inf")[: 999 * _FUNCTION.size]
        self._functions = {
            number: self._described(number, row)
            for number, row in enumerate(
                _FUNCTION.iter_unpack(table[: len(table) - len(table) % _FUNCTION.size]), 1
            )
        }

    def contents(self) -> Iterator[parts.Part]:
        for number in sorted({*self._functions, *self._numbers("func")}):
            yield f"function {number}", partial(self._function, number)
        listed = (len(self._bytes("_chroms.inf")) - _ANALOG_START) // _ANALOG_RECORD
        for number in sorted({*range(1, min(listed, 999) + 1), *self._numbers("chro")}):
            yield f"analog channel {number}", partial(self._analog, number)

    def _numbers(self, stem: str) -> list[int]:
        return [int(match[1]) for name in self._files if (match := re.fullmatch(rf"_{stem}(\d+)\.dat", name))]

    def _bytes(self, name: str) -> bytes:
        return parts.bytes_of(self._source, self._files[name]) if name in self._files else b""

    def _path(self, name: str) -> Path:
        if name not in self._files:
            raise MsevoError(f"{name.upper()} is missing.")
        return self._files[name]

    def _described(self, number: int, row: tuple[float, ...]) -> _Function:
        code = int(row[0])
        mode = code >> 5 & 0x1F
        polarity = (-1 if mode % 2 else 1) if mode < _SIGNED_ION_MODES else None
        reference = bool(code & 0x8000 or re.search(rf"Function {number} - REFERENCE", self._tuning))
        return _Function(
            number, code & 0x1F, polarity, reference, (row[1], row[2]), row[3], row[4:36], row[36:]
        )

    def _function(self, number: int) -> parts.Items:
        if not (function := self._functions.get(number)):
            raise MsevoError("_FUNCTNS.INF, which says what it measured, is missing or cut short.")
        if function.type not in (*_LEVELS, _SIR, _MRM):
            raise MsevoError(f"msevo does not read its type of scan; {parts.CONVERT}.")
        index = parts.bytes_of(self._source, self._path(f"_func{number:03}.idx"))
        data = self._path(f"_func{number:03}.dat")
        if not index and not data.stat().st_size:
            return [Remark(f"function {number} recorded no scans.")]
        scans = Scans(self._source, index, data)
        return self._spectra(function, scans) if function.type in _LEVELS else _channels(function, scans)

    def _spectra(self, function: _Function, scans: Scans) -> parts.Items:
        number, optical = function.number, function.type == _DIODE_ARRAY
        level, kind, all_ions = self._role(function)
        low, high = (150.0, 1100.0) if optical else (function.starts[0], max(function.ends))
        precursors = self._precursors(function, scans.times.size)
        calibration = None if optical else self._calibration(number)
        for place, (mz, intensity) in enumerate(scans.spectra(calibration, has_totals=not optical)):
            if not ((mz >= 0.9 * low - 2.0) & (mz <= 1.1 * high + 2.0)).all():
                raise parts.mismatch(place + 1, "range")
            yield Spectrum(
                mz,
                intensity,
                level=level,
                time=float(scans.times[place]),
                precursor_mz=float(precursors[place]) if precursors[place] > 0.0 else None,
                polarity=None if optical else function.polarity,
                centroided=False if optical else scans.centroided,
                fields={"unit": "counts"} if optical else {},
                native_id=f"function={number} process=0 scan={place + 1}",
                activation="CID" if level > 1 else "",
                kind=kind,
                scan_window=None if optical else (low, high),
            )
        if all_ions:
            yield Remark(f"function {number} was taken for the high-energy scans of MSe, and so for MS/MS.")
        if function.is_reference:
            yield Remark(f"msevo does not correct m/z by the lock mass of function {number}.")

    def _role(self, function: _Function) -> tuple[int, str, bool]:
        """Its MS level and kind, and whether it fragments all ions. MSe's two functions have one type."""
        level = _LEVELS[function.type]
        if function.is_reference:
            return level, CALIBRATION, False
        earlier = [
            other
            for other in self._functions.values()
            if other.number < function.number
            and not other.is_reference
            and _LEVELS.get(other.type) == level
            and (level == OPTICAL or other.polarity == function.polarity)
        ]
        all_ions = function.type == _TOF and any(
            other.times[0] < function.times[1] and function.times[0] < other.times[1] for other in earlier
        )
        return 2 if all_ions else level, f"function {function.number}" if earlier else "", all_ions

    def _precursors(self, function: _Function, count: int) -> Floats:
        if function.type == _TOF_DAUGHTERS:
            return set_masses(
                parts.bytes_of(self._source, self._path(f"_func{function.number:03}.sts")), count
            )
        return np.full(count, function.set_mass if function.type == _DAUGHTERS else 0.0)

    def _calibration(self, number: int) -> tuple[list[float], bool]:
        """A polynomial's coefficients, and whether it is one of the root of m/z."""
        line = re.search(rf"\$\$ Cal Function {number}:(.*),T([01])\s", self._header)
        try:
            return [float(term) for term in (line[1] if line else "").split(",")], bool(
                line and line[2] == "1"
            )
        except ValueError as error:
            raise MsevoError(
                f"_HEADER.TXT gives it no calibration that msevo knows; {parts.CONVERT}."
            ) from error

    def _analog(self, number: int) -> parts.Items:
        content = parts.bytes_of(self._source, self._path(f"_chro{number:03}.dat"))
        if len(content) < _ANALOG_START or len(content) % 8:
            raise MsevoError(parts.CUT_SHORT)
        limits.check_points(len(content) / 8)
        x, y = np.frombuffer(content, "<f4", offset=_ANALOG_START).astype(np.float64).reshape(-1, 2).T
        parts.check_times(x)
        start = _ANALOG_START + (number - 1) * _ANALOG_RECORD
        described = self._bytes("_chroms.inf")[start + 4 : start + _ANALOG_RECORD].decode("cp1252", "replace")
        name = described.partition("\0")[0].partition("$CC$")[0].strip() or f"analog channel {number}"
        # With a factor other than 1, the unit may not be that of the stored numbers.
        unit = re.search(r"\$CC\$,1\.0*,[^,]*,[^,]*,[^,]*,([^\0]*)\0", described)
        if x.size:
            yield Trace(x, y, name, "min", unit[1].strip() if unit else "")
        else:
            yield Remark(f"{name} recorded no points.")


def _channels(function: _Function, scans: Scans) -> parts.Items:
    count, columns = np.count_nonzero(function.starts), scans.channels().T
    if len(columns) != count or not all(0.0 < mass < 1e6 for mass in function.starts[:count]):
        raise MsevoError("its channels are not those that _FUNCTNS.INF lists.")
    for mass, product, y in zip(function.starts, function.ends, columns, strict=False):
        name = parts.ion_name(mass, product if function.type == _MRM else None, function.polarity)
        yield Trace(scans.times, y, f"function {function.number}: {name}", "min")
