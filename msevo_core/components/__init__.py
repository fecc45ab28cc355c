"""Separating overlaps by their spectra, in GC-MS and diode-array runs."""

from msevo_core.components.analysis import find_components
from msevo_core.components.marks import Mark
from msevo_core.components.result import Component, Match, Separation
from msevo_core.components.settings import ComponentSettings

__all__ = ["Component", "ComponentSettings", "Mark", "Match", "Separation", "find_components"]
