"""Results as tables, for spreadsheets and scripts."""

from msevo_core.export.calibration import export_calibration
from msevo_core.export.fits import export_fits

__all__ = ["export_calibration", "export_fits"]
