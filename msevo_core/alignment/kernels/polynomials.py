"""The published fitness."""

import math

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.compiled import kernel


@kernel
def rms_errors(
    genomes: Floats, time: Floats, start: Floats, sample: Floats, base: Floats, rate: float
) -> Floats:
    """The RMSE between the sample and the base run at `start` + polynomial(`time`).

    The base run has `rate` points to a unit of time, begins at zero, and holds its value beyond its ends.
    A warp that is not increasing gets infinity.
    """
    errors, warped = np.empty(len(genomes)), np.empty(time.size)
    last = base.size - 1.000001
    for member in range(len(genomes)):
        warped[:] = genomes[member, -1]
        for power in range(genomes.shape[1] - 2, -1, -1):
            coefficient = genomes[member, power]
            for j in range(time.size):
                warped[j] = warped[j] * time[j] + coefficient
        falls = 0
        for j in range(1, time.size):
            falls += start[j] + warped[j] <= start[j - 1] + warped[j - 1]
        if falls:
            errors[member] = np.inf
            continue
        squares = 0.0
        for j in range(time.size):
            place = min(max((start[j] + warped[j]) * rate, 0.0), last)
            at = np.uint32(place)
            miss = base[at] + (place - at) * (base[at + np.uint32(1)] - base[at]) - sample[j]
            squares += miss * miss
        errors[member] = math.sqrt(squares / time.size)
    return errors
