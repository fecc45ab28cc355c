"""Whole real chromatograms with nothing given, beside a plain integrator."""

import dataclasses
import itertools
import statistics
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import peak_widths

from benchmarks.common import DATA, print_machine, report
from benchmarks.scoring import chromatograms
from benchmarks.scoring.integrator import integrate
from msevo_core.arrays import Floats
from msevo_core.blas import one_blas_thread
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit, Peak, deconvolve
from msevo_core.deconvolution.model.shapes import span_of
from msevo_core.readers import read_traces

FOLDER = DATA / "deconvolution" / "whole_runs"
MALDI = DATA / "biomarkers" / "fiedler2009_subset" / "HC49_1.csv.gz"
GROSS = 0.1
STRETCHES = (1.15, 0.87)
RIDER_DISTANCES, RIDER_RATIOS = (3, 4, 5, 7), (0.003, 0.01, 0.03)

Found = list[dict[str, float]]

_SCORES = {
    "main peaks reported as one": ("main_one", "main"),
    "resolved peaks as one": ("resolved_one", "resolved"),
    "and within 2%": ("resolved_within_2", "resolved"),
    "impurities found": ("traces_found", "traces"),
    "unlisted peaks of main size": ("unlisted", ""),
}


def runs() -> dict[str, tuple[Floats, Floats, Any]]:
    loaded = {}
    for path in sorted(FOLDER.glob("*.csv.gz")):
        name, (x, y) = path.name.removesuffix(".csv.gz"), np.loadtxt(path, delimiter=",", skiprows=1).T
        loaded[name] = x, y, chromatograms.read_table(FOLDER / f"{name}.peaks.csv")
    return loaded


def parts_of(names: list[str]) -> dict[str, list[str]]:
    """Every third run was set aside while the method was made."""
    aside = names[1::3]
    return {"all": names, "tuned on": [name for name in names if name not in aside], "set aside": aside}


def found_in(fit: Fit) -> Found:
    return [
        {
            "position": peak.position,
            "area": peak.area,
            "error": peak.errors.get("area", 0.0),
            "flagged": bool(peak.flags),
        }
        for peak in fit.peaks
    ]


def gross_errors(table: Any, fit: Fit) -> Iterator[bool]:
    """For each resolved main peak whose area is off by over a tenth: whether it has a flag."""
    least = chromatograms.MAIN * table["area"][table["solvent"] == 0].sum()
    for row in table[(table["resolved"] == 1) & (table["area"] >= least)]:
        peak = min(fit.peaks, key=lambda peak: abs(peak.position - row["time_min"]))
        if abs(peak.area / row["area"] - 1.0) > GROSS:
            yield bool(peak.flags)


def against_the_data_systems() -> None:
    loaded = runs()
    fits = {name: deconvolve(Trace(x, y)) for name, (x, y, _) in loaded.items()}
    found = {
        "msevo": {name: found_in(fit) for name, fit in fits.items()},
        "integrator": {name: integrate(x, y) for name, (x, y, _) in loaded.items()},
    }
    for part, names in parts_of(list(loaded)).items():
        counts = {
            who: sum(
                (chromatograms.against_table(loaded[name][2], peaks_by_run[name]) for name in names),
                Counter[str](),
            )
            for who, peaks_by_run in found.items()
        }
        for what, (key, total) in _SCORES.items():
            of = f" of {counts['msevo'][total]}" if total else ""
            peers = f"integrator {counts['integrator'][key]}"
            report(f"{part}: {what}", f"{counts['msevo'][key]}{of}", peers)
    quiet = sum(not fit.warnings for fit in fits.values())
    report(
        "runs with no warning",
        f"{quiet} of {len(fits)}",
    )
    for part, names in parts_of(list(loaded)).items():
        main = [peak for name in names for peak in fits[name].peaks if (peak.area_percent or 0.0) >= 0.5]
        flagged = sum(bool(peak.flags) for peak in main)
        report(f"{part}: peaks of 0.5% or more with a flag", f"{flagged} of {len(main)}")
    gross = [known for name, fit in fits.items() for known in gross_errors(loaded[name][2], fit)]
    report("resolved peaks over 10% from the table: flagged", f"{sum(gross)} of {len(gross)}")
    for what, measure in (("median", statistics.median), ("worst", max)):
        report(f"time a run on one core: {what}", f"{measure([fit.seconds for fit in fits.values()]):.3f} s")
    report("a whole MALDI spectrum", f"{deconvolve(read_traces(MALDI)[0]).seconds:.2f} s")


