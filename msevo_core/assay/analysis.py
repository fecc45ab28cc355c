"""An assay from start to finish: survey, learn the shapes, measure and read off."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from msevo_core.assay.channels import Channel, chromatogram_of
from msevo_core.assay.discovery import fill_retention_times, missing_time_warnings
from msevo_core.assay.flags import NO_SIGNAL
from msevo_core.assay.injections import Injection
from msevo_core.assay.integrating import qualifier_ratio
from msevo_core.assay.learning import CompoundSurveys, Expectation, learn
from msevo_core.assay.measuring import measure
from msevo_core.assay.method import HEIGHT, UNUSED, AssayMethod, Compound, Correction, ProfileSettings
from msevo_core.assay.profiling import Profiler
from msevo_core.assay.purity import is_beside_main, is_only_profiled
from msevo_core.assay.reading import read_off
from msevo_core.assay.result import Assay
from msevo_core.assay.series import MeasuredSeries, Measurement
from msevo_core.assay.suitability import with_figures
from msevo_core.assay.survey import InjectionSurvey, View, facing_one_way, kept_with, survey_all
from msevo_core.batch import Task, Workers
from msevo_core.digests import digest_of
from msevo_core.errors import MsevoError
from msevo_core.formatting import first_of
from msevo_core.settings import DEFAULT_SEED
from msevo_core.version import __version__

_SURVEYING = 0.8

Failures = defaultdict[str, list[str]]
"""By reason, the names of the injections."""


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
    whole, method = (
        method,
        dataclasses.replace(
            method,
            compounds=tuple(compound for compound in method.compounds if not compound.unknown),
            suitability=(),
        ),
    )
    profiled = [compound for compound in method.compounds if is_only_profiled(compound, method, injections)]
    views = [
        View.of(method.compound_named(method.profile.main) if compound in profiled else compound, method)
        for compound in method.compounds
    ]
    surveys, failures = survey_all(injections, views, seed, task.part(0.0, _SURVEYING)), Failures(list)
    if method.profile.main:
        place = method.names.index(method.profile.main)
        surveys = facing_one_way(
            injections, surveys, place, views[place], seed, task.part(_SURVEYING, _SURVEYING)
        )
    rows = [[survey if isinstance(survey, InjectionSurvey) else None for survey in row] for row in surveys]
    for injection, row in zip(injections, surveys, strict=True):
        for reason in dict.fromkeys(failure for failure in row if isinstance(failure, str)):
            failures[reason].append(injection.name)
    if not any(map(any, rows)):
        raise MsevoError(next(_failure_warnings(failures)))
    seen = [dict(zip(method.names, row, strict=True)) for row in rows]
    others = tuple(compound for compound in method.compounds if compound not in profiled)
    calibrated = dataclasses.replace(method, compounds=others, profile=ProfileSettings())
    rows = [[row[name] for name in calibrated.names] for row in seen]
    calibrated = fill_retention_times(calibrated, injections, rows)
    expectations, notes = learn(injections, calibrated, rows)
    later = task.part(_SURVEYING, 1.0)
    measured = (
        _measure_all(injections, rows, expectations, later, failures) if others else [[] for _ in injections]
    )
    found = [dict(zip(calibrated.names, row, strict=True)) for row in measured]
    timed = dict(zip(calibrated.names, calibrated.compounds, strict=True))
    method = dataclasses.replace(
        whole, compounds=tuple(timed.get(compound.name, compound) for compound in whole.compounds)
    )
    unlisted: list[float] = []
    if main := method.profile.main:
        method, unlisted, of_profile = _with_profile(
            injections, method, [row[main] for row in seen], found, later
        )
        notes = [*notes, *of_profile]
        seen = [{name: row.get(name, row[main]) for name in method.names} for row in seen]
    return method, MeasuredSeries.of(
        [
            list(
                _qualified(
                    injection,
                    [with_figures(row[name], of_row[name]) for name in method.names],
                    method,
                    failures,
                )
            )
            for injection, row, of_row in zip(injections, found, seen, strict=True)
        ],
        profiles={
            expected.compound.name: expected.template for expected in expectations if expected.template
        },
        area_units=tuple(
            tuple(_unit_of(compound, row[compound.name]) for compound in method.compounds) for row in seen
        ),
        traces=tuple(
            tuple(survey.name if (survey := row[name]) else "" for name in method.names) for row in seen
        ),
        warnings=(*missing_time_warnings(calibrated), *notes, *_failure_warnings(failures)),
        seed=seed,
        version=__version__,
        unlisted=tuple(unlisted),
    )


def _with_profile(
    injections: Sequence[Injection],
    method: AssayMethod,
    surveys: Sequence[InjectionSurvey | None],
    found: list[dict[str, Measurement]],
    task: Task,
) -> tuple[AssayMethod, list[float], list[str]]:
    """The method with the unknowns, each injection's unlisted area, and warnings. `found` is completed."""
    named = [compound for compound in method.compounds if not compound.unknown]
    profiler, unlisted = (
        Profiler(
            injections, surveys, method, [compound for compound in named if is_beside_main(compound, method)]
        ),
        [],
    )
    for row, of_row in enumerate(found):
        task.require(row / len(found))
        measured, rest = profiler.measure(row)
        if _missed(of_row.get(main := method.profile.main), followed := measured[main]):
            of_row[main] = dataclasses.replace(
                followed, flags=tuple(dict.fromkeys((*followed.flags, "shifted")))
            )
        of_row |= measured | of_row
        unlisted.append(rest)
    compounds = {compound.name: compound for compound in (*named, *profiler.compounds)}
    tests = tuple(test for test in method.suitability if test.compound in compounds)
    method = dataclasses.replace(method, compounds=tuple(compounds.values()), suitability=tests)
    return method, unlisted, list(profiler.warnings())


