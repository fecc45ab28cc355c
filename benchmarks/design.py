"""False discoveries and power under every design, beside statsmodels: python -m benchmarks.design"""

import csv
import dataclasses
import gzip
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from statsmodels.api import OLS
from statsmodels.stats.multitest import multipletests

from benchmarks.common import DATA, print_machine, report
from msevo_core.arrays import Floats, Mask
from msevo_core.biomarkers import BiomarkerSettings, Discovery, PanelSettings, ValidationSettings, find_panel
from msevo_core.data import SampleSet
from msevo_core.readers import TableLayout, read_samples
from msevo_core.simulation.studies import Conditions, table_study

FACTORS: dict[str, Any] = {
    "replicates": 3,
    "batches": True,
    "loading": 1.5,
    "paired": True,
    "missing": True,
    "logged": True,
}
CHANGED = 12


def crossed() -> Iterator[Conditions]:
    for present in itertools.product((False, True), repeat=len(FACTORS)):
        yield Conditions(**dict(itertools.compress(FACTORS.items(), present)))


def analysed(samples: SampleSet, splits: int = 0) -> Discovery:
    panel = PanelSettings() if splits else PanelSettings(max_peaks=1)
    return find_panel(
        samples, BiomarkerSettings(panel=panel, validation=ValidationSettings(splits=splits, permutations=0))
    )


def hits_of(found: Discovery) -> Mask:
    assert found.differences is not None
    return found.differences.q_value <= 0.05


def right_model(samples: SampleSet, logs: Floats, conditions: Conditions) -> Mask:
    """Least squares with the true subjects, batches and loadings."""
    units = samples.samples[:: conditions.replicates]
    labels = ([getattr(unit, name) for unit in units] for name in ("batch", "subject"))
    dummies = [np.equal.outer(column, np.unique(column)) for column in map(np.array, labels)]
    terms, p_values = np.column_stack(([unit.group == "case" for unit in units], *dummies)).astype(float), []
    with warnings.catch_warnings(action="ignore"):
        for peak in logs.T:
            seen = np.isfinite(peak)
            p_values.append(
                OLS(peak[seen], terms[seen]).fit().pvalues[0]
                if 0 < terms[seen, 0].sum() < seen.sum()
                else 1.0
            )
    return multipletests(np.nan_to_num(p_values, nan=1.0), method="fdr_bh")[0]


def scores(seed: int, conditions: Conditions, splits: int) -> tuple[float, ...]:
    """With no difference: any hit, and the accuracy. With one: the false share, and our and the peer's
    power."""
    null = analysed(table_study(seed, conditions)[0], splits)
    samples, logs = table_study(seed + 10_000, dataclasses.replace(conditions, changed=CHANGED))
    hits, peer = hits_of(analysed(samples)), right_model(samples, logs, conditions)
    false_share = hits[CHANGED:].sum() / max(hits.sum(), 1)
    accuracy = null.validation.balanced_accuracy.value if null.validation else np.nan
    return float(hits_of(null).any()), accuracy, false_share, hits[:CHANGED].mean(), peer[:CHANGED].mean()


def simulated(rounds: int = 5) -> None:
    designs = list(crossed()) * rounds
    table = np.array([scores(seed, conditions, 4) for seed, conditions in enumerate(designs)])
    parts = {"all": np.ones(len(designs), bool)} | {
        name: [getattr(design, name) == value for design in designs] for name, value in FACTORS.items()
    }
    for name, rows in parts.items():
        *ours, peer = table[rows].mean(axis=0)
        words = "no difference: a hit in {:.1%}, accuracy {:.1%}; with one: {:.1%} false, {:.1%} found"
        report(f"{np.sum(rows)} studies, {name}", words.format(*ours), f"statsmodels {peer:.1%}")


def cptac() -> None:
    folder = DATA / "biomarkers" / "as_saved"
    samples = read_samples(
        folder / "cptac_peptides.txt.gz", layout=TableLayout(metadata=folder / "cptac_annotation.csv")
    )
    with gzip.open(folder / "cptac_peptides.txt.gz", "rt", encoding="utf-8") as file:
        added = {
            row["Sequence"]
            for row in csv.DictReader(file, delimiter="\t")
            if "ups" in row["Proteins"].lower()
        }
    for groups in (("6A", "6B"), ("6A", "6E")):
        settings = BiomarkerSettings(groups=groups, validation=ValidationSettings(splits=0, permutations=0))
        found = find_panel(samples, settings)
        assert found.matrix is not None
        hits = set(itertools.compress(found.matrix.names, hits_of(found)))
        report(
            f"CPTAC, {' and '.join(groups)}",
            f"{len(hits & added)} of {len(added)} added, {len(hits - added)} of the yeast",
        )


if __name__ == "__main__":
    print_machine()
    simulated()
    cptac()
