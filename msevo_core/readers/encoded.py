"""The arrays of mzML and mzXML: base64, perhaps zlib, perhaps MS-Numpress."""

import binascii
import math
import zlib

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.kernels.numpress import half_byte_integers

_DAMAGED = "one of its arrays of numbers is damaged."


def unpacked(text: str, deflated: bool, most_bytes: int) -> bytes:
    try:
        content = binascii.a2b_base64(text)
        if not (deflated and content):
            return content
        inflater = zlib.decompressobj()
        content = inflater.decompress(content, most_bytes + 1)
    except (ValueError, zlib.error) as error:
        raise MsevoError(_DAMAGED) from error
    if len(content) > most_bytes:
        limits.check_points(math.inf)
    if not inflater.eof:
        raise MsevoError(_DAMAGED)
    return content


def plain(content: bytes, dtype: str) -> Floats:
    if len(content) % np.dtype(dtype).itemsize:
        raise MsevoError(_DAMAGED)
    with np.errstate(invalid="ignore"):
        return np.frombuffer(content, dtype).astype(np.float64)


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
    values, whole = half_byte_integers(np.frombuffer(content, np.uint8))
    if not whole:
        raise MsevoError(_DAMAGED)
    return values
