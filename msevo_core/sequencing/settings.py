"""Everything that decides a peptide, apart from the spectrum and the seed."""

from dataclasses import dataclass

from msevo_core.sequencing.enzymes import ENZYMES, TRYPSIN
from msevo_core.sequencing.peptides import modifications_in
from msevo_core.settings import AUTO, Settings, setting
from msevo_core.tolerance import Tolerance

HCD, CID = "hcd", "cid"
PUBLISHED, FAST, BEAM = "published", "fast", "beam"
_TOLERANCES = {HCD: ("20ppm", "0.02Da"), CID: ("0.5Da", "0.4Da")}
_COARSE = 0.1
"""In Da. From this fragment tolerance on, spectra are taken to be an ion trap's."""


@dataclass(frozen=True, kw_only=True)
class SequenceSettings(Settings):
    """How to sequence a spectrum: the instrument, the residues to allow, and the search."""

    instrument: str = setting(
        AUTO,
        "Instrument",
        "It sets the tolerances and the fitted score. Automatic goes by the file, or else by the masses.",
        choices={AUTO: "Automatic", HCD: "High-resolution HCD", CID: "Ion-trap CID"},
    )
    precursor_tolerance: str = setting("", "Precursor ±", "Of its m/z: 20ppm for HCD, 0.5Da for CID.")
    fragment_tolerance: str = setting("", "Fragment ±", "0.02Da for HCD, 0.4Da for CID.")
    enzyme: str = setting(
        TRYPSIN,
        "Enzyme",
        "Peptides that end where it cuts are favoured.",
        choices={key: enzyme.title for key, enzyme in ENZYMES.items()},
    )
    fixed: str = setting(
        "C+57.021",
        "Fixed",
        "Modifications, such as C+57.021, n+229.163 or Carbamidomethyl; or none.",
        empty="None",
    )
    variable: str = setting(
        "M+15.995",
        "Variable",
        "Such as M+15.995, STY+79.966, nQ-17.027, c-0.984 or Phospho; or none.",
        empty="None",
    )
    isotope_errors: bool = setting(
        True, "Allow isotope errors", "The precursor may be off by −1, +1 or +2 isotopes."
    )
    method: str = setting(
        "default",
        "Method",
        "Fast is a narrow beam alone. The published method evolves from random sequences, with a score "
        "that is not fitted.",
        choices={
            "default": "Beam and evolution",
            BEAM: "Beam alone",
            FAST: "Fast",
            PUBLISHED: "As published",
        },
    )
    objectives: str = setting(
        "all",
        "Objectives",
        "One alone serves as a comparison.",
        choices={"all": "Ψ, H and Δ", "psi": "Ψ alone", "h": "H alone", "delta": "Δ alone"},
    )
    score_file: str = setting(
        "",
        "Own score",
        "A file that 'msevo fit-score' made from your labelled spectra.",
        empty="The shipped one",
    )
    islands: int | None = setting(None, "Islands", "Populations that evolve side by side.", limits=(1, 64))
    population: int | None = setting(None, "Population", "Of all islands together.", limits=(128, 16_384))
    generations: int | None = setting(None, "Generations", "Of the evolution.", limits=(1, 100_000))

    def __post_init__(self) -> None:
        super().__post_init__()
        for text in (self.fixed, self.variable):
            modifications_in(text)
        _ = self.tolerances

    @property
    def kind(self) -> str:
        if self.instrument != AUTO:
            return self.instrument
        return (
            CID
            if self.fragment_tolerance and Tolerance.parse(self.fragment_tolerance).at(800.0) >= _COARSE
            else HCD
        )

    @property
    def tolerances(self) -> tuple[Tolerance, Tolerance]:
        """Of the precursor, and of fragments."""
        precursor, fragment = _TOLERANCES[self.kind]
        return Tolerance.parse(self.precursor_tolerance or precursor), Tolerance.parse(
            self.fragment_tolerance or fragment
        )
