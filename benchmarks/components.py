"""Components on overlaps made of real peaks, beside pyMCR and PyMassSpec; and on whole runs."""

import functools
import gzip
import importlib
import logging
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.common import DATA, print_machine, report, timed
from msevo_core.arrays import Floats
from msevo_core.blas import use_one_thread
from msevo_core.components import Component, ComponentSettings, Mark, find_components
from msevo_core.components.analysis import measure, search_run
from msevo_core.components.clusters import evenly_sampled
from msevo_core.components.library import Library
from msevo_core.components.signals import Signals
from msevo_core.data import Run, Spectrum
from msevo_core.data.spectrum import OPTICAL, nominal
from msevo_core.readers import read
from msevo_core.signal.maxima import find_maxima

Found = list[tuple[float, Floats]]
SET_ASIDE, SAME_COMPOUND, LARGE_LIBRARY = "ms_tms", 0.9985, 300_000

sys.path.append(str(DATA.parent / "yardsticks"))
yardstick = importlib.import_module("components")


def run_in(path: Path) -> Run:
    run = read(path).run
    assert run is not None
    return run


def run_of(X: Floats, channels: Floats, kind: str) -> Run:
    level = OPTICAL if kind == "uv" else 1
    return Run.of(Spectrum(1.0 * channels, row, level=level, time=float(scan)) for scan, row in enumerate(X))


def dense(component: Component, channels: Floats) -> Floats:
    spectrum = np.zeros(channels.size)
    spectrum[np.searchsorted(channels, component.channels - 0.01)] = component.areas
    return spectrum


def resolve(X: Floats, channels: Floats, kind: str) -> Found:
    """In the yardstick's form: python ../shared/yardsticks/components.py benchmarks.components"""
    return [
        (part.time, dense(part, channels)) for part in find_components(run_of(X, channels, kind)).components
    ]


def mcr(case: Any) -> Found:
    """It is told the count and the apexes."""
    from pymcr.constraints import ConstraintNonneg
    from pymcr.mcr import McrAR

    baseline = np.linspace(case.X[:5].mean(axis=0), case.X[-5:].mean(axis=0), len(case.X))
    X, scans = case.X - baseline, np.arange(len(case.X))
    start = np.array([0.5 ** ((2.0 * (scans - true.apex) / true.width) ** 2) for true in case.truth]).T
    fit = McrAR(
        max_iter=50,
        c_constraints=[ConstraintNonneg()],
        st_constraints=[ConstraintNonneg()],
        tol_increase=10.0,
    )
    fit.fit(X, C=start)
    return [
        (profile.argmax(), profile.sum() * spectrum)
        for profile, spectrum in zip(fit.C_opt_.T, fit.ST_opt_, strict=True)
    ]


def biller_biemann(case: Any) -> Found:
    """With the filters of its manual. Apex spectra are scaled to the summed signal's area."""
    from pyms.BillerBiemann import BillerBiemann, num_ions_threshold, rel_threshold
    from pyms.IntensityMatrix import IntensityMatrix

    X = np.maximum(case.X - np.quantile(case.X, 0.1, axis=0), 0.0)
    matrix = IntensityMatrix((1.0 + np.arange(len(X))).tolist(), case.channels.astype(float).tolist(), X)
    peaks = num_ions_threshold(rel_threshold(BillerBiemann(matrix, points=5, scans=2), 2), 3, 0.01 * X.max())
    spectra = [np.array(peak.mass_spectrum.mass_spec) for peak in peaks]
    return [
        (peak.rt - 1.0, spectrum * X.sum() / np.sum(spectra))
        for peak, spectrum in zip(peaks, spectra, strict=True)
    ]


def paired(case: Any, components: Sequence[Component]) -> list[tuple[Any, Component]]:
    """Each true component with the one found for it, or nothing if too few were."""
    found = [
        part
        for part in components
        if part.areas.sum() >= 0.02 * sum(true.spectrum.sum() for true in case.truth)
    ]
    if len(found) < len(case.truth):
        return []
    costs = [
        [
            abs(part.time - true.apex) / true.width
            - yardstick.cosine(dense(part, case.channels), true.spectrum, case.kind)
            for part in found
        ]
        for true in case.truth
    ]
    return [
        (case.truth[row], found[column]) for row, column in zip(*linear_sum_assignment(costs), strict=True)
    ]


def scored(case: Any, components: Sequence[Component]) -> tuple[bool, ...]:
    pairs = paired(case, components)
    there = [
        (part.quantifier_area, true.spectrum[np.abs(case.channels - part.quantifier).argmin()])
        for true, part in pairs
    ]
    on_quantifier = bool(pairs) and all(abs(found - true) <= 0.1 * true for found, true in there)
    return *yardstick.score(case, [(part.time, dense(part, case.channels)) for part in components])[
        :3
    ], on_quantifier


def shares(scores: Sequence[Sequence[bool]]) -> str:
    return ", ".join(f"{100 * share:.0f}" for share in np.mean(scores, axis=0)) + "%"


