"""Subtracting a blank run from a trace."""

import dataclasses

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.data.trace import Trace
from msevo_core.errors import MsevoError

_LEAST_OVERLAP = 0.25
_UNDER_A_STEP = 0.999
"""So that rounding does not decide about a point that is just one step away."""


def subtract_blank(trace: Trace, blank: Trace) -> Trace:
    """The trace less a blank, which is interpolated linearly onto the trace's x.

    Parameters
    ----------
    trace
        A chromatogram or a profile spectrum.
    blank
        The same measurement without the sample, in the same units, at any sampling.

    Returns
    -------
    Trace
        A trace with the same x, name, units, source and reported peaks, whose `blank` is the blank's source.
        Its y is NaN a sampling step or more beyond the blank's ends, or into a gap in the blank's values.

    Raises
    ------
    MsevoError
        If the units differ, either is centroided, the blank covers under a quarter of the
        trace's points, or a blank has already been subtracted.
    """
    if cause := _mismatch(trace, blank):
        raise _refusal(trace, blank, cause)
    x, y = blank.points()
    # Values at a repeated time are averaged.
    x, places, counts = np.unique(x, return_inverse=True, return_counts=True)
    y = np.bincount(places, y, x.size) / counts
    covered, measured = _covered(trace, blank, x), np.isfinite(trace.x) & np.isfinite(trace.y)
    if np.sum(covered & measured) < max(_LEAST_OVERLAP * measured.sum(), 2):
        raise _refusal(trace, blank, "it covers less than a quarter of that trace")
    difference = np.where(covered, trace.y - np.interp(trace.x, x, y), np.nan)
    return dataclasses.replace(trace, y=difference, blank=blank.source)


def _refusal(trace: Trace, blank: Trace, cause: str) -> MsevoError:
    return MsevoError(f"The blank {blank.label} cannot be subtracted from {trace.label}: {cause}.")


def _mismatch(trace: Trace, blank: Trace) -> str:
    for operand in (trace, blank):
        if operand.centroided:
            return f"{operand.label} is a list of centroids, with no signal between them"
    for axis, unit, other in (("axis", trace.x_unit, blank.x_unit), ("signal", trace.y_unit, blank.y_unit)):
        if unit and other and _spelling(unit) != _spelling(other):
            return f"its {axis} is in {other}, not {unit}"
    # Only one blank can be cited.
    return "" if trace.blank is None else "a blank has already been subtracted from that trace"


def _spelling(unit: str) -> str:
    return unit.casefold().replace("μ", "u")


def _covered(trace: Trace, blank: Trace, known: Floats) -> Mask:
    """Which of the trace's points the blank speaks for, given the rising x at which it has values."""
    if known.size < 2:
        return np.zeros(trace.x.size, dtype=bool)
    edges = np.concatenate(([-np.inf], known, [np.inf]))
    # Each interval between two edges is a gap if it lies beyond an end, or if a value in it is missing.
    gaps = np.zeros(known.size + 1, dtype=bool)
    gaps[[0, -1]] = True
    gaps[np.searchsorted(known, np.setdiff1d(blank.x, known))] = True
    interval = np.searchsorted(known, trace.x)
    with np.errstate(invalid="ignore"):
        distance = np.minimum(trace.x - edges[interval], edges[interval + 1] - trace.x)
    return ~gaps[interval] | (distance < _UNDER_A_STEP * max(_step(known), _step(trace.x)))


def _step(x: Floats) -> float:
    steps = np.diff(np.unique(x[np.isfinite(x)]))
    return float(np.median(steps)) if steps.size else 0.0
