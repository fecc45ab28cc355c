"""What a search for a panel gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers.panel import Panel
from msevo_core.biomarkers.settings import BiomarkerSettings
from msevo_core.biomarkers.validation import Validation

_CONTROLS = ("control", "ctrl", "healthy", "normal", "neg", "benign", "wild", "wt", "untreated", "non", "0")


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
class Discovery:
    panel: Panel
    validation: Validation | None
    best_sets: tuple[BestSet, ...]
    recurrences: tuple[Recurrence, ...]
    """The most often chosen first."""
    replicate_scores: tuple[float, ...]
    cases: tuple[str, ...]
    groups: Ints
    values: Floats
    """Cases × the panel's peaks, before their transform."""
    candidates: int
    """How many peaks there were to choose from."""
    skipped: Mapping[str, str]
    """Why samples were not used, by name."""
    warnings: tuple[str, ...]
    settings: BiomarkerSettings
    seed: int
    version: str
    seconds: float
    history: Floats

    @property
    def case_group(self) -> int:
        """The one that sensitivity is about: the last that is not named like a control."""
        others = [k for k, name in enumerate(self.panel.groups) if not name.lower().startswith(_CONTROLS)]
        return others[-1] if others else len(self.panel.groups) - 1

    def components(self) -> tuple[Floats, Floats]:
        """Of the panel's standardised peaks: each case's first two principal components, and their shares."""
        values = self.panel.scaling.apply(self.values)
        values = (values - values.mean(axis=0)) / np.where(
            np.ptp(values, axis=0) > 0.0, values.std(axis=0), 1.0
        )
        left, sizes, _ = np.linalg.svd(np.pad(values, ((0, 0), (0, 1))), full_matrices=False)
        return left[:, :2] * sizes[:2], sizes[:2] ** 2 / max((sizes**2).sum(), 1e-300)
