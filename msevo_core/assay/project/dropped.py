"""An assay's own tables among the files that are imported."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from msevo_core.assay.project.analysis import with_rows
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.assay.sheets.compounds import read_compounds
from msevo_core.assay.sheets.sequence import is_sequence, read_sequence
from msevo_core.formatting import listed
from msevo_core.workflow.project import Project

_NAMES = "compounds", "sequence"


def tables_among(files: Iterable[Path]) -> list[Path]:
    """The compounds and the sequence that are named so, and any other versions of that."""
    tables = [file for file in files if file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")]
    compounds, sequences = ([file for file in tables if file.stem.casefold() == name] for name in _NAMES)
    if not (len(sequences) == 1 >= len(compounds) and is_sequence(sequences[0])):
        return []
    return compounds + [
        file for file in tables if file.stem.casefold().startswith(_NAMES[1]) and is_sequence(file)
    ]


def with_tables(project: Project, tables: Sequence[Path]) -> tuple[Project, list[str]]:
    """With remarks on them."""
    given, (sequence,) = ([table for table in tables if table.stem.casefold() == name] for name in _NAMES)
    notes = [f"Assay has taken its set-up from {listed(table.name for table in (*given, sequence))}."]
    notes += [f"{table.name} was not used." for table in tables if table not in (*given, sequence)]
    for path in given:
        compounds, remarks = read_compounds(path)
        project, notes = AssaySet(project).with_compounds(compounds), notes + remarks
    rows, method, remarks = read_sequence(sequence, AssaySet(project).method)
    project, absent = with_rows(AssaySet(project).with_setup(method=method), rows)
    return project, [
        *notes,
        *remarks,
        *(f"{sequence.name} lists {name}, which has not been imported." for name in absent),
    ]
