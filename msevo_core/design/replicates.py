"""Which samples are measurements of one subject, where no column says so."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.data import Sample

_EXTENSIONS = re.compile(r"(\.[A-Za-z]\w{0,4})+$")
_MARKED = re.compile(
    r"(?i)(?<![a-z])(tech(nical)?[\W_]?)?(rep(licate|eat)?|inj(ection)?|tech)[\W_]?(\d+|[a-z])(?![a-z])"
)
_NUMBERED = re.compile(r"(?i)([\W_]+[a-z]{0,3}\d{1,2}|[\W_]+[a-z]|(?<=\d)[a-z]|\s?\(\d\))$")
_FEWEST_PEAKS, _MOST_REPLICATES = 10, 6
_LIKE, _NEAR_COPY, _GAP = 0.75, 0.5, 1.5
"""Squared distances, over those between other samples: of namesakes, and of any two that stand apart from
the rest by that factor."""


def subjects_of(samples: Sequence[Sample], cells: Ints, logs: Floats) -> tuple[Ints, str]:
    """A number for each sample, and what it was noticed from. `cells` number the groups within batches.

    Nothing is noticed that would leave a group with one subject: its samples are then its replicates.
    """
    groups = np.array([sample.group for sample in samples])
    if any(sample.subject for sample in samples) or len(samples) < 4:
        return _numbers([sample.subject or f"\0{k}" for k, sample in enumerate(samples)]), ""
    names = [_EXTENSIONS.sub("", sample.name) for sample in samples]
    marked, numbered = (
        _numbers([f"{group}\0{pattern.sub('', name)}" for group, name in zip(groups, names, strict=True)])
        for pattern in (_MARKED, _NUMBERED)
    )
    if _are_subjects(marked, groups):
        return marked, "names"
    if logs.shape[1] >= _FEWEST_PEAKS:
        distances, peers = _distances(logs), (cells[:, np.newaxis] == cells) & ~np.eye(cells.size, dtype=bool)
        same = numbered[:, np.newaxis] == numbered
        within, between = distances[peers & same], distances[peers & ~same]
        if _are_subjects(numbered, groups) and within.size and between.size and _are_alike(within, between):
            return numbered, "names and profiles"
        if _are_subjects(copies := _near_copies(distances, peers), groups):
            return copies, "profiles"
    return np.arange(len(samples)), ""


def _numbers(labels: Sequence[str]) -> Ints:
    return np.unique(labels, return_inverse=True)[1]


def _are_subjects(numbers: Ints, groups: np.ndarray) -> bool:
    counts = [np.unique(numbers[groups == group]).size for group in np.unique(groups)]
    return sum(counts) < numbers.size and min(counts) > 1


def _are_alike(within: Floats, between: Floats) -> bool:
    return bool(np.median(within) < min(_LIKE * np.median(between), np.quantile(between, 0.1)))


def _distances(logs: Floats) -> Floats:
    """Mean squares between samples, over the peaks that both have, and whatever their loadings."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        logs = logs - np.nanmedian(logs, axis=0)
        logs = logs - np.nanmedian(logs, axis=1, keepdims=True)
        logs = logs / np.nanstd(logs, axis=0)
    found, values = np.isfinite(logs).astype(float), np.where(np.isfinite(logs), logs, 0.0)
    squares, shared = values**2 @ found.T, found @ found.T
    sums = np.maximum(squares + squares.T - 2.0 * values @ values.T, 0.0)
    return np.where(shared >= _FEWEST_PEAKS, sums / np.maximum(shared, 1.0), np.inf)


def _near_copies(distances: Floats, peers: Mask) -> Ints:
    """Small sets of samples that are all far nearer to each other than to any other."""
    size, usual = len(distances), np.median(distances[peers]) if peers.any() else 0.0
    ranked = np.sort(np.where(peers, distances, np.inf), axis=1)[:, :_MOST_REPLICATES]
    with np.errstate(invalid="ignore"):
        steps = (ranked[:, :-1] < _NEAR_COPY * usual) & (ranked[:, 1:] > _GAP * ranked[:, :-1])
    reach = np.where(steps & np.isfinite(ranked[:, 1:]), ranked[:, :-1], -1.0).max(axis=1)
    near = peers & (distances <= np.minimum(reach, reach[:, np.newaxis]))
    # In a large study, a few pairs are that near by chance.
    if not np.isfinite(usual) or near.any(axis=1).mean() < 0.5:
        near &= distances < 0.1 * _NEAR_COPY * usual
    return scipy.sparse.csgraph.connected_components(near, directed=False)[1].astype(np.int64).reshape(size)
