"""What the text formats of spectra have in common."""

import math
from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.readers import limits


def number_on(line: int, text: str) -> float:
    """Programs on a desktop with decimal commas write them here too. None groups thousands."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise MsevoError(f"'{text[:40]}' on line {line} is not a number.")
    return value


def pair_on(line: int, cells: Sequence[str]) -> tuple[float, float]:
    """An m/z and an intensity, which any annotation follows."""
    if len(cells) < 2:
        raise MsevoError(f"line {line} should hold an m/z and an intensity.")
    mz, intensity = cells[0], cells[1]
    if ("," in intensity and "." in mz) or ("," in mz and "." in intensity):
        raise MsevoError(f"line {line} has both a point and a comma, so one of them may group thousands.")
    return number_on(line, mz), number_on(line, intensity)


def columns_of(numbers: list[float]) -> tuple[Floats, Floats]:
    """From m/z and intensity in turn."""
    limits.check_points(len(numbers) / 2)
    values = np.array(numbers, dtype=float)
    return values[0::2], values[1::2]
