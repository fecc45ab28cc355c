"""The default method: guess from the whole table, refine on matched peaks, and judge the answer."""

import functools
import math

import numpy as np

from msevo_core.alignment.channels import Channels, in_common
from msevo_core.alignment.few_peaks import Paired, pair_peaks
from msevo_core.alignment.guesses import guesses
from msevo_core.alignment.lattice import Lattice, evened, lattice_of, peak_width
from msevo_core.alignment.models import NONE
from msevo_core.alignment.orphans import orphans_side_by_side
from msevo_core.alignment.refinement import Refined, Refiner, bounded
from msevo_core.alignment.result import Finding
from msevo_core.alignment.settings import AlignSettings
from msevo_core.alignment.table import Ambiguity, MatchTable
from msevo_core.alignment.verdict import Verdict, doubting, is_sharp, judge, time_text
from msevo_core.alignment.warp import Anchors, Warp
from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.progress import Monitor
from msevo_core.settings import AUTO

_MOST_CHANNELS = 400
_MOST_WIDTHS = 1000
"""A run with room for more peaks is first searched blurred, as the table grows with the square of that."""
_FEWEST_WIDTHS = 20
_SHARPENING = 3.0
_BLUR_IN_STRAYS = 4.0
_MOST_NODES = 2000
_MANY_PEAKS = 12
# In peak widths.
_SAME_GUESS, _CORRIDOR, _PIN_REACH, _SCATTERED = 0.4, 1.5, 3.0, 0.4


def match_peaks(
    sample: Channels,
    reference: Channels,
    settings: AlignSettings,
    anchors: Anchors,
    rng: np.random.Generator,
    monitor: Monitor[Warp],
) -> Finding:
    reference, sample = _comparable(reference, sample, settings)
    width = reference_width(reference)
    if peak_width(sample) is None:
        return _left_alone(sample, anchors, "It has no peaks: it is blank or flat.")
    search = _Search(reference, sample, settings, anchors, width)
    monitor.begin("Finding the drift", "Mismatch")
    refiner, refined, ambiguity = search.from_blur(search.least_blur, rng, monitor)
    stray = refined.error * refiner.lattice.step
    if not (refiner.lattice.single or monitor.stopped) and _SCATTERED * width < stray < math.inf:
        # Where compounds scatter by their own width, only a blurred table shows their common drift.
        monitor.begin("With blurred peaks", "Mismatch")
        refiner, refined, ambiguity = search.from_blur(_BLUR_IN_STRAYS * stray, rng, monitor)
    lattice, verdict = refiner.lattice, judge(refiner, refined, ambiguity, reference.x_unit)
    follows = lattice.single and settings.flexibility == AUTO
    if lattice.single and not (monitor.stopped or _is_settled(refined, verdict)):
        paired = pair_peaks(reference, sample, lattice, settings)
        if _is_better(paired, refined, verdict, lattice.width) and _keeps(
            anchors, _warp(lattice, paired.refined.shifts), width
        ):
            refined, verdict, follows = paired.refined, paired.verdict, follows and not paired.exact
    if not verdict.usable:
        return _left_alone(sample, anchors, verdict.reason)
    shifts = refiner.following_peaks(refined) if follows else refined.shifts
    warp = _warp(lattice, shifts)
    if lattice.single:
        verdict = doubting(verdict, orphans_side_by_side(lattice, shifts), reference.x_unit)
    # A wrong anchor finds partners that seem to confirm it, so a search without it has a say.
    free = match_peaks(sample, reference, settings, (), rng, Monitor()) if anchors else None
    witnesses = [warp, free.warp] if free and free.trusted else [warp]
    if strained := [at for at, to in anchors if any(abs(witness(at) - to) > width for witness in witnesses)]:
        place = time_text(strained[0], reference.x_unit)
        verdict = Verdict(False, f"The anchor at {place} disagrees with the peaks around it.")
    matches = refined.matches
    in_reference = lattice.time[matches.points]
    return Finding(
        warp=warp.pinned(anchors, _PIN_REACH * width),
        trusted=verdict.trusted,
        reason=verdict.reason,
        model="anchors" if anchors and refined.model == NONE else refined.model,
        channels=len(reference.keys),
        matches=np.column_stack((in_reference + matches.shifts * lattice.step, in_reference)),
        peak_width=width,
        error=refined.error * lattice.step if np.unique(matches.parts).size > 2 else None,
        doubtful=verdict.doubtful,
    )


def reference_width(reference: Channels) -> float:
    if (width := peak_width(reference)) is None:
        raise MsevoError(f"{reference.label} has no peaks, so it cannot be the reference.")
    return width


