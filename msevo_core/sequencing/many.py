"""Sequencing the spectra of a run, on all cores."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence

from msevo_core.batch import LazyInputs, Task
from msevo_core.data import Run, Spectrum
from msevo_core.errors import MsevoError
from msevo_core.sequencing.analysis import identify
from msevo_core.sequencing.hits import Hits
from msevo_core.sequencing.locks import Locks
from msevo_core.sequencing.model import ScoreModel, model_for
from msevo_core.sequencing.peptides import Peptide
from msevo_core.sequencing.result import Identification
from msevo_core.sequencing.settings import SequenceSettings

Answer = Identification | str
"""The peptide, or why there is none."""


def sequence_many(
    run: Run,
    indices: Sequence[int],
    settings: SequenceSettings,
    hits: Hits,
    seed: int,
    task: Task,
) -> Iterator[tuple[int, Answer]]:
    """By the index of their spectrum, as they finish."""

    def with_starts(place: int) -> tuple[Spectrum, list[Peptide]]:
        spectrum = run.spectrum(indices[place])
        return spectrum, hits.starts(indices[place], spectrum, settings)

    work = functools.partial(_identify, settings, model_for(settings), seed)
    for place, found in task.map(work, LazyInputs(len(indices), with_starts)):
        answer = str(found) if isinstance(found, MsevoError) else dataclasses.replace(found, hits=hits.label)
        yield indices[place], answer


def _identify(
    settings: SequenceSettings, model: ScoreModel, seed: int, problem: tuple[Spectrum, list[Peptide]]
) -> Identification:
    spectrum, starts = problem
    return identify(spectrum, settings, model, starts, Locks(), seed)
