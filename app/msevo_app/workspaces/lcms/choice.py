"""Which feature is chosen. It is held by where it is, so that it outlasts a new search or another run."""

from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Records
from msevo_core.lcms.project.lcms_set import LcmsSet


@dataclass(frozen=True)
class Choice:
    run: str
    mz: float
    charge: int
    time: float
    fwhm: float

    @classmethod
    def of(cls, run: str, feature: np.void) -> "Choice":
        return cls(run, *feature[["mz", "charge", "time", "fwhm"]].tolist())

    def resolved(self, runs: LcmsSet) -> tuple[int | None, dict[str, int]]:
        """Its row among the amounts, and among the features of each run."""
        if (found := runs.features(self.run)) is None:
            return None, {}
        amounts, linked = runs.amounts, runs.setup.linked
        rows = (
            amounts.cells[:, linked.index(self.run)]
            if amounts and self.run in linked
            else np.arange(len(found))
        )
        if (
            at := self._nearest(found.table[rows], rows >= 0, found.statistics.tolerance.at(self.mz))
        ) is None:
            return None, {}
        if amounts is None or self.run not in linked:
            return None, {self.run: at}
        return at, {key: row for key, row in zip(linked, amounts.cells[at].tolist(), strict=True) if row >= 0}

    def _nearest(self, table: Records, usable: np.ndarray, reach: float) -> int | None:
        apart = np.hypot((table["mz"] - self.mz) / reach, (table["time"] - self.time) / self.fwhm)
        near = np.flatnonzero(usable & (table["charge"] == self.charge) & (apart < 1.5))
        return int(near[apart[near].argmin()]) if near.size else None
