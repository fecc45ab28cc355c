"""From several runs to one table of amounts."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from msevo_core.alignment import Alignment, AlignSettings, align, most_central
from msevo_core.alignment.channels import channels_of
from msevo_core.alignment.many import align_many
from msevo_core.batch import Task, Workers
from msevo_core.data import Run
from msevo_core.errors import MsevoError
from msevo_core.faults import attempt, reason_for
from msevo_core.lcms.amounts import Amounts, Links
from msevo_core.lcms.analysis import find_features, warm_up
from msevo_core.lcms.centroid_map import survey_of
from msevo_core.lcms.comparing import LinkableRun, link_runs
from msevo_core.lcms.corrections import Correction
from msevo_core.lcms.result import Features
from msevo_core.lcms.settings import FeatureSettings, QuantifySettings
from msevo_core.settings import DEFAULT_SEED

Aligner = Callable[[Sequence[str], Task], Sequence[Alignment | None]]
"""Given the keys of runs. None is for a run that cannot be aligned, which is then taken as it is."""

_FINDING, _ALIGNING = 0.6, 0.7
_POLARITIES = {1: "positive", -1: "negative"}


@dataclass(frozen=True, eq=False)
class StudyRun:
    name: str
    run: Run
    found: Features | None = None
    """Its features, if they are already known."""
    corrections: Sequence[Correction] = ()


@dataclass
class Quantification:
    """As far as it got. All is by the keys of the runs."""

    features: dict[str, Features] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    linked: tuple[str, ...] = ()
    links: Links | None = None


def quantify(
    runs: Sequence[Run],
    settings: QuantifySettings | None = None,
    *,
    seed: int = DEFAULT_SEED,
    progress: Callable[[float], bool | None] | None = None,
    workers: int | None = 1,
    skip_failures: bool = False,
) -> Amounts:
    """Find each run's features, align the runs, link the features and fill the gaps.

    Parameters
    ----------
    runs
        LC-MS runs of one polarity. Only as many as there are workers are in memory at once.
    settings
        For finding, linking and normalising.
    seed
        The same seed gives the same answer, on any number of workers.
    progress
        Told the share that is done, from 0 to 1. Returning True stops the work.
    workers
        How many processes share the runs; None for one for each core. With more than one, a script needs
        the usual `if __name__ == "__main__":` guard.
    skip_failures
        Leave out a run that cannot be used, and name it in the warnings. The result's `names` then say
        which runs its columns are.

    Returns
    -------
    Amounts
        Compounds × runs, with areas in intensity × minutes.

    Raises
    ------
    MsevoError
        If it was stopped, or a run cannot be used. A wrong polarity is refused before any search.
    """
    if not runs:
        raise MsevoError("There is no run to quantify.")
    settings = settings or QuantifySettings()
    study_runs = {str(index): StudyRun(run.source.name, run) for index, run in enumerate(runs)}
    if not skip_failures and (unfit := _unfit(study_runs, settings.features)):
        raise MsevoError(next(iter(unfit.values())))
    with Workers(workers) as pool:
        done = quantify_members(study_runs, settings, seed, Task(pool, progress=progress))
    if done.links is None or (done.failures and not skip_failures):
        raise MsevoError(next(iter(done.failures.values()), "The quantification was stopped."))
    links = dataclasses.replace(done.links, warnings=(*done.failures.values(), *done.links.warnings))
    names = tuple(study_runs[key].name for key in done.linked)
    joined = tuple(map(Features.joined, map(done.features.__getitem__, done.linked), links.filled))
    return Amounts(
        names, links.compounds, joined, links.cells, links, settings.normalisation, rows=settings.rows
    )


def find_all(study_runs: Mapping[str, StudyRun], settings: FeatureSettings, task: Task) -> Quantification:
    done = Quantification(
        {key: study_run.found for key, study_run in study_runs.items() if study_run.found is not None}
    )
    if waiting := [key for key in study_runs if key not in done.features]:
        warm_up()
    search = functools.partial(find_features, settings=settings)
    results = task.map(search, [study_runs[key].run for key in waiting])
    for index, found in task.naming(
        "Finding features in", [study_runs[key].name for key in waiting], results
    ):
        if isinstance(found, MsevoError):
            done.failures[waiting[index]] = reason_for(study_runs[waiting[index]].name, found)
        else:
            done.features[waiting[index]] = found
    return done


def quantify_members(
    study_runs: Mapping[str, StudyRun],
    settings: QuantifySettings,
    seed: int,
    task: Task,
    aligner: Aligner | None = None,
) -> Quantification:
    """A run that fails is left out. If the task is cancelled, the features found so far are kept."""
    unfit = _unfit(study_runs, settings.features)
    usable = {key: study_run for key, study_run in study_runs.items() if key not in unfit}
    done = find_all(usable, settings.features, task.part(0.0, _FINDING))
    done.failures |= unfit
    if task.cancelled or not (keys := [key for key in study_runs if key in done.features]):
        return done
    aligning = task.part(_FINDING, _ALIGNING, "Aligning the runs")
    runs = [study_runs[key].run for key in keys]
    found = aligner(keys, aligning) if aligner else default_alignments(runs, seed, aligning)
    aligned = {
        key: LinkableRun(
            study_runs[key].name,
            study_runs[key].run,
            done.features[key],
            alignment,
            study_runs[key].corrections,
        )
        for key, alignment in zip(keys, found, strict=True)
    }
    # A run that fails now has had a say in the table's rows, so the others are linked again without it.
    while aligned and done.links is None and not task.cancelled:
        done.links, failures = link_runs(
            aligned, settings.linking, seed, task.part(_ALIGNING, 1.0, "Linking the features")
        )
        done.failures |= failures
        aligned = {key: linkable for key, linkable in aligned.items() if key not in failures}
    done.linked = tuple(aligned) if done.links else ()
    task.advance(1.0)
    return done


def default_alignments(runs: Sequence[Run], seed: int, task: Task) -> list[Alignment | None]:
    found: dict[int, Alignment | MsevoError] = {}
    try:
        reference = most_central(runs)
        base = channels_of(runs[reference])
    except MsevoError:
        return [None] * len(runs)
    found[reference] = attempt(functools.partial(align, seed=seed), base, base)
    others = [index for index in range(len(runs)) if index != reference]
    for place, alignment in align_many(
        [(runs[index], ()) for index in others], base, AlignSettings(), seed, task
    ):
        found[others[place]] = alignment
    return [
        alignment if isinstance(alignment, Alignment) else None
        for alignment in map(found.get, range(len(runs)))
    ]


def _unfit(study_runs: Mapping[str, StudyRun], settings: FeatureSettings) -> dict[str, str]:
    """Why runs cannot join the table, as far as their lists of scans show. The commoner polarity stays."""
    polarities, reasons = {}, {}
    for key, study_run in study_runs.items():
        if isinstance(survey := attempt(survey_of, study_run.run, settings), MsevoError):
            reasons[key] = reason_for(study_run.name, survey)
        elif polarity := int(study_run.run.scans["polarity"][survey[0]]):
            polarities[key] = polarity
    for usual, _ in Counter(polarities.values()).most_common(1):
        example = next(study_runs[key].name for key, polarity in polarities.items() if polarity == usual)
        reasons |= {
            key: f"{example} has {_POLARITIES[usual]} ions and {study_runs[key].name} "
            f"{_POLARITIES[polarity]}, so they cannot be compared."
            for key, polarity in polarities.items()
            if polarity != usual
        }
    return reasons
