"""From one MS/MS spectrum to its peptide."""

import dataclasses
import time
from collections.abc import Collection, Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum
from msevo_core.errors import MsevoError
from msevo_core.evolution.islands import pareto_ranks
from msevo_core.progress import Monitor, Progress
from msevo_core.sequencing import evolving
from msevo_core.sequencing.evidence import evidence_of
from msevo_core.sequencing.kernels.tables import WATER, Codes
from msevo_core.sequencing.locks import Locks
from msevo_core.sequencing.model import ScoreModel, model_for
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import Peptide, marked, proforma
from msevo_core.sequencing.result import Candidate, Identification
from msevo_core.sequencing.scoring import DELTA, EXPLAINED, PSI, H
from msevo_core.sequencing.search import PeptideSearch
from msevo_core.sequencing.seeding import NARROW, USUAL, WIDE
from msevo_core.sequencing.settings import BEAM, FAST, PUBLISHED, SequenceSettings
from msevo_core.settings import DEFAULT_SEED
from msevo_core.version import __version__

_RUNNERS_UP, _MOST_CANDIDATES = 5, 20
_PUBLISHED_CHARGES = (1, 2, 3)
_PLAIN_LEAD = 3.0
"""In plausibility, of one charge over the next."""


def sequence(
    spectrum: Spectrum,
    settings: SequenceSettings | None = None,
    *,
    starts: Sequence[str] = (),
    guess: str = "",
    locked: Collection[int] = (),
    seed: int = DEFAULT_SEED,
    progress: Progress[Floats] | None = None,
) -> Identification:
    """Find the peptide that best explains an MS/MS spectrum, without a database.

    Parameters
    ----------
    spectrum
        It needs a precursor m/z. If it has no charge, the likely ones are tried.
    settings
        The instrument, tolerances, modifications and method.
    starts
        Peptides from a database search, in ProForma. They, and those one change away, are favoured.
    guess
        A peptide to start from, which is not favoured.
    locked
        The places in `guess`, counted from zero, whose residues must stay.
    seed
        The same seed gives the same answer.
    progress
        Called after each generation. Returning True stops the search. A snapshot's model has a row of Ψ, H
        and Δ for each member of the population.

    Returns
    -------
    Identification
        The peptide, its confidence and the runners-up.

    Raises
    ------
    MsevoError
        If the spectrum has no precursor or too few peaks, a given peptide cannot be read, or no peptide has
        the precursor's mass.

    References
    ----------
    The three objectives and the island search follow Malard et al. (2004).
    """
    settings = settings or SequenceSettings()
    locks = Locks(peptide_in(guess) if guess else (), locked)
    return identify(
        spectrum,
        settings,
        model_for(settings),
        [peptide_in(start) for start in starts],
        locks,
        seed,
        progress,
    )


