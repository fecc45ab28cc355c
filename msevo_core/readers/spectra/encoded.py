"""The arrays of mzML and mzXML: base64, perhaps zlib or zstd, perhaps MS-Numpress."""

import binascii
import math
import sys
from typing import Any

import numpy as np
import pybase64
from isal import isal_zlib

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.readers import limits

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZLIB, ZSTD, SHUFFLED_ZSTD, DICTIONARY_ZSTD = "zlib", "zstd", "shuffled zstd", "dictionary zstd"
_DAMAGED = "one of its arrays of numbers is damaged."
_FAULTS: tuple[Any, ...] = (ValueError, IndexError, isal_zlib.IsalError, zstd.ZstdError)


def unpacked(text: bytes, packing: str, dtype: str, per_point: int = 1) -> bytes:
    """By pybase64 and ISA-L, as the standard library's would take most of an import's time."""
    width = np.dtype(dtype or "<f8").itemsize
    most_bytes = width * per_point * limits.POINTS
    try:
        content = _from_base64(text)
        if packing and content:
            unpacker = isal_zlib.decompressobj() if packing == ZLIB else zstd.ZstdDecompressor()
            content = unpacker.decompress(content, most_bytes + 1)
            if len(content) <= most_bytes and not unpacker.eof:
                raise MsevoError(_DAMAGED)
        if len(content) > most_bytes:
            limits.check_points(math.inf)
        if packing == DICTIONARY_ZSTD and content:
            return _decode_dictionary(content, width)
        return _unshuffled(content, width).tobytes() if packing == SHUFFLED_ZSTD else content
    except _FAULTS as error:
        raise MsevoError(_DAMAGED) from error


def _from_base64(text: bytes) -> bytes:
    try:
        return pybase64.b64decode(text, validate=True)
    except binascii.Error:  # it may be wrapped in lines
        return binascii.a2b_base64(text)


def _unshuffled(content: bytes, width: int) -> np.ndarray:
    """All the first bytes come first, then all the second, and so on."""
    rows = np.frombuffer(content, np.uint8).reshape(width, len(content) // width)
    return np.ascontiguousarray(rows.T).view(f"<u{width}").ravel()


def _decode_dictionary(content: bytes, width: int) -> bytes:
    """Where the indices start and how many values there are; then the values and the indices, shuffled."""
    start, count = np.frombuffer(content, "<u8", 2).tolist()
    if start != 16 + width * count:
        raise MsevoError(_DAMAGED)
    indices = _unshuffled(content[start:], next(size for size in (1, 2, 4, 8) if count <= 256**size))
    limits.check_points(indices.size)
    return _unshuffled(content[16:start], width)[indices].tobytes()


def plain(content: bytes, dtype: str) -> Floats:
    if len(content) % np.dtype(dtype).itemsize:
        raise MsevoError(_DAMAGED)
    with np.errstate(invalid="ignore"):
        return np.frombuffer(content, dtype).astype(np.float64, copy=False)


def numpress_linear(content: bytes) -> Floats:
    """A scale, two values, then each later value's departure from the line through the two before it."""
    if len(content) in (0, 8):
        return np.zeros(0)
    if len(content) < 16 and len(content) != 12:
        raise MsevoError(_DAMAGED)
    first = np.frombuffer(content[8:16], "<u4").astype(np.int64)
    steps = np.cumsum(np.concatenate((np.diff(first), _integers(content[16:]).view(np.int32))))
    return (first[0] + np.concatenate(([0], np.cumsum(steps)))) / _scale(content)


def numpress_positive(content: bytes) -> Floats:
    return _integers(content).astype(np.float64)


def numpress_logged(content: bytes) -> Floats:
    """A scale, then log(1 + value) in sixteen bits."""
    if len(content) in (0, 8):
        return np.zeros(0)
    with np.errstate(over="ignore"):
        return np.expm1(plain(content[8:], "<u2") / _scale(content))


def _scale(content: bytes) -> float:
    scale = float(plain(content[:8].ljust(8, b"\xff"), ">f8")[0])
    if not 1e-100 < scale < math.inf:
        raise MsevoError(_DAMAGED)
    return scale


def _integers(content: bytes) -> np.ndarray:
    limits.check_points(len(content) / 5)
    from msevo_core.readers.kernels.numpress import half_byte_integers  # numba is slow to import

    values, whole = half_byte_integers(np.frombuffer(content, np.uint8))
    if not whole:
        raise MsevoError(_DAMAGED)
    return values
