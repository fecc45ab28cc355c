"""Do areas stay put? Whole real runs with harmless changes, and real replicates."""

from collections import Counter

import numpy as np

from benchmarks.common import DATA, print_machine, report, timed
from benchmarks.scoring import replicates
from benchmarks.scoring.chromatograms import Found
from benchmarks.scoring.integrator import integrate
from benchmarks.scoring.steadiness import RunScore
from benchmarks.whole_runs import found_in, parts_of, runs
from msevo_core.arrays import Floats
from msevo_core.batch import Task, Workers
from msevo_core.blas import one_blas_thread
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.deconvolution.many import deconvolve_many
from msevo_core.readers import read_traces

_BATCH = 300
_SCORES = {
    "clear areas moved over 2%": ("moved", "compared"),
    "over 10%": ("gross", "compared"),
    "moves within two standard errors": ("within_errors", "moved"),
    "moves with a flag": ("flagged", "moved"),
    "additions recovered": ("recovered", "added"),
    "additions that moved another peak": ("disturbing", "added"),
}


def measure(x: Floats, y: Floats) -> Found:
    return found_in(deconvolve(Trace(x, y)))


def harmless_changes() -> None:
    scores = {name: RunScore(*run) for name, run in runs().items()}
    counts = {
        "msevo": {name: score.counts(measure) for name, score in scores.items()},
        "integrator": {name: score.counts(integrate) for name, score in scores.items()},
    }
    for part, names in parts_of(list(scores)).items():
        sums = {who: sum((by_run[name] for name in names), Counter[str]()) for who, by_run in counts.items()}
        for what, (key, total) in _SCORES.items():
            ours, *peers = (f"{who} {found[key]} of {found[total]}" for who, found in sums.items())
            report(f"{part}: {what}", ours, ", ".join(peers))


def real_replicates() -> None:
    files = [read_traces(path) for path in sorted((DATA / "assay" / "mrm_qc").glob("*.mzML.gz"))]
    channels = (
        traces for traces in zip(*files, strict=True) if not traces[0].name.startswith(("TIC", "BPC"))
    )
    tallest = replicates.tallest([[trace.points() for trace in traces] for traces in channels])
    ours, plain = (
        np.median([replicates.rsd(replicates.largest_areas(traces, method)) for traces in tallest])
        for method in (measure, integrate)
    )
    window = np.median([replicates.rsd(list(replicates.window_areas(traces))) for traces in tallest])
    report("mrm_qc: median RSD", f"{ours:.0%}", f"integrator {plain:.0%}, a fixed window {window:.0%}")


def two_cores() -> None:
    loaded = list(runs().values())
    tasks, seconds = [(Trace(*loaded[k % len(loaded)][:2]), FitSettings()) for k in range(_BATCH)], []
    for count in (1, 2):
        with Workers(count) as workers:
            seconds.append(timed(list, deconvolve_many(tasks, 1, Task(workers)))[1])
    one, two = seconds
    report(
        f"{_BATCH} real runs on two cores", f"{two:.0f} s, {one / two:.2f}× faster", f"one core {one:.0f} s"
    )


if __name__ == "__main__":
    print_machine()
    with one_blas_thread():
        harmless_changes()
        real_replicates()
        two_cores()
