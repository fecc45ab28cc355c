"""Searching proteins, beside Comet, and their amounts: python -m benchmarks.proteins [PART…]

It needs the program comet-ms.
"""

import csv
import gzip
import importlib
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.common import DATA, print_machine, report, rows_of
from benchmarks.sequencing import spectra_in
from msevo_core.data import Sample
from msevo_core.design.differences import differences
from msevo_core.design.proteins import protein_amounts
from msevo_core.design.study import design_of
from msevo_core.simulation.mzml import write_mzml
from msevo_core.simulation.proteins import protein_study, write_fasta

sys.path.append(str(DATA.parent / "yardsticks"))
databases = importlib.import_module("databases")

COMET = {
    "decoy_search": "1",
    "num_threads": "1",
    "peptide_mass_tolerance": "20",
    "isotope_error": "3",
    "fragment_bin_tol": "0.02",
    "fragment_bin_offset": "0.0",
    "theoretical_fragment_ions": "0",
    "add_C_cysteine": "0.0",
    "variable_mod02": "57.021464 C 0 3 -1 0 0 0.0",
    "output_txtfile": "1",
    "output_pepxmlfile": "0",
    "num_output_lines": "1",
}


def run(command: Sequence[object], folder: Path) -> tuple[str, float]:
    """Its output, and the CPU time of the whole process."""
    before = sum(os.times()[2:4])
    done = subprocess.run(
        list(map(str, command)), cwd=folder, capture_output=True, encoding="utf-8", check=False
    )
    return done.stdout, sum(os.times()[2:4]) - before


def msevo(folder: Path, *arguments: object) -> tuple[dict[str, Any], float]:
    text, seconds = run(
        (Path(sys.executable).with_name("msevo"), *arguments, "--workers", 1, "--json"), folder
    )
    return json.loads(text), seconds


def comet(folder: Path, truths: Sequence[str]) -> str:
    run(("comet-ms", "-p"), folder)
    text = (folder / "comet.params.new").read_text(encoding="utf-8")
    for name, value in COMET.items():
        text = re.sub(rf"(?m)^{name} =.*", f"{name} = {value}", text)
    (folder / "comet.params").write_text(text, encoding="utf-8")
    seconds = run(("comet-ms", "-Dproteins.fasta", "spectra.mgf"), folder)[1]
    rows = csv.DictReader(
        (folder / "spectra.txt").read_text(encoding="utf-8").splitlines()[1:], delimiter="\t"
    )
    hits = sorted(rows, key=lambda row: float(row["e-value"]))
    decoys = np.array([row["protein"].startswith("DECOY_") for row in hits])
    rates = np.minimum.accumulate((decoys.cumsum() / np.maximum((~decoys).cumsum(), 1))[::-1])[::-1]
    found = [
        (truths[int(row["scan"]) - 1], row["plain_peptide"], rate)
        for row, rate, decoy in zip(hits, rates, decoys, strict=True)
        if not decoy
    ]
    return f"Comet {databases.accepted(*zip(*found, strict=True))}, {seconds:.1f} s"


def searches(folder: Path) -> None:
    for name in ("hcd_bench300", "hcd_test", "cid_test"):
        truths = [spectrum.fields["SEQ"] for spectrum in spectra_in(name)]
        (folder / "proteins.fasta").write_text(databases.fasta(truths), encoding="utf-8")
        text = gzip.decompress((DATA / "sequencing" / f"{name}.mgf.gz").read_bytes()).decode("utf-8")
        (folder / "spectra.mgf").write_text(
            re.sub(r"(?m)^(SEQ|SOURCE|SCANS|TITLE)=.*\n", "", text), encoding="utf-8"
        )
        record, seconds = msevo(folder, "sequence", "spectra.mgf", "--proteins", "proteins.fasta")
        found = [(truths[row["index"]], row["peptide"], row["q_value"]) for row in record["spectra"]]
        strict, loose = (databases.accepted(*zip(*found, strict=True), rate) for rate in (0.01, 0.05))
        report(
            f"{name}, at 1%",
            f"{strict}, {seconds:.1f} s",
            comet(folder, truths) if name == "hcd_bench300" else "",
        )
        report("  at 5%", str(loose))


