"""An assay from start to finish: survey, learn the shapes, measure and read off."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from msevo_core.assay.discovery import fill_retention_times, missing_time_warnings
from msevo_core.assay.flags import NO_SIGNAL
from msevo_core.assay.injections import Channel, Injection
from msevo_core.assay.learning import CompoundSurveys, learn_templates
from msevo_core.assay.measuring import measure
from msevo_core.assay.method import UNUSED, AssayMethod, PeakTemplate
from msevo_core.assay.reading import read_off
from msevo_core.assay.result import Assay
from msevo_core.assay.series import MeasuredSeries, Measurement
from msevo_core.assay.survey import InjectionSurvey, survey_all
from msevo_core.batch import Task, Workers
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted
from msevo_core.settings import DEFAULT_SEED
from msevo_core.version import __version__

_SURVEYING = 0.8


def assay(
    injections: Sequence[Injection],
    method: AssayMethod,
    *,
    seed: int = DEFAULT_SEED,
    progress: Callable[[float], bool | None] | None = None,
    workers: int | None = 1,
) -> Assay:
    """Measure compounds in a series of injections, and calibrate them against its standards.

    Each compound's shape is learned from its standards, and used to separate it in every injection.

    Parameters
    ----------
    injections
        Standards, samples, QCs and blanks. One that lacks a chromatogram costs only its own results.
    method
        The compounds and their curves.
    seed
        The same seed gives the same answer, on any number of workers.
    progress
        Told the share that is done, from 0 to 1. Returning True stops the work.
    workers
        How many processes share the injections; None for one for each core. With more than one, a script
        needs the usual `if __name__ == "__main__":` guard.

    Returns
    -------
    Assay
        Concentrations are in each compound's unit.

    Raises
    ------
    MsevoError
        If there is no compound or no injection, or if it was stopped.
    """
    injections = [injection for injection in injections if injection.type != UNUSED]
    with Workers(workers) as pool:
        method, series = measure_series(injections, method, seed, Task(pool, progress=progress))
    return read_off(injections, method, series)


def measure_series(
    injections: Sequence[Injection], method: AssayMethod, seed: int, task: Task
) -> tuple[AssayMethod, MeasuredSeries]:
    """And the method, with the times that were found."""
    if not (injections and method.compounds):
        raise MsevoError(f"There is no {'compound' if injections else 'injection'} to measure.")
    channels = [Channel.of(compound, method) for compound in method.compounds]
    surveys = survey_all(injections, channels, seed, task.part(0.0, _SURVEYING))
    method = fill_retention_times(method, injections, surveys)
    rows = [
        [
            survey if isinstance(survey := by_channel[channel], InjectionSurvey) else None
            for channel in channels
        ]
        for by_channel in surveys
    ]
    failures = defaultdict[str, list[str]](list)
    for injection, by_channel in zip(injections, surveys, strict=True):
        for reason in dict.fromkeys(failure for failure in by_channel.values() if isinstance(failure, str)):
            failures[reason].append(injection.name)
    if not any(map(any, rows)):
        raise MsevoError(next(_failure_warnings(failures)))
    templates, notes = learn_templates(injections, method, rows)
    problems = [
        (row, [k for k, name in enumerate(method.names) if injection.holds(name)])
        for injection, row in zip(injections, rows, strict=True)
    ]
    measured = [[Measurement(flags=(NO_SIGNAL,))] * len(channels) for _ in injections]
    work = functools.partial(_measure, [templates.get(name) for name in method.names])
    for index, found in task.part(_SURVEYING, 1.0).map(work, problems):
        if isinstance(found, MsevoError):
            failures[str(found)].append(injections[index].name)
        else:
            measured[index] = found
    task.require(1.0)
    return method, MeasuredSeries.of(
        measured,
        profiles=templates,
        area_units=tuple(tuple(survey.area_unit if survey else "" for survey in row) for row in rows),
        traces=tuple(tuple(survey.name if survey else "" for survey in row) for row in rows),
        warnings=(*missing_time_warnings(method), *notes, *_failure_warnings(failures)),
        seed=seed,
        version=__version__,
    )


def _measure(
    templates: Sequence[PeakTemplate | None], problem: tuple[CompoundSurveys, list[int]]
) -> list[Measurement]:
    return measure(problem[0], templates, problem[1])


def _failure_warnings(failures: dict[str, list[str]]) -> Iterator[str]:
    for reason, names in failures.items():
        others = f" (like {counted(len(names) - 1, 'other')})" if len(names) > 1 else ""
        yield f"{names[0]}{others} could not be measured in full: {reason}"
