"""Rebuild the confidence in a database's peptides: python packaging/fit_matches.py FOLDER

The folder is that of fit_scores.py, which must run first. Its peptides are hidden in simulated proteins.
The present confidence decides which spectra get the whole search, so the result depends a little on it.
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
from sklearn.neural_network import MLPClassifier

from fit_scores import RESOURCES, examples_of
from msevo_core import MsevoError
from msevo_core.blas import one_blas_thread
from msevo_core.progress import Monitor
from msevo_core.sequencing import SequenceSettings, analysis, matching
from msevo_core.sequencing.evidence import evidence_of
from msevo_core.sequencing.kernels.tables import Singles
from msevo_core.sequencing.locks import Locks
from msevo_core.sequencing.model import Network, model_for
from msevo_core.sequencing.peptides import Peptide
from msevo_core.sequencing.result import DATABASE, VARIANT
from msevo_core.sequencing.search import PeptideSearch
from msevo_core.sequencing.settings import CID, HCD
from msevo_core.simulation.proteins import LENGTH, hiding

Row = tuple[str, Singles, bool]
DECAY = 5.0


def letters_of(peptide: Peptide) -> str:
    return "".join(residue.letter for residue in peptide).replace("I", "L")


def rows_of(folder: Path, kind: str, size: int, seed: int) -> list[Row]:
    """Each match's origin and features, and whether it is right. Any short peptide is one change from
    some other, so a variant's parent must be right too."""
    examples = examples_of(folder / f"{kind}_more.mgf.gz")
    if kind == HCD:
        examples = (examples + examples_of(folder / "hcd_train.mgf.gz", ("kaiko", "massivekb")))[
            seed % 2 :: 2
        ]
    settings, rows = SequenceSettings(instrument=kind), []
    proteins = hiding((letters_of(peptide) for _, peptide in examples), size, seed)
    hidden = {part[1:] for sequence in proteins.sequences for part in sequence[LENGTH:].split("*")}
    database = proteins.databases.of(settings)
    assert database is not None
    model, rng, judged = model_for(settings), np.random.default_rng(seed), matching.best_of
    for spectrum, peptide in examples:

        def recorded(*arguments: object, truth: Peptide = peptide) -> matching.Match:
            match = judged(*arguments)  # type: ignore[arg-type]
            found, parent = letters_of(match.proposal.peptide), letters_of(match.proposal.parent)
            rows.append(
                (
                    match.origin,
                    match.features,
                    found == letters_of(truth) and (match.origin == DATABASE or parent in hidden),
                )
            )
            return match

        with one_blas_thread(), mock.patch.object(analysis, "best_of", recorded):
            try:
                searches = [
                    PeptideSearch(found, settings, model, (), Locks())
                    for found in evidence_of(spectrum, settings)
                ]
                analysis.matches_of(searches, database, settings, rng, Monitor(), [])
            except MsevoError:
                continue
    return rows


def network_of(rows: list[Row], origin: str) -> Network:
    """The mean of a few small ones, as one."""
    _, listed, right = zip(*(row for row in rows if row[0] == origin), strict=True)
    features = np.array(listed, dtype=float)
    centre, spread = features.mean(axis=0), features.std(axis=0) + 1e-3
    fits = [
        MLPClassifier((8,), solver="lbfgs", alpha=DECAY, max_iter=3000, random_state=seed).fit(
            (features - centre) / spread, right
        )
        for seed in range(5)
    ]
    inner = np.hstack([fit.coefs_[0] for fit in fits]) / spread[:, np.newaxis]
    biases = np.concatenate([fit.intercepts_[0] for fit in fits]) - centre @ inner
    outer = np.vstack([*(fit.coefs_[1] for fit in fits), sum(fit.intercepts_[1] for fit in fits)]) / len(fits)
    return np.vstack((inner, biases)).astype(np.float32), outer.astype(np.float32)


def save(found: dict[str, list[Row]]) -> None:
    layers = {
        f"{kind}_{origin}_{number}": layer
        for kind, rows in found.items()
        for origin in (DATABASE, VARIANT)
        for number, layer in enumerate(network_of(rows, origin))
    }
    np.savez_compressed(RESOURCES / matching.WEIGHTS_FILE, allow_pickle=False, **layers)


if __name__ == "__main__":
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        jobs = {
            kind: [
                pool.submit(rows_of, Path(sys.argv[1]), kind, size, seed) for seed, size in enumerate(sizes)
            ]
            for kind, sizes in ((HCD, (25_000, 25_000, 4000, 300)), (CID, (25_000, 4000, 300)))
        }
        found = {kind: [row for job in of_kind for row in job.result()] for kind, of_kind in jobs.items()}
    save(found)
