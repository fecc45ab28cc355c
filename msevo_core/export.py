"""Results as reports. `save` writes a workbook, or a text file of the main table."""

from msevo_core.alignment.report.alignments import AlignmentReport
from msevo_core.assay.report.concentrations import AssayReport
from msevo_core.biomarkers.report.panels import DiscoveryReport
from msevo_core.biomarkers.report.predictions import PredictionReport
from msevo_core.deconvolution.report.fits import FitReport
from msevo_core.lcms.report.amounts import AmountsReport
from msevo_core.lcms.report.features import FeaturesReport
from msevo_core.sequencing.report.peptides import PeptideReport
from msevo_core.study.report.engines import StudyReport

__all__ = [
    "AlignmentReport",
    "AmountsReport",
    "AssayReport",
    "DiscoveryReport",
    "FeaturesReport",
    "FitReport",
    "PeptideReport",
    "PredictionReport",
    "StudyReport",
]
