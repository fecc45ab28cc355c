"""What a search for a panel gives."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers.earlier_results import as_first_tested
from msevo_core.biomarkers.panel import Panel
from msevo_core.biomarkers.scaling import scaling_of
from msevo_core.biomarkers.settings import BiomarkerSettings
from msevo_core.biomarkers.validation import Validation
from msevo_core.design.differences import Differences, differences
from msevo_core.design.study import Design, case_over_control


@dataclass(frozen=True)
class BestSet:
    """The best of one size on all the samples. As those chose it too, these figures flatter."""

    peaks: tuple[str, ...]
    errors: int
    separation: float | None = None
    """MD for two groups; for more, 1 / Wilks' Λ − 1."""
    expected_errors: float | None = None
    leave_one_out_errors: int | None = None
    null_p_value: float | None = None


@dataclass(frozen=True)
class Recurrence:
    """How often a peak was chosen. Neighbouring columns that split one peak count as one."""

    name: str
    mz: float | None
    in_splits: float
    in_replicates: float


@dataclass(frozen=True, eq=False)
class PeakMatrix:
    """Every peak that the search could choose from."""

    names: tuple[str, ...]
    values: Floats
    """Cases × peaks, after any normalisation and before the transform. NaN is a missing value."""
    subjects: Ints
    """A number for each case."""
    loadings: Floats | None = None
    """What each case was divided by."""


@dataclass(frozen=True, eq=False)
class Discovery:
    """The result of a search for a biomarker panel. A case is one sample, or one subject's fractions.

    Attributes
    ----------
    panel
        The peaks and the rule that were learned from all cases. It can classify new samples.
    validation
        How well the search does on unseen subjects. None if no splits were asked for, or it was stopped.
    best_sets
        The best set of each size. Their figures are optimistic, as the same cases chose them.
    recurrences
        How often each peak was chosen, the most often first.
    cases
        Their names.
    candidates
        How many peaks there were to choose from.
    skipped
        Why samples were not used, by name.
    warnings
        Sentences on doubts about the panel, and on artefacts in the spectra.
    settings, seed, version
        What is needed to repeat the search. The version is msevo's.
    seconds
        How long it took.
    matrix
        The `names` and `values` of all peaks. None in a result that was stored without them.
    left_out_columns
        Why columns of the table were no candidates, by heading.
    set_aside
        The groups that were not compared, with their numbers of samples.
    design
        The subjects, batches, normalisation and scale that were used. None in a result from before 0.3.
    """

    panel: Panel
    validation: Validation | None
    best_sets: tuple[BestSet, ...]
    recurrences: tuple[Recurrence, ...]
    replicate_scores: tuple[float, ...]
    """The score that each independent repeat of the search reached."""
    cases: tuple[str, ...]
    groups: Ints
    """For each case, an index into `panel.groups`."""
    values: Floats
    """Cases × the panel's peaks, before their transform."""
    candidates: int
    skipped: Mapping[str, str]
    warnings: tuple[str, ...]
    settings: BiomarkerSettings
    seed: int
    version: str
    seconds: float
    history: Floats
    """A row for each generation: its best score and its mean."""
    matrix: PeakMatrix | None = None
    left_out_columns: Mapping[str, str] = field(default_factory=dict)
    set_aside: Mapping[str, int] = field(default_factory=dict)
    design: Design | None = None

    @property
    def case_group(self) -> int:
        """The one that sensitivity is about: as set, or else the last that is not named like a control."""
        return self.panel.groups.index(case_over_control(self.panel.groups, self.settings.case_group)[-1])

    @cached_property
    def differences(self) -> Differences | None:
        """The fold change, p and q of each peak in `matrix`, under the `design`."""
        if self.matrix is None:
            return None
        order = case_over_control(self.panel.groups, self.settings.case_group)
        groups = np.array(list(map(order.index, self.panel.groups)))[self.groups]
        if self.design is None:
            return as_first_tested(self.matrix.values, groups, self.matrix.subjects, order)
        design = dataclasses.replace(self.design, groups=groups)
        return differences(self.matrix.values, design, order, self.matrix.loadings)

    def components(self) -> tuple[Floats, Floats]:
        """Of the panel's standardised peaks: each case's first two principal components, and their shares."""
        return _components(self.panel.scaling.apply(self.values))

    @cached_property
    def overview(self) -> tuple[Floats, Floats] | None:
        """Like `components`, of all peaks. The groups have no say in it, so it does not flatter."""
        if self.matrix is None:
            return None
        return _components(
            scaling_of(values := self.matrix.values, self.panel.scaling.transform).apply(values)
        )


def _components(values: Floats) -> tuple[Floats, Floats]:
    values = (values - values.mean(axis=0)) / np.where(np.ptp(values, axis=0) > 0.0, values.std(axis=0), 1.0)
    left, sizes, _ = np.linalg.svd(np.pad(values, ((0, 0), (0, 1))), full_matrices=False)
    return left[:, :2] * sizes[:2], sizes[:2] ** 2 / max((sizes**2).sum(), 1e-300)
