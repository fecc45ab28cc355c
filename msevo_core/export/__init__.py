"""Results as tables, for spreadsheets and scripts."""

from msevo_core.export.alignments import export_alignments
from msevo_core.export.amounts import export_amounts, export_features
from msevo_core.export.calibration import export_calibration
from msevo_core.export.fits import export_fits

__all__ = ["export_alignments", "export_amounts", "export_calibration", "export_features", "export_fits"]
