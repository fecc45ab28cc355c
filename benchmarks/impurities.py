"""Impurity profiles, beside each run fitted alone: python -m benchmarks.impurities"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, print_machine, report, timed
from msevo_app.report import save_report
from msevo_core.assay import AssayMethod, Injection, assay
from msevo_core.assay.purity import Purity
from msevo_core.blas import one_blas_thread
from msevo_core.deconvolution import deconvolve
from msevo_core.export import AssayReport
from msevo_core.readers import read_traces
from msevo_core.simulation.lots import LOT_PEAKS, lots

METHOD = AssayMethod().with_main("main")


def simulated() -> None:
    errors, alone, extra = [], [], 0
    for seed in range(5):
        traces, truth, drifts = lots(seed, 8)
        found = Purity(assay([Injection(trace.name, [trace]) for trace in traces], METHOD))
        relative = np.array([compound.relative_time or 1.0 for compound in found.compounds])
        places = [int(np.abs(relative - time / LOT_PEAKS[0][0]).argmin()) for time, _ in LOT_PEAKS]
        extra += len(set(found.listed) - set(places)) + int(
            (found.reported[:, places] & (truth == 0.0)).sum()
        )
        errors.append(
            np.abs(np.nan_to_num(found.percents[:, places]) / np.where(truth > 0.0, truth, np.nan) - 1.0)
        )
        for trace, drift, percents in zip(traces, drifts, truth, strict=True):
            peaks = deconvolve(trace).peaks
            for (time, _), percent in zip(LOT_PEAKS[1:], percents[1:], strict=True):
                nearest = min(peaks, key=lambda peak: abs(peak.position - time * drift))
                alone += [abs(nearest.area_percent / percent - 1.0)] if percent else []
    ours = np.concatenate(errors)[:, 1:]
    report(
        "40 simulated lots, drifting by 2%: within 5%",
        f"{np.sum(ours <= 0.05)} of {np.isfinite(ours).sum()}, the shoulder {np.sum(ours[:, -1] <= 0.05)} "
        f"of 40; {extra} reported falsely",
        f"each run alone {np.sum(np.array(alone) <= 0.05)}",
    )


def time_course() -> None:
    paths = sorted((DATA / "assay" / "time_course").iterdir())
    found = Purity(
        assay([Injection(path.name, read_traces(path), sample=path.name[:4]) for path in paths], METHOD)
    )
    for sample, rows, _, spreads in found.spreads:
        large = np.flatnonzero(np.nan_to_num(found.percents[rows]).max(axis=0) > 0.2)
        report(
            f"time_course, {sample}: RSD of peaks over 0.2%",
            ", ".join(f"{found.compounds[k].time:.1f} min {spreads[k]:.1f}%" for k in large),
        )


def sizes() -> None:
    for count in (50, 100, 200):
        injections = [Injection(trace.name, [trace]) for trace in lots(1, count, further=42)[0]]
        done, seconds = timed(assay, injections, METHOD)
        report(f"{count} runs of {len(done.method.compounds)} peaks, on one core", f"{seconds:.1f} s")
    with tempfile.TemporaryDirectory() as folder:
        seconds = timed(save_report, AssayReport(done), path := Path(folder) / "profile.pdf")[1]
        report("  their PDF", f"{seconds:.1f} s, {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    print_machine()
    with one_blas_thread():
        for part in (simulated, time_course, sizes):
            part()
