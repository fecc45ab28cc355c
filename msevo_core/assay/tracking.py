"""Following the peaks of a series from one injection to the next, as their times drift."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from msevo_core.deconvolution import Peak

_REACH, _MOST_WIDER = 0.6, 3.0
"""In widths, beyond where the neighbours' drifts could have put a peak; and a ratio of widths."""
_UNKNOWN_DRIFT = 0.025
"""Of a time, in an injection without the main peak, such as a blank."""
_ANCHORING = 20.0
"""The signal-to-noise ratio from which a peak shows its neighbours the drift."""


@dataclass(eq=False)
class Track:
    """One substance. Its time is that of the series, at which the main peak has its usual time."""

    time: float
    width: float
    peaks: dict[int, Peak] = field(default_factory=dict)
    """By injection."""
    slack: tuple[float, float] = (0.0, 0.0)
    """How much earlier or later its time may be, as the drift of its first peak was not known."""


class Drift:
    """Between an injection's times and the series'. Beyond its anchors it grows in proportion to the time."""

    def __init__(self, time: float, usual: float) -> None:
        self._times, self._usual = [time], [usual]

    def add(self, time: float, usual: float) -> None:
        if (place := bisect.bisect(self._times, time)) == bisect.bisect(self._usual, usual):
            self._times.insert(place, time)
            self._usual.insert(place, usual)

    def in_series(self, time: float) -> float:
        return _through(time, self._times, self._usual)

    def in_injection(self, usual: float) -> float:
        return _through(usual, self._usual, self._times)

    def bounds(self, time: float) -> tuple[float, float]:
        """Where it may be in the series. A gradient's late peaks, and the solvent front, may not drift at
        all."""
        place = bisect.bisect(self._times, time)
        shifts = [self._usual[k] - self._times[k] for k in (place - 1, place) if 0 <= k < len(self._times)]
        shifts += [self.in_series(time) - time, *[0.0] * (len(shifts) < 2)]
        return time + min(shifts), time + max(shifts)


def _through(time: float, given: Sequence[float], wanted: Sequence[float]) -> float:
    end = 0 if time < given[0] else -1 if time > given[-1] else None
    if end is None:
        return float(np.interp(time, given, wanted))
    return time * wanted[end] / given[end] if given[end] > 0.0 else time + wanted[end] - given[end]


def tracks_of(
    peaks: Mapping[int, Sequence[Peak]], mains: Mapping[int, Peak], usual: float
) -> tuple[list[Track], dict[int, Drift]]:
    """The first is the main peak's, whose time in the series is `usual`. Both mappings are by injection."""
    tracks, drifts = [Track(usual, float(np.median([main.fwhm for main in mains.values()])), dict(mains))], {}
    # The most typical injections come first, and in each the tallest peaks, which then guide the small ones.
    for row in sorted(
        peaks,
        key=lambda row: (
            (round(abs(mains[row].position - usual), 9), mains[row].position)
            if row in mains
            else (np.inf, 0.0)
        ),
    ):
        drift = drifts[row] = Drift(mains[row].position if row in mains else usual, usual)
        times, widths = np.array([(track.time, track.width) for track in tracks]).T
        earliest, latest = times + np.array([track.slack for track in tracks]).T
        free = np.arange(len(tracks)) > 0
        for peak in sorted(
            (peak for peak in peaks[row] if peak is not mains.get(row)), key=lambda peak: -abs(peak.height)
        ):
            (low, high), expected, reach = (
                drift.bounds(peak.position),
                drift.in_series(peak.position),
                np.maximum(widths, peak.fwhm),
            )
            if row not in mains:
                low, high = (
                    min(low, (1.0 - _UNKNOWN_DRIFT) * expected),
                    max(high, (1.0 + _UNKNOWN_DRIFT) * expected),
                )
            unlike = np.abs(np.log(widths / peak.fwhm))
            fits = (
                free
                & (np.maximum(low - latest, earliest - high) < _REACH * reach)
                & (unlike < np.log(_MOST_WIDER))
            )
            if not fits.any():
                tracks.append(Track(expected, peak.fwhm, {row: peak}, (low - expected, high - expected)))
                continue
            best = int(np.where(fits, np.abs(times - expected) / reach + unlike, np.inf).argmin())
            tracks[best].peaks[row], free[best] = peak, False
            if (peak.signal_to_noise or 0.0) > _ANCHORING and "shoulder" not in peak.flags:
                drift.add(peak.position, tracks[best].time)
    return [tracks[0], *_merged(tracks[1:])], drifts


def _merged(tracks: Sequence[Track]) -> list[Track]:
    """Two at one time that few injections have both of are one, whose width was measured differently."""
    kept: list[Track] = []
    for track in sorted(tracks, key=lambda track: track.time):
        alike = (
            other
            for other in kept[:-4:-1]
            if track.time - other.time < max(track.width, other.width) and _take_turns(track, other)
        )
        if (same := next(alike, None)) is None:
            kept.append(track)
        else:
            same.peaks |= {
                row: peak
                for row, peak in track.peaks.items()
                if row not in same.peaks or abs(peak.area) > abs(same.peaks[row].area)
            }
    return kept


def _take_turns(one: Track, other: Track) -> bool:
    both = one.peaks.keys() & other.peaks.keys()
    return 2 * len(both) < min(len(one.peaks), len(other.peaks))
