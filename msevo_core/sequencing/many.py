"""Sequencing the spectra of a run, on all cores."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msevo_core.arrays import Floats
from msevo_core.batch import LazyInputs, Task
from msevo_core.data import Run, Spectrum
from msevo_core.errors import MsevoError
from msevo_core.progress import Progress
from msevo_core.sequencing.analysis import identify, starts_in
from msevo_core.sequencing.hits import Hits
from msevo_core.sequencing.instruments import Instruments
from msevo_core.sequencing.locks import Locks
from msevo_core.sequencing.model import model_for
from msevo_core.sequencing.peptides import Peptide
from msevo_core.sequencing.proteins import Proteins
from msevo_core.sequencing.result import Identification
from msevo_core.sequencing.settings import CID, HCD, SequenceSettings

Answer = Identification | str
"""The peptide, or why there is none."""


class Problem(NamedTuple):
    spectrum: Spectrum
    settings: SequenceSettings
    """With its instrument."""
    starts: Sequence[Peptide] = ()


class Sequencer:
    """What all spectra of a search share. A worker is sent it once."""

    def __init__(self, settings: SequenceSettings, hits: Hits, proteins: Proteins, seed: int) -> None:
        self._settings, self._seed, self._labels = settings, seed, (hits.label, proteins.label)
        self._models = {
            kind: model_for(dataclasses.replace(settings, instrument=kind)) for kind in (HCD, CID)
        }
        self._of_hits, self._database = hits.databases.of(settings), proteins.databases.of(settings)

    @property
    def fingerprint(self) -> object:
        return self._settings, self._seed, self._labels, self._models

    def __call__(
        self, problem: Problem, locks: Locks | None = None, progress: Progress[Floats] | None = None
    ) -> Identification:
        spectrum, applied, starts = problem
        model = self._models[applied.kind]
        starts = starts_in(self._of_hits, spectrum, applied, model) if self._of_hits else starts
        found = identify(
            spectrum, applied, model, starts, locks or Locks(), self._seed, progress, self._database
        )
        return dataclasses.replace(
            found, settings=self._settings, hits=self._labels[0], proteins=self._labels[1]
        )


def problems_of(
    run: Run, indices: Sequence[int], settings: SequenceSettings, hits: Hits
) -> Sequence[Problem]:
    instruments = Instruments(run, settings)

    def problem(place: int) -> Problem:
        spectrum = run.spectrum(indices[place])
        return Problem(spectrum, instruments.settings_for(spectrum), hits.starts(indices[place]))

    return LazyInputs(len(indices), problem)


def sequence_many(
    run: Run,
    indices: Sequence[int],
    settings: SequenceSettings,
    hits: Hits,
    proteins: Proteins,
    seed: int,
    task: Task,
) -> Iterator[tuple[int, Answer]]:
    """By the index of their spectrum, as they finish."""
    for place, found in task.map(
        Sequencer(settings, hits, proteins, seed), problems_of(run, indices, settings, hits)
    ):
        yield indices[place], str(found) if isinstance(found, MsevoError) else found
