"""The published chromatogram, and the figures that compare two runs."""

import math
from dataclasses import replace

import numpy as np

from msevo_core.alignment.channels import Channels
from msevo_core.alignment.settings import AlignSettings, PublishedSettings
from msevo_core.alignment.warp import Warp
from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.settings import AUTO

_CHANNEL_REACH = 0.6


def scaled_pair(
    sample: Channels, reference: Channels, settings: AlignSettings
) -> tuple[Channels, Channels, str]:
    """Both chromatograms, and which values they sum: if that is left open, those that are most similar."""
    published = settings.published
    if published.values != AUTO or published.saturation_level is None:
        options = ["all" if published.values == AUTO else published.values]
    else:
        options = ["all", "under", "over"]
    pairs = [
        (_scaled(sample, settings, option), _scaled(reference, settings, option), option)
        for option in options
    ]
    # Two chromatograms from which the filter left nothing would be perfectly similar.
    useful = [pair for pair in pairs if np.ptp(pair[0].values) > 0.0 and np.ptp(pair[1].values) > 0.0]
    return min(useful or pairs[:1], key=lambda pair: similarity(pair[0], pair[1], settings) or 0.0)


def similarity(sample: Channels, reference: Channels, settings: AlignSettings) -> float | None:
    one, other = _side_by_side(sample, reference, sample.time, settings)
    return float(np.abs(one - other).mean()) if one.size else None


def correlation(
    sample: Channels, reference: Channels, warp: Warp | None, settings: AlignSettings
) -> float | None:
    """Pearson's correlation of two summed signals; None if one is flat or they hardly overlap."""
    one, other = _side_by_side(
        sample, reference, sample.time if warp is None else warp(sample.time), settings
    )
    if one.size < 3 or min(np.ptp(one), np.ptp(other)) <= 1e-12 * min(np.abs(one).max(), np.abs(other).max()):
        return None
    return float(np.corrcoef(one / np.abs(one).max(), other / np.abs(other).max())[0, 1])


def _side_by_side(
    sample: Channels, reference: Channels, time: Floats, settings: AlignSettings
) -> tuple[Floats, Floats]:
    """At the reference's times, where the sample at these times covers them."""
    kept = settings.compares(reference.time) & (reference.time >= time[0]) & (reference.time <= time[-1])
    return np.interp(reference.time[kept], time, sample.values[0]), reference.values[0, kept]


def _scaled(run: Channels, settings: AlignSettings, which: str) -> Channels:
    kept, level = settings.compares(run.time), settings.published.saturation_level
    values = run.values
    if level is not None and which != "all":
        values = values * (values < level if which == "under" else values >= level)
    scale = _standard(run, settings.published) or np.abs(values[:, kept]).max() or 1.0
    return replace(
        run, time=run.time[kept], values=values.sum(axis=0, keepdims=True)[:, kept] / scale, keys=("sum",)
    )


def _standard(run: Channels, settings: PublishedSettings) -> float | None:
    mz, start, end = settings.standard_mz, settings.standard_from, settings.standard_to
    if mz is None and start is None and end is None:
        return None
    values = run.values[
        :, (run.time >= (start or -math.inf)) & (run.time <= (math.inf if end is None else end))
    ]
    if mz is not None:
        apart = np.array([abs(key - mz) if isinstance(key, float) else math.inf for key in run.keys])
        if apart.min() > _CHANNEL_REACH:
            raise MsevoError(f"{run.label} has no channel at m/z {mz:g} for the internal standard.")
        values = values[apart.argmin()]
    if (height := float(values.max(initial=0.0))) <= 0.0:
        raise MsevoError(f"{run.label} has no signal in the internal standard's window.")
    return height
