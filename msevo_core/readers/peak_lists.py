"""What the text formats of spectra have in common."""

import math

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


def columns_of(numbers: list[float]) -> tuple[Floats, Floats]:
    """From m/z and intensity in turn."""
    limits.check_points(len(numbers) / 2)
    values = np.array(numbers, dtype=float)
    return values[0::2], values[1::2]
