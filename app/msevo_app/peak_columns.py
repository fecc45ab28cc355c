"""The columns of a table of peaks, for the window and the terminal alike."""

from msevo_app.formatting import titled
from msevo_core.data import Trace


def peak_headings(trace: Trace) -> dict[str, str]:
    """By the name of the peak's quantity."""
    return {
        "position": titled("Position", trace.x_unit),
        "height": titled("Height", trace.y_unit),
        "area": titled("Area", trace.area_unit),
        "area_percent": "Area %",
        "fwhm": titled("FWHM", trace.x_unit),
        "asymmetry": "Asymmetry",
        "resolution": "Resolution",
    }
