"""Standard addition: a sample is calibrated in its own matrix, by portions of it that were spiked."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.assay.calibration import OFF_TARGET
from msevo_core.assay.curves import Curve, fit_curve
from msevo_core.assay.flags import flags_where
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import ADDITION, LINEAR, SAMPLE, CurveSettings
from msevo_core.assay.result import Amount
from msevo_core.errors import MsevoError

_LINE = CurveSettings(model=LINEAR, weighting="uniform")
"""It is extended to a response of zero, which no other form would bear."""


def series_of(injections: Sequence[Injection], compound: str) -> Iterator[tuple[str, list[int]]]:
    """Each spiked sample, and the rows of all its portions."""
    spiked = (row.sample for row in injections if row.type == ADDITION and row.holds(compound))
    for sample in dict.fromkeys(spiked):
        types = (ADDITION, SAMPLE) if sample else (ADDITION,)
        yield sample, [k for k, row in enumerate(injections) if row.sample == sample and row.type in types]


def read_additions(amounts: Sequence[Amount], injections: Sequence[Injection]) -> tuple[Curve, list[Amount]]:
    """Of one sample's portions. Those that were not spiked all get the concentration that the line gives."""
    added = np.array(
        [
            (amount.known or 0.0) * (row.type == ADDITION) / row.factor
            for amount, row in zip(amounts, injections, strict=True)
        ]
    )
    used = [k for k, amount in enumerate(amounts) if amount.response]
    if np.unique(added[used]).size < 2:
        raise MsevoError("its additions need two levels in which its peak is found.")
    curve = fit_curve(added[used], np.array([amounts[k].response for k in used]), _LINE)
    intercept, slope, _ = curve.coefficients.tolist()
    native, gradient = intercept / slope, np.array([1.0, -intercept / slope, 0.0]) / slope
    error = math.sqrt(abs(gradient @ curve.covariance @ gradient))
    found = []
    for amount, injection, spike in zip(amounts, injections, added.tolist(), strict=True):
        total = (amount.response or 0.0) / slope if spike else native
        recovery = 100.0 * (total - native) / spike if spike else None
        if not amount.response:
            found.append(amount)
        elif total <= 0.0:
            found.append(amount.flagged("below_lod"))
        else:
            doubts = {
                "below_lod": total < 3.3 * error,
                "below_loq": total < 10.0 * error,
                "recovery": recovery is not None and abs(recovery - 100.0) > OFF_TARGET,
            }
            found.append(
                dataclasses.replace(
                    amount.flagged(*flags_where(**doubts)),
                    concentration=total * injection.factor,
                    error=error * injection.factor if math.isfinite(error) else None,
                    recovery=recovery,
                )
            )
    return curve, found
