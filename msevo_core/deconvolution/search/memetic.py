"""The default engine: a population whose number of peaks evolves, each member refined by least squares.

The population keeps the best member of each niche: a count and a shape. So a promising model survives beside
the leader, though it scores worse for now. Each generation breeds the best member not yet bred, by directed
moves. When none is left, random mutation and crossover take over, until they too bring nothing.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from msevo_core.deconvolution.kernels.profiles import HEIGHT
from msevo_core.deconvolution.model.genotype import Genotype
from msevo_core.deconvolution.search import moves
from msevo_core.deconvolution.search.individual import Individual, Scorer
from msevo_core.deconvolution.search.live import Generation
from msevo_core.formatting import counted

Niche = tuple[int, int]

# In units of the score: another model this far behind is still bred, and a gain this small is no gain.
_COMPETITIVE, _OTHERS_BRED = 14.0, 1
_GAIN = 0.5
_MOST_GENERATIONS = 200


class Population:
    def __init__(self, scorer: Scorer, counts: tuple[int, int], rng: np.random.Generator) -> None:
        self.scorer, self.problem = scorer, scorer.problem
        self._fewest, self._most = counts
        self._rng = rng
        self._members: dict[Niche, Individual] = {}
        self._bred: set[Niche] = set()
        self._others_left = _OTHERS_BRED
        self._finished, self._trying = False, "refining the first guesses"

    @property
    def best(self) -> Individual:
        return min(self._members.values(), key=self._rank)

    def state(self) -> Generation:
        best, members = self.best, self._members.values()
        return Generation(
            sum(member.rmse for member in members) / len(members) - best.rmse,
            [member.genotype for member in members if member is not best],
            self._trying,
        )

    def runner_up(self, count: int) -> Individual | None:
        """The best member with this many peaks."""
        return min(
            (member for member in self._members.values() if len(member) == count),
            key=self._rank,
            default=None,
        )

    def generations(self, initial_population: Iterable[Genotype]) -> Iterator[Individual]:
        """The best member of each, until nothing better is to be had."""
        for genotype in initial_population:
            self._admit(self.scorer.refine(genotype))
        idle, patience = 0, self.problem.settings.search.patience
        self._finished = self._is_final(self.best)
        for _ in range(_MOST_GENERATIONS + 2 * self._fewest + 4 * patience):
            yield (best := self.best)
            if self._finished:
                return
            if (parent := self._next_parent(best)) is not None:
                self._bred.add(self._niche(parent.genotype))
                self._trying = f"adding to, merging and reshaping {counted(len(parent), 'peak')}"
                self._raise(self._directed(parent), parent)
            elif idle < self.scorer.random_generations(best, patience) and len(best):
                idle, self._trying = idle + 1, "mutation and crossover"
                self._raise(self._random(best), best)
            else:
                return
            if self._rank(self.best) < (self._misses(len(best)), best.score - _GAIN):
                idle, self._others_left = 0, _OTHERS_BRED

    def _is_final(self, best: Individual) -> bool:
        # A user who asks for more patience wants the search, whatever it may be expected to bring.
        return (
            self.problem.settings.search.patience <= 1
            and not self._misses(len(best))
            and self.scorer.is_final(best)
        )

    def _misses(self, count: int) -> int:
        return max(self._fewest - count, count - self._most, 0)

    def _rank(self, member: Individual) -> tuple[int, float]:
        return self._misses(len(member)), member.score

    def _niche(self, genotype: Genotype) -> Niche:
        return len(genotype), moves.family(self.problem, genotype)

    def _admit(self, newcomer: Individual) -> None:
        niche = self._niche(newcomer.genotype)
        holder = self._members.get(niche)
        if holder is None or newcomer.score < holder.score:
            self._members[niche] = newcomer
            if holder is not None and newcomer.score < holder.score - 4.0 * _GAIN:
                self._bred.discard(niche)

    def _raise(self, children: Iterable[Genotype], parent: Individual) -> None:
        for genotype in children:
            if len(genotype) < len(self.problem.apexes):
                continue
            self._admit(child := self.scorer.refine(genotype, parent))
            if child is self.best and self._is_final(child):
                self._finished = True
                return

    def _next_parent(self, best: Individual) -> Individual | None:
        waiting = {niche: member for niche, member in self._members.items() if niche not in self._bred}
        if self._niche(best.genotype) in waiting:
            return best
        # A step away and back again moves a misplaced peak, or finds two that help only together.
        for count in (len(best) + 1, len(best) - 1):
            leader = self.runner_up(count)
            worthwhile = leader is not None and (
                self._misses(count) or leader.score < best.score + 1.5 * _COMPETITIVE
            )
            if leader is not None and worthwhile and self._niche(leader.genotype) in waiting:
                return leader
        other = min(waiting.values(), key=self._rank, default=None)
        if self._others_left and other is not None and self._rank(other) < (0, best.score + _COMPETITIVE):
            self._others_left -= 1
            return other
        return None

    def _directed(self, parent: Individual) -> Iterator[Genotype]:
        problem, count = self.problem, len(parent)
        loose = count > max(len(problem.held), len(problem.apexes))
        room = count < self._most or (count == self._most and loose)
        if count < self._fewest or (room and self.scorer.may_lack_a_peak(parent)):
            born = list(moves.births(problem, parent))
            yield from born or [self._anywhere(parent)]
            yield from moves.splits(problem, parent)
        if count > self._fewest:
            yield from moves.deaths(problem, parent)
            yield from moves.merges(problem, parent)
        if not self._misses(count):
            yield from moves.variants(problem, parent)

    def _anywhere(self, parent: Individual) -> Genotype:
        """A peak for when the residuals hold no bump, as in a flat trace."""
        problem, shape = self.problem, moves.family(self.problem, parent.genotype)
        position, half = self._rng.uniform(problem.x[0], problem.x[-1]), problem.span / 20
        return parent.genotype.plus(shape, moves.sketch(shape, position, 0.0, half, half))

    def _random(self, best: Individual) -> Iterator[Genotype]:
        problem, rng = self.problem, self._rng
        weakest_first = np.argsort(np.abs(best.genotype.peaks[:, HEIGHT])).tolist()
        yield from moves.trades(best)
        yield from moves.equalise_shapes(self.scorer, best)
        if moves.is_overlapping(best):
            yield moves.move_to_flank(best, weakest_first[0], rng)
        yield moves.jittered(best, rng)
        yield moves.redrawn(problem, best, weakest_first[:1], rng)
        yield moves.redrawn(problem, best, [int(rng.integers(len(best)))], rng)
        mates = [member for member in self._members.values() if member is not best and len(member)]
        if mates:
            mate = min((mates[k] for k in rng.integers(len(mates), size=2)), key=self._rank)
            yield moves.crossed(problem, best, mate, rng)
