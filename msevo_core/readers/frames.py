"""Making one spectrum of those that are parts of one scan: a mobility frame, or adjoining ranges of m/z."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum
from msevo_core.formatting import counted
from msevo_core.readers import limits

_SAME_ION = 20e-6
"""Centroids of one frame that are closer than this share of their m/z are one ion."""
_MOST_OVERLAP = 0.5


class Frames:
    """It counts what it merges."""

    def __init__(self) -> None:
        self._summed = self._frames = self._joined = self._scans = 0

    def merged(self, spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
        for key, parts in itertools.groupby(spectra, _scan_of):
            if key is None:
                yield from parts
                continue
            scan_parts, size = [], 0
            for part in parts:
                part.check()
                scan_parts.append(part)
                limits.check_points(size := size + part.mz.size)
            if len({part.mobility for part in scan_parts}) > 1 or (
                len(scan_parts) == 1 and _is_whole_frame(scan_parts[0])
            ):
                self._summed, self._frames = self._summed + len(scan_parts), self._frames + 1
                yield _summed(scan_parts)
            elif len(scan_parts) > 1 and (joined := _joined(scan_parts)):
                self._joined, self._scans = self._joined + len(scan_parts), self._scans + 1
                yield joined
            else:
                yield from scan_parts

    def remarks(self) -> Iterator[str]:
        if self._frames:
            yield f"{self._summed:,} ion-mobility spectra were summed into {counted(self._frames, 'frame')}."
        if self._scans:
            yield f"{counted(self._joined, 'range')} of m/z were joined into {counted(self._scans, 'scan')}."


def _scan_of(spectrum: Spectrum) -> tuple[object, ...] | None:
    """A shared time alone is not enough: the spots of a MALDI plate may all have the time 0."""
    if spectrum.time is None or (spectrum.mobility is None and not (spectrum.time and spectrum.scan_window)):
        return None
    return (
        spectrum.time,
        spectrum.level,
        spectrum.polarity,
        spectrum.kind,
        spectrum.precursor_mz,
        spectrum.activation,
    )


def _is_whole_frame(spectrum: Spectrum) -> bool:
    return spectrum.mobility is not None and math.isnan(spectrum.mobility)


def _summed(parts: list[Spectrum]) -> Spectrum:
    mz, intensity = (
        np.concatenate(arrays) for arrays in zip(*((p.mz, p.intensity) for p in parts), strict=True)
    )
    order = np.argsort(mz, kind="stable")
    mz, intensity = mz[order], intensity[order]
    reach = _SAME_ION * mz if parts[0].centroided else 0.0
    if (firsts := np.flatnonzero(np.diff(mz, prepend=-np.inf) > reach)).size:
        mz, intensity = _weighted_means(mz, intensity, firsts), np.add.reduceat(intensity, firsts)
    return dataclasses.replace(parts[0], mz=mz, intensity=intensity, mobility=None)


def _weighted_means(mz: Floats, intensity: Floats, firsts: np.ndarray) -> Floats:
    """As offsets from each group's first, so that equal values stay exactly as they are."""
    weights, offsets = np.abs(intensity), mz - np.repeat(mz[firsts], np.diff(firsts, append=mz.size))
    totals = np.add.reduceat(weights, firsts)
    return mz[firsts] + np.add.reduceat(offsets * weights, firsts) / np.where(totals > 0.0, totals, 1.0)


def _joined(parts: list[Spectrum]) -> Spectrum | None:
    """Where two ranges overlap, each gives its nearer half of that. None unless they are side by side."""
    windows = sorted((part.scan_window, k) for k, part in enumerate(parts) if part.scan_window)
    pairs = list(itertools.pairwise(window for window, _ in windows))
    if len(windows) < len(parts) or any(
        a[1] - b[0] > _MOST_OVERLAP * min(a[1] - a[0], b[1] - b[0]) for a, b in pairs
    ):
        return None
    cuts = [-np.inf, *((a[1] + b[0]) / 2.0 for a, b in pairs), np.inf]
    pieces = []
    for (_, k), (low, high) in zip(windows, itertools.pairwise(cuts), strict=True):
        kept = (parts[k].mz >= low) & (parts[k].mz < high)
        pieces.append((parts[k].mz[kept], parts[k].intensity[kept]))
    mz, intensity = map(np.concatenate, zip(*pieces, strict=True))
    return dataclasses.replace(
        parts[0], mz=mz, intensity=intensity, scan_window=(windows[0][0][0], windows[-1][0][1])
    )
