"""The whole published study, on one core and on two: python -m benchmarks.study"""

import statistics

import numpy as np

from benchmarks.common import print_machine, report, timed
from benchmarks.deconvolution_speed import HIGH, LOW, numpy_rmse
from msevo_core.batch import Journal, Task, Workers
from msevo_core.blas import one_blas_thread
from msevo_core.simulation.traces import published_settings, published_trace
from msevo_core.study import GRIDS, Study
from msevo_core.study.analysis import carry_out, core_seconds, planned

TRACE = published_trace(1)


def numpy_rate() -> float:
    genes = np.random.default_rng(0).uniform(LOW, HIGH, (5000, LOW.size))
    return len(genes) / statistics.median(
        timed(lambda: [numpy_rmse(row, TRACE) for row in genes])[1] for _ in range(9)
    )


def fresh() -> Study:
    return planned(TRACE, published_settings(), GRIDS["published"], None, Task())


def main() -> None:
    print_machine()
    report("estimate for one core", f"{core_seconds(TRACE, fresh()):.0f} s")
    studies = []
    for count in (2, 1):
        before = numpy_rate()
        with Workers(count) as workers:
            study, _ = carry_out(TRACE, fresh(), Task(workers, journal=(journal := Journal())))
        journal.discard()
        studies.append(study)
        rate, peer = study.evaluations / study.seconds, (before + numpy_rate()) / 2.0
        report(
            f"{len(study.trials):,} runs, {study.evaluations:,} evaluations, {count} cores",
            f"{study.seconds:.0f} s, {rate:,.0f} a second, {rate / peer:.1f}×",
            f"numpy objective {peer:,.0f}",
        )
    same = np.array_equal(studies[0].trials["rmse"], study.trials["rmse"])
    report("two workers against one", f"{study.seconds / studies[0].seconds:.2f}×; the same table: {same}")
    for engine in study.engines:
        report(
            f"  {engine.name}, {'' if engine.constrained else 'un'}constrained",
            f"best {engine.best:.2f}, median {engine.median:.1f}, "
            f"interquartile {engine.interquartile:.1f}, worst {engine.worst:.0f}; "
            f"of {engine.runs}, {engine.succeeded} succeeded, {engine.unphysical} unphysical",
        )


if __name__ == "__main__":
    with one_blas_thread():
        main()
