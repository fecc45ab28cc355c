"""One run against scipy's differential evolution, and how a batch's time grows."""

import statistics

import numpy as np
from scipy.optimize import Bounds, differential_evolution

from benchmarks.common import DATA, print_machine, report, timed
from msevo_core.alignment import align
from msevo_core.alignment.analysis import warm_up
from msevo_core.alignment.project.analysis import align_runs, reference_for
from msevo_core.alignment.project.run_set import RunSet
from msevo_core.arrays import Floats
from msevo_core.batch import Task, Workers
from msevo_core.blas import one_blas_thread
from msevo_core.project import Project, TraceItem
from msevo_core.readers import read_traces
from msevo_core.simulation.traces import drifting_runs


def scipy_quadratic(sample: Floats, reference: Floats) -> None:
    scans = np.arange(reference.size, dtype=float)
    basis = np.polynomial.legendre.legvander(np.linspace(-1.0, 1.0, scans.size), 2)

    def rmse(coefficients: Floats) -> float:
        return float(
            np.sqrt(np.mean((np.interp(scans + basis @ coefficients, scans, sample) - reference) ** 2))
        )

    reach = np.full(3, 0.05 * scans.size)
    differential_evolution(rmse, Bounds(-reach, reach), rng=1)


def gaschrom() -> None:
    reference, *others = read_traces(DATA / "alignment" / "gaschrom.csv")
    with one_blas_thread():
        times = [
            (timed(align, run, reference)[1], timed(scipy_quadratic, run.y, reference.y)[1]) for run in others
        ]
    ours, theirs = map(statistics.mean, zip(*times, strict=True))
    report("a gaschrom run", f"{1e3 * ours:.0f} ms, {ours / theirs:.2f} of scipy's", f"{1e3 * theirs:.0f} ms")


def batch(runs: RunSet, workers: Workers) -> int:
    outcomes = align_runs(runs, reference_for(runs), list(runs.members), 1, Task(workers))
    return sum(getattr(outcome, "trusted", False) for _, outcome in outcomes)


def batches() -> None:
    for count, cores in ((41, 1), (410, 1), (410, 2), (4100, 1), (4100, 2)):
        runs = RunSet(Project().with_items(*(TraceItem("", run[0]) for run, _ in drifting_runs(1, count))))
        with Workers(cores) as workers:
            trusted, seconds = timed(batch, runs, workers)
        report(
            f"{count} simulated runs of 600 scans, {cores} of the cores",
            f"{seconds:.2f} s; {trusted} trusted",
        )


if __name__ == "__main__":
    print_machine()
    warm_up()
    gaschrom()
    batches()
