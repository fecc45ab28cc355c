"""Panels of peaks that tell groups of samples apart."""

from typing import TYPE_CHECKING, Any

from msevo_core.biomarkers.analysis import find_panel
from msevo_core.biomarkers.panel import Panel, Prediction
from msevo_core.biomarkers.result import Discovery
from msevo_core.biomarkers.settings import (
    BiomarkerSettings,
    PanelSettings,
    SpectrumSettings,
    TableSettings,
    ValidationSettings,
)

if TYPE_CHECKING:
    from msevo_core.biomarkers.estimators import MahalanobisPanel, StumpCommittee

__all__ = [
    "BiomarkerSettings",
    "Discovery",
    "MahalanobisPanel",
    "Panel",
    "PanelSettings",
    "Prediction",
    "SpectrumSettings",
    "StumpCommittee",
    "TableSettings",
    "ValidationSettings",
    "find_panel",
]


def __getattr__(name: str) -> Any:
    if name not in ("MahalanobisPanel", "StumpCommittee"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        from msevo_core.biomarkers import estimators
    except ModuleNotFoundError as error:
        raise ImportError(f"{name} needs scikit-learn; install msevo with the extra 'estimators'.") from error

    return getattr(estimators, name)
