"""Fitting the score to spectra whose peptides are known."""

import dataclasses
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import scipy

from msevo_core.arrays import Floats, Mask
from msevo_core.batch import Task
from msevo_core.data import Run, Spectrum
from msevo_core.errors import MsevoError, Stopped
from msevo_core.progress import Monitor
from msevo_core.sequencing import evolving, learning
from msevo_core.sequencing.alphabet import Alphabet, alphabet_of
from msevo_core.sequencing.augmentation import as_ion_trap
from msevo_core.sequencing.confidence import ConfidenceFeatures, confidence_features_of
from msevo_core.sequencing.enzymes import ENZYMES, TRYPSIN
from msevo_core.sequencing.evidence import evidence_of
from msevo_core.sequencing.kernels import features
from msevo_core.sequencing.kernels.tables import Codes, Singles
from msevo_core.sequencing.learning import Contest
from msevo_core.sequencing.model import PEPTIDE_FEATURES, RESIDUE_FEATURES, ScoreModel, pruned
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import Peptide, Residue
from msevo_core.sequencing.scoring import DELTA, PSI, PeptideScorer
from msevo_core.sequencing.seeding import USUAL, Breadth, SpectrumGraph, candidate_suffixes
from msevo_core.sequencing.settings import SequenceSettings

Labelled = tuple[Spectrum, Peptide]
Augmentation = Callable[[Spectrum, Peptide, np.random.Generator], Labelled]
_Lesson = tuple[Spectrum, Peptide, Augmentation]
T = TypeVar("T")

FEWEST_SPECTRA = 50
_BREADTH, _COMPETITORS, _CHUNK = Breadth(16, 70, 1.2, 200), 32, 50
_CONTEST_DOUBT = 0.3
_HELD_OUT = 6
"""One peptide in so many is kept for fitting the confidence."""
_COPIES, _EPOCHS = (1, 2, 2), (4, 4, 5)


@dataclass(frozen=True, eq=False)
class _Chunk:
    examples: Sequence[_Lesson]
    settings: SequenceSettings
    model: ScoreModel
    seed: tuple[int, ...]


def labelled_in(run: Run, sources: Collection[str]) -> tuple[list[Labelled], int]:
    """The spectra of these sources, or of all, with their peptides; and how many have none that is usable."""
    examples, unusable = [], 0
    for spectrum in map(run.spectrum, range(len(run))):
        if not sources or spectrum.fields.get("SOURCE") in sources:
            try:
                examples.append((spectrum, peptide_in(spectrum.fields.get("SEQ", ""))))
            except MsevoError:
                unusable += 1
    return examples, unusable


def fit_score(
    examples: Sequence[Labelled],
    settings: SequenceSettings,
    augment: Augmentation,
    seed: int,
    task: Task,
    stand_ins: Sequence[Labelled] = (),
) -> ScoreModel:
    """Each round searches altered copies with the score so far, and learns from its wrong answers.

    `stand_ins` are HCD spectra, of which simulated ion-trap copies add to the examples. The confidence is
    fitted without them.
    """
    if len(examples) < FEWEST_SPECTRA:
        raise MsevoError(
            f"Fitting needs {FEWEST_SPECTRA} labelled spectra or more, and does well from a few thousand."
        )
    rng = np.random.default_rng(seed)
    held = [
        zlib.crc32("".join(residue.letter for residue in peptide).encode()) % _HELD_OUT == 0
        for _, peptide in examples
    ]
    training, testing = (
        [(*example, augment) for example, out in zip(examples, held, strict=True) if out == side]
        for side in (False, True)
    )
    training += [(*stand_in, as_ion_trap) for stand_in in stand_ins]
    model = ScoreModel((), (), np.zeros(PEPTIDE_FEATURES), np.zeros(RESIDUE_FEATURES))

    def gathered(work: Callable[[_Chunk], list[T]], part: Sequence[_Lesson], stage: int) -> list[T]:
        chunks = [
            _Chunk(part[k : k + _CHUNK], settings, model, (seed, stage, k))
            for k in range(0, len(part), _CHUNK)
        ]
        if (done := task.part(stage / 6, (stage + 1) / 6).map_all(work, chunks)) is None:
            raise Stopped("The fitting was stopped.")
        return [result for results in done for result in results]

    if len(nodes := gathered(_cleavages, training * 2, 0)) < FEWEST_SPECTRA:
        raise MsevoError("Too few of the peptides have the mass of their precursor, within its tolerance.")
    rows, true = map(np.concatenate, zip(*nodes, strict=True))
    model = dataclasses.replace(model, cleavage=learning.classifier(rows, true, rng))
    contests: list[Contest] = []
    for stage, (copies, epochs) in enumerate(zip(_COPIES, _EPOCHS, strict=True), 1):
        if stage == len(_COPIES):
            # The last round learns from every spectrum, so the confidence is fitted before it.
            # It also sets the search's effort, so a rough fit comes first.
            for repeats in (1, 2):
                model = _calibrated(model, gathered(_verdicts, testing * repeats, stage))
            training += testing
        contests += gathered(_contests, training * copies, stage + (stage == len(_COPIES)))
        model = dataclasses.replace(model, bond=pruned(learning.ranker(contests, epochs, rng)))
    return model


