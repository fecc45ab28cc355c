"""Whether a warp can be believed. A high correlation is no evidence: a free enough warp gives one anyway."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.alignment.models import NONE
from msevo_core.alignment.refinement import Refined, Refiner
from msevo_core.alignment.stretches import Doubt, doubts_of
from msevo_core.alignment.table import Ambiguity
from msevo_core.arrays import Floats

FEWEST_PEAKS = 4
AMBIGUOUS = "A quite different warp matches the peaks about as well."
BY_CHANCE = "Its peaks match the reference's no better than by chance."
AT_LIMIT = "The warp reaches the largest shift allowed."

# Median misses of the peaks left out, in peak widths. Peaks paired by chance miss by 0.15 or more.
_SHARP, _LOOSE = 0.06, 1.0
_AMBIGUOUS, _AMBIGUOUS_IF_SHARP = 0.86, 0.93
_MOST_UNDECIDED = 0.2
_MOST_IN_DOUBT = 0.4
"""The share of the peaks beyond which the rest of the warp is not believed either."""


@dataclass(frozen=True)
class Verdict:
    trusted: bool
    reason: str
    usable: bool = True
    """False if the warp is no better than chance, so that the run is better left alone."""
    doubtful: tuple[tuple[float, float], ...] = ()
    """The stretches that a trusted warp is not trusted in."""


def time_text(time: float, unit: str, digits: int = 4) -> str:
    return f"{float(f'{time:.{digits}g}'):g} {unit}".rstrip()


def between(start: float, end: float, unit: str) -> str:
    return f"between {time_text(start, '')} and {time_text(end, unit)}"


def _sentence(doubt: Doubt, unit: str) -> str:
    return f"{doubt.cause} {between(doubt.start, doubt.end, unit)}."


def judge(refiner: Refiner, refined: Refined, ambiguity: Ambiguity, unit: str) -> Verdict:
    lattice, matches = refiner.lattice, refined.matches
    error, parts = refined.error / lattice.width, np.unique(matches.parts).size
    sharp = is_sharp(refined, lattice.width)
    miss = refined.error * lattice.step
    if not parts:
        return Verdict(False, "None of its peaks matches one of the reference's.", usable=False)
    if ambiguity.ratio > (_AMBIGUOUS_IF_SHARP if sharp else _AMBIGUOUS):
        return Verdict(False, AMBIGUOUS, usable=sharp)
    if parts < FEWEST_PEAKS:
        # Among many peaks, a few always find a partner.
        chance = 2 * parts < np.unique(refiner.landmarks.parts).size
        return Verdict(False, BY_CHANCE, usable=False) if chance else too_few(parts)
    if np.abs(refined.shifts[matches.points]).max() >= lattice.reach:
        return Verdict(False, AT_LIMIT)
    if error > _LOOSE:
        stray = time_text(miss, unit, 2)
        return Verdict(False, f"Single peaks stray from the warp by {stray}, more than their width.")
    doubts, times = doubts_of(refiner, refined, None if sharp else ambiguity)
    if lattice.single and not sharp and times.size and ambiguity.undecided(times).mean() > _MOST_UNDECIDED:
        # In one trace any peak can pass for another, so the rest may be matched by chance too.
        return Verdict(False, "In much of the run, other peaks match about as well.")
    return by_stretch(doubts, times, refined, miss, unit)


def doubting(verdict: Verdict, doubts: Iterable[Doubt], unit: str) -> Verdict:
    """With those of these doubts that it does not hold already."""
    for doubt in doubts if verdict.trusted else ():
        if not any(start <= doubt.start and doubt.end <= end for start, end in verdict.doubtful):
            reason = f"{_sentence(doubt, unit)} {verdict.reason}"
            verdict = Verdict(
                True, reason, doubtful=tuple(sorted((*verdict.doubtful, (doubt.start, doubt.end))))
            )
    return verdict


def is_sharp(refined: Refined, width: float) -> bool:
    """True if the peaks lie too close to the warp to have been paired by chance."""
    return refined.error < _SHARP * width and np.unique(refined.matches.parts).size >= FEWEST_PEAKS


def too_few(count: int) -> Verdict:
    matching = "one peak matches" if count == 1 else f"{count} peaks match"
    return Verdict(False, f"Only {matching}, too few to check the warp.")


def by_stretch(doubts: Sequence[Doubt], peaks: Floats, refined: Refined, miss: float, unit: str) -> Verdict:
    """Of a warp that has passed every check of the whole. `peaks` and `miss` are times."""
    sentences = [_sentence(doubt, unit) for doubt in doubts]
    in_doubt = sum(np.count_nonzero((peaks >= doubt.start) & (peaks <= doubt.end)) for doubt in doubts)
    if in_doubt > _MOST_IN_DOUBT * peaks.size:
        return Verdict(False, " ".join(sentences))
    count, within = len(refined.matches), time_text(miss, unit, 2)
    if refined.model == NONE:
        sentences.append(f"{count} peaks already agree to {within}, so it is left alone.")
    else:
        sentences.append(f"{count} peaks match, and one left out is placed within {within}.")
    return Verdict(True, " ".join(sentences), doubtful=tuple((doubt.start, doubt.end) for doubt in doubts))
