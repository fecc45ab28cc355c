"""Separating overlapping peaks."""

from msevo_core.deconvolution.analysis import deconvolve, propose_peaks, refit
from msevo_core.deconvolution.model.baselines import Baseline
from msevo_core.deconvolution.model.constraints import BaselineSetup, Mark, Parameter, PeakSetup
from msevo_core.deconvolution.model.shapes import Peak
from msevo_core.deconvolution.result import Fit, LeftOut, Model, PeakSum
from msevo_core.deconvolution.settings import DetectionSettings, FitSettings

__all__ = [
    "Baseline",
    "BaselineSetup",
    "DetectionSettings",
    "Fit",
    "FitSettings",
    "LeftOut",
    "Mark",
    "Model",
    "Parameter",
    "Peak",
    "PeakSetup",
    "PeakSum",
    "deconvolve",
    "propose_peaks",
    "refit",
]