def bsa(folder: Path) -> None:
    place = DATA / "lcms" / "bsa"
    record = msevo(
        folder, "quantify", *sorted(place.glob("*.gz")), "--proteins", place / "contaminants.fasta"
    )[0]
    named = {(databases.bare(row["peptide"]), row["charge"]) for row in record["features"]}
    known = {(row["peptide"], int(row["charge"])) for row in rows_of(place / "identifications.csv")}
    right = sum(
        (databases.bare(re.sub(r"\(.*?\)", "", peptide)), charge) in named for peptide, charge in known
    )
    report(
        "bsa: identified ions with the right peptide",
        f"{right} of {len(known)}; {len(record['proteins'])} protein groups",
    )


def simulated(folder: Path) -> None:
    proteins, runs, ratios = protein_study(5, 60)
    write_fasta(folder / "study.fasta", proteins)
    for number, made in enumerate(runs):
        write_mzml(folder / f"{number}.mzML", made)
    files = (f"{number}.mzML" for number in range(6))
    record = msevo(
        folder, "quantify", *files, "--groups", "control,control,control,b,b,b", "--proteins", "study.fasta"
    )[0]
    rows = [row for row in record["proteins"] if row["q_value"] is not None]
    truth = np.append(ratios, np.zeros(len(proteins.names)))[[int(row["name"][1:]) for row in rows]]
    hits, changes = (
        np.array([row["q_value"] <= 0.05 for row in rows]),
        np.array([row["log2_fold_change"] for row in rows], float),
    )
    report(
        "a simulated study of 60 proteins",
        f"{len(rows)} tested; {hits[truth != 0].sum()} of {np.count_nonzero(ratios)} changes found, "
        f"{hits[truth == 0].sum()} false; "
        f"median error of log2 ratios {np.nanmedian(np.abs(changes - truth)):.2f}",
    )


def cptac(_: Path) -> None:
    """The peer sums each protein's peptides."""
    with gzip.open(
        DATA / "biomarkers" / "as_saved" / "cptac_peptides.txt.gz", "rt", encoding="utf-8"
    ) as file:
        rows = [
            row
            for row in csv.DictReader(file, delimiter="\t")
            if row["Proteins"] and not re.search("[;]|CON_|REV_", row["Proteins"])
        ]
    for level in ("6B", "6E"):
        runs = [heading for heading in rows[0] if re.match(rf"Intensity (6A|{level})", heading)]
        areas = np.array([[float(row[heading]) for heading in runs] for row in rows])
        areas[areas == 0.0] = np.nan
        areas /= np.nanmedian(areas / areas[:, :1], axis=0)
        names, owners = np.unique([row["Proteins"] for row in rows], return_inverse=True)
        added, samples = (
            np.char.find(names, "ups") >= 0,
            [Sample(name, name[10:12], name, str((int(name[-1]) - 1) // 3)) for name in runs],
        )
        sums, texts = np.zeros((names.size, len(runs))), []
        np.add.at(sums, owners, np.nan_to_num(areas))
        for amounts in (protein_amounts(areas, owners, names.size), sums):
            p_value = differences(
                amounts.T, design_of(samples, ("6A", level), amounts.T), ("6A", level)
            ).p_value
            order = np.nan_to_num(p_value, nan=1.0)
            texts.append(
                f"{added[order.argsort()[: added.sum()]].sum()} of the first {added.sum()} are the added "
                f"ones, AUC {roc_auc_score(added, -order):.3f}"
            )
        report(f"CPTAC, 6A and {level}", texts[0], f"sums: {texts[1]}")


if __name__ == "__main__":
    print_machine()
    for part in (searches, bsa, simulated, cptac):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as temporary:
                part(Path(temporary))
