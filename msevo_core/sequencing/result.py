"""What sequencing a spectrum gives."""

from dataclasses import dataclass

from msevo_core.sequencing.settings import SequenceSettings


@dataclass(frozen=True)
class Candidate:
    peptide: str
    psi: float
    h: float
    delta: float
    """In Da."""
    on_front: bool
    """Whether no other is as good in all three objectives and better in one."""


@dataclass(frozen=True)
class Identification:
    peptide: str
    """ProForma, in which L stands for I too."""
    marked: str
    """With J for I or L, and brackets around each stretch whose order no ion shows."""
    charge: int
    confidence: float
    """The chance that every residue is right."""
    residue_confidence: tuple[float, ...]
    isotope_error: int
    mass_error: float
    """The precursor's, in ppm, after the isotope error."""
    explained: float
    """The share of the intensity."""
    candidates: tuple[Candidate, ...]
    """This peptide first, then the Pareto front and the runners-up."""
    history: tuple[tuple[float, float], ...]
    """The best and the mean Ψ of each generation."""
    start: str
    """The given peptide that it is, or is one change from."""
    change: str
    locked: tuple[int, ...]
    """Places from zero."""
    warnings: tuple[str, ...]
    settings: SequenceSettings
    seed: int
    version: str
    seconds: float
    hits: str = ""
    """The name and checksum of the file that gave the starts."""
