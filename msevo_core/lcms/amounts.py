"""The table of compounds × runs."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask, Records
from msevo_core.errors import MsevoError
from msevo_core.formatting import numbered
from msevo_core.lcms.adducts import substances_of
from msevo_core.lcms.doubts import SURE
from msevo_core.lcms.identities import Identity, names_of
from msevo_core.lcms.placement import Placement
from msevo_core.lcms.result import CORRECTED, DETECTED, FILLED, NOT_FOUND, Features
from msevo_core.lcms.settings import LinkSettings, Normalisation
from msevo_core.tolerance import Tolerance

_FEWEST_RATIOS = 3
_STANDARD_DOUBT = 0.002
"""In m/z, beyond the tolerance: it is typed to few decimals, and the instrument may be off."""
_STANDARD_WIDTHS = 5.0


@dataclass(frozen=True, eq=False)
class Links:
    """What comparing runs adds to their features."""

    compounds: Records
    cells: Ints
    """Compounds × runs: a row among the run's features, which those in `filled` follow."""
    filled: tuple[Features, ...]
    placements: tuple[Placement, ...]
    tolerance: Tolerance
    warnings: tuple[str, ...]
    settings: LinkSettings
    seed: int
    doubts: Ints
    """Compounds × runs: indices into `DOUBTS`."""


def column_of(features: Sequence[Features], cells: Ints, name: str) -> Floats:
    values = [
        np.append(found.table[name].astype(float), np.nan)[rows]
        for found, rows in zip(features, cells.T, strict=True)
    ]
    return np.column_stack(values)


