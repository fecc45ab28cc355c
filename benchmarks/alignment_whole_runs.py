"""Hard known warps of whole chromatograms, most of which have only a few peaks."""

import itertools
import sys
from collections.abc import Callable

import numpy as np
from scipy.signal import find_peaks

from benchmarks.alignment_accuracy import aligned
from benchmarks.alignment_peers import by_differential_evolution
from benchmarks.common import DATA, print_machine, report
from benchmarks.scoring import warps
from msevo_core.arrays import Floats

SEEDS = range(1000, 1030)
"""Each has one kind of warp, in turn."""
_NOISE = 0.005


def traces() -> dict[str, dict[str, Floats]]:
    """Every third was set aside while the method was made."""
    paths = sorted((DATA / "deconvolution" / "whole_runs").glob("*.csv.gz"))
    groups: dict[str, dict[str, Floats]] = {"in view": {}, "set aside": {}}
    for number, path in enumerate(paths):
        group = "set aside" if number % 3 == 2 else "in view"
        groups[group][path.name.split(".")[0]] = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
    return groups


def ours(y: Floats, seed: int, kind: dict[str, float]) -> dict[str, float]:
    reference, sample, true = warps.known_warp(y, seed, **kind)
    found, result = aligned(sample, reference)
    error, peaks = warps.warp_error(found, true), _apexes(y, true)
    believed = result.trusted_at(peaks)
    return {
        "within one scan": error <= 1.0,
        "within one scan at the peaks": np.abs(found - true)[peaks].mean() <= 1.0,
        "trusted": result.trusted,
        "trusted in part only": bool(result.doubtful),
        "trusted throughout, but over 3 scans off": result.trusted and not result.doubtful and error > 3.0,
        "trusted at a peak that is a width off": result.trusted
        and bool((np.abs(found - true)[peaks[believed]] > result.peak_width).any()),
    }


def peer(y: Floats, seed: int, kind: dict[str, float]) -> dict[str, float]:
    reference, sample, true = warps.known_warp(y, seed, **kind)
    found = by_differential_evolution(sample, reference)
    errors = np.abs(found - true)
    return {
        "within one scan": warps.warp_error(found, true) <= 1.0,
        "within one scan at the peaks": errors[_apexes(y, true)].mean() <= 1.0,
    }


def limit(y: Floats, seed: int, kind: dict[str, float]) -> dict[str, float]:
    """What the noise alone allows, by the Cramér-Rao bound.

    It is for a method that is told both traces without noise, baseline or foreign peaks, which peak is which,
    that the warp is a quadratic, and how large it tends to be.
    """
    reference, sample, true = warps.known_warp(y, seed, **kind | {"noise": 0.0, "drift": 0.0, "foreign": 0})
    one = np.gradient(reference) ** 2
    other = np.interp(true, np.arange(y.size), np.gradient(sample), 0.0, 0.0) ** 2
    information = one * other / (one + other + 1e-300) / (_NOISE * np.ptp(y)) ** 2
    basis = np.vander(np.linspace(0.0, 1.0, y.size), 3) @ np.linalg.inv(np.vander([0.0, 0.5, 1.0], 3))
    prior = np.eye(3) * 3.0 / (0.3 * kind["shift"] * y.size) ** 2
    covariance = np.linalg.inv(basis.T * information @ basis + prior)
    draws = np.random.default_rng(seed).multivariate_normal(np.zeros(3), covariance, 100)
    return {
        "within one scan": float(np.mean([warps.warp_error(basis @ draw, 0 * true) <= 1.0 for draw in draws]))
    }


def measure(method: Callable[[Floats, int, dict[str, float]], dict[str, float]]) -> None:
    for group, members in traces().items():
        cases = {
            name: [
                method(y, seed, warps.KINDS[kind]) for seed, kind in zip(SEEDS, itertools.cycle(warps.HARD))
            ]
            for name, y in members.items()
        }
        every = list(itertools.chain(*cases.values()))
        for score in every[0]:
            count = sum(case[score] for case in every)
            report(
                f"{method.__name__}, {group}: {score} ",
                f"{count:.0f} of {len(every)}, {count / len(every):.0%}",
            )
        counts = (
            f"{name} {sum(case['within one scan'] for case in scores):.0f}" for name, scores in cases.items()
        )
        report(f"  of {len(SEEDS)} each", ", ".join(counts))


def _apexes(y: Floats, true: Floats) -> np.ndarray:
    """Of the peaks over a twentieth of the trace's range that the warp leaves inside the run."""
    apexes = find_peaks(y, prominence=0.05 * np.ptp(y))[0]
    inside = apexes[(true[apexes] > 0) & (true[apexes] < y.size - 1)]
    return inside if inside.size else np.array([y.size // 2])


if __name__ == "__main__":
    print_machine()
    for scores in (ours, peer, limit):
        if scores.__name__ in sys.argv[1:] or not sys.argv[1:]:
            measure(scores)
