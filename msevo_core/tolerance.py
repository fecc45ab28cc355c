"""How far apart two measurements of one m/z may be."""

import re
from dataclasses import dataclass
from typing import Self, TypeVar

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError

Mz = TypeVar("Mz", float, Floats)


@dataclass(frozen=True)
class Tolerance:
    ppm: float = 0.0
    da: float = 0.0

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(
            r"(\d*\.?\d+(?:e-?\d+)?)\s*(ppm|da|th|mda)", text.strip().lower().replace(",", ".")
        )
        if found is None or not 0.0 < (size := float(found[1])) <= (
            5.0 if found[2] in ("da", "th") else 5000.0
        ):
            raise MsevoError(f"'{text}' is not a tolerance; write it like 10ppm or 0.02Da.")
        return cls(ppm=size) if found[2] == "ppm" else cls(da=size / 1e3 if found[2] == "mda" else size)

    def at(self, mz: Mz) -> Mz:
        return 1e-6 * self.ppm * mz + self.da

    def __str__(self) -> str:
        return f"{self.ppm:.3g} ppm" if self.ppm else f"{self.da:.3g} Da"
