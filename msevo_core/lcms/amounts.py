"""The table of compounds × runs."""

import dataclasses
import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats, Ints, Mask, Records
from msevo_core.data import Sample
from msevo_core.data.samples import BLANK, kind_of
from msevo_core.design.normalising import drift_of, is_wide, normaliser_of
from msevo_core.errors import MsevoError
from msevo_core.formatting import numbered
from msevo_core.lcms.adducts import substances_of
from msevo_core.lcms.doubts import SURE
from msevo_core.lcms.identities import Identity, names_of
from msevo_core.lcms.placement import Placement
from msevo_core.lcms.result import CORRECTED, DETECTED, NOT_FOUND, Features
from msevo_core.lcms.settings import LinkSettings, Normalisation, RowFilter
from msevo_core.lcms.targets import Target
from msevo_core.settings import AUTO
from msevo_core.tolerance import Tolerance

_FEWEST_RATIOS, _LEAST_SHARED = 3, 0.25
"""A run is normalised by default if it has this share of the features that most runs have."""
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
    labels_of_runs: tuple[Sample, ...] = ()
    """Each run's group, subject, batch and order, as far as they were stated."""
    rows: RowFilter = RowFilter()  # noqa: RUF009
    targets: tuple[Target, ...] = ()

    @cached_property
    def samples(self) -> tuple[Sample, ...]:
        """A run that has no group is a blank or a QC if its name says so."""
        given = self.labels_of_runs or [Sample(name) for name in self.names]
        return tuple(
            dataclasses.replace(sample, name=name, group=sample.group or kind_of(name))
            for sample, name in zip(given, self.names, strict=True)
        )

    @cached_property
    def blanks(self) -> Mask:
        blanks = np.array([kind_of(sample.group) == BLANK for sample in self.samples])
        return blanks & ~blanks.all()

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
        return self._steady / self.factors

    @cached_property
    def area_errors(self) -> Floats:
        return self.column("area_error") * self.areas / self.raw_areas

    @cached_property
    def spreads(self) -> Floats:
        """Each compound's coefficient of variation, over the runs that have it."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.nanstd(areas := self.areas[:, ~self.blanks], axis=1, ddof=1) / np.nanmean(areas, axis=1)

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
        return substances_of(self.compounds, times, self.widths, self.polarity, self.links.tolerance)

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
    def widths(self) -> Floats:
        return np.fmax.reduce(self.column("fwhm"), axis=1)

    @cached_property
    def drift(self) -> Floats | None:
        """Runs × compounds, in powers of two, as the QCs show it. None if they cannot, or are not to."""
        return None if self.normalisation.by == "none" else drift_of(self.samples, np.log2(self.raw_areas.T))

    @cached_property
    def _steady(self) -> Floats:
        return self.raw_areas if self.drift is None else self.raw_areas / np.exp2(self.drift.T)

    @cached_property
    def normalised_by(self) -> str:
        if self.normalisation.by != AUTO:
            return self.normalisation.by
        return "median" if (~self.blanks).sum() > 1 and is_wide(self.raw_areas.T[~self.blanks]) else "none"

    @cached_property
    def factors(self) -> Floats:
        """What each run's areas are divided by. Their geometric mean is one."""
        areas, by, scaled = self._steady, self.normalised_by, ~self._unscaled
        if by == "none" or not scaled.any():
            return np.ones(len(self.names))
        if by == "total":
            sizes = np.nansum(areas, axis=0)
        elif by == "standard":
            sizes = areas[self.standard()]
        else:
            shared = areas[self._common].T
            sizes = normaliser_of(shared[scaled], "pqn").factors(shared)
            sizes[np.isfinite(shared).sum(axis=1) < _FEWEST_RATIOS] = np.nan
        for name, size in itertools.compress(zip(self.names, sizes, strict=True), scaled):
            if not size > 0.0:
                lack = "lacks the standard" if by == "standard" else "shares too few features with the others"
                raise MsevoError(
                    f"{name} {lack}, so it cannot be normalised; leave it out, or choose another way."
                )
        return np.where(scaled, sizes / np.exp(np.log(sizes[scaled]).mean()), 1.0)

    @cached_property
    def _common(self) -> Mask:
        runs = np.isfinite(self.raw_areas[:, ~self.blanks])
        runs = runs[:, runs.sum(axis=0) >= _FEWEST_RATIOS]
        return 2 * runs.sum(axis=1) > runs.shape[1]

    @cached_property
    def _unscaled(self) -> Mask:
        """Blanks, and runs with next to no features, have no total or median to be scaled by."""
        empty = np.isin(self.origins, (DETECTED, CORRECTED)).sum(axis=0) < _FEWEST_RATIOS
        if self.normalisation.by == AUTO:
            empty |= (
                np.isfinite(self.raw_areas[self._common]).sum(axis=0) < _LEAST_SHARED * self._common.sum()
            )
        return (self.blanks | (empty & ~empty.all())) & (self.normalised_by in ("total", "median"))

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
            for name in itertools.compress(self.names, self._unscaled & ~self.blanks)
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
