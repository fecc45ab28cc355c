"""Known warps of real traces, and real runs whose single ions show where they should go."""

import itertools
import sys
from collections import defaultdict

import numpy as np

from benchmarks.alignment_data import FOLDER, in_scans, matrices, runs_in, sums
from benchmarks.alignment_peers import by_differential_evolution, by_time_warping
from benchmarks.common import DATA, print_machine, report, rows_of
from benchmarks.scoring import warps
from benchmarks.scoring.amounts import landmarks_made_worse
from msevo_core.alignment import Alignment, AlignSettings, align
from msevo_core.alignment.report.alignments import AlignmentReport
from msevo_core.arrays import Floats
from msevo_core.data import Trace

THESIS = ((0.0, 1.0, 0.0), (0.1, 1.0, 0.0), (0.0, 0.75, 0.0), (0.0, 1.0, 0.25), (0.01, 1.1, 0.003))
SEEDS = range(1000, 1020)


def aligned(
    sample: Floats, reference: Floats, settings: AlignSettings | None = None
) -> tuple[Floats, Alignment]:
    """For each scan of the reference, where it is in the sample."""
    result, scans = align(in_scans(sample), in_scans(reference), settings), np.arange(len(sample))
    return np.interp(np.arange(len(reference)), result.warp(scans), scans), result


def thesis() -> None:
    time = np.linspace(0.0, 6.0, 600)
    for name, traces in sums().items():
        trace = traces[0]
        base = np.diff(
            np.interp(np.linspace(0, trace.size - 1, 601), np.arange(trace.size), np.cumsum(trace))
        )
        errors = []
        for seed, true in itertools.product((1, 2, 3), THESIS):
            sample = Trace(time, np.interp(np.polyval(true[::-1], time), time, base))
            found = align(sample, Trace(time, base), AlignSettings(method="published"), seed=seed)
            errors.append(np.abs(np.subtract(found.coefficients, true)).max())
        right = sum(error <= 0.01 for error in errors)
        report(f"Schwartz's warps of {name}, to 0.01", f"{right} of {len(errors)}; worst {max(errors):.2g}")


def known_warps() -> None:
    cases, peer = {}, {}
    for (name, traces), kind, seed in itertools.product(sums().items(), warps.KINDS, SEEDS):
        reference, sample, true = warps.known_warp(traces[0], seed, **warps.KINDS[kind])
        found, result = aligned(sample, reference)
        cases[name, kind, seed] = warps.warp_error(found, true), result.trusted
        peer[name, kind, seed] = warps.warp_error(by_differential_evolution(sample, reference), true) <= 1.0
    for label, kinds in (("hard", warps.HARD), ("wavy", ("wiggly",))):
        near = {key: error <= 1.0 for key, (error, _) in cases.items() if key[1] in kinds}
        by_case = ", ".join(
            f"{name} {np.mean([v for k, v in near.items() if k[0] == name]):.0%}" for name in sums()
        )
        report(
            f"{label} known warps within one scan",
            f"{sum(near.values())} of {len(near)} ({by_case})",
            f"differential evolution {sum(peer[key] for key in near)}",
        )
    errors, trusted = map(np.array, zip(*cases.values(), strict=True))
    report(
        "over 3 scans off; and of those, trusted",
        f"{(errors > 3).sum()}; {trusted[errors > 3].sum()} of {errors.size}",
    )
    report("within one scan, but not trusted", f"{(~trusted[errors <= 1]).sum()} of {(errors <= 1).sum()}")


def unrelated() -> None:
    pairs = [(a, b[::-1]) for traces in sums().values() for a, b in itertools.product(traces[:3], repeat=2)]
    report(
        "time-reversed runs that are trusted",
        f"{sum(aligned(b, a)[1].trusted for a, b in pairs)} of {len(pairs)}",
    )