@dataclass(frozen=True, eq=False)
class Amounts:
    """The areas of the same compounds in several runs. Its matrices are compounds × runs.

    Attributes
    ----------
    names
        Of the runs, in the order of the columns.
    compounds
        A structured array with a row for each, by rising m/z: `mz`, `charge` and aligned `time` (minutes).
    features
        Each run's, including those that were filled in.
    areas, area_errors
        Matrices of normalised areas and their standard errors, in intensity × minutes. NaN where a compound
        was not found.
    origins
        A matrix of indices into `ORIGINS`.
    """

    names: tuple[str, ...]
    compounds: Records
    features: tuple[Features, ...]
    cells: Ints
    """A matrix of rows in each run's feature table, or −1 where there is none."""
    links: Links
    """How the runs were matched to each other."""
    normalisation: Normalisation
    """How the areas are scaled."""
    identities: tuple[Identity, ...] = ()
    """The peptides that are known in the runs."""
    settled: tuple[int, ...] = ()
    """The rows that the user has linked by hand."""

    def column(self, name: str) -> Floats:
        """Compounds × runs, of any column of the features."""
        return column_of(self.features, self.cells, name)

    @cached_property
    def origins(self) -> Ints:
        """Indices into `ORIGINS`."""
        return np.nan_to_num(self.column("origin"), nan=NOT_FOUND).astype(np.int64)

    @cached_property
    def raw_areas(self) -> Floats:
        return self.column("area")

    @cached_property
    def areas(self) -> Floats:
        """Normalised. NaN where a compound was not found."""
        return self.raw_areas / self.factors

    @cached_property
    def area_errors(self) -> Floats:
        return self.column("area_error") / self.factors

    @cached_property
    def spreads(self) -> Floats:
        """Each compound's coefficient of variation, over the runs that have it."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.nanstd(self.areas, axis=1, ddof=1) / np.nanmean(self.areas, axis=1)

    @cached_property
    def doubts(self) -> Ints:
        """Indices into `DOUBTS`. A doubt goes with its feature, until the user corrects or links that."""
        codes = np.zeros(self.cells.shape, np.int64)
        for run, found in enumerate(self.features):
            of_features = np.zeros(len(found) + 1, np.int64)
            of_features[self.links.cells[:, run]] = self.links.doubts[:, run]
            codes[:, run] = of_features[self.cells[:, run]]
        codes[list(self.settled)] = codes[self.origins == CORRECTED] = SURE
        return codes

    @cached_property
    def substances(self) -> Ints:
        """A number for each row, which the charge states and adducts of one substance share."""
        times = np.where(np.isfinite(self.raw_areas), self.column("time"), np.nan)
        return substances_of(self.compounds, times, self._widths, self.polarity, self.links.tolerance)

    @cached_property
    def peptides(self) -> dict[int, list[Identity]]:
        """By row, those that its spectra were identified as, the best supported first."""
        return names_of(self.identities, self.names, self.features, self.cells)

    @property
    def polarity(self) -> int:
        return max((features.polarity for features in self.features), key=abs)

    @cached_property
    def labels(self) -> list[str]:
        """A distinct one for each row."""
        return numbered(
            [f"{mz:.4f} z{charge} {time:.2f} min" for mz, charge, time in self.compounds.tolist()]
        )

    @cached_property
    def _widths(self) -> Floats:
        return np.fmax.reduce(self.column("fwhm"), axis=1)

    @cached_property
    def factors(self) -> Floats:
        """What each run's areas are divided by. Their geometric mean is one."""
        raw, by = self.raw_areas, self.normalisation.by
        if by == "none":
            return np.ones(len(self.names))
        if by == "total":
            sizes = np.nansum(raw, axis=0)
        elif by == "standard":
            sizes = raw[self.standard()]
        else:
            sizes = self._median_ratios()
        scaled = ~self._unscaled
        for name, size in itertools.compress(zip(self.names, sizes, strict=True), scaled):
            if not size > 0.0:
                lack = "lacks the standard" if by == "standard" else "shares too few features with the others"
                raise MsevoError(
                    f"{name} {lack}, so it cannot be normalised; leave it out, or choose another way."
                )
        return np.where(scaled, sizes / np.exp(np.log(sizes[scaled]).mean()), 1.0)

    @cached_property
    def _unscaled(self) -> Mask:
        """Blanks: a run with next to no features has no total or median to be scaled by."""
        empty = np.isin(self.origins, (DETECTED, CORRECTED)).sum(axis=0) < _FEWEST_RATIOS
        return empty & (self.normalisation.by in ("total", "median") and not empty.all())

    @property
    def warnings(self) -> tuple[str, ...]:
        notes = (
            f"{name}: {text}"
            for name, found in zip(self.names, self.features, strict=True)
            for text in found.warnings
        )
        texts = [*notes, *self.links.warnings]
        texts += [
            f"{name} has too few features to be normalised, and is left as it was measured."
            for name in itertools.compress(self.names, self._unscaled)
        ]
        return tuple(texts)

    def standard(self) -> int:
        """The row of the internal standard."""
        mz, time = self.normalisation.standard_mz, self.normalisation.standard_time
        if mz is None:
            raise MsevoError("To normalise by an internal standard, give its m/z.")
        near = np.abs(self.compounds["mz"] - mz) <= self.links.tolerance.at(mz) + _STANDARD_DOUBT
        costs = -np.nansum(self.raw_areas, axis=1)
        if time is not None:
            costs = np.abs(self.compounds["time"] - time)
            near &= costs <= _STANDARD_WIDTHS * np.fmax.reduce(self.column("fwhm"), axis=1)
        if not near.any():
            when = "" if time is None else f" near {time:g} min"
            raise MsevoError(f"No feature has the standard's m/z, {mz:.10g}{when}.")
        return int(np.where(near, costs, np.inf).argmin())

    def _median_ratios(self) -> Floats:
        """By median polish, so that a compound which some runs lack still counts, and does not tilt them."""
        usable = np.isfinite(self.raw_areas) & (self.origins != FILLED)
        logs = np.where(usable, np.log(np.maximum(self.raw_areas, 1e-300)), np.nan)[usable.sum(axis=1) > 1]
        enough = np.isfinite(logs).sum(axis=0) >= _FEWEST_RATIOS
        logs, levels = logs[:, enough], np.zeros(enough.sum())
        logs = logs[np.isfinite(logs).any(axis=1)]
        for _ in range(20 * enough.any()):
            levels = np.nanmedian(logs - np.nanmean(logs - levels, axis=1, keepdims=True), axis=0)
        ratios = np.full(enough.size, np.nan)
        ratios[enough] = np.exp(levels)
        return ratios
