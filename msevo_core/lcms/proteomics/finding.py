"""The rows that a typed m/z, peptide or formula stands for."""

import contextlib
import re
from collections.abc import Mapping

import numpy as np

from msevo_core.arrays import Records
from msevo_core.chemistry import PROTON, formula_of, mass_of
from msevo_core.errors import MsevoError
from msevo_core.lcms.adducts import ADDUCTS
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import WATER, modifications_in, with_fixed
from msevo_core.tolerance import Tolerance


def rows_near(table: Records, mz: float, reach: float) -> list[int]:
    return np.flatnonzero(np.abs(table["mz"] - mz) <= reach).tolist()


def rows_of(
    text: str, table: Records, peptides: Mapping[int, str], polarity: int, tolerance: Tolerance
) -> list[int]:
    """Those whose peptide holds these letters; failing that, the ions of this peptide or formula."""
    if (letters := _letters(text)) and (
        named := [row for row, peptide in peptides.items() if letters in _letters(peptide)]
    ):
        return named
    masses, sign = list[float](), polarity or 1
    with contextlib.suppress(MsevoError):
        typed = peptide_in(text)
        masses += [
            sum(residue.mass for residue in peptide) + WATER
            for peptide in (typed, with_fixed(typed, modifications_in("Carbamidomethyl")))
        ]
    if re.fullmatch(r"([A-Z][a-z]?\d*)+", text) and re.search(r"[a-z\d]", text):
        with contextlib.suppress(KeyError):
            masses += [mass_of(formula_of(text)) + adduct for adduct in (0.0, *ADDUCTS[sign])]
    if not masses:
        raise MsevoError(f"'{text[:60]}' is not an m/z, a peptide or a formula.")
    expected = np.array(masses)[:, np.newaxis] / table["charge"] + sign * PROTON
    return np.flatnonzero(
        (np.abs(expected - table["mz"]) <= 2.0 * tolerance.at(table["mz"])).any(axis=0)
    ).tolist()


def _letters(peptide: str) -> str:
    bare = re.sub(r"\[.*?\]|\(.*?\)+|[-_ ]", "", peptide).upper()
    return bare.replace("I", "L") if bare.isalpha() else ""
