"""An elution profile: the peak engine's split Pearson peak, with a long exponential tail under it.

A profile is a row of genes, in scans. Half widths, the tail and its height are logarithms.
"""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution.kernels.profiles import jacobian
from msevo_core.deconvolution.kernels.shapes.emg import EMG
from msevo_core.deconvolution.kernels.shapes.pearson import PEARSON

GENES = 7
POSITION, LEFT, RIGHT, LEFT_WING, RIGHT_WING, TAIL, TAIL_HEIGHT = range(GENES)
NONE: Floats = np.empty((0, GENES))
_SD_PER_HALF_WIDTH = 0.85


def sketch(position: float, width: float) -> Floats:
    """The usual profile, with this width at half height."""
    return np.array(
        [position, math.log(0.47 * width), math.log(0.5 * width), 0.0, 0.05, math.log(1.3 * width), -3.5]
    )


def widths(genes: Floats) -> Floats:
    return np.exp(genes[..., LEFT]) + np.exp(genes[..., RIGHT])


def differentiate(genes: Floats, x: Floats) -> Floats:
    """For each profile at sorted x: the derivative by each gene, and then the profile itself."""
    tables = np.empty((len(genes), GENES + 1, x.size))
    for row, rows in zip(genes.tolist(), tables, strict=True):
        left, right, tail, height = (math.exp(row[gene]) for gene in (LEFT, RIGHT, TAIL, TAIL_HEIGHT))
        sd = _SD_PER_HALF_WIDTH * left
        peak = jacobian(
            PEARSON, np.array([row[POSITION], 1.0, left, right, row[LEFT_WING], row[RIGHT_WING]]), x
        )
        under = jacobian(EMG, np.array([row[POSITION] + sd, height, sd, tail, 0.0, 0.0]), x)
        rows[POSITION], rows[LEFT] = peak[0] + under[0], peak[2] + sd * under[0] + under[2]
        rows[RIGHT:TAIL], rows[TAIL], rows[TAIL_HEIGHT] = peak[3:], under[3], height * under[1]
        rows[GENES] = peak[1] + rows[TAIL_HEIGHT]
    return tables


def curves(genes: Floats, x: Floats) -> Floats:
    return differentiate(genes, x)[:, GENES]