def _prepared(chunk: _Chunk) -> Iterator[tuple[PeptideScorer, Codes, np.random.Generator]]:
    rng, settings = np.random.default_rng(chunk.seed), chunk.settings
    for given, label, augment in chunk.examples:
        spectrum, peptide = augment(given, label, rng)
        try:
            alphabet = _alphabet_for(peptide, settings)
            scorers = [
                PeptideScorer(evidence, alphabet, chunk.model.bond)
                for evidence in evidence_of(spectrum, settings)
            ]
        except MsevoError:
            continue
        truth = alphabet.encode([peptide])
        yield from (
            (scorer, truth, rng) for scorer in scorers if scorer.deltas(truth)[0] >= -scorer.evidence.slack
        )


def _alphabet_for(peptide: Peptide, settings: SequenceSettings) -> Alphabet:
    """As its owner would have searched it. Were the truth alone to have a modification, that would give it
    away."""
    # Some samples were not alkylated, and their labels show it.
    bare = any(residue.letter == "C" and not residue.shift for residue in peptide)
    fixed, variable = ["" if bare else settings.fixed], [settings.variable]
    usual = alphabet_of(fixed[0], variable[0])
    for residue in sorted(set(peptide)):
        if residue.shift and usual.code_of(Residue(residue.letter, residue.shift)) is None:
            labelled = residue.letter in "KR" and all(
                other.shift == residue.shift for other in peptide if other[0] == residue[0]
            )
            (fixed if labelled else variable).append(f"{residue.letter}{residue.shift:+.4f}")
    if peptide[0].before and usual.code_of(Residue(peptide[0].letter, 0.0, peptide[0].before)) is None:
        variable.append(f"n{peptide[0].before:+.4f}")
    return alphabet_of(*(" ".join(dict.fromkeys(rules)) for rules in (fixed, variable))).including([peptide])


def _cleavages(chunk: _Chunk) -> list[tuple[Singles, Mask]]:
    found = []
    for scorer, truth, rng in _prepared(chunk):
        evidence, sums = scorer.evidence, scorer.alphabet.running(truth)[0]
        total = min(
            (hypothesis[0] for hypothesis in evidence.hypotheses()), key=lambda mass: abs(mass - sums[-1])
        )
        suffixes = candidate_suffixes(evidence, total, USUAL.peaks)
        true = np.abs(suffixes[:, np.newaxis] - (sums[-1] - sums)).min(axis=1) < evidence.reach
        kept = true | (rng.random(true.size) < learning.DECOY_SHARE)
        found.append((features.cleavages(evidence.peaks, suffixes[kept], total, evidence.charge), true[kept]))
    return found


def _searched(
    chunk: _Chunk, scorer: PeptideScorer, breadth: Breadth, extra: Codes, rng: np.random.Generator
) -> tuple[Codes, Floats]:
    model, doubt = chunk.model, _CONTEST_DOUBT
    graph = SpectrumGraph(scorer.evidence, scorer.alphabet, model.cleavage, ENZYMES[TRYPSIN], breadth)
    if not len(starts := np.vstack((extra, graph.best_paths(model.bond)))):
        return starts, np.zeros(0)
    psi = scorer.score(starts)[0][:, PSI]
    if not len(extra):
        first = confidence_features_of(scorer, starts[psi.argmax()], psi.max(), starts, psi)
        doubt = 1.0 - first.confidences(model)[0]
    evolving.refine(
        scorer, doubt, lambda codes: np.ones(len(codes), dtype=bool), chunk.settings, rng, Monitor()
    )
    codes, scores = scorer.pool
    fitting = scores[:, DELTA] >= -scorer.evidence.slack
    return codes[fitting], scores[fitting, PSI]


