"""A sample set as it is now set up, before any search."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.biomarkers.artefacts import confounding, oddities, of_table, screened
from msevo_core.biomarkers.centroids import sticks
from msevo_core.biomarkers.cohort import Cohort, PeakTable
from msevo_core.biomarkers.kernels.spectra import extremes
from msevo_core.biomarkers.preparing import Prepared
from msevo_core.biomarkers.settings import TableSettings
from msevo_core.biomarkers.summaries import t_statistics
from msevo_core.errors import MsevoError, Stopped


@dataclass(frozen=True, eq=False)
class Preview:
    cohort: Cohort
    table: PeakTable | None = None
    spectra: list[Prepared] = field(default_factory=list)
    """Empty for a ready table."""
    axis: Floats = field(default_factory=lambda: np.zeros(0))
    """m/z, or the numbers of a table's columns."""
    means: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """Groups × axis."""
    statistics: Floats = field(default_factory=lambda: np.zeros(0))
    oddities: dict[int, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def gel(self, low: float, high: float, count: int) -> Floats:
        """Cases × so many even steps of the axis: the highest intensity in each."""
        edges = np.linspace(low, high, count + 1)
        rows = [(spectrum.mz, spectrum.intensity) for spectrum in self.spectra]
        if not rows and self.table is not None:
            values = self.table.values - self.table.values.min(axis=0)
            rows = [(self.axis + 0.5, intensities) for intensities in values / (values.max(axis=0) + 1e-300)]
        cuts = ((y, x.searchsorted(edges)) for x, y in rows)
        inside = (edges[1:] >= self.axis[0] - 0.5) & (edges[:-1] <= self.axis[-1] + 0.5)
        return np.array([extremes(np.ascontiguousarray(y), cut[:-1], cut[1:])[0] for y, cut in cuts]) * inside


def preview_of(cohort: Cohort, settings: TableSettings, tick: Callable[[], object]) -> Preview:
    """What stands in the way of a search is its first warning."""
    warnings, spectra, table = list[str](), [], None
    try:
        if cohort.cases:
            if cohort.samples.values is None:
                cohort.prepared(cohort.recipe(np.arange(len(cohort.cases))), tick)
                cohort = screened(cohort)
                spectra = cohort.prepared(cohort.recipe(np.arange(len(cohort.cases))), tick)
            table = cohort.table(settings)
        warnings += confounding(cohort)
        cohort.check()
        warnings += of_table(cohort, table) if table else ()
    except Stopped:
        raise
    except MsevoError as error:
        warnings.insert(0, str(error))
    if table is not None and table.columns is not None and cohort.centroided:
        axis, values = sticks(table.columns.mz, table.raw)
    elif spectra:
        axis = spectra[0].mz
        values = np.array([np.interp(axis, spectrum.mz, spectrum.intensity) for spectrum in spectra])
    elif table is not None:
        axis, values = np.arange(1.0, len(table.names) + 1.0), table.values
    else:
        return Preview(cohort, warnings=tuple(warnings))
    groups = cohort.groups
    # What stands in for a missing value is not drawn.
    seen = (
        np.isfinite(table.raw) if table is not None and table.columns is None else np.ones(values.shape, bool)
    )
    members = np.eye(groups.max() + 1)[groups].T
    means = members @ (values * seen) / np.where(members @ seen > 0.0, members @ seen, np.nan)
    statistics = t_statistics(values, groups) if groups.any() else np.zeros(axis.size)
    preview = Preview(cohort, table, spectra, axis, means, statistics, oddities(cohort), tuple(warnings))
    preview.gel(0.0, 1.0, 1)  # compiles it here, in the background
    return preview