def gaschrom() -> None:
    reference, *others = sums()["gaschrom"]
    for peer in (by_differential_evolution, by_time_warping):
        moved = (np.interp(peer(y, reference), np.arange(y.size), y) for y in others)
        report(
            f"gaschrom correlation, {peer.__name__}",
            f"{np.mean([np.corrcoef(reference, y)[0, 1] for y in moved]):.4f}",
        )
    for flexibility in ("auto", "smooth"):
        outcomes = [(run, *aligned(run, reference, AlignSettings(flexibility=flexibility))) for run in others]
        mean = np.mean(
            [np.corrcoef(reference, np.interp(w, np.arange(y.size), y))[0, 1] for y, w, _ in outcomes]
        )
        trusted = sum(result.trusted for *_, result in outcomes)
        report(
            f"gaschrom correlation, flexibility {flexibility}",
            f"{mean:.4f}; {trusted} of {len(others)} trusted",
        )


def landmarks() -> None:
    for name, (reference, *others) in matrices().items():
        even = np.arange(reference.shape[1]) // 10 % 2 == 0
        means = []
        for number, sample in enumerate(others, 2):
            figures, (seen, _) = [], aligned(sample, reference)
            for fitted in (even, ~even):
                marks = warps.landmarks(reference[:, ~fitted], sample[:, ~fitted])
                found, result = aligned(sample[:, fitted], reference[:, fitted])
                by_sum, summed = aligned(sample[:, fitted].sum(axis=1), reference[:, fitted].sum(axis=1))
                peer = by_time_warping(sample[:, fitted].sum(axis=1), reference[:, fitted].sum(axis=1))
                misses = (
                    warp[marks[:, 0]] - marks[:, 1]
                    for warp in (found, by_sum, np.arange(len(found)), seen, peer)
                )
                errors = [np.median(np.abs(miss)) for miss in misses]
                figures.append([*errors, result.trusted, summed.trusted])
            error, of_sum, before, floor, of_peer, trusted, sum_trusted = np.mean(figures, axis=0)
            means.append(error)
            report(
                f"{name} run {number}: landmark error",
                f"{error:.1f}, {trusted:.0%} trusted; from sums {of_sum:.1f}, {sum_trusted:.0%} trusted",
                f"unaligned {before:.1f}; DTW {of_peer:.1f}; with their own channels {floor:.1f}",
            )
        report(f"{name}: mean", f"{np.mean(means):.1f}")


def metabolites() -> None:
    runs = runs_in(FOLDER / "lb12hl")
    found = {name: align(run, runs["LB12HL_AB"]) for name, run in runs.items()}
    record = AlignmentReport(
        [(name, runs[name].chromatogram(), alignment) for name, alignment in found.items()]
    ).record()
    worse = landmarks_made_worse(record, FOLDER / "lb12hl" / "landmarks.csv")
    for name in list(runs)[1:]:
        report(
            f"{name}: landmarks made 5 s worse",
            f"{worse[name]}; trusted: {found[name].trusted}, in doubt: {len(found[name].doubtful)} stretches",
        )


def peptides() -> None:
    runs, apexes = runs_in(DATA / "lcms" / "bsa"), defaultdict[tuple[str, str], dict[str, float]](dict)
    for row in rows_of(DATA / "lcms" / "bsa" / "truth.csv"):
        if float(row["height"]) > 5e4 and row["cut_by_run_end"] == "0":
            apexes[row["peptide"], row["charge"]][row["run"]] = float(row["apex_time"])
    for base, name in itertools.combinations(runs, 2):
        apex_times, target = np.array(
            [(at[name], at[base]) for at in apexes.values() if {name, base} <= set(at)]
        ).T
        found = align(runs[name], runs[base])
        after, before = (
            60.0 * np.median(np.abs(times - target)) for times in (found.warp(apex_times), apex_times)
        )
        report(
            f"{name} onto {base}: identified peptides apart",
            f"{after:.0f} s; trusted: {found.trusted}",
            f"unaligned {before:.0f} s",
        )


if __name__ == "__main__":
    print_machine()
    for measure in (thesis, known_warps, unrelated, gaschrom, landmarks, metabolites, peptides):
        if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
            measure()
