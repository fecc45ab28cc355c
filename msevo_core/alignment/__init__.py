"""Aligning runs in time."""

from msevo_core.alignment.analysis import align
from msevo_core.alignment.reference import most_central
from msevo_core.alignment.result import Alignment
from msevo_core.alignment.settings import AlignSettings, PublishedSettings
from msevo_core.alignment.warp import Warp

__all__ = ["AlignSettings", "Alignment", "PublishedSettings", "Warp", "align", "most_central"]
