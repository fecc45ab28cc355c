"""Where enzymes cut."""

from typing import NamedTuple

import numpy as np

from msevo_core.arrays import Ints, Mask
from msevo_core.sequencing.kernels.tables import LETTERS


class Enzyme(NamedTuple):
    title: str
    after: str = ""
    """The residues that end its peptides."""
    before: str = ""
    """Those that begin them."""
    blocked_by_proline: bool = False


TRYPSIN, NO_ENZYME = "trypsin", "none"
ENZYMES = {
    TRYPSIN: Enzyme("Trypsin", "KR", blocked_by_proline=True),
    "lysc": Enzyme("Lys-C", "K"),
    "argc": Enzyme("Arg-C", "R", blocked_by_proline=True),
    "gluc": Enzyme("Glu-C", "DE", blocked_by_proline=True),
    "chymotrypsin": Enzyme("Chymotrypsin", "FYWL", blocked_by_proline=True),
    "aspn": Enzyme("Asp-N", before="D"),
    "lysn": Enzyme("Lys-N", before="K"),
    NO_ENZYME: Enzyme("None"),
}


def among(kinds: Ints, letters: str) -> Mask:
    return np.array([letter in letters for letter in LETTERS])[kinds]
