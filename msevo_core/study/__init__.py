"""Comparing the engines on one trace, over a grid of their settings."""

from msevo_core.study.analysis import compare_engines
from msevo_core.study.grid import GRIDS, Grid
from msevo_core.study.result import EngineSummary, Study

__all__ = ["GRIDS", "EngineSummary", "Grid", "Study", "compare_engines"]
