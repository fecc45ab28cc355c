"""The search that some settings ask for."""

import functools

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.biomarkers import committee, mahalanobis, published_committee
from msevo_core.biomarkers.search import Found
from msevo_core.biomarkers.settings import COMMITTEE, MAHALANOBIS, PUBLISHED, PanelSettings
from msevo_core.progress import Monitor

Rule = mahalanobis.Discriminant | committee.Committee


def search(
    values: Floats,
    groups: Ints,
    settings: PanelSettings,
    rng: np.random.Generator,
    monitor: Monitor[Ints] | None = None,
    subjects: Ints | None = None,
    *,
    tune: bool = True,
) -> Found[Rule]:
    """`groups` counts from zero, and has every number up to its highest.

    To `tune` is to choose the size and calibrate the probabilities, which takes most of the time.
    """
    if settings.method == COMMITTEE and settings.engine == PUBLISHED:
        return published_committee.search(values, groups, settings, rng, monitor)
    method = mahalanobis if settings.method == MAHALANOBIS else committee
    owners = np.arange(groups.size) if subjects is None else subjects
    return method.search(values, groups, owners if tune else None, settings, rng, monitor)


@functools.cache
def warm_up(method: str, engine: str) -> None:
    """Compile the kernels, or load them from disk, so that no search's time includes that."""
    rng, settings = (
        np.random.default_rng(0),
        PanelSettings(method=method, engine=engine, generations=2, max_peaks=3),
    )
    values = rng.random((8, 4))
    found = search(values, np.arange(8) % 2, settings, rng)
    for rule in (found.rule, *(make_rule() for make_rule in found.by_size.values())):
        rule.probabilities(values)
