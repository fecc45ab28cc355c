"""Are the peaks and areas right? Certified problems, simulated clusters, noise, and real traces."""

import statistics
import warnings

import numpy as np
import pandas as pd
from hplc.quant import Chromatogram
from scipy.signal import lfilter

from benchmarks import nist
from benchmarks.common import DATA, print_machine, report, rows_of, timed
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.readers import read_traces
from msevo_core.simulation.traces import cluster, published_trace

FOLDER = DATA / "deconvolution"
# The constants of the search were chosen on seeds below this one.
UNSEEN_SEEDS = range(10_000, 10_600)


def hplc_py_areas(trace: Trace, x_range: tuple[float, float] | None = None) -> list[float]:
    """At its defaults, but with a baseline window that fits the trace, and 300 iterations at most.

    With its own limit of a million, some noisy traces take minutes. Empty if it fails.
    """
    x, y = trace.points(x_range)
    try:
        chromatogram = Chromatogram(pd.DataFrame({"time": x, "signal": y}))
        peaks = chromatogram.fit_peaks(verbose=False, approx_peak_width=float(np.ptp(x)) / 2, max_iter=300)
    except (ValueError, RuntimeError, KeyError, IndexError):
        return []
    # Its area is a sum over points.
    return [float(area) * float(np.mean(np.diff(x))) for area in peaks.sort_values("retention_time")["area"]]


def within(areas: list[float], reference: list[float]) -> bool:
    return len(areas) == len(reference) and np.allclose(areas, reference, rtol=0.1, atol=0.0)


def certified_problems() -> None:
    for name, settings in nist.PROBLEMS.items():
        path = FOLDER / "nist" / f"{name}.dat"
        found = nist.as_nist(deconvolve(read_traces(path)[0], settings))
        values, errors = -np.log10(np.abs(found / nist.certified(path) - 1.0).max(axis=0))
        report(f"NIST {name}: digits right", f"parameters {values:.1f}, errors {errors:.1f}")


def simulated_clusters() -> None:
    right, covered, seconds = 0, [], []
    for seed in UNSEEN_SEEDS:
        trace, truth = cluster(seed, count=seed % 6 + 1)
        fit = deconvolve(trace)
        seconds.append(fit.seconds)
        if len(fit.peaks) == len(truth.peaks):
            right += 1
            pairs = zip(fit.peaks, truth.peaks, strict=True)
            covered += [
                abs(found.area - true.area) <= 2.0 * found.errors.get("area", 0.0) for found, true in pairs
            ]
    report(
        "simulated clusters: right count",
        f"{right} of {len(UNSEEN_SEEDS)}, median {statistics.median(seconds):.2f} s",
    )
    report("simulated clusters: areas within two errors", f"{np.mean(covered):.1%} of {len(covered)}")


def pure_noise() -> None:
    for correlation in (0.0, 0.5, 0.9):
        false = 0
        for seed in UNSEEN_SEEDS[:300]:
            size = (60, 300, 2000)[seed % 3]
            y = lfilter([1.0], [1.0, -correlation], np.random.default_rng(seed).normal(size=size + 100))[100:]
            false += bool(deconvolve(Trace(np.arange(float(size)), y)).peaks)
        report(f"noise, neighbours correlated by {correlation}: any peak", f"{false} of 300")


def the_published_small_peak() -> None:
    fits = (deconvolve(published_trace(seed)) for seed in UNSEEN_SEEDS[:100])
    found = sum(len(fit.peaks) == 3 and abs(fit.peaks[0].position - 239.0) < 4.0 for fit in fits)
    report("the published problem, nothing given: its 1% peak", f"{found} of 100")


def aldehydes() -> None:
    ours, theirs = [], []
    for row in rows_of(FOLDER / "aldehydes" / "reference_areas.csv"):
        (trace,) = read_traces(FOLDER / "aldehydes" / row["file"])
        start, end, *numbers = map(float, list(row.values())[1:9])
        reference = [area for _, area in sorted(zip(numbers[3:], numbers[:3], strict=True))]
        ours.append(
            ([peak.area for peak in deconvolve(trace, FitSettings(x_range=(start, end))).peaks], reference)
        )
        theirs.append((hplc_py_areas(trace, (start, end)), reference))
    threes = [sum(len(areas) == 3 for areas, _ in results) for results in (ours, theirs)]
    right = [sum(within(*pair) for pair in results) for results in (ours, theirs)]
    report("aldehydes: three peaks", f"{threes[0]} of {len(ours)}", f"hplc-py {threes[1]}")
    report("aldehydes: and all areas within 10%", f"{right[0]} of {len(ours)}", f"hplc-py {right[1]}")


def srm() -> None:
    rows, ours, theirs = rows_of(FOLDER / "srm" / "reference_areas.csv"), 0, 0
    for row in rows:
        (trace,) = read_traces(FOLDER / "srm" / row["file"])
        reference = [float(list(row.values())[2])]
        ours += within(sorted(peak.area for peak in deconvolve(trace).peaks)[-1:], reference)
        theirs += within(sorted(hplc_py_areas(trace))[-1:], reference)
    report("srm: largest area within 10%", f"{ours} of {len(rows)}", f"hplc-py {theirs}")


def six_peaks() -> None:
    (trace,) = read_traces(FOLDER / "six_peaks_labsolutions.txt")
    fit = min(
        (deconvolve(Trace(trace.x, trace.y), FitSettings(x_range=(10.0, 20.0))) for _ in range(3)),
        key=lambda fit: fit.seconds,
    )
    areas, seconds = min(
        (timed(hplc_py_areas, trace, (10.0, 20.0)) for _ in range(3)), key=lambda pair: pair[1]
    )
    report(
        "six-peak file, 10–20 min",
        f"{len(fit.peaks)} peaks, {fit.seconds:.2f} s",
        f"hplc-py {len(areas)} peaks, {seconds:.2f} s",
    )


if __name__ == "__main__":
    warnings.showwarning = lambda *_, **__: None  # hplc-py warns at length of every short trace
    print_machine()
    for measure in (certified_problems, aldehydes, srm, six_peaks) if FOLDER.is_dir() else ():
        measure()
    simulated_clusters()
    the_published_small_peak()
    pure_noise()
