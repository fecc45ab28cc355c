"""The default engine: a population whose number of peaks evolves, each member refined by least squares.

The population keeps the best member of each niche: a count, a shape, a baseline and a tie between
widths. So a promising rival survives beside the leader, though it scores worse for now. Each generation
breeds the best member not yet bred, by directed moves. When none is left, random mutation and
crossover take over, until they too bring nothing.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from msevo_core.deconvolution import moves
from msevo_core.deconvolution.candidate import Candidate, Judge
from msevo_core.deconvolution.genotype import Genotype
from msevo_core.deconvolution.kernels.profiles import EMG, EMG2, HEIGHT

Niche = tuple[int, int, str, str]
Observer = Callable[[Candidate, list[Candidate]], bool]
"""Told the best member and the whole population after each generation. True stops the search."""

# In units of the score: a rival this far behind is still bred, and a gain this small is no gain.
_RIVAL_WINDOW, _RIVALS_BRED = 14.0, 3
_GAIN = 0.5
_MOST_GENERATIONS, _PERSISTENCE = 200, 4


class Population:
    def __init__(
        self, judge: Judge, counts: tuple[int, int], width_modes: tuple[str, ...], rng: np.random.Generator
    ) -> None:
        self.judge, self.problem = judge, judge.problem
        self._fewest, self._most = counts
        self._width_modes, self._rng = width_modes, rng
        self._members: dict[Niche, Candidate] = {}
        self._bred: set[Niche] = set()
        self._rivals_left = _RIVALS_BRED

    @property
    def best(self) -> Candidate:
        return min(self._members.values(), key=self._rank)

    def evolve(self, founders: Iterable[Candidate], patience: int, observer: Observer) -> Candidate:
        for founder in founders:
            self._admit(founder)
        idle = 0
        for _ in range(_MOST_GENERATIONS + 2 * self._fewest + _PERSISTENCE * patience):
            best = self.best
            if observer(best, list(self._members.values())):
                break
            if (parent := self._next_parent(best)) is not None:
                self._bred.add(self._niche(parent.genotype))
                self._raise(self._directed(parent), parent)
            elif idle < patience * self._persistence(best) and len(best):
                idle += 1
                self._raise(self._random(best), best)
            else:
                break
            if self._rank(self.best) < (self._misses(len(best)), best.score - _GAIN):
                idle, self._rivals_left = 0, _RIVALS_BRED
        return self.best

    def _persistence(self, best: Candidate) -> int:
        """Overlaps have many optima, and a user who gives the model is promised the best."""
        return _PERSISTENCE if self.judge.parsimony is None and moves.is_overlapping(best) else 1

    def _misses(self, count: int) -> int:
        return max(self._fewest - count, count - self._most, 0)

    def _rank(self, member: Candidate) -> tuple[int, float]:
        return self._misses(len(member)), member.score

    def _niche(self, genotype: Genotype) -> Niche:
        widths = genotype.widths if len(genotype) > 1 else ""
        return len(genotype), moves.family(self.problem, genotype), genotype.baseline, widths

    def _admit(self, newcomer: Candidate) -> None:
        niche = self._niche(newcomer.genotype)
        holder = self._members.get(niche)
        if holder is None or newcomer.score < holder.score:
            self._members[niche] = newcomer
            if holder is not None and newcomer.score < holder.score - 4.0 * _GAIN:
                self._bred.discard(niche)

    def _raise(self, children: Iterable[Genotype], parent: Candidate) -> None:
        for genotype in children:
            child = self.judge.refine(genotype, parent.root_weights)
            if self.judge.weights_matter(genotype) and child.score < parent.score + _RIVAL_WINDOW:
                child = self.judge.refine(child.genotype, child.root_weights)
            self._admit(child)

    def _next_parent(self, best: Candidate) -> Candidate | None:
        waiting = {niche: member for niche, member in self._members.items() if niche not in self._bred}
        if self._niche(best.genotype) in waiting:
            return best
        # A step away and back again moves a misplaced peak, or finds two that help only together.
        for count in (len(best) + 1, len(best) - 1):
            leader = min((m for m in self._members.values() if len(m) == count), key=self._rank, default=None)
            worthwhile = leader is not None and (
                self._misses(count) or leader.score < best.score + 3 * _RIVAL_WINDOW
            )
            if leader is not None and worthwhile and self._niche(leader.genotype) in waiting:
                return leader
        rival = min(waiting.values(), key=self._rank, default=None)
        if self._rivals_left and rival is not None and self._rank(rival) < (0, best.score + _RIVAL_WINDOW):
            self._rivals_left -= 1
            return rival
        return None

    def _directed(self, parent: Candidate) -> Iterator[Genotype]:
        problem, count = self.problem, len(parent)
        loose = count > len(problem.held)
        if count < self._most or (count == self._most and loose):
            born = list(moves.births(problem, parent))
            yield from born or [self._anywhere(parent)]
            yield from moves.splits(problem, parent)
        if count > self._fewest:
            yield from moves.deaths(problem, parent)
            yield from moves.merges(problem, parent)
        # Without parsimony the richest model would always win, so only the peaks may change.
        if self.judge.parsimony is None:
            return
        for shape in problem.shapes if count > self._fewest else ():
            if shape in (EMG, EMG2) and shape != moves.family(problem, parent.genotype):
                yield from moves.merges(problem, parent, shape)
        if not self._misses(count):
            yield from moves.variants(problem, parent, self._width_modes)

    def _anywhere(self, parent: Candidate) -> Genotype:
        """A peak for when the residuals hold no bump, as in a flat trace."""
        problem, shape = self.problem, moves.family(self.problem, parent.genotype)
        position, half = self._rng.uniform(problem.x[0], problem.x[-1]), problem.span / 20
        return parent.genotype.plus(shape, moves.sketch(shape, position, 0.0, half, half))

    def _random(self, best: Candidate) -> Iterator[Genotype]:
        problem, rng = self.problem, self._rng
        weakest_first = np.argsort(np.abs(best.genotype.peaks[:, HEIGHT])).tolist()
        yield from moves.trades(best)
        yield from moves.evened(self.judge, best)
        if moves.is_overlapping(best):
            yield moves.tucked(best, weakest_first[0], rng)
        yield moves.jittered(best, rng)
        yield moves.redrawn(problem, best, weakest_first[:1], rng)
        yield moves.redrawn(problem, best, [int(rng.integers(len(best)))], rng)
        mates = [member for member in self._members.values() if member is not best and len(member)]
        if mates:
            mate = min((mates[k] for k in rng.integers(len(mates), size=2)), key=self._rank)
            yield moves.crossed(problem, best, mate, rng)
