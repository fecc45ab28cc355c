"""Results as tables, for spreadsheets and scripts."""

from msevo_core.export.alignments import export_alignments
from msevo_core.export.amounts import export_amounts, export_features
from msevo_core.export.calibration import export_calibration
from msevo_core.export.fits import export_fits
from msevo_core.export.panels import export_discovery, export_predictions
from msevo_core.export.peptides import export_peptides
from msevo_core.export.studies import export_study

__all__ = [
    "export_alignments",
    "export_amounts",
    "export_calibration",
    "export_discovery",
    "export_features",
    "export_fits",
    "export_peptides",
    "export_predictions",
    "export_study",
]
