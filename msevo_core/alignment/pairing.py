"""Which peak is which, in a trace with few: every likely pairing is weighed, under each kind of warp.

A few peaks cannot spare one to test a curve on, and almost any two can be made to overlap. So their shapes,
widths and heights count too. Peak by peak, a beam search keeps the likeliest pairings, each with its Gaussian
belief about the warp.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from msevo_core.alignment.models import NONE, SMOOTH, WarpModel, basis_at, models_up_to
from msevo_core.alignment.partners import Partners
from msevo_core.arrays import Floats, Ints

_BEAM, _HOPELESS = 24, 12.0
_SCATTERS = ((0.002, 0.001), (0.04, 0.1), (0.2, 0.15))
"""How far single compounds may stray from the warp: in place, as a share of their width, and in width."""
_CHARGES = {NONE: 0.0, "shift": 1.0, "linear": 1.0, "quadratic": 1.0, SMOOTH: 4.0}
_BEND_LENGTHS, _BEND_SDS = (0.15,), (0.004,)
_SLIGHT = 0.15
_UNPAIRED = -1
_DISTORTED, _DISTORTION = 0.1, (0.1, 0.15)
"""The share of peaks that a neighbour or an overload distorts, and the scatter that this adds."""


@dataclass(frozen=True, eq=False)
class Pairing:
    model: str
    scatter: tuple[float, float]
    evidence: float
    """The logarithm of its odds against the runs being unrelated."""
    choices: Ints
    """For each peak, the number of its partner; negative if it has none."""
    mean: Floats
    covariance: Floats
    """Of the warp's coefficients."""

    @property
    def exact(self) -> bool:
        return self.scatter == _SCATTERS[0]


