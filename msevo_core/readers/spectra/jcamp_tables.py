"""The numbers in a JCAMP-DX table, taken a line at a time."""

import array
import re

import numpy as np

from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.spectra.peak_lists import number_on

# The characters that stand for a sign and a first digit: of a value, of a difference, and of a repeat count.
_SQUEEZED = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCE = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))
_TOKEN = re.compile(r"[+-]?[\d.]+(?:[eE][+-]\d+)?|[^\s,][\d.]*")
_SCIENTIFIC = re.compile(r"(?=.*\d\.\d+[eE])\S+\s+([+-]?\d+(\.\d+([eE][+-]?\d+)?)?\s+)+")
"""In 1.5E3 the E could also stand for a 5, but no compressed line has only such numbers."""
_DECIMAL_COMMAS = re.compile(r"(\d+,\d+),\s+(\d+(?:,\d+)?)")
"""As LabSolutions writes a pair on a desktop with decimal commas."""


class Pairs:
    """The form (XY..XY). `values` has x and y in turn."""

    def __init__(self) -> None:
        self.values = array.array("d")

    def add(self, number: int, line: str) -> None:
        pair = _DECIMAL_COMMAS.fullmatch(line)
        cells = pair.groups() if pair else re.findall(r"[^\s,;()]+", line)
        if len(cells) % 2:
            raise MsevoError(f"line {number} should hold pairs of x and y.")
        self.values.extend([number_on(number, cell) for cell in cells])
        limits.check_points(len(self.values) / 2)


class Ordinates:
    """The form (X++(Y..Y)): an x, then values. If a line ends in a difference, the next repeats its last."""

    def __init__(self) -> None:
        self.values = array.array("d")
        self._step: float | None = None

    def add(self, number: int, line: str) -> None:
        values, checking = self.values, self._step is not None
        for token in (line.split() if _SCIENTIFIC.fullmatch(line + " ") else _TOKEN.findall(line))[1:]:
            lead, rest = token[0], token[1:]
            if (lead in _REPEAT or lead in _DIFFERENCE) and not values:
                raise MsevoError(f"line {number} starts with a difference or a repeat of nothing.")
            if lead in _REPEAT:
                count = number_on(number, f"{_REPEAT[lead]}{rest}")
                limits.check_points(len(values) + count - 1)
                values.frombytes((values[-1] + (self._step or 0.0) * np.arange(1, int(count))).tobytes())
            elif lead in _DIFFERENCE:
                self._step = number_on(number, f"{_DIFFERENCE[lead]}{rest}")
                values.append(values[-1] + self._step)
            else:
                value = np.nan if lead == "?" else number_on(number, f"{_SQUEEZED.get(lead, lead)}{rest}")
                if checking and abs(value - values[-1]) > 1e-6 * max(abs(value), 1.0):
                    raise MsevoError(f"the check value on line {number} is wrong, so it is damaged.")
                if not checking:
                    values.append(value)
                self._step = None
            checking = False
        limits.check_points(len(values))
