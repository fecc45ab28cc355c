"""The table of a study's proteins, and the same as mzTab 1.0."""

import urllib.parse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from msevo_core.data import Source
from msevo_core.formatting import MISSING, fixed, listed, numbered
from msevo_core.lcms.proteomics.proteins import ProteinStudy
from msevo_core.lcms.report.columns import difference_columns
from msevo_core.reports.columns import Column, Listing, decimals, digits
from msevo_core.sequencing import SequenceSettings
from msevo_core.sequencing.report import mztab
from msevo_core.sequencing.report.columns import PROTEIN

_UNLABELLED = "[MS, MS:1002038, unlabeled sample, ]"


def protein_listing(found: ProteinStudy) -> Listing[int]:
    """A row is the number of a group. Those that differ most surely come first."""
    tests, untested = found.differences, np.full(len(found.groups), np.nan)
    of_group = {column.key: column.within(found.groups.__getitem__) for column in PROTEIN}

    def change_text(row: int) -> str:
        if tests and np.isfinite(tests.log2_fold_change[row]):
            return fixed(tests.log2_fold_change[row], 2)
        having = [
            group
            for group in found.study.compared
            if np.isfinite(found.amounts[row, found.study.groups == group]).any()
        ]
        return f"only in {listed(having)}" if 0 < len(having) < len(found.study.compared) else MISSING

    columns: list[Column[int]] = [
        *map(of_group.__getitem__, ("name", "members", "distinct_peptides", "coverage")),
        Column("ions_measured", of=lambda row: len(found.measured[row]), heading="ions measured"),
        *difference_columns(tests, len(found.groups), change_text),
        Column[int](
            "protein_q_value",
            "Identity q",
            of_group["protein_q_value"].value,
            format=decimals(3),
            help=of_group["protein_q_value"].help,
            heading="protein q value",
        ),
        *map(of_group.__getitem__, ("variants", "description")),
    ]
    return Listing(
        "Proteins", columns, np.argsort(tests.p_value if tests else untested, kind="stable").tolist()
    )


def with_amounts(found: ProteinStudy) -> Listing[int]:
    listing = protein_listing(found)
    amounts = (
        Column[int](f"amount {run}", name, found.amounts[:, run], format=digits(3), heading=name)
        for run, name in enumerate(numbered(found.study.amounts.names))
    )
    return Listing(listing.name, [*listing.columns[:-2], *amounts, *listing.columns[-2:]], listing.rows)


def protein_records(found: ProteinStudy) -> list[dict[str, object]]:
    listing = protein_listing(found)
    lists: list[Column[int]] = [
        Column("peptides", of=lambda row: list(found.groups[row].peptides)),
        Column("amounts", of=found.amounts),
    ]
    return Listing("", [*listing.columns, *lists], listing.rows).records()


def write_mztab(
    path: Path, found: ProteinStudy, sources: Sequence[Source], settings: SequenceSettings
) -> None:
    """Each run is an assay, and each group a study variable."""
    labels, columns = [sample.group or "all" for sample in found.study.amounts.samples], {}
    metadata = [
        ("mzTab-version", "1.0.0"),
        ("mzTab-mode", "Summary"),
        ("mzTab-type", "Quantification"),
        ("description", "Proteins, by their peptides' areas in LC-MS runs"),
        ("software[1]", mztab.SOFTWARE),
        mztab.PROTEIN_SCORE[1:],
        *mztab.modification_lines(settings),
        ("protein-quantification_unit", "[PRIDE, PRIDE:0000330, Arbitrary quantification unit, ]"),
    ]
    for number, source in enumerate(sources, 1):
        metadata += [
            (f"ms_run[{number}]-location", f"file:{urllib.parse.quote(source.name)}"),
            (f"assay[{number}]-quantification_reagent", _UNLABELLED),
            (f"assay[{number}]-ms_run_ref", f"ms_run[{number}]"),
        ]
        columns[f"protein_abundance_assay[{number}]"] = found.amounts[:, number - 1]
    for number, group in enumerate(dict.fromkeys(labels), 1):
        runs = [run for run, label in enumerate(labels) if label == group]
        metadata += [
            (f"study_variable[{number}]-assay_refs", ",".join(f"assay[{run + 1}]" for run in runs)),
            (f"study_variable[{number}]-description", group),
        ]
        values = np.ma.masked_invalid(found.amounts[:, runs])
        spread = values.std(axis=1, ddof=1)
        for name, summary in (
            ("", values.mean(axis=1)),
            ("stdev_", spread),
            ("std_error_", spread / np.sqrt(values.count(axis=1))),
        ):
            columns[f"protein_abundance_{name}study_variable[{number}]"] = summary.filled(np.nan)
    if tests := found.differences:
        columns |= {
            "opt_global_log2_fold_change": tests.log2_fold_change,
            "opt_global_q_value": tests.q_value,
        }
    cells = {
        heading: [value if np.isfinite(value) else "null" for value in values.tolist()]
        for heading, values in columns.items()
    }
    mztab.write_lines(
        path,
        [
            *(("MTD", *line) for line in metadata),
            (),
            *mztab.protein_lines(found.groups, found.proteins.label, cells),
        ],
    )
