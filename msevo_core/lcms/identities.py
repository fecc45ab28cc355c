"""Peptides, and the rows of amounts that they name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Ints
from msevo_core.lcms.fragments import owners_of
from msevo_core.lcms.result import Features

DE_NOVO = "de novo"
OUR_SOURCES = (DE_NOVO, "database", "variant")


@dataclass(frozen=True)
class Identity:
    """A peptide that was seen in a run. It is held by where it was seen, so it outlasts a new search.

    Attributes
    ----------
    run
        The run's name among the amounts.
    mz, charge, time
        Of its precursor. The time is the run's own, in minutes. A charge of 0 is unknown.
    peptide
        As its source wrote it.
    confidence
        From 0 to 1, for a peptide that msevo found.
    source
        "de novo", "database" or "variant"; or the name of the file that it was read from.
    start, change
        Of a variant: the database's peptide, and how it differs from that.
    """

    run: str
    mz: float
    charge: int
    time: float
    peptide: str
    confidence: float | None = None
    source: str = DE_NOVO
    start: str = ""
    change: str = ""


def names_of(
    identities: Sequence[Identity], runs: Sequence[str], features: Sequence[Features], cells: Ints
) -> dict[int, list[Identity]]:
    """By row, each peptide once, the best supported first. A search engine's go before our own."""
    seen = defaultdict[int, list[Identity]](list)
    for run, found, column in zip(runs, features, cells.T, strict=True):
        if of_run := [identity for identity in identities if identity.run == run]:
            rows = np.flatnonzero(column >= 0)
            mz, charge, time = np.array(
                [(identity.mz, identity.charge, identity.time) for identity in of_run]
            ).T
            owners = owners_of(mz, charge, time, found.table[column[rows]], found.statistics.tolerance)
            for identity, owner in zip(of_run, owners.tolist(), strict=True):
                if owner >= 0:
                    seen[int(rows[owner])].append(identity)

    def ranked(candidates: list[Identity]) -> list[Identity]:
        peptides = [identity.peptide for identity in candidates]
        order = sorted(
            candidates,
            key=lambda identity: (
                identity.source in OUR_SOURCES,
                -peptides.count(identity.peptide),
                -(identity.confidence or 0.0),
            ),
        )
        return [
            identity
            for place, identity in enumerate(order)
            if all(identity.peptide != other.peptide for other in order[:place])
        ]

    return {row: ranked(of_row) for row, of_row in seen.items()}
