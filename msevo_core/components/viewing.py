"""What is drawn of components, besides their own profiles and spectra."""

import numpy as np
import scipy

from msevo_core.arrays import Floats
from msevo_core.components.result import Component, Separation
from msevo_core.data import Run
from msevo_core.data.spectrum import nominal

_MAIN_CHANNELS, _WIDTHS_SHOWN = 5, 4.0


def baseline_under(times: Floats, total: Floats, found: Separation) -> Floats:
    """What the components leave of the summed signal, smoothed. It is only for them to be drawn on."""
    left = total.copy()
    for component in found.components:
        start, stop = times.searchsorted(component.times[[0, -1]]) + np.array([0, 1])
        left[start:stop] -= np.interp(times[start:stop], component.times, component.profile)
    width = np.median([component.width for component in found.components] or [0.0]) / np.median(
        np.diff(times)
    )
    return scipy.ndimage.median_filter(left, int(np.clip(8.0 * width, 1, 301)), mode="nearest")


def main_traces(run: Run, component: Component, optical: bool) -> tuple[Floats, dict[float, Floats]]:
    """The measured signal around a component in its main channels, the quantifier first."""
    strongest = [] if optical else component.channels[np.argsort(-component.areas)[:_MAIN_CHANNELS]].tolist()
    wanted = [component.quantifier, component.qualifier or component.quantifier, *strongest]
    channels = np.array(list(dict.fromkeys(wanted))[:_MAIN_CHANNELS])
    scans = run.survey_scans()
    scans = scans[np.abs(run.scans["time"][scans] - component.time) <= _WIDTHS_SHOWN * component.width]
    rows = [
        ((x.round(1) if optical else nominal(x)) == channels[:, None]) @ np.nan_to_num(y)
        for x, y in run.each_spectrum(scans)
    ]
    return run.scans["time"][scans], dict(
        zip(channels.tolist(), np.reshape(rows, (-1, channels.size)).T, strict=True)
    )


def looks_like_gcms(run: Run) -> bool:
    """Electron impact is scanned from masses that electrospray does not reach, and makes no MS/MS scans."""
    scans = run.survey_scans()
    if run.has_fragments or run.points.missing:
        return False
    return bool(run.spectrum(int(scans[run.scans["total"][scans].argmax()])).mz.min(initial=np.inf) < 48.0)
