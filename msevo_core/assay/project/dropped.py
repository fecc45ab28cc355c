"""An assay's own tables among the files that are imported."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from msevo_core.assay.project.analysis import with_rows
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.assay.sheets import is_sequence, read_compounds, read_sequence
from msevo_core.workflow.project import Project

_NAMES = "compounds", "sequence"


def tables_among(files: Iterable[Path]) -> list[Path]:
    """Those named so, the compounds first. Of several, none is known to be the one that is meant."""
    tables = [file for file in files if file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")]
    compounds, sequences = ([file for file in tables if file.stem.casefold() == name] for name in _NAMES)
    return (
        [*compounds, *sequences]
        if len(sequences) == 1 >= len(compounds) and is_sequence(sequences[0])
        else []
    )


def with_tables(project: Project, tables: Sequence[Path]) -> tuple[Project, list[str]]:
    """With remarks on them."""
    *given, sequence = tables
    notes = [f"Assay has taken its set-up from {' and '.join(table.name for table in tables)}."]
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
