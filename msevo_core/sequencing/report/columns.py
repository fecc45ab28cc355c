"""The tables of sequenced spectra."""

from collections.abc import Callable, Mapping, Sequence

from msevo_core.data import Run
from msevo_core.reports.columns import Column, Listing, decimals
from msevo_core.sequencing import Candidate, Identification, Proteins
from msevo_core.sequencing.many import Answer
from msevo_core.sequencing.proteins import Covered, changes_in

_TITLE = 60

CANDIDATE: list[Column[Candidate]] = [
    Column("peptide", "Peptide"),
    Column("psi", "Ψ", format=decimals(1), heading="Ψ"),
    Column("h", "H", format=decimals(2), heading="H"),
    Column("delta", "Δ", unit="Da", format=decimals(4), heading="Δ (Da)"),
    Column("on_front", "Pareto front", heading="on the front"),
]
PROTEIN: list[Column[Covered]] = [
    Column("name", "Protein"),
    Column("coverage", "Coverage", lambda protein: round(protein.coverage, 4), format="{:.0%}".format),
    Column("peptides", "Peptides", lambda protein: len(protein.peptides)),
    Column("variants", "Variants", lambda protein: changes_in(protein.peptides)),
]
_OF_PEPTIDE: list[Column[Identification]] = [
    Column("peptide"),
    Column("marked", "Peptide", doubt=lambda found: " ".join(found.warnings)),
    Column("charge", "Charge"),
    Column("confidence", "Confidence", format=decimals(2)),
    Column("residue_confidence"),
    Column("mass_error_ppm", "Error (ppm)", lambda found: found.mass_error, format=decimals(1)),
    Column("isotope_error"),
    Column("explained"),
    Column("start", of=lambda found: found.start or None),
    Column("change", "Change", lambda found: found.change or None, text=lambda found: found.change),
    Column("locked", of=lambda found: [place + 1 for place in found.locked]),
]


def spectra(
    run: Run,
    indices: Sequence[int],
    answer_of: Callable[[int], Answer | None],
    q_values: Mapping[int, float],
    fdr: float | None,
    proteins: Proteins,
) -> Listing[int]:
    """A row is the index of a spectrum, which may have a peptide, or the reason that it has none."""

    def peptide_of(index: int) -> Identification | None:
        found = answer_of(index)
        return found if isinstance(found, Identification) else None

    def warnings(index: int) -> Sequence[str]:
        if isinstance(found := answer_of(index), str):
            return [f"Skipped: {found}"]
        return found.warnings if found else ()

    columns: list[Column[int]] = [
        Column("index", of=int),
        Column("title", "Title", run.title_of, text=lambda index: run.title_of(index)[:_TITLE]),
        Column("precursor_mz", "m/z", run.scans["precursor_mz"], format=decimals(4)),
        *(column.within(peptide_of) for column in _OF_PEPTIDE),
        Column("warnings", of=warnings),
        Column("scan", "Scan", run.shown_number, format=str),
        Column(
            "activation", of=lambda index: run.scans["activation"][index].decode(errors="replace") or None
        ),
        Column("q_value", "q-value", q_values.get, format=decimals(3)),
        Column("accepted", of=lambda index: q_values[index] <= (fdr or 1.0) if index in q_values else None),
        Column[Identification]("proteins", of=lambda found: proteins.names_of(found.peptide)).within(
            peptide_of
        ),
    ]
    return Listing("Peptides", columns, indices)
