"""What sequencing a spectrum gives."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

from msevo_core.sequencing.settings import SequenceSettings

DATABASE, VARIANT, DE_NOVO = "database", "variant", "de_novo"


@dataclass(frozen=True)
class Candidate:
    """A peptide that the search found, with its three objectives. Higher is better in each.

    Attributes
    ----------
    peptide
        In ProForma.
    psi
        Ψ: the log likelihood ratio that the peaks are its fragments, against chance.
    h
        H: how much of its pattern of fragments the spectrum shares, even if displaced.
    delta
        Δ: minus the distance between its mass and the precursor's, in Da.
    on_front
        True if no other is as good in all three objectives and better in one.
    """

    peptide: str
    psi: float
    h: float
    delta: float
    on_front: bool


@dataclass(frozen=True)
class Identification:
    """The result of sequencing one spectrum.

    Attributes
    ----------
    peptide
        In ProForma. Unless it is from a database, L stands for I too.
    marked
        The same with J for I or L, and brackets around each stretch whose order no ion shows.
    charge
        The precursor's, as given or as chosen.
    confidence
        The probability that every residue is right.
    residue_confidence
        For each residue, the probability that it is right.
    isotope_error
        By how many isotope peaks the precursor's m/z missed the monoisotopic one.
    mass_error
        The precursor's, in ppm, after the isotope error.
    explained
        The share of the intensity that its ions account for.
    candidates
        This peptide first, then the Pareto front and the runners-up.
    start, change
        The given peptide that it is, or is one change from, and that change. Empty if there is none.
    origin
        "database" for a peptide of the proteins, "variant" for one with a change, and otherwise "de_novo".
    locked
        The places of its locked residues, counted from zero.
    warnings
        Sentences on doubts about it.
    settings, seed, version
        What is needed to repeat the search. The version is msevo's.
    seconds
        How long it took.
    """

    peptide: str
    marked: str
    charge: int
    confidence: float
    residue_confidence: tuple[float, ...]
    isotope_error: int
    mass_error: float
    explained: float
    candidates: tuple[Candidate, ...]
    history: tuple[tuple[float, float], ...]
    """The best and the mean Ψ of each generation."""
    start: str
    change: str
    locked: tuple[int, ...]
    warnings: tuple[str, ...]
    settings: SequenceSettings
    seed: int
    version: str
    seconds: float
    hits: str = ""
    """The name and checksum of the file that gave the starts."""
    origin: str = DE_NOVO
    proteins: str = ""
    """The same, of the proteins that were searched."""
    decoy: tuple[str, float, str] | None = None
    """The origin, confidence and parent of a decoy that did better than this answer."""
    instrument: str = ""
    precursor_tolerance: str = ""
    """These two are as they were taken from the spectrum."""

    @property
    def applied(self) -> SequenceSettings:
        """Its settings, with what they left to the spectrum."""
        return dataclasses.replace(
            self.settings,
            instrument=self.instrument or self.settings.instrument,
            precursor_tolerance=self.precursor_tolerance or self.settings.precursor_tolerance,
        )


def representative(found: Iterable[Identification]) -> Identification | None:
    """One whose settings stand for all. A locked peptide may have outlived those of its search."""
    return min(found, key=lambda identification: bool(identification.locked), default=None)
