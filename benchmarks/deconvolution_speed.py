"""The published problem against scipy's differential evolution, and how cost grows."""

import dataclasses
import math
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, differential_evolution, least_squares
from threadpoolctl import threadpool_limits

from benchmarks.common import print_machine, report, timed
from msevo_core.arrays import Floats
from msevo_core.batch import Workers
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.deconvolution.kernels import population, profiles
from msevo_core.deconvolution.many import deconvolve_many
from msevo_core.evolution.settings import PUBLISHED, SearchSettings
from msevo_core.simulation.traces import cluster, long_run, published_settings, published_trace

# As in the paper: a, b, c, then position, amplitude, σ left and σ right of each peak.
TRUTH = np.array(
    [-0.0069, 5.01, -643.83, 239, 80.58, 3.43, 4.69, 275, 6498.62, 12.64, 25, 376, 734.83, 24.4, 21.52]
)
LOW = np.array([-0.05, 0, -1200, 232, 1, 1e-3, 1e-3, 247, 1, 1e-3, 1e-3, 343, 1, 1e-3, 1e-3])
HIGH = np.array([0, 10, 0, 247, 200, 15, 15, 327, 6500, 40, 40, 409, 2000, 40, 40])
WIDE_LOW, WIDE_HIGH = (
    np.append(LOW[:3], [200, 0, 1e-3, 1e-3] * 3),
    np.append(HIGH[:3], [502, 8000, 60, 60] * 3),
)
PEER_RUNS = 5


def numpy_model(genes: Floats, x: Floats) -> Floats:
    """For one genome, or a column of each."""
    a, b, c, *peaks = genes[..., np.newaxis]
    y = (a * x + b) * x + c
    for position, amplitude, left, right in zip(*[iter(peaks)] * 4, strict=True):
        y = y + amplitude * np.exp(-(((x - position) / np.where(x <= position, left, right)) ** 2))
    return y


def numpy_rmse(genes: Floats, trace: Trace) -> Floats:
    return np.sqrt(np.mean((numpy_model(genes, trace.x) - trace.y) ** 2, axis=-1))


def best_rmse(trace: Trace, low: Floats, high: Floats) -> float:
    """By scipy, started from the true parameters."""

    def residuals(genes: Floats) -> Floats:
        return numpy_model(genes, trace.x) - trace.y

    fit = least_squares(residuals, TRUTH, bounds=(low, high), x_scale="jac", ftol=1e-12)
    return math.sqrt(2.0 * fit.cost / trace.x.size)


def scipy_de(trace: Trace, low: Floats, high: Floats, seed: int) -> float:
    objective: Any = numpy_rmse  # scipy's stubs do not know of vectorised objectives
    options: dict[str, Any] = {"tol": 1e-4, "vectorized": True, "updating": "deferred", "seed": seed}
    return float(differential_evolution(objective, Bounds(low, high), (trace,), **options).fun)


def race(
    name: str,
    trace_for: Callable[[int], Trace],
    settings: FitSettings,
    low: Floats,
    high: Floats,
    slack: float,
) -> None:
    ours, theirs = [], []
    for seed in range(100):
        trace = trace_for(seed)
        target = (1.0 + slack) * best_rmse(trace, low, high)
        fit, seconds = timed(deconvolve, trace, settings, seed=seed)
        ours.append((fit.rmse <= target, seconds))
        if seed % (100 // PEER_RUNS) == 0:
            rmse, seconds = timed(scipy_de, trace, low, high, seed)
            theirs.append((rmse <= target, seconds))
    our_time, their_time = (statistics.median(seconds for _, seconds in runs) for runs in (ours, theirs))
    report(
        name,
        f"{sum(hit for hit, _ in ours)} of 100, {1e3 * our_time:.1f} ms, {their_time / our_time:.0f}× faster",
        f"scipy DE {sum(hit for hit, _ in theirs)} of {PEER_RUNS}, {their_time:.2f} s",
    )


def evaluations() -> None:
    trace = published_trace(1)
    genes = np.random.default_rng(0).uniform(LOW, HIGH, (2000, LOW.size))
    genomes = genes * np.append(np.ones(3), [1.0, 1.0, math.sqrt(0.5), math.sqrt(0.5)] * 3)
    x, y, basis = trace.x.copy(), trace.y.copy(), np.ascontiguousarray(np.vander(trace.x, 3).T)

    def compiled() -> Floats:
        return population.rmse(x, y, np.ones(x.size), basis, False, profiles.BIGAUSSIAN, genomes)

    np.testing.assert_allclose(compiled(), numpy_rmse(genes.T, trace), rtol=1e-9)
    runs: tuple[Callable[[], object], ...] = (
        compiled,
        lambda: [numpy_rmse(row, trace) for row in genes],
        lambda: [numpy_rmse(part.T, trace) for part in np.split(genes, 20)],
    )
    ours, looped, batched = (len(genes) / min(timed(run)[1] for _ in range(9)) for run in runs)
    report(
        "model evaluations a second", f"{ours:,.0f}, {ours / looped:.0f}×", f"numpy objective {looped:,.0f}"
    )
    report("", f"{ours / batched:.0f}×", f"numpy, 100 genomes a call {batched:,.0f}")


def published_engines() -> None:
    trace = published_trace(1)
    report("published engines, 10 seeds: best possible RMSE", f"{best_rmse(trace, LOW, HIGH):.2f}")
    for engine in PUBLISHED:
        settings = dataclasses.replace(published_settings(), search=SearchSettings(engine=engine))
        fits = [deconvolve(trace, settings, seed=seed) for seed in range(10)]
        rmse, seconds = (
            statistics.median(fit.rmse for fit in fits),
            statistics.median(fit.seconds for fit in fits),
        )
        report(f"  {engine}", f"median RMSE {rmse:.1f}, {1e3 * seconds:.0f} ms")


def growth() -> None:
    deconvolve(long_run(0, 20)[0])
    for count in (30, 300):
        trace, _ = long_run(1, count)
        fit = deconvolve(trace)
        report(
            f"long run of {count} peaks, {trace.x.size} points",
            f"{len(fit.peaks)} peaks, {fit.seconds:.2f} s",
        )


def cores() -> None:
    tasks = [(cluster(seed, 4)[0], FitSettings()) for seed in range(200)]
    for count in (1, Workers().count):
        with Workers(count) as workers:
            _, seconds = timed(list, deconvolve_many(tasks, 1, workers))
        report(f"{len(tasks)} traces on {count} of the cores", f"{seconds:.1f} s")


if __name__ == "__main__":
    print_machine()
    with threadpool_limits(1):
        deconvolve(published_trace(0))
        race(
            "published bounds: best RMSE (to 0.01%)",
            lambda _: published_trace(1),
            published_settings(),
            LOW,
            HIGH,
            1e-4,
        )
        unbounded = FitSettings(shape="bigaussian", baseline="quadratic", peak_count=3)
        race("no bounds: within 1% of the best RMSE", published_trace, unbounded, WIDE_LOW, WIDE_HIGH, 1e-2)
        evaluations()
        published_engines()
        growth()
    cores()
