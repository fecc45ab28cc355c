"""First guesses: the best paths through the masses at which the peptide may have broken."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.sequencing.alphabet import Alphabet
from msevo_core.sequencing.enzymes import Enzyme, among
from msevo_core.sequencing.evidence import Evidence
from msevo_core.sequencing.kernels import beam, features, graph
from msevo_core.sequencing.kernels.tables import (
    LEVEL,
    NEUTRON,
    PHOSPHORIC_ACID,
    PROTON,
    WATER,
    Codes,
    Letters,
    Singles,
)
from msevo_core.sequencing.model import Network, output_of
from msevo_core.sequencing.peptides import MOST_RESIDUES

_EVEN_ODDS = 5.2
"""Added to a cleavage's log odds: one this unlikely is no better than a bond without any ion."""
_PRIOR_WEIGHT, _RESIDUE_COST, _ENDING_GAIN, _LOSS_COST, _LOCK_GAIN = 0.6, 0.3, 3.0, 1.5, 50.0
_NO_LOCKS = np.zeros(0)
TRUST, ION_TRAP_TRUST = 0.8, 0.4
"""The bond network's share in the beam's score. Among coarse peaks it finds too many chance matches."""
_NO_LAYER = np.zeros((1, 1), np.float32)
_NO_JUDGE = beam.Judge(_NO_LAYER, _NO_LAYER, _NO_LAYER, 0.0)
_CELLS = 2
"""Of a table of cleavages, in a fragment's tolerance."""
_WITHIN = 4.5
"""A total whose best path is further behind than this is not followed."""


@dataclass(frozen=True)
class Breadth:
    width: int
    """The suffixes that go on from each band of mass."""
    kept: int
    cells: float
    """Of the grid, in a fragment's tolerance."""
    peaks: int


WIDE, USUAL, NARROW = Breadth(60, 300, 1.4, 220), Breadth(28, 60, 1.4, 220), Breadth(7, 14, 1.0, 100)