class _Search:
    def __init__(
        self, reference: Channels, sample: Channels, settings: AlignSettings, anchors: Anchors, width: float
    ) -> None:
        self._runs, self._settings, self._anchors, self._width = (reference, sample), settings, anchors, width
        length = reference.span[1] - reference.span[0]
        needed = [abs(at - to) + _PIN_REACH * width for at, to in anchors]
        self._reach = min(max([settings.max_shift / 100.0 * length, *needed]), length)
        self.least_blur, self._most_blur = (
            max(width, length / _MOST_WIDTHS),
            max(width, length / _FEWEST_WIDTHS),
        )

    def from_blur(
        self, blur: float, rng: np.random.Generator, monitor: Monitor[Warp]
    ) -> tuple[Refiner, Refined, Ambiguity]:
        """Search with the peaks this wide, then sharpen them by steps."""
        blur = min(max(blur, self.least_blur), self._most_blur)
        refiner = self._refiner(blur)
        lattice = refiner.lattice
        pins = np.array([(to - lattice.time[0], at - to) for at, to in self._anchors]) / lattice.step
        table = MatchTable(lattice, pins)
        refined = _best_of(
            guesses(table, rng, monitor, functools.partial(_warp, lattice)), refiner, table, pins
        )
        ambiguity = table.ambiguity(refined.shifts, _CORRIDOR * lattice.width)
        while blur > self._width:
            blur, coarse = max(self._width, blur / _SHARPENING), refiner.lattice
            refiner = self._refiner(blur)
            guess = np.interp(refiner.lattice.time, coarse.time, refined.shifts * coarse.step)
            refined = refiner.refined(guess / refiner.lattice.step)
        return refiner, refined, ambiguity

    def _refiner(self, width: float) -> Refiner:
        """Every search ends at the true width, so that one is kept."""
        return self._sharpest if width == self._width else self._new_refiner(width)

    @functools.cached_property
    def _sharpest(self) -> Refiner:
        return self._new_refiner(self._width)

    def _new_refiner(self, width: float) -> Refiner:
        return Refiner(
            lattice_of(*self._runs, width, self._reach, self._settings), self._settings.flexibility
        )


def _is_settled(refined: Refined, verdict: Verdict) -> bool:
    return verdict.trusted and not verdict.doubtful and len(refined.matches) >= _MANY_PEAKS


def _is_better(paired: Paired, refined: Refined, verdict: Verdict, width: float) -> bool:
    """Only the tallest peaks are paired, so a pairing must hold its own against a curve through more."""
    if not verdict.usable:
        return True
    if paired.convincing:
        return not verdict.trusted or 2 * len(paired.refined.matches) > len(refined.matches)
    return bool(verdict.doubtful) or (len(refined.matches) < _MANY_PEAKS and not is_sharp(refined, width))


def _keeps(anchors: Anchors, warp: Warp, width: float) -> bool:
    return all(abs(warp(at) - to) <= width for at, to in anchors)


def _comparable(reference: Channels, sample: Channels, settings: AlignSettings) -> tuple[Channels, Channels]:
    one, other = (
        in_common(reference, sample) if settings.use_channels else (reference.summed(), sample.summed())
    )
    strengths = np.sqrt(np.ptp(one.values, axis=1)) * np.sqrt(np.ptp(other.values, axis=1))
    rows = np.sort(np.argsort(-strengths, kind="stable")[: min(np.count_nonzero(strengths), _MOST_CHANNELS)])
    one, other = (one.only(rows), other.only(rows)) if rows.size else (reference.summed(), sample.summed())
    return evened(one, settings), evened(other, settings)


def _best_of(starts: list[Floats], refiner: Refiner, table: MatchTable, pins: Floats) -> Refined:
    points, width = refiner.landmarks.points, refiner.lattice.width
    tried: list[Floats] = []
    refinements: list[Refined] = []
    for start in starts:
        if not any(
            np.sum(np.abs(start - earlier)[points] > _SAME_GUESS * width) <= 0.05 * points.size
            for earlier in tried
        ):
            refinements.append(refiner.refined(start))
            tried += [start, refinements[-1].shifts]

    def rank(refined: Refined) -> tuple[int, float]:
        shifts = refined.shifts
        kept = sum(abs(np.interp(at, np.arange(shifts.size), shifts) - shift) < width for at, shift in pins)
        return kept, table.merit(shifts)

    return max(refinements, key=rank)


def _warp(lattice: Lattice, shifts: Floats) -> Warp:
    every = max(round(lattice.width / 3.0), shifts.size // _MOST_NODES, 1)
    nodes = np.linspace(0, shifts.size - 1, shifts.size // every + 2).round().astype(int)
    nodes = np.unique(nodes) if shifts.any() else nodes[[0, -1]]
    return Warp(
        lattice.time[nodes] + bounded(shifts, lattice.reach)[nodes] * lattice.step, lattice.time[nodes]
    )


def _left_alone(sample: Channels, anchors: Anchors, why: str) -> Finding:
    return Finding(
        warp=Warp.through(anchors, sample.span),
        trusted=False,
        reason=f"{why} {'The warp follows the anchors alone.' if anchors else 'It is left alone.'}",
        model="anchors" if anchors else NONE,
    )