def overlaps() -> None:
    cases = yardstick.cases(yardstick.shared_pools())
    found = [find_components(run_of(case.X, case.channels, case.kind)).components for case in cases]
    lone = [scored(*pair)[0] for pair in zip(cases, found, strict=True) if len(pair[0].truth) == 1]
    report("lone peaks kept as one", f"{sum(lone)} of {len(lone)}")
    groups: dict[str, Any] = {
        "GC-MS pairs": lambda case: case.kind == "ms" and len(case.truth) == 2,
        "GC-MS triples": lambda case: case.kind == "ms" and len(case.truth) == 3,
        "diode-array pairs": lambda case: case.kind == "uv" and len(case.truth) == 2,
        **{
            f"  {pool} pairs": lambda case, pool=pool: case.pool == pool and len(case.truth) == 2
            for pool in ("ms_gasoline", "ms_gecko", SET_ASIDE)
        },
    }
    print("Count, areas, spectra, and areas on the quantifier")
    for name, belongs in groups.items():
        chosen = [pair for pair in zip(cases, found, strict=True) if belongs(pair[0])]
        peers = {"pyMCR": mcr} | ({"PyMassSpec": biller_biemann} if chosen[0][0].kind == "ms" else {})
        others = (
            f"{label} {shares([yardstick.score(case, peer(case))[:3] for case, _ in chosen])}"
            for label, peer in peers.items()
        )
        report(f"{name}, {len(chosen)}", shares([scored(*pair) for pair in chosen]), "; ".join(others))
    areas = [
        (part.area is None, abs(part.areas.sum() / true.spectrum.sum() - 1.0) > 0.1)
        for pair in zip(cases, found, strict=True)
        for true, part in paired(*pair)
        if len(pair[0].truth) > 1
    ]
    for label, withheld in (("given", False), ("withheld", True)):
        wrong = [off for held, off in areas if held == withheld]
        report(f"total areas {label}: off by over 10%", f"{sum(wrong)} of {len(wrong)}")


def with_known_spectra() -> None:
    """Only peaks of compounds that were injected twice. Each is given the other's spectrum, up to half a
    width off."""
    pools, rng = yardstick.shared_pools(), np.random.default_rng(0)
    for kind, of_kind in pools.items():
        for pool in of_kind:
            for peak in pool.peaks:
                alike = functools.partial(yardstick.cosine, peak.spectrum, kind=kind)
                peak.twin = max((other.spectrum for other in pool.peaks if other is not peak), key=alike)
            pool.peaks = [
                peak
                for peak in pool.peaks
                if yardstick.cosine(peak.spectrum, peak.twin, kind) > SAME_COMPOUND
            ]
        pools[kind] = [pool for pool in of_kind if len(pool.peaks) > 2]
    scores: dict[str, tuple[list[Any], list[Any]]] = {kind: ([], []) for kind in pools}
    for case in (case for case in yardstick.cases(pools) if len(case.truth) == 2):
        peaks, standards = next(pool.peaks for pool in pools[case.kind] if pool.name == case.pool), []
        for true in case.truth:
            twin = peaks[
                np.argmax([yardstick.cosine(peak.spectrum, true.spectrum, case.kind) for peak in peaks])
            ].twin
            standards.append(
                Mark(
                    (true.apex + rng.uniform(-0.5, 0.5) * true.width,),
                    channels=tuple(case.channels.round(1)),
                    intensities=tuple(np.maximum(twin, 0.0)),
                )
            )
        signals, settings = (
            evenly_sampled(Signals.of(run_of(case.X, case.channels, case.kind))),
            ComponentSettings(),
        )
        searched = search_run(signals, settings)
        for given, collected in zip((standards, ()), scores[case.kind], strict=True):
            collected.append(scored(case, measure(signals, searched, settings, standards=given).components))
    for kind, (given, blind) in scores.items():
        report(
            f"{kind} pairs with known spectra, {len(given)}", shares(given), f"without them {shares(blind)}"
        )


def whole_runs() -> None:
    library = run_in(DATA / "gcms" / "massbank_ei.msp.gz")
    runs = {
        name: run_in(DATA / name)
        for name in (
            "gcms/alkanes.mzML.gz",
            "gcms/reaction.mzML.gz",
            "gcms/gasoline.cdf.gz",
            "formats/vendor/brown.D",
        )
    }
    for name, run in runs.items():
        found, seconds = timed(find_components, run)
        report(Path(name).name, f"{len(found.components)} components, {seconds:.1f} s")
    run = runs["gcms/gasoline.cdf.gz"]
    found = find_components(run, ComponentSettings(start=1.7, end=16.0), library=library)
    trace, scanned = run.chromatogram(), Signals.of(run).channels
    apexes = [
        run.spectrum(round(peak.index))
        for peak in find_maxima(trace.y)
        if 1.7 < trace.x[round(peak.index)] < 16.0
    ]
    plain: list[Any] = [SimpleNamespace(channels=nominal(scan.mz), areas=scan.intensity) for scan in apexes]
    peer = Library.of(library).search(plain, [None] * len(plain), scanned, 20.0)
    report(
        "gasoline, 1.7–16 min: matches of 0.9 or more",
        f"{sum(part.matches[0].score >= 0.9 for part in found.components)} of {len(found.components)}",
        f"apex scans {sum(best[0].score >= 0.9 for best in peer)} of {len(peer)}",
    )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "large.msp").write_bytes(
            gzip.decompress((DATA / "gcms" / "massbank_ei.msp.gz").read_bytes())
            * -(-LARGE_LIBRARY // len(library))
        )
        large, seconds = timed(run_in, path)
        first, later = (
            timed(Library.of(large).search, found.components, [None] * len(found.components), scanned, 20.0)[
                1
            ]
            for _ in range(2)
        )
        report(
            f"a library of {len(large):,} spectra",
            f"read in {seconds:.0f} s; searched in {first:.1f} s, then {later:.1f} s a run",
        )


if __name__ == "__main__":
    use_one_thread()
    logging.disable(logging.INFO)
    print_machine()
    overlaps()
    with_known_spectra()
    whole_runs()
