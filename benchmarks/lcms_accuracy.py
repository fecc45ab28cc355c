"""Features and amounts against known answers, beside pyopenms: python -m benchmarks.lcms_accuracy"""

import dataclasses
import math
import re

import numpy as np

from benchmarks.common import DATA, print_machine, report, rows_of, timed
from benchmarks.lcms_peer import experiment_of, peer_features
from benchmarks.lcms_scoring import matches, places_of
from benchmarks.scoring.amounts import identified, replicates
from msevo_core.arrays import Floats, Records
from msevo_core.batch import Task
from msevo_core.blas import one_blas_thread
from msevo_core.data import Run
from msevo_core.export import AmountsReport
from msevo_core.lcms import Normalisation, QuantifySettings, find_features, quantify
from msevo_core.lcms.proteomics.imported import read_identifications
from msevo_core.lcms.proteomics.searching import sequence_rows
from msevo_core.lcms.study import Study
from msevo_core.readers import read
from msevo_core.sequencing import SequenceSettings
from msevo_core.simulation.lcms import Instrument, lcms_run, peptides

SEEDS, COUNT, MINUTES = (101, 102, 103), 300, 12.0
AS_MEASURED = QuantifySettings(normalisation=Normalisation(by="none"))
INSTRUMENTS = {
    "Orbitrap-like": Instrument(),
    "a scan every 2.5 s": Instrument(scan_seconds=2.5),
    "noisy TOF": Instrument(ppm=5.0, relative_noise=0.15, stray_points=600),
}


def columns(table: Records, *further: str) -> Floats:
    return np.column_stack([table[name] for name in ("mz", "charge", "time", *further)])


def run_in(name: str) -> Run:
    run = read(DATA / name).run
    assert run is not None
    return run


def listed_features() -> None:
    for name, mz, seconds in (("centroided.mzML", 0.02, 15.0), ("q_exactive.mzML.gz", 0.01, 10.0)):
        run, rows = run_in(f"lcms/{name}"), rows_of(DATA / "lcms" / f"{name.split('.')[0]}_features.csv")
        true = np.array([[float(row[key]) for key in ("mz", "charge", "time_min")] for row in rows])
        ours, peer = (
            f"{(matches(true, found, mz, seconds / 60.0) >= 0).sum()} of {len(true)}, among {len(found)}"
            for found in (columns(find_features(run).table), peer_features(experiment_of(run)))
        )
        report(name, ours, f"pyopenms {peer}")


def simulated_runs(name: str, instrument: Instrument) -> None:
    scores: dict[bool, list[tuple[float, ...]]] = {True: [], False: []}
    covered = []
    for seed in SEEDS:
        compounds = peptides(seed, COUNT, MINUTES)
        run, areas = lcms_run(compounds, MINUTES, seed, instrument), np.array([c.area for c in compounds])
        measured = columns(find_features(run).table, "area", "area_error")
        for ours, found in ((True, measured), (False, peer_features(experiment_of(run)))):
            hit = (rows := matches(places_of(compounds), found)) >= 0
            ratios = found[rows[hit], 3] / areas[hit]
            # The peer's amounts have a unit of their own, so it is given the best common factor.
            errors = np.abs(ratios / (1.0 if ours else np.median(ratios)) - 1.0)
            scores[ours].append((hit.mean(), hit.sum() / len(found), float(np.median(errors))))
            if ours:
                covered += list(np.abs(found[rows[hit], 3] - areas[hit]) <= 2.0 * found[rows[hit], 4])
    own_text, peer_text = (
        "recall {:.1%}, precision {:.1%}, area error {:.1%}".format(*np.mean(scores[ours], axis=0))
        for ours in (True, False)
    )
    report(f"simulated, {name}", f"{own_text}, {np.mean(covered):.0%} within 2 SE", f"pyopenms {peer_text}")


def simulated_pairs(name: str, instrument: Instrument) -> None:
    errors: list[float] = []
    for seed in SEEDS:
        compounds, ratios = (
            peptides(seed, COUNT, MINUTES),
            10.0 ** np.random.default_rng(seed).uniform(-1, 1, COUNT),
        )
        changed = [dataclasses.replace(c, area=c.area * r) for c, r in zip(compounds, ratios, strict=True)]
        first = lcms_run(compounds, MINUTES, seed, instrument)
        second = lcms_run(changed, MINUTES, seed + 50, instrument, lambda t: 0.15 + 0.3 * math.sin(t / 2.5))
        amounts = quantify([first, second], AS_MEASURED)
        places = columns(amounts.compounds)
        places[:, 2] = amounts.column("time")[:, 0]
        rows = matches(places_of(compounds), places)
        found = np.append(amounts.areas[:, 1] / amounts.areas[:, 0], np.nan)[rows]
        errors += np.nan_to_num(np.abs(found / ratios - 1.0), nan=np.inf).tolist()
    report(
        f"ratios from 1:10 to 10:1, {name}",
        f"median error {np.median(errors):.1%}; {np.mean(np.less(errors, 0.2)):.0%} within 20%, "
        f"{np.isinf(errors).mean():.0%} without a ratio",
    )


def digests() -> None:
    folder = DATA / "lcms" / "bsa"
    runs = [run_in(f"lcms/bsa/{path.name}") for path in sorted(folder.glob("*.gz"))]
    amounts, seconds = timed(quantify, runs, AS_MEASURED)
    score = identified(AmountsReport(amounts, []).record(), folder / "truth.csv")
    peer_seconds = sum(timed(peer_features, experiment_of(run))[1] for run in runs)
    report(
        "bsa",
        f"{score['within_25_percent']} of {score['ratios']} ratios within 25%, {score['twofold_wrong']} "
        "twofold wrong",
    )
    report("  cells marked as doubtful", f"{np.mean(amounts.doubts[Study(amounts).shown] > 0):.0%}")
    report(
        "  time on one core",
        f"{seconds:.1f} s, {seconds / peer_seconds:.2f} of the peer's",
        f"pyopenms, features only, {peer_seconds:.0f} s",
    )
    known = read_identifications(
        folder / "identifications.csv", {run.source.name: ("", run) for run in runs}
    )[0]
    found = sequence_rows(amounts, runs, amounts.names, SequenceSettings(), 1, Task())[0]
    engine, ours = (
        dataclasses.replace(amounts, identities=tuple(identities)).peptides for identities in (known, found)
    )

    def letters(peptide: str) -> str:
        return re.sub(r"\(.*?\)|\[.*?\]", "", peptide).replace("I", "L")

    right = {
        (identities[0].peptide, identities[0].charge)
        for row, identities in engine.items()
        if row in ours and letters(ours[row][0].peptide) == letters(identities[0].peptide)
    }
    report(
        "  identified ions with the right de novo peptide",
        f"{len(right)} of {len({(identity.peptide, identity.charge) for identity in known})}",
    )


def plasma() -> None:
    folder = DATA / "lcms" / "plasma_qc"
    amounts = quantify(
        [run_in(f"lcms/plasma_qc/{path.name}") for path in sorted(folder.glob("*.gz"))], AS_MEASURED
    )
    score = replicates(AmountsReport(amounts, []).record(), folder / "truth.csv")
    report(
        "plasma_qc", f"{score['detected']} of {score['cells']} detected, median CV {score['median_cv']:.1%}"
    )


if __name__ == "__main__":
    with one_blas_thread():  # it holds the peer's OpenMP to one core too
        print_machine()
        listed_features()
        digests()
        plasma()
        for name, instrument in INSTRUMENTS.items():
            simulated_runs(name, instrument)
            simulated_pairs(name, instrument)
