"""Masses, isotopes and amino acids."""

import math
import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from msevo_core.arrays import Floats

Formula = Mapping[str, float]

PROTON = 1.007276467

# The lightest isotope's mass, and the abundances at each further mass number (IUPAC).
_ELEMENTS = {
    "H": (1.007825032, (0.999885, 0.000115)),
    "C": (12.0, (0.9893, 0.0107)),
    "N": (14.003074004, (0.99636, 0.00364)),
    "O": (15.994914620, (0.99757, 0.00038, 0.00205)),
    "S": (31.972071174, (0.9499, 0.0075, 0.0425, 0.0, 0.0001)),
    "F": (18.998403163, (1.0,)),
    "Na": (22.989769282, (1.0,)),
    "Si": (27.976926535, (0.92223, 0.04685, 0.03092)),
    "P": (30.973761998, (1.0,)),
    "K": (38.963706486, (0.932581, 0.000117, 0.067302)),
    "I": (126.9044719, (1.0,)),
    "Cl": (34.96885268, (0.7576, 0.0, 0.2424)),
    "Br": (78.9183376, (0.5069, 0.0, 0.4931)),
}
_AVERAGINE = {"C": 4.9384, "H": 7.7583, "N": 1.3577, "O": 1.4773, "S": 0.0417}
"""Senko, Beu and McLafferty (1995)."""
_RESIDUES = (
    "G C2H3NO, A C3H5NO, S C3H5NO2, P C5H7NO, V C5H9NO, T C4H7NO2, C C3H5NOS, L C6H11NO, I C6H11NO, "
    "N C4H6N2O2, D C4H5NO3, Q C5H8N2O2, K C6H12N2O, E C5H7NO3, M C5H9NOS, H C6H7N3O, F C9H9NO, "
    "R C6H12N4O, Y C9H9NO2, W C11H10N2O"
)


def formula_of(text: str) -> Counter[str]:
    atoms: Counter[str] = Counter()
    for element, count in re.findall(r"([A-Z][a-z]?)(\d*)", text):
        atoms[element] += int(count or 1)
    return atoms


RESIDUES = {entry[0]: formula_of(entry[2:]) for entry in _RESIDUES.split(", ")}


def peptide_formula(sequence: str) -> Counter[str]:
    return sum((RESIDUES[letter] for letter in sequence), formula_of("H2O"))


def mass_of(formula: Formula) -> float:
    """Monoisotopic."""
    return math.fsum(_ELEMENTS[element][0] * count for element, count in formula.items())


def averagine(mass: float) -> dict[str, float]:
    """The formula of an average peptide of this mass."""
    units = mass / mass_of(_AVERAGINE)
    return {element: units * count for element, count in _AVERAGINE.items()}


def isotope_pattern(formula: Formula, count: int) -> Floats:
    """The shares of M, M+1 and so on. Only the halogens need whole numbers of atoms."""
    size = max(128, 2 * count)
    powers = (np.fft.rfft(_ELEMENTS[element][1], size) ** atoms for element, atoms in formula.items())
    return np.maximum(np.fft.irfft(math.prod(powers, start=np.ones(size // 2 + 1)))[:count], 0.0)