def candidate_suffixes(evidence: Evidence, total: float, count: int) -> Floats:
    """The masses at which one of its tallest peaks would be a b or y ion."""
    peaks = evidence.peaks
    tallest = peaks.mz[np.argsort(-peaks.facts[:, LEVEL], kind="stable")[:count]] - PROTON
    doubly_charged = {1: 0, 2: count // 3}.get(evidence.charge, count)
    masses = np.concatenate([tallest, 2.0 * tallest[:doubly_charged]])
    suffixes = np.concatenate((masses - WATER, total - masses))
    return suffixes[(suffixes > 50.0) & (suffixes < total - 50.0)]


def _cleavages(
    evidence: Evidence, network: Network, letters: Letters, total: float, count: int
) -> tuple[Floats, Floats]:
    """Their suffixes and gains. Either fragment of a phosphopeptide may have lost phosphoric acid."""
    suffixes, gains = [], []
    for loss in (0.0, PHOSPHORIC_ACID) if letters.labile.any() else (0.0,):
        candidates = candidate_suffixes(evidence, total - loss, count)
        rows = features.cleavages(evidence.peaks, candidates, total - loss, evidence.charge)
        gain = output_of(network, rows).astype(np.float64) + _EVEN_ODDS - _LOSS_COST * bool(loss)
        for shift in sorted({0.0, loss}):
            suffixes.append(candidates[gain > 0.0] + shift)
            gains.append(gain[gain > 0.0])
    return np.concatenate(suffixes), np.concatenate(gains)


class Cleavages(NamedTuple):
    """What a bond gains at each suffix mass, if the residues' total is from `low` to `high`."""

    total: float
    low: float
    high: float
    odds: float
    gains: Singles
    step: float


def cleavage_tables(evidence: Evidence, network: Network, letters: Letters) -> list[Cleavages]:
    """One for each total that the precursor may have."""
    found, step = [], max(evidence.reach, 0.004) / _CELLS
    for total, slack, odds in evidence.hypotheses():
        suffixes, gains = _cleavages(evidence, network, letters, total, WIDE.peaks)
        table = np.zeros(int(total / step) + 2, np.float32)
        cells = (suffixes / step).astype(np.int64)[:, np.newaxis] + np.arange(-_CELLS, _CELLS + 1)
        np.maximum.at(
            table, cells.clip(0, table.size - 2).ravel(), np.repeat(gains, cells.shape[1]).astype(np.float32)
        )
        centre = (
            total if evidence.coarse else evidence.total - round((evidence.total - total) / NEUTRON) * NEUTRON
        )
        found.append(Cleavages(total, centre - slack, centre + slack, odds, table, step))
    return found


class _Grid(NamedTuple):
    """For one total that the precursor may have."""

    hope: float
    odds: float
    total: float
    slack: float
    nodes: Singles
    best: Singles


class SpectrumGraph:
    """The masses at which the peptide may have broken, and the best that can follow from each."""

    def __init__(
        self,
        evidence: Evidence,
        alphabet: Alphabet,
        network: Network,
        enzyme: Enzyme,
        breadth: Breadth,
        locked: Floats = _NO_LOCKS,
    ) -> None:
        """`locked` are masses of suffixes that a peptide should have."""
        letters, reach, grids = alphabet.table, evidence.reach, []
        self._evidence, self._letters, self._breadth = evidence, letters, breadth
        self._locked = bool(len(locked))
        self._costs = _PRIOR_WEIGHT * letters.priors - _RESIDUE_COST
        self._step = step = min(max(reach, 0.01) / breadth.cells, 0.1)
        self._endings = np.where(among(letters.kinds, enzyme.after), _ENDING_GAIN, 0.0)
        for total, tolerance, odds in evidence.hypotheses():
            suffixes, gains = _cleavages(evidence, network, letters, total, breadth.peaks)
            suffixes, gains = np.append(suffixes, locked), np.append(gains, [_LOCK_GAIN] * len(locked))
            slack = max(tolerance, step)
            nodes, best = graph.outlooks(
                suffixes, gains, letters, self._costs, total, slack, max(reach, step), step
            )
            hopes = best[np.rint(letters.masses / step).astype(int)] + self._costs + self._endings
            grids.append(_Grid(hopes[letters.places[:, 2]].max() - odds, odds, total, slack, nodes, best))
        top = max(grid.hope for grid in grids)
        self._grids = [grid for grid in grids if grid.hope > top - _WITHIN]

    def best_paths(self, bonds: Network, trust: float = TRUST) -> Codes:
        """By a beam search, the best first. With locks, or no network of `bonds`, the graph alone leads."""
        grids, evidence, width = self._grids, self._evidence, self._breadth.width
        graphs = beam.Graphs(
            np.concatenate([grid.nodes for grid in grids]),
            np.concatenate([grid.best for grid in grids]),
            np.cumsum([0, *(grid.best.size for grid in grids)], dtype=np.int64),
            np.array([grid.total for grid in grids]),
            np.array([grid.slack for grid in grids]),
            np.array([grid.odds for grid in grids]),
            self._costs,
            self._endings,
            self._step,
        )
        if bonds and not self._locked:
            first, second, third = map(np.ascontiguousarray, bonds)
            judge = beam.Judge(first, second, third, trust)
        else:
            judge, width = _NO_JUDGE, 2 * width
        codes, scores = beam.search(
            evidence.peaks, self._letters, evidence.charge, graphs, judge, width, MOST_RESIDUES
        )
        return self._fitting(codes[np.argsort(-scores, kind="stable")[: 2 * self._breadth.kept]])[
            : self._breadth.kept
        ]

    def _fitting(self, codes: Codes) -> Codes:
        totals = np.append(self._letters.masses, 0.0)[codes].sum(axis=1)
        return codes[np.abs(self._evidence.misses(totals)[:, 1]) <= 1.0]
