"""The scans around a cluster, with each point's weight and all that a channel may do on its own."""

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np
import scipy

from msevo_core.arrays import Floats, Ints
from msevo_core.components import parameters, profiles
from msevo_core.components.clusters import AFTER, BEFORE, Cluster
from msevo_core.components.profiles import POSITION
from msevo_core.components.signals import Signals, low_quantile

_PHASES = 8
"""Profiles are tabled so many times a scan, as each ion is measured at its own moment."""
_DOUBT_OUTSIDE = 0.3
"""Of the signal beyond the core, where peaks may not have been fitted yet."""
_BY_CHANNEL = ("rows", "values", "rise", "weights", "terms", "inverse", "nuisance", "levers")


class Window:
    """The `others` that reach into it keep their profiles, but their spectra are solved afresh."""

    def __init__(self, signals: Signals, cluster: Cluster, others: Sequence[Cluster]) -> None:
        self.detector, self.core, self.width = signals.detector, cluster.core, cluster.width
        places, optical = cluster.genes[:, POSITION], signals.detector.optical
        start = int(max(places.min() - (BEFORE + 1.0) * self.width, 0.0))
        stop = int(min(places.max() + (AFTER + 2.0) * self.width + 2.0, signals.times.size))
        self.span, self.scans = slice(start, stop), np.arange(start, stop, dtype=float)
        varying = np.ptp(signals.values[:, self.span], axis=1)
        self.rows = np.flatnonzero(varying >= min(varying.max(), 1e-300))
        self.values = signals.values[self.rows, self.span]
        low = low_quantile(self.values, 0.2)
        self.rise = np.maximum(self.values - low, 0.0)
        self.inside = (self.scans >= math.floor(self.core[0])) & (self.scans <= math.ceil(self.core[1]))
        variances = signals.variances(self.values)
        if optical:  # A dip would drag the baseline down, and no profile can follow it.
            variances = variances + np.maximum(low - self.values, 0.0) ** 2
        self.weights = 1.0 / np.sqrt(variances + (_DOUBT_OUTSIDE * self.rise * ~self.inside) ** 2)
        self.terms = self._terms(np.abs(low) + np.sqrt(variances.min(axis=1, keepdims=True)))
        gram = self.terms @ self.terms.transpose(0, 2, 1)
        self.inverse = np.linalg.inv(np.linalg.cholesky(gram + np.eye(gram.shape[1])))
        self.nuisance = self.inverse @ self.terms

        channels = signals.channels[self.rows]
        middle = np.average(channels, weights=self.rise[:, self.inside].sum(axis=1) + 1e-300)
        self.levers = (channels - middle) / (np.ptp(signals.channels) or 1.0) * (not optical)
        """By how much of the skew each channel lags."""
        phases = 1 if optical else _PHASES
        self._phases, self._fine = phases, np.arange((start - 1) * phases, (stop + 1) * phases + 1) / phases
        self._table = np.arange(2 * phases + 2)[:, None] + phases * np.arange(stop - start)
        genes = np.vstack([profiles.NONE, *(other.genes for other in others if other is not cluster)])
        reach, places = profiles.widths(genes), genes[:, POSITION]
        self.neighbours = genes[(places > start - 4.0 * reach) & (places < stop + 1.5 * reach)]
        self._fixed = profiles.curves(self.neighbours, self._fine).take(self._table, axis=1)

    def _terms(self, level: Floats) -> Floats:
        """Each at its usual size: first the baseline, then an ion's lag, sharpening and tail."""
        along = np.linspace(-1.0, 1.0, self.scans.size)
        free = 1e3 * (level + self.rise.max(axis=1, keepdims=True))
        terms = [free * np.ones_like(along), level * along]
        if self.detector.optical:
            terms += [level * along**2]
        else:
            decay = math.exp(-1.0 / (1.5 * self.width))
            terms += [
                parameters.LAG * self.width * np.gradient(self.values, axis=1),
                parameters.SHARPENING
                * (self.width / 2.355) ** 2
                * np.pad(np.diff(self.values, 2), ((0, 0), (1, 1))),
                parameters.TAILING
                * (scipy.signal.lfilter([1.0 - decay], [1.0, -decay], self.rise) - self.rise),
            ]
        return np.stack(terms, axis=1) * self.weights[:, None]

    def strongest(self) -> Self:
        """With only the channels that are searched. Of wavelengths, neighbours say the same."""
        strengths, most = ((self.rise * self.weights)[:, self.inside] ** 2).sum(axis=1), parameters.CHANNELS
        chosen: Ints = np.argsort(-strengths)[:most]
        if self.detector.optical:
            chosen = np.flatnonzero(strengths >= 0.01 * strengths.max())
            chosen = chosen[:: -(-chosen.size // most)]
        part = copy.copy(self)
        for name in _BY_CHANNEL:
            setattr(part, name, getattr(self, name)[chosen])
        return part

    def tables(self, genes: Floats, skew: float) -> tuple[Floats, Floats, Floats]:
        """Each channel's phase; and by phase and scan, all profiles and the derivatives of these."""
        tables = profiles.differentiate(genes, self._fine).take(self._table, axis=2)
        phases = (1.0 - skew * self.levers) * self._phases
        return phases, np.concatenate([tables[:, -1], self._fixed]), np.ascontiguousarray(tables[:, :-1])

    def noise_in(self, residuals: Floats) -> Floats:
        """What is left of weighted residuals once each channel has done all that it may."""
        return residuals - np.einsum(
            "cqt,cq->ct", self.nuisance, np.einsum("cqt,ct->cq", self.nuisance, residuals)
        )

    def baseline_in(self, residuals: Floats) -> Floats:
        levels = self.inverse.transpose(0, 2, 1) @ (self.nuisance @ residuals[..., None])
        return (levels * self.terms)[:, : 2 + self.detector.optical].sum(axis=1) / self.weights

    def errors_of(self, curves: Floats) -> Floats:
        """The standard error of the amount of each of these profiles, in each channel."""
        rows = curves * self.weights[:, None]
        along = rows @ self.nuisance.transpose(0, 2, 1)
        gram = rows @ rows.transpose(0, 2, 1) - along @ along.transpose(0, 2, 1)
        gram += np.eye(len(curves)) * (1e-9 * gram + 1e-100)
        return np.sqrt(np.abs(np.linalg.inv(gram).diagonal(axis1=1, axis2=2))).T
