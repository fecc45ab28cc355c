"""Searching a library of mass spectra."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.components.result import Component, Match
from msevo_core.data import Run
from msevo_core.data.spectrum import nominal
from msevo_core.errors import MsevoError
from msevo_core.readers.spectra.entries import bare

RUNNERS_UP = 5
_HEAVIEST, _CANDIDATES, _BLOCK = 4000, 200, 20_000
_MASS_POWER = 0.5
"""Heavy ions tell more. Without it, homologues are confused."""
_MOST_LOST = 0.2
_INDEX_KEYS = ("ri", "retentionindex", "kovatsri", "kovatsindex", "kovats", "rindex")


@dataclass(frozen=True, eq=False)
class Library:
    run: Run

    @classmethod
    def of(cls, run: Run) -> Self:
        if run.is_series or not (run.scans["level"] == 1).any():
            raise MsevoError(
                f"{run.source.name} is no library of electron-impact spectra; give an MSP file of them."
            )
        return cls(run)

    def spectrum(self, entry: int) -> tuple[Floats, Floats]:
        spectrum = self.run.spectrum(entry)
        channels, rows = np.unique(nominal(spectrum.mz), return_inverse=True)
        return channels, np.bincount(rows, spectrum.intensity).astype(float)

    def search(
        self, components: Sequence[Component], indices: Sequence[float | None], scanned: Floats, window: float
    ) -> list[tuple[Match, ...]]:
        """An entry's ions outside the masses that were `scanned` do not count against it."""
        queries = np.zeros((_HEAVIEST, len(components)), np.float32)
        for column, component in enumerate(components):
            kept = (component.channels > 0.0) & (component.channels < _HEAVIEST)
            queries[component.channels[kept].astype(int), column] = _weights(
                component.channels, component.areas
            )[kept]
        queries /= np.linalg.norm(queries, axis=0) + 1e-30
        masses = np.arange(_HEAVIEST)
        seen = ((masses >= scanned[0]) & (masses <= scanned[-1])).astype(np.float32)
        if _weighted not in self.run.derived:
            self.run.derived[_weighted] = _weighted(self.run)
        entries, scores = [], []
        for start in range(0, len(self.run), _BLOCK):
            block = self.run.derived[_weighted][start : start + _BLOCK]
            cosines = (block @ queries).T / (np.sqrt(block.power(2) @ seen) + 1e-30)
            best = np.argpartition(-cosines, min(_CANDIDATES, cosines.shape[1] - 1), axis=1)[:, :_CANDIDATES]
            entries.append(start + best)
            scores.append(np.take_along_axis(cosines, best, axis=1))
        return [
            self._ranked(*found, window)
            for found in zip(np.hstack(entries), np.hstack(scores), indices, strict=True)
        ]

    def _ranked(
        self, entries: Floats, cosines: Floats, index: float | None, window: float
    ) -> tuple[Match, ...]:
        """The best entry of each name."""
        best: dict[str, Match] = {}
        for place in np.lexsort((entries, -cosines))[:_CANDIDATES]:
            entry, score = int(entries[place]), min(float(cosines[place]), 1.0)
            if score <= 0.0 or sum(match.score >= score for match in best.values()) >= RUNNERS_UP:
                break
            fields = json.loads(self.run.labels[entry])
            if (stated := _index_in(fields)) is not None and index is not None:
                score *= 1.0 - _MOST_LOST * min(max(abs(stated - index) / window - 1.0, 0.0), 1.0)
            name = fields["title"] or f"entry {entry + 1}"
            if name.casefold() not in best or score > best[name.casefold()].score:
                best[name.casefold()] = Match(name, score, entry, stated)
        return tuple(sorted(best.values(), key=lambda match: -match.score)[:RUNNERS_UP])


def _weights(mz: Floats, intensity: Floats) -> Floats:
    return np.sqrt(np.maximum(intensity, 0.0)) * np.abs(mz) ** _MASS_POWER


def _weighted(run: Run) -> Any:
    """A sparse matrix of entries by nominal m/z."""
    usable, masses, intensities = run.scans["level"] == 1, [], []
    for entries, mz, intensity in run.slabs():
        kept = usable[entries] & (mz > 0.0) & (mz < _HEAVIEST - 1)
        masses.append(np.where(kept, nominal(mz), 0).astype(np.int32))
        intensities.append(np.where(kept, intensity, 0.0).astype(np.float32))
    starts = np.append(run.scans["start"], run.points.size)
    matrix = scipy.sparse.csr_array(
        (np.concatenate(intensities), np.concatenate(masses), starts), (len(run), _HEAVIEST)
    )
    matrix.sum_duplicates()
    matrix.data = _weights(matrix.indices.astype(np.float32), matrix.data)
    return matrix


def _index_in(fields: dict[str, str]) -> float | None:
    """NIST gives one for each kind of column, and the semi-standard non-polar one first. 0 means none."""
    stated = [text for key, text in fields.items() if bare(key) in _INDEX_KEYS]
    comments = " ".join(text for key, text in fields.items() if bare(key) in ("comment", "comments"))
    for text in (*stated, *re.findall(r"(?i)\b(?:retention index|RI)=(\S+)", comments)):
        # No index is under ten, so 1,050 has no decimal comma.
        number = re.sub(r"^(\d),(?=\d{3})", r"\1", re.sub(r"^(SemiStdNP|StdNP|s|n)=", "", text))
        if found := re.match(r"\d+(?:[.,]\d+)?(?:[eE]\+?0?\d\b)?", number):
            return float(found[0].replace(",", ".")) or None
    return None