def stretched(x: Floats, y: Floats, area: float) -> Iterator[tuple[Floats, Floats, list[float]]]:
    """The first overlaps are of exact copies, which flatters a shared shape. These are not."""
    apex = int(y.argmax())
    width = peak_widths(y, [apex])[0][0] * (x[1] - x[0])
    for distance, ratio in chromatograms.OVERLAPS:
        for stretch in STRETCHES:
            places = x[apex] + (x - x[apex] - distance * width * (1.0 + stretch) / 2.0) / stretch
            yield x, y + ratio / stretch * np.interp(places, x, y, 0.0, 0.0), [area, ratio * area]


def overlaps_of_real_peaks() -> None:
    loaded = runs()
    for part, names in list(parts_of(list(loaded)).items())[1:]:
        cases = [case for name in names for case in chromatograms.real_overlaps(*loaded[name])]
        lone = [case for case in cases if len(case[2]) == 1]
        kinds = {
            "lone real peaks right": lone,
            "real overlaps right": [case for case in cases if len(case[2]) == 2],
            "the same, one peak 15% wider or narrower": [
                case for x, y, (area,) in lone for case in stretched(x, y, area)
            ],
        }
        for what, kind in kinds.items():
            fits = [(deconvolve(Trace(x, y)), areas) for x, y, areas in kind]
            right = sum(chromatograms.overlap_right(areas, found_in(fit)) for fit, areas in fits)
            theirs = sum(chromatograms.overlap_right(areas, integrate(x, y)) for x, y, areas in kind)
            covered = [
                abs(peak.area - area) <= 2.0 * peak.errors.get("area", 0.0)
                for fit, areas in fits
                if len(fit.peaks) == len(areas) == 2
                for peak, area in zip(fit.peaks, areas, strict=True)
            ]
            within = f"; {np.mean(covered):.0%} within two errors" if covered else ""
            report(f"{part}: {what}", f"{right} of {len(kind)}{within}", f"integrator {theirs}")


def riders_on(x: Floats, y: Floats) -> Iterator[tuple[Floats, Floats, Peak]]:
    """A stretch with a small copy of a tall, lone peak put on that peak's tail; and the copy."""
    peaks = deconvolve(Trace(x, y)).peaks
    clear = (peak for peak in peaks if not peak.flags and (peak.signal_to_noise or 0.0) > 1500.0)
    for host in sorted((peak for peak in clear if peak.height > 0.0), key=lambda peak: -peak.height)[:3]:
        assert host.levels is not None
        others, widths = [peak for peak in peaks if peak is not host], (x - host.position) / host.fwhm
        if any(
            -2.0 < (peak.position - host.position) / host.fwhm < 3.0 and peak.height > 0.01 * host.height
            for peak in others
        ):
            continue
        start, end = span_of(host)
        copy = (y - np.interp(x, (start, end), host.levels)) * ((start <= x) & (x <= end))
        shown = (widths > -25.0) & (widths < 30.0)
        for distance, ratio in itertools.product(RIDER_DISTANCES, RIDER_RATIOS):
            shift, area = distance * host.fwhm, ratio * float(np.trapezoid(copy, x))
            crowded = any(
                abs(peak.position - host.position - shift) < 2.5 * max(host.fwhm, peak.fwhm)
                and peak.area > 0.05 * area
                for peak in others
            )
            if distance + 5.0 <= widths[-1] and ratio * (host.signal_to_noise or 0.0) >= 30.0 and not crowded:
                rider = Peak.of(host.shape, {**host.parameters, "position": host.position + shift})
                signal = y + ratio * np.interp(x - shift, x, copy, 0.0, 0.0)
                yield x[shown], signal[shown], dataclasses.replace(rider, area=area)


def riders_on_real_tails() -> None:
    def is_right(rider: Peak, found: Found) -> bool:
        near = (peak["area"] for peak in found if abs(peak["position"] - rider.position) < 0.6 * rider.fwhm)
        return abs(max(near, default=0.0) / rider.area - 1.0) < GROSS

    loaded = runs()
    for part, names in list(parts_of(list(loaded)).items())[1:]:
        cases = [case for name in names for case in riders_on(*loaded[name][:2])]
        ours = sum(is_right(rider, found_in(deconvolve(Trace(x, y)))) for x, y, rider in cases)
        theirs = sum(is_right(rider, integrate(x, y)) for x, y, rider in cases)
        report(f"{part}: riders within 10%", f"{ours} of {len(cases)}", f"integrator {theirs}")


if __name__ == "__main__":
    print_machine()
    with one_blas_thread():
        against_the_data_systems()
        overlaps_of_real_peaks()
        riders_on_real_tails()
