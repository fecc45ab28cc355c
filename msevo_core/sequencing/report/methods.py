"""The methods paragraph, which says what was done with these settings and claims nothing more."""

from collections.abc import Sequence

from msevo_core.reports.report import paragraph
from msevo_core.sequencing import Identification
from msevo_core.sequencing.database import MISSED_CLEAVAGES, MOST_MODIFICATIONS
from msevo_core.sequencing.enzymes import ENZYMES, NO_ENZYME
from msevo_core.sequencing.result import representative
from msevo_core.sequencing.settings import BEAM, CID, FAST, PUBLISHED


def of_peptides(found: Sequence[Identification], fdr: float | None = None, proteins: str = "") -> str:
    first = representative(found)
    assert first is not None
    settings = first.applied
    precursor, fragment = settings.tolerances
    kind = "real and simulated ion-trap spectra" if settings.kind == CID else "high-resolution HCD spectra"
    score = f"the score in {settings.score_file}" if settings.score_file else f"a score fitted to {kind}"
    searches = {
        "default": f"a beam search followed by an island genetic algorithm, and ranked by {score}",
        BEAM: f"a beam search, and ranked by {score}",
        FAST: f"a narrow beam search, and ranked by {score}",
        PUBLISHED: "the multi-objective island genetic algorithm of Malard et al. (2004)",
    }
    isotopes = ", allowing isotope errors," if settings.isotope_errors else ""
    return paragraph(
        f"Spectra were sequenced de novo in msevo {first.version}. Candidates were found by "
        f"{searches[settings.method]}.",
        f"The tolerances were {precursor} for the precursor{isotopes} and {fragment} for fragments.",
        any(result.applied.kind != settings.kind for result in found)
        and "Spectra of the other analyser had its score and tolerances.",
        first.proteins and of_search(first.proteins),
        f"Fixed modifications: {settings.fixed or 'none'}. Variable: {settings.variable or 'none'}.",
        settings.enzyme != NO_ENZYME and f"Peptides of {ENZYMES[settings.enzyme].title} were favoured.",
        first.hits and f"Peptides from {first.hits}, and those one change away, were favoured.",
        any(result.locked for result in found) and "In some spectra the user locked residues.",
        any(result.settings != first.settings for result in found)
        and "Those keep the settings of their own search.",
        "The confidence estimates the chance that every residue is right. I and L are not told apart.",
        fdr is not None
        and (
            f"Peptides were accepted up to a false discovery rate of {100.0 * fdr:g}%, estimated as the "
            "mean of one minus the confidence."
        ),
        proteins
        and f"They were mapped onto {proteins}, allowing one substitution or one swap of equal mass, and "
        f"its proteins were grouped by parsimony.",
    )


def of_search(proteins: str) -> str:
    return (
        f"The peptides of {proteins} competed with the de novo ones, with up to {MISSED_CLEAVAGES} missed "
        f"cleavages and "
        f"{MOST_MODIFICATIONS} variable modifications, or with one substitution or other modification. "
        f"Their confidences were "
        "lowered to agree with reversed decoys, separately for plain peptides and variants."
    )
