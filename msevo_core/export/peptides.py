"""Sequenced spectra as tables and as JSON."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msevo_core.data import Run
from msevo_core.export.mztab import SUFFIX, write_mztab
from msevo_core.export.tables import Cell, Table, leaves, write_tables
from msevo_core.files import StrPath
from msevo_core.plain import to_plain
from msevo_core.sequencing import Identification
from msevo_core.sequencing.many import Outcome

_COLUMNS = (
    "index",
    "title",
    "precursor_mz",
    "peptide",
    "marked",
    "charge",
    "confidence",
    "residue_confidence",
    "mass_error_ppm",
    "isotope_error",
    "explained",
    "start",
    "change",
    "locked",
    "warnings",
)


def export_peptides(path: StrPath, run: Run, outcomes: Mapping[int, Identification | str]) -> None:
    """By suffix, mzTab too. Each index of a spectrum has its peptide, or the reason that it has none."""
    if Path(path).suffix.lower() == SUFFIX:
        write_mztab(Path(path), run, outcomes)
    else:
        write_tables(Path(path), peptide_tables(run, outcomes))


def peptide_tables(run: Run, outcomes: Mapping[int, Outcome]) -> list[Table]:
    found = {index: each for index, each in outcomes.items() if isinstance(each, Identification)}
    records = (
        peptide_record(run, index, each)
        if isinstance(each, Identification)
        else {"index": index, "title": run.title_of(index), "warnings": f"Skipped: {each}"}
        for index, each in outcomes.items()
    )
    candidates = (
        [index, each.peptide, each.psi, each.h, each.delta, "yes" if each.on_front else "no"]
        for index, own in found.items()
        for each in own.candidates
    )
    settings = [
        row for each in list(found.values())[:1] for row in leaves(to_plain(each.settings), "settings")
    ]
    return [
        Table("Peptides", _COLUMNS, ([_cell(record.get(name)) for name in _COLUMNS] for record in records)),
        Table("Candidates", ("index", "peptide", "Ψ", "H", "Δ (Da)", "on the front"), candidates),
        Table("Settings", ("setting", "value"), settings),
    ]


def peptide_record(run: Run, index: int, found: Identification) -> dict[str, Any]:
    best, *others = map(dataclasses.asdict, found.candidates)
    return {
        "index": index,
        "title": run.title_of(index),
        "precursor_mz": float(run.scans["precursor_mz"][index]),
        **best,
        "marked": found.marked,
        "charge": found.charge,
        "confidence": found.confidence,
        "residue_confidence": list(found.residue_confidence),
        "mass_error_ppm": found.mass_error,
        "isotope_error": found.isotope_error,
        "explained": found.explained,
        "start": found.start or None,
        "change": found.change or None,
        "locked": [place + 1 for place in found.locked],
        "alternatives": others,
        "warnings": list(found.warnings),
        "seconds": found.seconds,
    }


def _cell(value: Any) -> Cell:
    return " ".join(map(str, value)) if isinstance(value, list) else value