def _missed(calibrated: Measurement | None, followed: Measurement) -> bool:
    """Whether the main peak has drifted out of its standards' window, which a profile's is wider than."""
    if calibrated is None or followed.start is None or followed.end is None:
        return False
    return calibrated.time is None or not followed.start <= calibrated.time <= followed.end


def _measure_all(
    injections: Sequence[Injection],
    rows: Sequence[CompoundSurveys],
    expectations: Sequence[Expectation],
    task: Task,
    failures: Failures,
) -> list[list[Measurement]]:
    """A correction measures only its own injection again."""
    shared, kept = digest_of(expectations), [kept_with(row.signals, Measurement) for row in injections]
    keys = [
        (shared, digest_of(row.corrections), *of_row) for row, of_row in zip(injections, rows, strict=True)
    ]
    measured = [last.get(key) for last, key in zip(kept, keys, strict=True)]
    waiting = [row for row, found in enumerate(measured) if found is None]
    problems = [(rows[row], injections[row].corrections) for row in waiting]
    for place, found in task.map(functools.partial(_measure, expectations), problems):
        if isinstance(found, MsevoError):
            failures[str(found)].append(injections[waiting[place]].name)
        else:
            kept[row := waiting[place]].clear()
            measured[row] = kept[row][keys[row]] = found
    task.require(1.0)
    return [found or [Measurement(flags=(NO_SIGNAL,))] * len(expectations) for found in measured]


def _measure(
    expectations: Sequence[Expectation], problem: tuple[CompoundSurveys, Mapping[str, Correction]]
) -> list[Measurement]:
    return measure(problem[0], expectations, problem[1])


def _qualified(
    injection: Injection, measured: list[Measurement], method: AssayMethod, failures: Failures
) -> Iterator[Measurement]:
    traces = kept_with(injection.signals, Channel)
    for compound, found in zip(method.compounds, measured, strict=True):
        if compound.qualifier.strip() and found.area:
            try:
                if (channel := Channel.of_qualifier(compound, method)) not in traces:
                    traces[channel] = chromatogram_of(injection.signals, channel).points()
                found = dataclasses.replace(found, ratio=qualifier_ratio(found, *traces[channel]))
            except MsevoError as error:
                failures[str(error)].append(injection.name)
        yield found


def _unit_of(compound: Compound, survey: InjectionSurvey | None) -> str:
    if survey is None:
        return ""
    return survey.y_unit or "signal" if compound.integration == HEIGHT else survey.area_unit


def _failure_warnings(failures: Failures) -> Iterator[str]:
    for reason, names in failures.items():
        yield f"{first_of(names)} could not be measured in full: {reason}"
