"""Separating overlapping peaks."""

from msevo_core.deconvolution.analysis import deconvolve, propose_peaks, refit
from msevo_core.deconvolution.baselines import Baseline
from msevo_core.deconvolution.constraints import BaselineSetup, Parameter, PeakSetup
from msevo_core.deconvolution.result import Fit, Model
from msevo_core.deconvolution.settings import DetectionSettings, FitSettings
from msevo_core.deconvolution.shapes import Peak

__all__ = [
    "Baseline",
    "BaselineSetup",
    "DetectionSettings",
    "Fit",
    "FitSettings",
    "Model",
    "Parameter",
    "Peak",
    "PeakSetup",
    "deconvolve",
    "propose_peaks",
    "refit",
]
