"""The island search: by exact crossing and moves that keep the mass, or as published."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask
from msevo_core.evolution.islands import Islands
from msevo_core.formatting import counted
from msevo_core.progress import Monitor
from msevo_core.sequencing.alphabet import Alphabet
from msevo_core.sequencing.crossing import crossed
from msevo_core.sequencing.kernels import moves, objectives
from msevo_core.sequencing.kernels.tables import LETTERS, PROTON, WATER, Codes
from msevo_core.sequencing.peptides import MOST_RESIDUES, proforma
from msevo_core.sequencing.scoring import DELTA, PSI, H, PeptideScorer
from msevo_core.sequencing.settings import SequenceSettings

GENES = 40
_OBJECTIVES = {"all": [PSI, H, DELTA], "psi": [PSI], "h": [H], "delta": [DELTA]}
_UNFIT = -1e6


@dataclass(frozen=True)
class _Plan:
    islands: int
    population: int
    generations: int
    replaced: float
    migration: int
    """In generations."""


_DEFAULT, _PUBLISHED = _Plan(2, 40, 2, 0.75, 3), _Plan(4, 1024, 300, 0.1, 10)
_USUAL_MASS, _MASS_A_CHANGE = 1500.0, 700.0
_CROSSED = 0.3


def refine(
    scorer: PeptideScorer,
    doubt: float,
    allowed: Callable[[Codes], Mask],
    settings: SequenceSettings,
    rng: np.random.Generator,
    monitor: Monitor[Floats],
) -> None:
    """What it finds stays in the scorer's pool, so the best is never lost. `doubt` is from 0 to 1."""
    evidence, alphabet = scorer.evidence, scorer.alphabet
    effort = math.sqrt(doubt) * min(evidence.total / _USUAL_MASS, 2.0)
    generations = 1 + round(_DEFAULT.generations * effort)
    plan = _planned(dataclasses.replace(_DEFAULT, generations=generations), settings)
    changes = max(round(evidence.total / _MASS_A_CHANGE), 1)

    def score(codes: Codes) -> Floats:
        scores, fresh = scorer.score(codes)
        # A copy would only crowd out the others.
        scores[
            ~np.isin(np.arange(len(codes)), fresh) | (scores[:, DELTA] < -evidence.slack) | ~allowed(codes)
        ] = _UNFIT
        return scores

    def breed(children: Codes, _: Codes) -> Codes:
        # A child is seldom better for so many changes, but the next crossing picks out those that are good.
        for _change in range(changes):
            draws = rng.random((len(children), moves.DRAWS))
            children = moves.mass_keeping(
                children, alphabet.table, alphabet.stretches, evidence.peaks, 0.7 * evidence.reach, draws
            )
        best = crossed(scorer, round(_CROSSED * len(children)))
        children[rng.permutation(len(children))[: len(best)]] = best
        return children

    def announce(stage: str) -> Ints:
        """Report the best in the pool, and give their rows."""
        codes, scores = scorer.pool
        fitting = np.flatnonzero((scores[:, DELTA] >= -evidence.slack) & allowed(codes))
        best = fitting[np.argsort(-scores[fitting, PSI], kind="stable")[: plan.population]]
        monitor.begin(stage, "Ψ")
        if best.size:
            _report(monitor, scores[best], alphabet, codes[best])
        return best

    if (starts := announce("Beam")).size and not monitor.stopped:
        (codes, scores), chosen = scorer.pool, np.resize(starts, plan.population)
        _run(codes[chosen], scores[chosen], plan, breed, score, scorer, settings, rng, monitor)
        scorer.score(crossed(scorer, round(_CROSSED * plan.population)))
        announce("Crossing")


def as_published(
    scorers: dict[int, PeptideScorer],
    given: Codes,
    settings: SequenceSettings,
    rng: np.random.Generator,
    monitor: Monitor[Floats],
) -> tuple[Codes, Floats]:
    """The last population: each member's best candidate, and its Ψ, H, Δ and charge."""
    scorer, plan = next(iter(scorers.values())), _planned(_PUBLISHED, settings)
    letters, evidence = scorer.alphabet.table, scorer.evidence
    usable = np.flatnonzero(letters.places[:, 1])
    # K and Q are one residue where the tolerance cannot part them.
    usable = usable[(letters.kinds[usable] != LETTERS.index("Q")) | (evidence.reach < 0.036)]
    blanks = float(np.clip(1.0 - evidence.total / 115.0 / GENES, 0.05, 0.9))

    def draw(shape: tuple[int, ...]) -> Codes:
        return np.where(rng.random(shape) < blanks, -1, rng.choice(usable, shape)).astype(np.int16)

    def breed(mothers: Codes, fathers: Codes) -> Codes:
        cuts = np.sort(rng.integers(1, GENES, (len(mothers), 2)), axis=1)
        cuts[rng.random(len(mothers)) < 0.5, 1] = GENES
        children = np.where(
            (np.arange(GENES) >= cuts[:, :1]) & (np.arange(GENES) < cuts[:, 1:]), fathers, mothers
        )
        return np.where(rng.random(children.shape) < 1.0 / GENES, draw(children.shape), children)

    genes = draw((plan.population, GENES))
    if len(given):
        genes = _spread(given[np.arange(plan.population) % len(given), :GENES], rng)
        genes[len(given) :] = breed(genes, genes)[len(given) :]
    score = functools.partial(nine_candidates, scorers)
    islands = _run(
        genes,
        score(genes)[1],
        plan,
        breed,
        lambda population: score(population)[1],
        scorer,
        settings,
        rng,
        monitor,
    )
    return score(islands.genes.reshape(-1, GENES))


