"""A study, from its grid to its table."""

import dataclasses
import hashlib
import json
import time
from collections.abc import Callable

import numpy as np

from msevo_core.batch import LazyTasks, Workers
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.errors import MsevoError
from msevo_core.plain import to_plain
from msevo_core.study.grid import GRIDS, Grid, search_of
from msevo_core.study.journal import Journal
from msevo_core.study.result import Study
from msevo_core.study.trials import TRIAL, Bench, Trial, common_model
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
) -> Study:
    """Run the grid on the peaks and bounds in the settings, in this process."""
    study = carry_out(trace, planned(trace, settings or FitSettings(), grid), Workers(1), progress)
    if study.complete:
        Journal(study.digest).discard()
    return study


def _digest(trace: Trace, model: FitSettings, grid: Grid) -> str:
    described = json.dumps(to_plain((model, grid, __version__)), sort_keys=True).encode("ascii")
    return hashlib.sha256(trace.x.tobytes() + trace.y.tobytes() + described).hexdigest()[:24]


def planned(
    trace: Trace,
    settings: FitSettings,
    grid: Grid,
    earlier: Study | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Study:
    """With the runs of this same study that are already done, in `earlier` or in its journal."""
    model = common_model(trace, settings)
    digest = _digest(trace, model, grid)
    trials, seconds = Journal(digest).read()
    if earlier is not None and earlier.digest == digest:
        trials, seconds = trials + earlier.trials.tolist(), max(seconds, earlier.seconds)
    reference = deconvolve(trace, model, progress=lambda _: cancelled()).rmse
    if cancelled():
        raise MsevoError("The study was stopped before its first run.")
    empty = Study(model, grid, reference, np.zeros(0, TRIAL), 0.0, __version__, digest)
    return _having(empty, trials, seconds)


def carry_out(trace: Trace, study: Study, workers: Workers, progress: Watcher | None = None) -> Study:
    """Whoever stores the finished study discards its journal."""
    choices, trials, left, bench = (
        study.grid.choices,
        study.trials.tolist(),
        _left(study),
        _bench(trace, study),
    )
    for engine in study.grid.engines:
        bench.run((0, {"engine": engine, "generations": 1}))  # compiles once, rather than in every worker
    started = time.perf_counter() - study.seconds

    def so_far() -> Study:
        return _having(study, trials[:], time.perf_counter() - started)

    def stopped() -> bool:
        return bool(progress and progress(len(trials) / len(choices), so_far))

    with Journal(study.digest).writing() as write:
        for _, trial in workers.map(
            bench.run, LazyTasks(len(left), lambda k: (left[k], choices[left[k]])), stopped
        ):
            if isinstance(trial, MsevoError):
                raise trial
            trials.append(trial)
            write(trial, time.perf_counter() - started)
    return so_far() if left else study


def core_seconds(trace: Trace, study: Study) -> float:
    """An estimate for the runs that are left, from a few short ones of each engine."""
    bench, total, rng = _bench(trace, study), 0.0, np.random.default_rng(0)
    left = [study.grid.choices[run] for run in _left(study)]
    for engine in dict.fromkeys(each["engine"] for each in left):
        own = [each for each in left if each["engine"] == engine]
        bench.run((0, {"engine": engine, "generations": 1}))
        times = []
        for place in rng.permutation(len(own))[: _SAMPLED_RUNS if engine in study.grid.engines else 1]:
            search, choice = search_of(own[place])[0], dict(own[place])
            choice["generations"] = min(search.generations, _SAMPLED_GENERATIONS)
            scale = search.generations / choice["generations"] if engine in study.grid.engines else 1.0
            if search.population and search.population > _SAMPLED_POPULATION:
                choice["population"], scale = (
                    _SAMPLED_POPULATION,
                    scale * search.population / _SAMPLED_POPULATION,
                )
            setting_up = bench.run((0, choice | {"generations": 1}))[-1] if scale > 1.0 else 0.0
            times.append(setting_up + scale * max(bench.run((0, choice))[-1] - setting_up, 0.0))
        total += len(own) * float(np.mean(times))
    return total


def _left(study: Study) -> list[int]:
    """Shuffled, so that the runs of an unfinished study are a fair sample of all."""
    order = np.random.default_rng(0).permutation(len(study.grid))
    return order[~np.isin(order, study.trials["run"])].tolist()


def _bench(trace: Trace, study: Study) -> Bench:
    return Bench(trace, study.model, study.reference * (1.0 + study.grid.success / 100.0 + 1e-9))


def _having(study: Study, trials: list[Trial], seconds: float) -> Study:
    rows = np.array(trials, dtype=TRIAL)
    return dataclasses.replace(
        study, trials=rows[np.unique(rows["run"], return_index=True)[1]], seconds=seconds
    )
