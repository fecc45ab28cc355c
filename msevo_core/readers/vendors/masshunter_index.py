"""MassHunter's list of scans, MSScan.bin, whose columns are named by MSScan.xsd."""

import struct
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element

import numpy as np

from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input
from msevo_core.readers.vendors import parts

BLOCKS = "SpectrumParamValues"
"""The column that says where a scan's profile, its centroids, or both are stored."""

_NUMBERS = {"byte": "i1", "short": "<i2", "int": "<i4", "long": "<i8", "float": "<f4", "double": "<f8"}
_HEADER = struct.Struct("<76xi8xi")
"""The blocks in each scan, and where the scans start."""
_NEEDED = {"ScanID", "ScanTime", "MSLevel", "ScanType", "TIC", "BasePeakMZ", "BasePeakValue", BLOCKS}
_NEEDED_IN_BLOCKS = {"SpectrumOffset", "ByteCount", "PointCount", "MaxY"}
_UNKNOWN = f"msevo does not know its layout, which may be that of ion mobility; {parts.CONVERT}."


def path_of(files: dict[str, Path], name: str) -> Path:
    if name.lower() not in files:
        raise MsevoError(f"{name} is missing.")
    return files[name.lower()]


def xml_in(source: Input, files: dict[str, Path], name: str) -> Element:
    return parts.xml_of(parts.bytes_of(source, path_of(files, name)), name)


def scans_in(source: Input, files: dict[str, Path]) -> np.ndarray:
    content = parts.bytes_of(source, path_of(files, "MSScan.bin"))
    blocks, start = _HEADER.unpack_from(content.ljust(_HEADER.size, b"\0"))
    types = {
        element.get("name", ""): element
        for element in xml_in(source, files, "MSScan.xsd").findall("complexType")
    }
    stated = xml_in(source, files, "MSTS.xml").iter("NumOfScans") if "msts.xml" in files else ()
    least = sum(int(count) for element in stated if (count := (element.text or "").strip()[:12]).isdecimal())
    if 1 <= blocks <= 8 and _HEADER.size <= start < len(content):
        # Some versions declare this column a double, and store a float.
        for floats in ((), ("ChromScaleFactor",)):
            dtype = _layout(types, blocks, floats)
            count, rest = divmod(len(content) - start, dtype.itemsize)
            scans = np.frombuffer(content, dtype, count, start)
            if not rest and count >= least and ((scans["MSLevel"] > 0) & (scans["MSLevel"] < 10)).all():
                parts.check_count(count)
                parts.check_times(scans["ScanTime"])
                limits.check_points(scans[BLOCKS]["PointCount"].max())
                return scans
    raise MsevoError("MSScan.bin is damaged or cut short.")


def block_in(file: IO[bytes], block: np.void) -> bytes:
    start, size = int(block["SpectrumOffset"]), int(block["ByteCount"])
    if not (0 <= size <= 16 * limits.POINTS and 0 <= start <= file.seek(0, 2) - size):
        raise MsevoError(f"{Path(file.name).name} is damaged or cut short.")
    file.seek(start)
    return file.read(size)


def _layout(types: dict[str, Element], blocks: int, floats: tuple[str, ...]) -> np.dtype:
    def dtype_of(name: str, may_nest: bool) -> np.dtype:
        columns: list[tuple[str, object, tuple[int, ...]]] = []
        for element in types[name].findall("*/element")[:256]:
            column, kind = element.attrib["name"], element.attrib["type"].rpartition(":")[2]
            dtype = dtype_of(kind, False) if may_nest and kind in types else _NUMBERS[kind]
            columns.append(
                (column, "<f4" if column in floats else dtype, (blocks,) if column == BLOCKS else ())
            )
        return np.dtype(columns)

    try:
        dtype = dtype_of("ScanRecordType", True)
    except (KeyError, ValueError) as error:
        raise MsevoError(_UNKNOWN) from error
    if not (set(dtype.names or ()) >= _NEEDED and set(dtype[BLOCKS].base.names or ()) >= _NEEDED_IN_BLOCKS):
        raise MsevoError(_UNKNOWN)
    return dtype
