"""Sequencing the spectra of a run, on all cores."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence

from msevo_core.batch import LazyTasks, Workers
from msevo_core.data import Run, Spectrum
from msevo_core.errors import MsevoError
from msevo_core.sequencing.analysis import identify
from msevo_core.sequencing.hits import Hits
from msevo_core.sequencing.locks import Locks
from msevo_core.sequencing.model import ScoreModel, model_for
from msevo_core.sequencing.peptides import Peptide
from msevo_core.sequencing.result import Identification
from msevo_core.sequencing.settings import SequenceSettings

Outcome = Identification | str
"""The peptide, or why there is none."""


def sequence_many(
    run: Run,
    indices: Sequence[int],
    settings: SequenceSettings,
    hits: Hits,
    seed: int,
    workers: Workers,
    cancelled: Callable[[], bool] = lambda: False,
) -> Iterator[tuple[int, Outcome]]:
    """By the index of their spectrum, as they finish."""

    def task(place: int) -> tuple[Spectrum, list[Peptide] | MsevoError]:
        spectrum = run.spectrum(indices[place])
        try:
            return spectrum, hits.starts(indices[place], spectrum, settings)
        except MsevoError as error:
            return spectrum, error

    work = functools.partial(_identify, settings, model_for(settings), seed)
    for place, found in workers.map(work, LazyTasks(len(indices), task), cancelled):
        yield (
            indices[place],
            str(found) if isinstance(found, MsevoError) else dataclasses.replace(found, hits=hits.label),
        )


def _identify(
    settings: SequenceSettings,
    model: ScoreModel,
    seed: int,
    task: tuple[Spectrum, list[Peptide] | MsevoError],
) -> Identification:
    spectrum, starts = task
    if isinstance(starts, MsevoError):
        raise starts
    return identify(spectrum, settings, model, starts, Locks(), seed)