def nine_candidates(scorers: dict[int, PeptideScorer], genes: Codes) -> tuple[Codes, Floats]:
    """Each as it is, with K and with R, at each charge. It takes the scores of the one with the best Ψ."""
    first = next(iter(scorers.values()))
    letters, peaks, rows = first.alphabet.table, first.evidence.peaks, np.arange(len(genes))
    packed = np.take_along_axis(genes, np.argsort(genes < 0, axis=1, kind="stable"), axis=1)
    variants = np.tile(np.pad(packed, ((0, 0), (0, MOST_RESIDUES - GENES)), constant_values=-1), (3, 1, 1))
    for variant, letter in zip(variants[1:], "KR", strict=True):
        variant[rows, (genes >= 0).sum(axis=1)] = np.flatnonzero(
            (letters.kinds == LETTERS.index(letter)) & letters.places[:, 2]
        )[0]
    flat, charges = variants.reshape(-1, MOST_RESIDUES), np.array(list(scorers))
    chance = min(2.0 * first.evidence.reach * len(peaks.facts) / max(np.ptp(peaks.mz[:-1]), 100.0), 0.5)
    psi = np.array(
        [objectives.likelihoods(peaks, letters, flat, charge, chance) for charge in charges]
    ).reshape(-1, len(genes))
    totals = np.append(letters.masses, 0.0)[flat].sum(axis=1)
    misses = np.abs((first.evidence.precursor_mz - PROTON) * charges[:, np.newaxis] - WATER - totals).reshape(
        -1, len(genes)
    )
    # Charges often tie, and the mass then decides.
    which, variant = np.divmod((psi - 1e-6 * misses).argmax(axis=0), 3)
    codes, deltas = variants[variant, rows], np.empty(len(genes))
    for number, scorer in enumerate(scorers.values()):
        deltas[which == number] = scorer.deltas(codes[which == number])
    return codes, np.column_stack(
        (psi[3 * which + variant, rows], first.patterns(codes), deltas, charges[which])
    )


def _spread(codes: Codes, rng: np.random.Generator) -> Codes:
    """With blanks among the residues, where one can be inserted."""
    places = np.sort(np.where(codes >= 0, rng.random(codes.shape), 2.0), axis=1)
    places = np.where(codes >= 0, places, rng.random(codes.shape))
    return np.take_along_axis(codes, np.argsort(places, axis=1), axis=1)


def _planned(plan: _Plan, settings: SequenceSettings) -> _Plan:
    sizes = (
        settings.islands or plan.islands,
        settings.population or plan.population,
        settings.generations or plan.generations,
    )
    return _Plan(*sizes, plan.replaced, plan.migration)


def _run(
    genes: Codes,
    scores: Floats,
    plan: _Plan,
    breed: Callable[[Codes, Codes], Codes],
    score: Callable[[Codes], Floats],
    scorer: PeptideScorer,
    settings: SequenceSettings,
    rng: np.random.Generator,
    monitor: Monitor[Floats],
) -> Islands:
    ranked, slack = _OBJECTIVES[settings.objectives], scorer.evidence.slack
    monitor.begin(counted(plan.islands, "island"), "Ψ")
    islands = Islands(genes, scores, plan.islands, ranked, slack * (np.array(ranked) == DELTA))
    for generation in range(1, plan.generations + 1):
        islands.advance(plan.replaced, breed, score, rng)
        if generation % plan.migration == 0:
            islands.migrate(rng)
        now = islands.scores.reshape(-1, scores.shape[1])
        fit = now[:, PSI] > _UNFIT
        _report(monitor, now[fit], scorer.alphabet, islands.genes.reshape(len(now), -1)[fit])
        if monitor.stopped:
            break
    return islands


def _report(monitor: Monitor[Floats], scores: Floats, alphabet: Alphabet, genes: Codes) -> None:
    psi, trying = scores[:, PSI], ""
    if monitor.watched:
        best = genes[psi.argmax()]
        trying = f"the best is {proforma(alphabet.decode(best[best >= 0]))}"
    monitor.report(round(float(psi.max()), 2), round(float(psi.mean()), 2), scores.copy, trying=trying)
