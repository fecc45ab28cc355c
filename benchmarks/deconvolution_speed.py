"""The published problem against short scipy loops, and how cost grows."""

import dataclasses
import math
import statistics
from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares

from benchmarks.common import print_machine, report, timed
from msevo_core.arrays import Floats
from msevo_core.blas import one_blas_thread
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve, refit
from msevo_core.deconvolution.editing import EditableModel
from msevo_core.deconvolution.kernels import population
from msevo_core.deconvolution.kernels.shapes.gaussian import BIGAUSSIAN
from msevo_core.evolution.settings import PUBLISHED, SearchSettings
from msevo_core.simulation.traces import long_run, published_settings, published_trace

# As in Valdés et al. (2006): a, b, c, then position, amplitude, σ left and σ right of each peak.
TRUTH = np.array(
    [-0.0069, 5.01, -643.83, 239, 80.58, 3.43, 4.69, 275, 6498.62, 12.64, 25, 376, 734.83, 24.4, 21.52]
)
LOW = np.array([-0.05, 0, -1200, 232, 1, 1e-3, 1e-3, 247, 1, 1e-3, 1e-3, 343, 1, 1e-3, 1e-3])
HIGH = np.array([0, 10, 0, 247, 200, 15, 15, 327, 6500, 40, 40, 409, 2000, 40, 40])
WIDE_LOW, WIDE_HIGH = (
    np.append(LOW[:3], [200, 0, 1e-3, 1e-3] * 3),
    np.append(HIGH[:3], [502, 8000, 60, 60] * 3),
)


def numpy_model(genes: Floats, x: Floats) -> Floats:
    """For one genome, or a column of each."""
    a, b, c, *peaks = genes[..., np.newaxis]
    y = (a * x + b) * x + c
    for position, amplitude, left, right in zip(*[iter(peaks)] * 4, strict=True):
        y = y + amplitude * np.exp(-(((x - position) / np.where(x <= position, left, right)) ** 2))
    return y


def numpy_rmse(genes: Floats, trace: Trace) -> Floats:
    return np.sqrt(np.mean((numpy_model(genes, trace.x) - trace.y) ** 2, axis=-1))


def numpy_residuals(genes: Floats, trace: Trace) -> Floats:
    return numpy_model(genes, trace.x) - trace.y


def best_rmse(trace: Trace, low: Floats, high: Floats) -> float:
    """By scipy, started from the true parameters."""
    fit = least_squares(numpy_residuals, TRUTH, args=(trace,), bounds=(low, high), x_scale="jac", ftol=1e-12)
    return math.sqrt(2.0 * fit.cost / trace.x.size)


def scipy_bounded(trace: Trace, seed: int) -> float:
    """From a random start within the published bounds."""
    start = np.random.default_rng(seed).uniform(LOW, HIGH)
    fit = least_squares(numpy_residuals, start, args=(trace,), bounds=(LOW, HIGH))
    return math.sqrt(2.0 * fit.cost / trace.x.size)


def scipy_greedy(trace: Trace, seed: int) -> float:
    """Put a peak at the largest smoothed residual and refit, three times."""
    x, y = trace.x, trace.y
    genes = np.array([0.0, 0.0, y.min()])
    for count in (1, 2, 3):
        left = gaussian_filter1d(y - numpy_model(genes, x), 2.0)
        genes = np.append(genes, [x[left.argmax()], left.max(), 10.0, 10.0])
        low, high = (
            np.append(np.full(3, far), wide_limit[3 : 3 + 4 * count])
            for far, wide_limit in ((-np.inf, WIDE_LOW), (np.inf, WIDE_HIGH))
        )
        genes = least_squares(numpy_residuals, genes, args=(trace,), bounds=(low, high), x_scale="jac").x
    return float(numpy_rmse(genes, trace))


def race(
    name: str,
    trace_for: Callable[[int], Trace],
    settings: FitSettings,
    peer: Callable[[Trace, int], float],
    bounds: tuple[Floats, Floats],
    slack: float,
) -> None:
    ours, theirs = [], []
    for seed in range(100):
        trace = trace_for(seed)
        target = (1.0 + slack) * best_rmse(trace, *bounds)
        fit, seconds = timed(deconvolve, trace, settings, seed=seed)
        ours.append((fit.rmse <= target, seconds))
        rmse, seconds = timed(peer, trace, seed)
        theirs.append((rmse <= target, seconds))
    our_time, their_time = (statistics.median(seconds for _, seconds in runs) for runs in (ours, theirs))
    report(
        name,
        f"{sum(hit for hit, _ in ours)} of 100, {1e3 * our_time:.1f} ms, {their_time / our_time:.1f}× faster",
        f"scipy {sum(hit for hit, _ in theirs)} of 100, {1e3 * their_time:.0f} ms",
    )


def evaluations() -> None:
    trace = published_trace(1)
    genes = np.random.default_rng(0).uniform(LOW, HIGH, (2000, LOW.size))
    genomes = genes * np.append(np.ones(3), [1.0, 1.0, math.sqrt(0.5), math.sqrt(0.5)] * 3)
    x, y, basis = trace.x.copy(), trace.y.copy(), np.ascontiguousarray(np.vander(trace.x, 3).T)

    def compiled() -> Floats:
        return population.rmse(x, y, np.ones(x.size), basis, False, BIGAUSSIAN, genomes)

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


def refit_after_a_drag() -> None:
    trace, _ = long_run(1, 100)
    fit, seconds = deconvolve(trace), []
    editable = EditableModel(trace, fit.resumed(), fit)
    for index, peak in enumerate(fit.peaks):
        dragged = editable.with_apex(
            index, peak.position + 0.3 * peak.fwhm, editable.level(peak.position) + 0.8 * peak.height
        )
        seconds.append(timed(refit, trace, dragged, previous=fit)[1])
    report(
        f"a refit after a drag, at {len(fit.peaks)} peaks",
        f"median {1e3 * statistics.median(seconds):.0f} ms, worst {1e3 * max(seconds):.0f} ms",
        f"of every cluster {1e3 * timed(refit, trace, fit.resumed())[1]:.0f} ms",
    )


if __name__ == "__main__":
    print_machine()
    with one_blas_thread():
        deconvolve(published_trace(0))
        name = "published bounds: best RMSE (to 0.01%)"
        race(name, lambda _: published_trace(1), published_settings(), scipy_bounded, (LOW, HIGH), 1e-4)
        name = "no bounds: within 1% of the best RMSE"
        unbounded = FitSettings(shape="bigaussian", baseline="quadratic", peak_count=3)
        race(name, published_trace, unbounded, scipy_greedy, (WIDE_LOW, WIDE_HIGH), 1e-2)
        evaluations()
        published_engines()
        growth()
        refit_after_a_drag()
