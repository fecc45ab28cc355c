"""Scores that need no reference areas: a repeat injection gives the same ones, and an addition its own."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
from scipy.signal import peak_widths

from benchmarks.scoring.chromatograms import MAIN, Found, Listing, real_overlaps
from msevo_core.arrays import Floats

Measure = Callable[[Floats, Floats], Found]
"""Its peaks may also have an `error`, and say whether they are `flagged`."""

_CLEAR = 100.0
"""In noise. The noise alone moves the area of such a peak by much less than 1%."""
_MOVED, _GROSS, _RECOVERED = 0.02, 0.1, 0.05
_ADDITIONS, _PLACES_TRIED = 6, 400


class RunScore:
    def __init__(self, x: Floats, y: Floats, table: Listing) -> None:
        self.x, self.y, self.table = x, y, table
        quiet = np.quantile([np.std(bends) for bends in np.array_split(np.diff(y, 2), 20)], 0.25)
        self.noise = max(float(quiet) / np.sqrt(6.0), 1e-7 * np.ptp(y))
        analytes = table[table["solvent"] == 0]
        main = analytes[analytes["area"] >= MAIN * analytes["area"].sum()]
        self.clear = main[main["area"] / main["fwhm_min"] >= _CLEAR * self.noise]

    def counts(self, measure: Measure) -> Counter[str]:
        """They can be summed over runs."""
        before, counts = self._clear_peaks(measure(self.x, self.y)), Counter[str]()
        for x, y in self.repeats():
            for first, second in zip(before, self._clear_peaks(measure(x, y)), strict=True):
                counts.update(_verdicts(first, second) if first else ())
        for y, time, width, area in self.additions():
            found = measure(self.x, y)
            pairs = zip(before, self._clear_peaks(found), strict=True)
            counts["added"] += 1
            counts["recovered"] += _change({"area": area}, _largest_near(found, time, width)) <= _RECOVERED
            counts["disturbing"] += any(_change(first, second) > _MOVED for first, second in pairs if first)
        return counts

    def repeats(self) -> Iterator[tuple[Floats, Floats]]:
        """With twice the noise's variance, in two draws; cropped; at half the rate; and on a drift."""
        x, y, times, widths = self.x, self.y, self.table["time_min"], self.table["fwhm_min"]
        for draw in np.random.default_rng(x.size).normal(0.0, self.noise, (2, x.size)):
            yield x, y + draw
        busy = np.clip(((times - 6.0 * widths).min(), (times + 10.0 * widths).max()), x[0], x[-1])
        start, end = 0.5 * (busy + x[[0, -1]])
        if (kept := (start <= x) & (x <= end)).sum() < x.size - 5:
            yield x[kept], y[kept]
        if widths.min() >= 8.0 * np.median(np.diff(x)):
            yield 0.5 * (x[:-1:2] + x[1::2]), 0.5 * (y[:-1:2] + y[1::2])
        yield x, y + np.interp(x, x[[0, -1]], (0.0, 0.05 * np.median(self.table["area"] / widths)))

    def additions(self) -> Iterator[tuple[Floats, float, float, float]]:
        """The signal with a small copy of its largest lone peak; and the time, width and area of the copy."""
        x, y, lone = self.x, self.y, next(real_overlaps(self.x, self.y, self.table, most=1), None)
        if lone is None or not self.clear.size:
            return
        times, peak, (area,) = lone
        apex = int(peak.argmax())
        width = float(peak_widths(peak, [apex])[0][0] * np.median(np.diff(times)))
        height = max(0.1 * np.median(self.clear["area"] / self.clear["fwhm_min"]), _CLEAR * self.noise)
        span = self.table["time_min"].min(), x[-1] - 8.0 * width
        places = np.random.default_rng(x.size + 1).uniform(*span, _PLACES_TRIED).tolist()
        free = (place for place in places if self._is_free(place, width, height))
        for place in itertools.islice(free, _ADDITIONS):
            copy = np.interp(x, times - times[apex] + place, peak, 0.0, 0.0)
            yield y + height / peak[apex] * copy, place, width, height / peak[apex] * area

    def _is_free(self, time: float, width: float, height: float) -> bool:
        """Three widths from every listed peak, on a baseline that is nearly straight."""
        near = np.abs(self.table["time_min"] - time) < 3.0 * np.maximum(self.table["fwhm_min"], width)
        levels = np.interp(time + width * np.linspace(-2.0, 2.0, 17), self.x, self.y)
        bend = np.abs(levels - np.linspace(levels[0], levels[-1], levels.size)).max()
        return not near.any() and bend < 0.02 * height

    def _clear_peaks(self, found: Found) -> list[dict[str, float] | None]:
        return [_largest_near(found, row["time_min"], row["fwhm_min"]) for row in self.clear]


def _largest_near(found: Found, time: float, width: float) -> dict[str, float] | None:
    near = (peak for peak in found if abs(peak["position"] - time) <= 0.5 * width)
    return max(near, key=lambda peak: peak["area"], default=None)


def _change(first: dict[str, float], second: dict[str, float] | None) -> float:
    return float(abs(second["area"] / first["area"] - 1.0)) if second else 1.0


def _verdicts(first: dict[str, float], second: dict[str, float] | None) -> Iterator[str]:
    yield "compared"
    if (change := _change(first, second)) <= _MOVED:
        return
    yield from ("moved", "gross") if change > _GROSS else ("moved",)
    both = [first, second] if second else [first]
    if change * abs(first["area"]) <= 2.0 * np.linalg.norm([peak.get("error", 0.0) for peak in both]):
        yield "within_errors"
    if any(peak.get("flagged") for peak in both):
        yield "flagged"
