"""The default search for one segment: which peaks it holds, and the models that apportion its area."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from msevo_core.deconvolution.detection.segments import Segment
from msevo_core.deconvolution.model.constraints import PeakSetup
from msevo_core.deconvolution.model.genotype import ALIKE, Genotype
from msevo_core.deconvolution.model.problem import Problem
from msevo_core.deconvolution.rules import RULES, ramp
from msevo_core.deconvolution.search import initial_population, moves
from msevo_core.deconvolution.search.evidence import ModelEvidence
from msevo_core.deconvolution.search.individual import Individual, Solution
from msevo_core.deconvolution.search.likelihood import LeastSquares
from msevo_core.deconvolution.search.live import Generation, Search
from msevo_core.deconvolution.search.memetic import Population
from msevo_core.deconvolution.search.sharing import Member, in_each_shape
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.evolution.settings import LOCAL
from msevo_core.formatting import counted
from msevo_core.settings import AUTO
from msevo_core.signal.maxima import Maximum

_MOST_HIDDEN = 6


class SegmentSearch(Search):
    second_stage = "Weighing the good models"

    def __init__(
        self,
        segment: Segment,
        settings: FitSettings,
        given: Genotype,
        tolerance: float,
        seed: tuple[int, ...],
        *,
        count_given: bool,
        unreported: frozenset[Maximum] = frozenset(),
    ) -> None:
        """`given` has the user's peaks that lie here. With `count_given`, only they will be reported."""
        self.segment, self._seed = segment, seed
        setups = {index: settings.peaks[index] for index in given.setups.tolist() if index >= 0}
        self._evidence = self._counting = ModelEvidence(segment, settings, setups, tolerance)
        if settings.shape != AUTO and not count_given:
            # Peaks of a shape that does not suit would be used as a spline, so they are counted in any shape.
            self._counting = ModelEvidence(
                segment, dataclasses.replace(settings, shape=AUTO), setups, tolerance
            )
        self._unreported = {apex for apex, maximum in enumerate(segment.maxima) if maximum in unreported}
        self._given = given.but(
            widths=settings.widths
            if settings.widths != AUTO
            else ALIKE
            if tolerance > RULES.least_tolerance
            else "free"
        )
        start = self._initial_genotype(self._given, moves.family(self._counting.problem, given), count_given)
        self.count = len(start) if count_given else None
        """How many peaks the model must have, if that is settled."""
        super().__init__(problem_of(segment, settings, setups), start)
        self._other_evaluations = 0
        self._begun = False
        self._weighed: tuple[Genotype, list[Member]] | None = None

    @property
    def evaluations(self) -> int:
        return (
            sum(scorer.evaluations for scorer in {self._evidence, self._counting}) + self._other_evaluations
        )

    @property
    def hidden(self) -> list[int]:
        """Which of the best model's peaks have no maximum of their own."""
        return self._hidden_in(self.best)

    @property
    def reported(self) -> list[int]:
        claims = self._evidence.problem.claims(self.best)
        return [k for k in range(len(self.best)) if claims[k] not in self._unreported]

    def unexplained_shoulders(self, best: Member) -> Iterator[int]:
        """The peaks on maxima that carry a plain shoulder, which no model fitted well enough."""
        problem, width = self._evidence.problem, self.segment.width
        positions, claims = self.best.peaks[:, 0], problem.claims(self.best)
        if best.solution.individual.residuals.size != problem.x.size or not self._counting.may_hide_peaks:
            return
        for place, visibility in self._counting.shoulders.tolist():
            k = int(np.abs(positions - place).argmin())
            if visibility >= 1.0 and claims[k] >= 0 and abs(positions[k] - place) > 0.5 * width:
                left = best.solution.individual.residuals[np.abs(problem.x - place) < 2.0 * width]
                if (
                    left.clip(0.0).sum()
                    > RULES.unexplained_shoulder * self.best.only(np.array([k])).signal(problem.x).sum()
                ):
                    yield k

    def undrawn(self, best: Member) -> list[int]:
        """The peaks on maxima that the model is far from, unless the user chose or bounded their shape."""
        problem, misfits = self._evidence.problem, best.misfits
        if misfits.max() < RULES.unfit_to_draw:
            return []
        chosen = problem.settings.shape != AUTO or problem.settings.widths != AUTO
        return [
            k
            for k, (apex, setup) in enumerate(
                zip(problem.claims(self.best).tolist(), self.best.setups.tolist(), strict=True)
            )
            if apex >= 0
            and misfits[apex] >= (1.0 if chosen else RULES.unfit_to_draw)
            and not (setup >= 0 and problem.setups[setup].constrained)
        ]

    def leave_out(self, peaks: set[int]) -> None:
        """Stop reporting these peaks. One on a maximum stays in the model; the others are removed from it."""
        claims = self._evidence.problem.claims(self.best)
        self._unreported |= {int(claims[k]) for k in peaks if claims[k] >= 0}
        self.best = self.best.only(
            np.array([claims[k] >= 0 or k not in peaks for k in range(len(self.best))])
        )
        self.count = len(self.best)

    def most_to_gain(self) -> float:
        """The most that one more peak could lower χ² by."""
        return self._counting.most_to_gain(self._counting.refine(self.best))

    def generations(self) -> Iterator[Generation]:
        problem, first = self._counting.problem, [self.best]
        fewest = max(len(problem.apexes), len(problem.held))
        counts = (
            (fewest, max(fewest + _MOST_HIDDEN, len(self.best)))
            if self.count is None
            else (self.count, self.count)
        )
        if not self._begun:
            held = (
                self._given.only(np.isin(self._given.setups, list(problem.held)))
                if len(self._given)
                else self._given
            )
            first += [self._initial_genotype(held, problem.shapes[0], False)] if len(self._given) else []
            first += self._with_all_shoulders(first[-1])
            self._begun = True
            yield Generation(0.0, first[1:], "first guesses")
        population = Population(self._counting, counts, np.random.default_rng(self._seed))
        for best in population.generations(self._in_allowed_shapes(problem, genotype) for genotype in first):
            self.best = best.genotype
            yield population.state()

    def neighbours(self) -> list[tuple[Genotype, float]]:
        """The reported peaks and the score of the best model, and of the best others that one move gives."""
        evidence, problem = self._evidence, self._evidence.problem
        current = evidence.refine(self._in_allowed_shapes(problem, self.best))
        children = itertools.chain.from_iterable(
            move(problem, current)
            for move in (moves.births, moves.splits, moves.deaths, moves.merges, moves.variants)
        )
        found = (evidence.refine(child) for child in children if len(child))
        best: dict[tuple[int, int], Individual] = {}
        for individual in (current, *sorted(found, key=lambda child: child.score)):
            best.setdefault((len(individual), moves.family(problem, individual.genotype)), individual)
        return [
            (
                individual.genotype.only(
                    ~np.isin(problem.claims(individual.genotype), list(self._unreported))
                ),
                individual.score,
            )
            for individual in best.values()
        ]

    def second_look(self) -> Iterator[Generation]:
        models = [member.solution.individual for member in self.members()]
        excess = sum(model.rmse for model in models) / len(models) - models[0].rmse
        others = [model.genotype.but(coefficients=np.zeros(0)) for model in models[1:]]
        yield Generation(
            excess,
            others,
            f"averaging {counted(len(models), 'model')}",
        )

    def solution(self) -> Solution:
        return self.members()[0].solution

    def members(self) -> list[Member]:
        """The models that apportion the area. The first has every peak, and becomes `best`."""
        if self._weighed and self._weighed[0] is self.best:
            return self._weighed[1]
        settings, start = self.problem.settings, self._in_allowed_shapes(self._evidence.problem, self.best)
        self._pin_strays(start)
        if settings.plain or settings.weighting != AUTO:
            members = [Member(self._under_given_weights(start), 1.0, list(range(len(start))))]
        else:
            members = self._with_and_without_doubtful_peaks(start)
        self.best = members[0].solution.individual.genotype.but(coefficients=np.zeros(0), widths=start.widths)
        self._weighed = self.best, members
        return members

    def _pin_strays(self, genotype: Genotype) -> None:
        """A placed peak that slides to the edge of its room is only mending a neighbour's shape there."""
        evidence, problem = self._evidence, self._evidence.problem
        if not problem.rooms:
            return
        fitted, pinned = in_each_shape(evidence, genotype)[0].solution.individual.genotype, {}
        for k in self._hidden_in(fitted):
            if (index := int(fitted.setups[k])) in problem.rooms:
                low, high = problem.rooms[index]
                if abs(2.0 * fitted.peaks[k, 0] - low - high) > 0.9 * (high - low):
                    first, last = problem.setups[index].near or (0.0, 0.0)
                    middle = 0.51 * first + 0.49 * last, 0.49 * first + 0.51 * last
                    pinned[index] = dataclasses.replace(problem.setups[index], near=middle)
        if pinned:
            setups = {**problem.setups, **pinned}
            self._evidence = ModelEvidence(self.segment, problem.settings, setups, evidence.tolerance)

    def _with_and_without_doubtful_peaks(self, genotype: Genotype) -> list[Member]:
        """A peak with no maximum fades in as its evidence grows, so that its neighbour's area never jumps."""
        evidence, members = self._counting, in_each_shape(self._evidence, genotype)
        loose = [k for k in self._hidden_in(genotype) if genotype.setups[k] not in self.problem.held]
        if not loose or self.problem.settings.peak_count is not None:
            return members
        whole = evidence.refine(genotype)
        without = {k: self._without(genotype, k) for k in loose}
        presences = {
            k: ramp(other.score - whole.score, (0.0, RULES.fading))
            * (1.0 - ramp(evidence.worst_misfit(members[0].misfits, genotype.peaks[k]), RULES.unfit_to_split))
            for k, other in without.items()
        }
        weakest = min(without, key=lambda k: (presences[k], without[k].score))
        presence, refitting = presences[weakest], self.problem.settings.search.engine == LOCAL
        absent = presence < RULES.least_presence
        # Only a search drops a peak: a refit answers for every peak that it is given.
        if presence == 1.0 or not len(without[weakest]) or (absent and refitting):
            return members
        others = self._with_and_without_doubtful_peaks(without[weakest].genotype)
        if absent:
            return others
        kept = _partners(others[0].solution.individual.genotype, genotype, weakest)
        return [
            *(
                Member(member.solution, presence * member.weight, member.peaks, member.misfits)
                for member in members
            ),
            *(
                Member(
                    other.solution,
                    (1.0 - presence) * other.weight,
                    [kept[k] for k in other.peaks],
                    other.misfits,
                )
                for other in others
            ),
        ]

    def _without(self, genotype: Genotype, peak: int) -> Individual:
        """The others have bent around that peak, so they also start afresh from their maxima."""
        evidence, problem, fewer = self._counting, self._counting.problem, genotype.without(peak)
        fresh = fewer.peaks.copy()
        for k, apex in enumerate(problem.claims(fewer).tolist()):
            if apex >= 0:
                fresh[k] = initial_population.sketch_at_apex(
                    problem, apex, int(fewer.shapes[k]), evidence.apex_widths
                )
        starts = [
            fewer,
            *(moves.reshaped(problem, fewer.but(peaks=fresh), shape) for shape in problem.shapes[:2]),
        ]
        return min(map(evidence.refine, starts), key=lambda individual: individual.score)

    def _hidden_in(self, genotype: Genotype) -> list[int]:
        problem = self._evidence.problem
        return (
            []
            if len(genotype) <= len(problem.apexes)
            else np.flatnonzero(problem.claims(genotype) < 0).tolist()
        )

    def _initial_genotype(self, given: Genotype, shape: int, count_given: bool) -> Genotype:
        """The given peaks, and one on each apex that they leave."""
        problem, half_widths = self._counting.problem, self._counting.apex_widths
        for apex in sorted(self._unreported):
            given = given.plus(shape, initial_population.sketch_at_apex(problem, apex, shape, half_widths))
        if count_given:
            self._unreported.update(initial_population.unclaimed_apexes(problem, given, half_widths))
        return initial_population.add_peaks_at_apexes(problem, given, shape, half_widths).in_order()

    def _with_all_shoulders(self, genotype: Genotype) -> Sequence[Genotype]:
        """Of several shoulders, none may explain enough until the others have their peaks too."""
        evidence = self._counting
        if (
            self.count is not None
            or not len(genotype)
            or not evidence.may_hide_peaks
            or not 0 < len(evidence.shoulders) <= _MOST_HIDDEN
        ):
            return []
        shape, problem = int(genotype.shapes[0]), evidence.problem
        places = np.sort(np.append(problem.apexes[:, 0], evidence.shoulders[:, 0]))
        half = 0.45 * min(
            np.median(np.diff(places)) if places.size > 1 else np.inf,
            2.0 * evidence.apex_widths.sum(axis=1).min(initial=problem.span),
        )
        genotype = genotype.only(np.isin(genotype.setups, list(problem.held)))
        for place in places.tolist():
            if np.abs(genotype.peaks[:, 0] - place).min(initial=np.inf) > 0.5 * half:
                height = 0.7 * float(np.interp(place, problem.x, problem.y))
                genotype = genotype.plus(shape, moves.sketch(shape, place, height, half, half))
        return [genotype] if len(genotype) >= len(problem.apexes) else []

    def _in_allowed_shapes(self, problem: Problem, genotype: Genotype) -> Genotype:
        settings = problem.settings
        if settings.shape == AUTO and settings.widths != "shared":
            return genotype
        return moves.reshaped(problem, genotype, moves.family(problem, genotype))

    def _under_given_weights(self, start: Genotype) -> Solution:
        settings, problem = self.problem.settings, self.problem
        start = self._evidence.refine(start).genotype
        if settings.plain and settings.widths == AUTO:
            start = start.but(widths="free")
        if not settings.plain:
            problem = dataclasses.replace(problem, apexes=self._evidence.problem.apexes)
            start = start.but(widths="similar" if start.widths == ALIKE else start.widths)
        scorer = LeastSquares(problem, "uniform" if settings.weighting == AUTO else settings.weighting)
        solution = scorer.solution(scorer.measure(start))
        self._other_evaluations += scorer.evaluations
        return solution


def _partners(fewer: Genotype, whole: Genotype, gone: int) -> list[int]:
    """Which of the whole model's peaks each of the others is. More than the one may have gone."""
    left = [k for k in range(len(whole)) if k != gone]
    while len(left) > len(fewer):
        left.remove(max(left, key=lambda k: np.abs(fewer.peaks[:, 0] - whole.peaks[k, 0]).min()))
    return left


def problem_of(
    segment: Segment, settings: FitSettings, setups: Mapping[int, PeakSetup], count: int | None = None
) -> Problem:
    """The problem of fitting all of a segment's points."""
    return Problem(segment.scaled, settings, segment.x, segment.signal, setups=setups, count=count)