class Pairings:
    def __init__(self, partners: Sequence[Partners], span: tuple[float, float], flexibility: str) -> None:
        self.partners = [_also_distorted(partner) for partner in partners]
        self._start, self._length = span[0], span[1] - span[0]
        self._rows = [self._rows_of(partner) for partner in self.partners]
        self.all = sorted(
            (
                pairing
                for model in _models(flexibility)
                for scatter in _SCATTERS
                for pairing in self._search(model, scatter)
            ),
            key=lambda pairing: -pairing.evidence,
        )
        self.best = self.all[0]

    def pairs(self) -> list[tuple[Partners, int]]:
        """Each peak that the best pairing has a partner for, and the number of that."""
        return [
            (self.partners[k], choice) for k, choice in enumerate(self.best.choices) if choice != _UNPAIRED
        ]

    def shifts(self, times: Floats) -> Floats:
        return self._basis(times)[:, : self.best.mean.size] @ self.best.mean

    def risks(self, times: Floats, tolerances: Floats | float) -> Floats:
        """At each time, the chance that the best pairing's shift is further off than is tolerated."""
        likely = [pairing for pairing in self.all if pairing.evidence > self.best.evidence - 7.0]
        weights = np.exp([pairing.evidence - self.best.evidence for pairing in likely])
        basis, best, risks = self._basis(times), self.shifts(times), []
        for pairing in likely:
            rows = basis[:, : pairing.mean.size]
            sds = np.sqrt(np.maximum((rows @ pairing.covariance * rows).sum(axis=1), 1e-300))
            apart = rows @ pairing.mean - best
            risks.append(sum(scipy.special.ndtr((side * apart - tolerances) / sds) for side in (1, -1)))
        return weights @ np.array(risks) / weights.sum()

    def misses(self) -> Floats:
        """Of each paired peak of the best pairing, had it been left out."""
        best, misses = self.best, []
        for k in np.flatnonzero(best.choices != _UNPAIRED):
            partners, choice = self.partners[k], best.choices[k]
            rows, noise = self._rows[k][choice, :, : best.mean.size], _noises(partners, best.scatter)[choice]
            left = noise - rows @ best.covariance @ rows.T
            misses.append((noise @ np.linalg.pinv(left) @ (partners.measured[choice] - rows @ best.mean))[0])
        return np.array(misses)

    def _basis(self, times: Floats) -> Floats:
        return basis_at((times - self._start) / self._length)

    def _rows_of(self, partners: Partners) -> Floats:
        """What each coefficient adds to the two measures: partners × 2 × coefficients."""
        step = 1e-3 * self._length
        before, at, after = self._basis(partners.peak.centre + step * np.arange(-1.0, 2.0))
        curvature = (before - 2.0 * at + after) / step**2
        return np.array([at, (after - before) / (2.0 * step)]) + partners.bends[..., np.newaxis] * curvature

    def _search(self, model: WarpModel, scatter: tuple[float, float]) -> list[Pairing]:
        size = np.count_nonzero(model.variances > 1e-12)
        variances = model.variances[:size] * self._length**2
        means, covariances = np.zeros((1, size)), np.diag(variances)[np.newaxis]
        scores, choices = np.array([-_CHARGES[model.name]]), np.zeros((1, 0), dtype=np.int64)
        for seen, (partners, all_rows) in enumerate(zip(self.partners, self._rows, strict=True)):
            rows = all_rows[..., :size]
            # Pairings × partners × …
            shared = rows @ covariances[:, np.newaxis]
            spreads = shared @ rows.swapaxes(1, 2) + _noises(partners, scatter)
            inverses, determinants = _inverted(spreads)
            misses = partners.measured - (rows @ means.T).transpose(2, 0, 1)
            pulls = (inverses @ misses[..., np.newaxis])[..., 0]
            densities = -0.5 * ((pulls * misses).sum(axis=-1) + np.log(determinants)) - math.log(
                2.0 * math.pi
            )
            # Laplace's rule: how many of the peaks the runs share is learnt along the way.
            present = ((choices != _UNPAIRED).sum(axis=1, keepdims=True) + 1.0) / (seen + 2.0)
            options = scores[:, np.newaxis] + np.hstack(
                (np.log(1.0 - present), np.log(present) + densities + partners.odds)
            )
            kept = np.argsort(-options, axis=None, kind="stable")[:_BEAM]
            kept = kept[options.flat[kept] > options.max() - _HOPELESS]
            parents, columns = np.divmod(kept, options.shape[1])
            scores, means, covariances = options.flat[kept], means[parents], covariances[parents]
            choices, paired = np.column_stack((choices[parents], columns - 1)), columns > 0
            cells = parents[paired], columns[paired] - 1
            means[paired] += (pulls[cells][:, np.newaxis] @ shared[cells])[:, 0]
            covariances[paired] -= shared[cells].swapaxes(1, 2) @ inverses[cells] @ shared[cells]
        found = zip(scores, choices, means, covariances, strict=True)
        # A lone peak's width has other causes than a stretch of time.
        fewest = 2 if size > 1 else 0
        return [
            Pairing(model.name, scatter, *state) for state in found if np.sum(state[1] != _UNPAIRED) >= fewest
        ]


def _models(flexibility: str) -> list[WarpModel]:
    """Most drifts are far smaller than the largest, and few peaks cannot make up for too wide a prior."""
    models = models_up_to(flexibility, _BEND_LENGTHS, _BEND_SDS)
    slight = [
        WarpModel(model.name, _SLIGHT**2 * model.variances) for model in models if model.name == "quadratic"
    ]
    return models + slight


def _also_distorted(partners: Partners) -> Partners:
    """Each partner twice: as measured, and as a looser match."""
    return Partners(
        partners.peak,
        measured=np.vstack((partners.measured, partners.measured)),
        covariances=np.vstack((partners.covariances, _noises(partners, _DISTORTION))),
        bends=np.vstack((partners.bends, partners.bends)),
        correlations=np.tile(partners.correlations, 2),
        odds=np.concatenate(
            (partners.odds + math.log(1.0 - _DISTORTED), partners.odds + math.log(_DISTORTED))
        ),
    )


def _noises(partners: Partners, scatter: tuple[float, float]) -> Floats:
    return partners.covariances + np.diag([(scatter[0] * partners.peak.width) ** 2, scatter[1] ** 2])


def _inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverses and determinants of symmetric 2 × 2 matrices."""
    determinants = np.maximum(matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] ** 2, 1e-300)
    adjugates = matrices[..., ::-1, ::-1] * np.array([[1.0, -1.0], [-1.0, 1.0]])
    return adjugates / determinants[..., np.newaxis, np.newaxis], determinants
