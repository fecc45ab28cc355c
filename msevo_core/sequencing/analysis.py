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
from msevo_core.sequencing.database import Database
from msevo_core.sequencing.evidence import evidence_of
from msevo_core.sequencing.instruments import completed
from msevo_core.sequencing.kernels.tables import WATER, Codes
from msevo_core.sequencing.locks import Locks
from msevo_core.sequencing.matching import Match, best_of, changed_peptides, nearest_starts, plain_peptides
from msevo_core.sequencing.model import ScoreModel, model_for
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import Peptide, marked, proforma
from msevo_core.sequencing.proteins import Proteins
from msevo_core.sequencing.result import DATABASE, Candidate, Identification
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
_EXPLAINED = 0.98
"""The confidence of a plain peptide from which nothing else is looked for."""
_LIKELY = 0.9
"""From this confidence on a variant stands, even if its peptide is surer de novo."""
_OPEN_CHARGE = "The file leaves the charge open"


def sequence(
    spectrum: Spectrum,
    settings: SequenceSettings | None = None,
    *,
    proteins: Proteins | None = None,
    starts: Sequence[str] = (),
    guess: str = "",
    locked: Collection[int] = (),
    seed: int = DEFAULT_SEED,
    progress: Progress[Floats] | None = None,
) -> Identification:
    """Find the peptide that best explains an MS/MS spectrum, with or without a database.

    Parameters
    ----------
    spectrum
        It needs a precursor m/z. If it has no charge, the likely ones are tried.
    settings
        The instrument, tolerances, modifications and method.
    proteins
        From `read_proteins`. Their peptides, plain or with one change, compete with the de novo one.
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
    applied, locks = completed(settings, spectrum), Locks(peptide_in(guess) if guess else (), locked)
    database = proteins.databases.of(settings) if proteins else None
    found = identify(
        spectrum, applied, model_for(applied), list(map(peptide_in, starts)), locks, seed, progress, database
    )
    return dataclasses.replace(found, settings=settings, proteins=proteins.label if proteins else "")


def identify(
    spectrum: Spectrum,
    settings: SequenceSettings,
    model: ScoreModel,
    starts: Sequence[Peptide],
    locks: Locks,
    seed: int,
    progress: Progress[Floats] | None = None,
    database: Database | None = None,
) -> Identification:
    """The settings name the instrument."""
    began, rng, monitor = time.perf_counter(), np.random.default_rng(seed), Monitor(progress)
    evidences, warnings, match, room = evidence_of(spectrum, settings), list[str](), None, 1.0
    if settings.method == PUBLISHED:
        if locks.places.size:
            raise MsevoError("The published method cannot lock residues.")
        starts = [*starts, *(starts_in(database, spectrum, settings, model) if database else ())]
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
        if database and not locks.places.size:
            search, matches = matches_of(searches, database, settings, rng, monitor, warnings)
            match, room = _winner(search, matches, model)
            search = match.search if match and not match.proposal.decoy else search
        else:
            search = _seeded(searches, settings, warnings)
            _refine(search, settings, rng, monitor)
        codes, scores, _ = search.ranked()
        if not len(codes):
            which = "peptide with the locked residues" if locks.places.size else "peptide"
            raise MsevoError(f"No {which} has the mass of its precursor.")
    if (column := {"h": H, "delta": DELTA}.get(settings.objectives)) is not None:
        order = np.argsort(-scores[:, column], kind="stable")
        codes, scores = codes[order], scores[order]
    if match and not match.proposal.decoy:
        order = np.argsort((codes != match.codes).any(axis=1), kind="stable")
        codes, scores = codes[order], scores[order]
    warnings += ["The search was stopped early."] * monitor.stopped
    found = _described(search, codes, scores, settings, model, locks, warnings)
    found = dataclasses.replace(found, confidence=round(room * found.confidence, 4))
    return dataclasses.replace(
        _as_matched(found, match) if match else found,
        history=tuple(map(tuple, monitor.history().tolist())),
        seed=seed,
        seconds=time.perf_counter() - began,
    )


def starts_in(
    database: Database, spectrum: Spectrum, settings: SequenceSettings, model: ScoreModel
) -> list[Peptide]:
    searches = (
        PeptideSearch(evidence, settings, model, (), Locks()) for evidence in evidence_of(spectrum, settings)
    )
    return nearest_starts(list(searches), database)


def matches_of(
    searches: list[PeptideSearch],
    database: Database,
    settings: SequenceSettings,
    rng: np.random.Generator,
    monitor: Monitor[Floats],
    warnings: list[str],
) -> tuple[PeptideSearch, list[Match]]:
    """The search at the likeliest charge, and the matches that compete with it.

    Only a spectrum that no plain peptide explains gets the open search, the wider beam and the evolution.
    """
    for search in searches:
        search.seed(NARROW)
    plain = {search: group for search in searches if (group := plain_peptides(search, database))}
    quick = max(
        (best_of(group, None, settings.kind) for group in plain.values()), key=_confidence, default=None
    )
    if quick and quick.confidence >= _EXPLAINED and not quick.proposal.decoy:
        return quick.search, [quick]
    search = _seeded(searches, settings, warnings)
    changed = changed_peptides(search, database, settings)
    _refine(search, settings, rng, monitor)
    matches = [
        best_of(group, changed if other is search else None, settings.kind) for other, group in plain.items()
    ]
    return search, matches + ([best_of(changed, plain.get(search), settings.kind)] if changed else [])


def _confidence(match: Match) -> float:
    return match.confidence


def _seeded(searches: list[PeptideSearch], settings: SequenceSettings, warnings: list[str]) -> PeptideSearch:
    """The one at the likeliest charge."""
    for search in searches:
        search.seed({FAST: NARROW, BEAM: WIDE}.get(settings.method, USUAL))
    if len(searches) > 1:
        searches.sort(key=lambda search: -search.plausibility)
        if searches[0].plausibility < searches[1].plausibility + _PLAIN_LEAD:
            warnings.append(f"{_OPEN_CHARGE}, and {searches[1].evidence.charge}+ fits nearly as well.")
    return searches[0]


def _refine(
    search: PeptideSearch, settings: SequenceSettings, rng: np.random.Generator, monitor: Monitor[Floats]
) -> None:
    if settings.method == FAST:
        search.cross()
    elif settings.method != BEAM:
        search.evolve(rng, monitor)


def _winner(search: PeptideSearch, matches: Sequence[Match], model: ScoreModel) -> tuple[Match | None, float]:
    """None if the de novo peptide is the surest; and the chance that no other peptide's match is right."""
    match, codes = max(matches, key=_confidence, default=None), search.ranked()[0]
    if not (match and len(codes)):
        return match, 1.0
    same = [other for other in matches if other.search is search and (other.codes == codes[0]).all()]
    room = 1.0 - max((other.confidence for other in matches if other not in same), default=0.0)
    alone = room * search.confidence_features(codes[0]).confidences(model)[0]
    # A peptide that the proteins have is no less sure for that. A variant may have the wrong parent.
    if plain := next((other for other in same if other.origin == DATABASE), None):
        match = max(
            match, dataclasses.replace(plain, confidence=max(plain.confidence, alone)), key=_confidence
        )
    return match if match.confidence >= min(alone, _LIKELY) else None, room