def _contests(chunk: _Chunk) -> list[Contest]:
    found = []
    for scorer, truth, rng in _prepared(chunk):
        codes, scores = _searched(chunk, scorer, _BREADTH, truth, rng)
        if chunk.model.bond:
            best = np.argsort(-scores, kind="stable")[: 4 * _COMPETITORS]
            codes, scores = codes[best], scores[best]
        codes = codes[: 4 * _COMPETITORS]
        wrong = np.flatnonzero(~_right(scorer, codes, truth).all(axis=1))
        # Before there is a score, those that the beam put first; and always a few at random.
        merit = (
            scores[wrong] + rng.gumbel(size=wrong.size)
            if chunk.model.bond
            else -np.log1p(np.arange(wrong.size)) + rng.gumbel(size=wrong.size)
        )
        if (competitors := wrong[np.argsort(-merit)[:_COMPETITORS]]).size:
            numbers, rows, explained = PeptideScorer(scorer.evidence, scorer.alphabet, ()).rows(
                np.vstack((truth, codes[competitors]))
            )
            found.append(
                Contest(
                    rows.astype(np.float16),
                    numbers[:, : np.count_nonzero(numbers, axis=1).max()].astype(np.int16),
                    features.EXPLAINED_GAIN * explained.sum(axis=1),
                )
            )
    return found


def _verdicts(chunk: _Chunk) -> list[tuple[ConfidenceFeatures, Mask]]:
    found = []
    for scorer, truth, rng in _prepared(chunk):
        codes, scores = _searched(chunk, scorer, USUAL, truth[:0], rng)
        if len(codes):
            best = codes[scores.argmax()]
            inputs = confidence_features_of(scorer, best, scores.max(), codes, scores)
            found.append(
                (
                    inputs,
                    _right(scorer, best[np.newaxis], truth)[0, : len(inputs.residues)],
                )
            )
    return found


def _calibrated(model: ScoreModel, verdicts: Sequence[tuple[ConfidenceFeatures, Mask]]) -> ScoreModel:
    if not verdicts:
        raise MsevoError("Too few different peptides are left to fit the confidence on.")
    inputs = np.array([features.peptide for features, _ in verdicts])
    whole = _logistic(inputs, np.array([right.all() for _, right in verdicts]))
    residues = [
        np.column_stack((features.residues, np.full(right.size, features.peptide @ whole)))
        for features, right in verdicts
    ]
    residue_weights = _logistic(np.vstack(residues), np.concatenate([right for _, right in verdicts]))
    return dataclasses.replace(model, peptide_confidence=whole, residue_confidence=residue_weights)


def _logistic(inputs: Floats, outcomes: Mask) -> Floats:
    """By Newton's method, with a slight ridge."""
    weights = np.zeros(inputs.shape[1])
    for _ in range(30):
        chances = scipy.special.expit(inputs @ weights)
        curvature = (inputs.T * (chances * (1.0 - chances))) @ inputs + 0.1 * np.eye(weights.size)
        weights += 0.7 * np.linalg.solve(curvature, inputs.T @ (outcomes - chances) - 0.1 * weights)
    return weights


def _right(scorer: PeptideScorer, codes: Codes, truth: Codes) -> Mask:
    """Peptides × places: whether the truth has that residue, as far from either end. Places beyond the end
    agree."""
    sums, (true,) = scorer.alphabet.running(codes), scorer.alphabet.running(truth)
    true = true[: np.count_nonzero(truth >= 0) + 1]
    same = np.abs(np.diff(sums)[:, :, np.newaxis] - np.diff(true)) < (
        0.02 if scorer.evidence.reach < 0.1 else 0.1
    )
    shifts = sums[:, :-1, np.newaxis] - true[:-1]
    placed = (np.abs(shifts) < 0.5) | (
        np.abs(shifts - (sums[:, -1] - true[-1])[:, np.newaxis, np.newaxis]) < 0.5
    )
    return (same & placed).any(axis=2) | (codes < 0)
