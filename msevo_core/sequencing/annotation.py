"""Which peaks a peptide explains, for showing. It needs no compiled code."""

from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum
from msevo_core.sequencing.evidence import charges_of, isotope_errors_for
from msevo_core.sequencing.kernels.features import CHARGES, FROM_END, ION_NAMES, SHIFTS
from msevo_core.sequencing.kernels.tables import NEUTRON, PROTON, WATER
from msevo_core.sequencing.peptides import Peptide
from msevo_core.sequencing.settings import SequenceSettings

_PLAIN = ("y", "b", "y²⁺", "b²⁺", "y³⁺", "b³⁺")


@dataclass(frozen=True)
class Ion:
    name: str
    from_end: bool
    plain: bool
    """A b or y ion without a loss."""
    bond: int
    """The number of residues before it."""
    mz: float
    intensity: float
    error: float
    """Measured less calculated, in Da."""


def ions_of(
    peptide: Peptide, mz: Floats, intensity: Floats, charge: int, settings: SequenceSettings
) -> list[Ion]:
    """Each takes the tallest peak within the tolerance that no likelier ion has."""
    sums, tolerance = np.cumsum([residue.mass for residue in peptide]), settings.tolerances[1]
    ions, free = [], intensity.copy()
    for kind, name in enumerate(ION_NAMES):
        for bond in range(1, len(peptide)) if CHARGES[kind] <= charge and "+1" not in name else ():
            mass, number = (
                (sums[-1] - sums[bond - 1], len(peptide) - bond) if FROM_END[kind] else (sums[bond - 1], bond)
            )
            wanted = float((mass + SHIFTS[kind]) / CHARGES[kind] + PROTON)
            low, high = mz.searchsorted((wanted - tolerance.at(wanted), wanted + tolerance.at(wanted)))
            if free[low:high].any():
                peak = low + free[low:high].argmax()
                free[peak] = 0.0
                ions.append(
                    Ion(
                        name=f"{name[0]}{number}{name[1:]}",
                        from_end=bool(FROM_END[kind]),
                        plain=name in _PLAIN,
                        bond=bond,
                        mz=mz[peak],
                        intensity=intensity[peak],
                        error=mz[peak] - wanted,
                    )
                )
    return ions


def precursor_match(
    peptide: Peptide, spectrum: Spectrum, settings: SequenceSettings
) -> tuple[int, float, bool]:
    """The charge that fits best, the precursor's excess in Da, and whether that is within what is allowed."""
    mass, mz = sum(residue.mass for residue in peptide) + WATER, spectrum.precursor_mz or 0.0
    charge = min(charges_of(spectrum), key=lambda z: abs((mz - PROTON) * z - mass))
    excess, slack = (mz - PROTON) * charge - mass, settings.tolerances[0].at(mz) * charge
    return (
        charge,
        excess,
        any(abs(excess - error * NEUTRON) <= slack for error in isotope_errors_for(slack, settings)),
    )