def _as_matched(found: Identification, match: Match) -> Identification:
    confidence = round(match.confidence, 5)
    if match.proposal.decoy:
        return dataclasses.replace(found, decoy=(match.origin, confidence, match.start))
    return dataclasses.replace(
        found,
        peptide=proforma(match.proposal.peptide),
        marked=proforma(match.proposal.peptide),
        origin=match.origin,
        confidence=confidence,
        residue_confidence=tuple(max(residue, confidence) for residue in found.residue_confidence),
        start=match.start,
        change=match.proposal.change,
        warnings=tuple(text for text in found.warnings if not text.startswith(_OPEN_CHARGE)),
    )


def _described(
    search: PeptideSearch,
    codes: Codes,
    scores: Floats,
    settings: SequenceSettings,
    model: ScoreModel,
    locks: Locks,
    warnings: Sequence[str],
) -> Identification:
    """Of the first of these peptides."""
    evidence, peptide, variant = search.evidence, search.alphabet.decode(codes[0]), search.variant(codes[0])
    features, total = search.confidence_features(codes[0]), sum(residue.mass for residue in peptide)
    confidence, residues = features.confidences(model)
    ((isotope_error, miss),) = evidence.misses(np.array([total]))
    if abs(miss) > 1.0:
        warnings, confidence = [*warnings, "Its mass is not the precursor's."], 0.0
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
        history=(),
        start=variant.start if variant else "",
        change=variant.change if variant else "",
        locked=tuple(np.flatnonzero(places).tolist()),
        warnings=tuple(warnings),
        settings=settings,
        seed=0,
        version=__version__,
        seconds=0.0,
        instrument=settings.kind,
        precursor_tolerance=settings.precursor_tolerance,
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
