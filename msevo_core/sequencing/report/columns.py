"""The tables of sequenced spectra."""

from collections.abc import Callable, Sequence

from msevo_core.data import Run
from msevo_core.reports.columns import Column, Listing, decimals
from msevo_core.sequencing import Candidate, Identification
from msevo_core.sequencing.grouping import Findings, ProteinGroup
from msevo_core.sequencing.many import Answer
from msevo_core.sequencing.proteins import changes_in

_TITLE = 60

CANDIDATE: list[Column[Candidate]] = [
    Column("peptide", "Peptide"),
    Column("psi", "Ψ", format=decimals(1), heading="Ψ"),
    Column("h", "H", format=decimals(2), heading="H"),
    Column("delta", "Δ", unit="Da", format=decimals(4), heading="Δ (Da)"),
    Column("on_front", "Pareto front", heading="on the front"),
]
PROTEIN: list[Column[ProteinGroup]] = [
    Column(
        "name",
        "Protein",
        text=lambda group: group.name + f" +{len(group.members) - 1}" * (len(group.members) > 1),
    ),
    Column("members"),
    Column("coverage", "Coverage", lambda group: round(group.coverage, 4), format="{:.0%}".format),
    Column("distinct_peptides", "Peptides", lambda group: group.count, heading="distinct peptides"),
    Column(
        "protein_q_value",
        "q-value",
        lambda group: group.q_value,
        format=decimals(3),
        heading="protein q value",
        help="The share of wrong proteins among those that are as sure.",
    ),
    Column("variants", "Variants", lambda group: changes_in(group.peptides)),
    Column("description", "Description", text=lambda group: group.description[:_TITLE]),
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
    Column("origin", "Origin", text=lambda found: found.origin.replace("_", " ")),
    Column("instrument", of=lambda found: found.applied.kind),
    Column("start", of=lambda found: found.start or None),
    Column("change", "Change", lambda found: found.change or None, text=lambda found: found.change),
    Column("locked", of=lambda found: [place + 1 for place in found.locked]),
]


def spectra(
    run: Run,
    indices: Sequence[int],
    answer_of: Callable[[int], Answer | None],
    findings: Findings,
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
        Column("q_value", "q-value", findings.q_values.get, format=decimals(3)),
        Column("accepted", of=lambda index: findings.accepts(index) if index in findings.answers else None),
        Column("proteins", of=lambda index: findings.names(index) if index in findings.answers else None),
    ]
    return Listing("Peptides", columns, indices)
