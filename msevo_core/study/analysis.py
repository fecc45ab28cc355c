"""A study, from its grid to its table."""

import contextlib
import dataclasses
import hashlib
import json
import time
import warnings
from collections.abc import Callable

import numpy as np

from msevo_core.batch import Journal, LazyInputs, Task, Workers
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.errors import MsevoError, Stopped
from msevo_core.plain import to_plain
from msevo_core.study.grid import GRIDS, Combination, Grid, search_of
from msevo_core.study.result import Study
from msevo_core.study.trials import TRIAL, Bench, TrialRow, common_model
from msevo_core.version import __version__

Watcher = Callable[[float, Callable[[], Study]], bool | None]
"""Given the share that is done, and a function that makes the study so far. Returning True stops it."""

_SAMPLED_RUNS, _SAMPLED_GENERATIONS, _SAMPLED_POPULATION = 12, 40, 200


def compare_engines(
    trace: Trace,
    settings: FitSettings | None = None,
    grid: Grid = GRIDS["quick"],
    *,
    progress: Watcher | None = None,
    workers: int | None = 1,
) -> Study:
    """Run every engine of a grid many times on one trace. A study that was killed goes on where it was.

    Parameters
    ----------
    trace
        A chromatogram or a profile spectrum.
    settings
        The peaks and bounds that every engine is given. What is left open is proposed from the data.
    grid
        The engines, and the values of their settings to combine.
    progress
        Given the share that is done, from 0 to 1, and a function that makes the study so far. Returning
        True stops it.
    workers
        How many processes share the runs; None for one for each core.

    Returns
    -------
    Study
        A row for each finished run, with its RMSE in the units of the signal.
    """
    latest: list[Callable[[], Study]] = []

    def listen(so_far: Callable[[], Study]) -> None:
        latest[:] = [so_far]

    with Workers(workers) as pool, contextlib.closing(Journal()) as journal:
        task = Task(
            pool,
            progress=progress and (lambda share: progress(share, *latest)),
            listener=listen,
            journal=journal,
        )
        study, failures = carry_out(trace, planned(trace, settings or FitSettings(), grid, None, task), task)
        if study.complete:
            journal.discard()
    for failure in failures:
        warnings.warn(failure, stacklevel=2)
    return study


def digest_of_study(trace: Trace, model: FitSettings, grid: Grid) -> str:
    """Projects store it, so its form must not change."""
    described = json.dumps(to_plain((model, grid, __version__)), sort_keys=True).encode("ascii")
    return hashlib.sha256(trace.x.tobytes() + trace.y.tobytes() + described).hexdigest()[:24]


def planned(trace: Trace, settings: FitSettings, grid: Grid, earlier: Study | None, task: Task) -> Study:
    """With the runs of this same study that are already done, in `earlier` or in the task's journal."""
    model = common_model(trace, settings)
    reference = deconvolve(trace, model, progress=lambda _: task.cancelled).rmse
    if task.cancelled:
        raise Stopped("The study was stopped before its first run.")
    digest = digest_of_study(trace, model, grid)
    study = Study(model, grid, reference, np.zeros(0, TRIAL), 0.0, __version__, digest)
    if earlier is not None and earlier.digest == digest:
        study = _having(study, earlier.trials.tolist(), earlier.seconds)
    recalled = list(task.recall(_bench(trace, study).run, _inputs(study)).values())
    seconds = study.seconds + sum(trial[-1] for trial in recalled) / task.workers.count
    return _having(study, study.trials.tolist() + recalled, seconds)


def carry_out(trace: Trace, study: Study, task: Task) -> tuple[Study, list[str]]:
    """The study, and why any runs failed. After each run, it publishes a function for the study so far."""
    trials, left, bench, failures = study.trials.tolist(), _inputs(study), _bench(trace, study), []
    for engine in study.grid.engines:
        bench.run((0, {"engine": engine, "generations": 1}))  # compiles once, rather than in every worker
    started = time.perf_counter() - study.seconds

    def so_far() -> Study:
        return _having(study, trials[:], time.perf_counter() - started)

    task.publish(so_far)
    for place, trial in task.part(len(trials) / len(study.grid), 1.0).map(bench.run, left):
        if isinstance(trial, MsevoError):
            failures.append(f"Run {left[place][0] + 1} on {trace.label} failed: {trial}")
        else:
            trials.append(trial)
            task.publish(so_far)
    return so_far() if left else study, failures


def core_seconds(trace: Trace, study: Study, task: Task | None = None) -> float:
    """An estimate for the runs that are left, from a few short ones of each engine."""
    bench, total, rng = _bench(trace, study), 0.0, np.random.default_rng(0)
    left = [study.grid.choices[run] for run in _left(study)]
    for engine in dict.fromkeys(trial["engine"] for trial in left):
        of_engine = [trial for trial in left if trial["engine"] == engine]
        bench.run((0, {"engine": engine, "generations": 1}))
        times = []
        for place in rng.permutation(len(of_engine))[: _SAMPLED_RUNS if engine in study.grid.engines else 1]:
            if task is not None:
                task.require(0.0)
            search, choice = search_of(of_engine[place])[0], dict(of_engine[place])
            choice["generations"] = min(search.generations, _SAMPLED_GENERATIONS)
            scale = search.generations / choice["generations"] if engine in study.grid.engines else 1.0
            if search.population and search.population > _SAMPLED_POPULATION:
                choice["population"], scale = (
                    _SAMPLED_POPULATION,
                    scale * search.population / _SAMPLED_POPULATION,
                )
            setting_up = bench.run((0, choice | {"generations": 1}))[-1] if scale > 1.0 else 0.0
            times.append(setting_up + scale * max(bench.run((0, choice))[-1] - setting_up, 0.0))
        total += len(of_engine) * float(np.mean(times))
    return total


def _left(study: Study) -> list[int]:
    """Shuffled, so that the runs of an unfinished study are a fair sample of all."""
    order = np.random.default_rng(0).permutation(len(study.grid))
    return order[~np.isin(order, study.trials["run"])].tolist()


def _inputs(study: Study) -> LazyInputs[tuple[int, Combination]]:
    left, choices = _left(study), study.grid.choices
    return LazyInputs(len(left), lambda place: (left[place], choices[left[place]]))


def _bench(trace: Trace, study: Study) -> Bench:
    return Bench(trace, study.model, study.reference * (1.0 + study.grid.success / 100.0 + 1e-9))


def _having(study: Study, trials: list[TrialRow], seconds: float) -> Study:
    rows = np.array(trials, dtype=TRIAL)
    return dataclasses.replace(
        study, trials=rows[np.unique(rows["run"], return_index=True)[1]], seconds=seconds
    )