def identify(
    spectrum: Spectrum,
    settings: SequenceSettings,
    model: ScoreModel,
    starts: Sequence[Peptide],
    locks: Locks,
    seed: int,
    progress: Progress[Floats] | None = None,
) -> Identification:
    began, rng, monitor = time.perf_counter(), np.random.default_rng(seed), Monitor(progress)
    evidences, warnings = evidence_of(spectrum, settings), []
    if settings.method == PUBLISHED:
        if locks.places.size:
            raise MsevoError("The published method cannot lock residues.")
        stated = evidences[0]
        charged = (
            dataclasses.replace(stated, charge=charge, slack=stated.slack * charge / stated.charge)
            for charge in sorted({*_PUBLISHED_CHARGES, stated.charge})
        )
        search, codes, scores = _as_published(
            [PeptideSearch(evidence, settings, model, starts, locks) for evidence in charged],
            [*starts, *locks.guesses],
            settings,
            rng,
            monitor,
        )
    else:
        searches = [PeptideSearch(evidence, settings, model, starts, locks) for evidence in evidences]
        for search in searches:
            search.seed({FAST: NARROW, BEAM: WIDE}.get(settings.method, USUAL))
        if len(searches) > 1:
            searches.sort(key=lambda search: -search.plausibility)
            if searches[0].plausibility < searches[1].plausibility + _PLAIN_LEAD:
                warnings.append(
                    f"The file leaves the charge open, and {searches[1].evidence.charge}+ fits nearly as "
                    "well."
                )
        search = searches[0]
        if settings.method == FAST:
            search.cross()
        elif settings.method != BEAM:
            search.evolve(rng, monitor)
        codes, scores, _ = search.ranked()
        if not len(codes):
            which = "peptide with the locked residues" if locks.places.size else "peptide"
            raise MsevoError(f"No {which} has the mass of its precursor.")
    if (column := {"h": H, "delta": DELTA}.get(settings.objectives)) is not None:
        order = np.argsort(-scores[:, column], kind="stable")
        codes, scores = codes[order], scores[order]

    evidence, peptide, variant = search.evidence, search.alphabet.decode(codes[0]), search.variant(codes[0])
    features, total = search.confidence_features(codes[0]), sum(residue.mass for residue in peptide)
    confidence, residues = features.confidences(model)
    ((isotope_error, miss),) = evidence.misses(np.array([total]))
    if abs(miss) > 1.0:
        warnings.append("Its mass is not the precursor's.")
        confidence = 0.0
    if monitor.stopped:
        warnings.append("The search was stopped early.")
    places = locks.places_in(codes[:1], search.alphabet, evidence.reach)[0].any(axis=1)
    return Identification(
        peptide=proforma(peptide),
        marked=marked(peptide, features.unseen.tolist()),
        charge=evidence.charge,
        confidence=round(confidence, 4),
        residue_confidence=tuple(residues.round(4).tolist()),
        isotope_error=int(isotope_error),
        mass_error=round(float(1e6 * miss * evidence.slack / (total + WATER)), 2),
        explained=round(float(search.scorer.score(codes[:1])[0][0, EXPLAINED]), 4),
        candidates=_candidates(search, codes, scores),
        history=tuple(map(tuple, monitor.history().tolist())),
        start=variant.start if variant else "",
        change=variant.change if variant else "",
        locked=tuple(np.flatnonzero(places).tolist()),
        warnings=tuple(warnings),
        settings=settings,
        seed=seed,
        version=__version__,
        seconds=time.perf_counter() - began,
    )


def _as_published(
    searches: Sequence[PeptideSearch],
    starts: Sequence[Peptide],
    settings: SequenceSettings,
    rng: np.random.Generator,
    monitor: Monitor[Floats],
) -> tuple[PeptideSearch, Codes, Floats]:
    """The last population, with the best Ψ first among those that have the precursor's mass."""
    by_charge = {search.evidence.charge: search for search in searches}
    scorers = {charge: search.scorer for charge, search in by_charge.items()}
    codes, scores = evolving.as_published(
        scorers, searches[0].alphabet.encode(starts), settings, rng, monitor
    )
    codes, firsts = np.unique(codes, axis=0, return_index=True)
    scores, slacks = (
        scores[firsts],
        np.array([by_charge[int(charge)].evidence.slack for charge in scores[firsts, -1]]),
    )
    order = np.lexsort((-scores[:, PSI], scores[:, DELTA] < -slacks, codes[:, 1] < 0))
    if codes[order[0], 1] < 0:
        raise MsevoError("The search found no peptide.")
    search = by_charge[int(scores[order[0], -1])]
    # Only for the confidence, which needs alternatives to compare with.
    search.seed(WIDE)
    order = order[codes[order, 1] >= 0]
    return search, codes[order], scores[order]


def _candidates(search: PeptideSearch, codes: Codes, scores: Floats) -> tuple[Candidate, ...]:
    front = pareto_ranks(scores[:, : DELTA + 1], np.array([0.0, 0.0, search.evidence.slack])) == 0
    listed = np.flatnonzero(front | (np.arange(len(codes)) <= _RUNNERS_UP))[:_MOST_CANDIDATES]
    return tuple(
        Candidate(
            proforma(search.alphabet.decode(codes[k])),
            round(psi, 2),
            round(h, 2),
            round(delta, 4),
            bool(front[k]),
        )
        for k, (psi, h, delta) in zip(listed, scores[listed, : DELTA + 1].tolist(), strict=True)
    )
