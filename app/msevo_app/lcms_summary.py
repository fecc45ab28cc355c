"""A table of amounts in words, for the window and the terminal."""

import numpy as np

from msevo_app.formatting import counted
from msevo_core.lcms import Amounts
from msevo_core.lcms.result import FILLED

MARKS = ("", "", " *", " †")
"""By origin."""
LEGEND = "* filled in, † corrected, – not found."


def summary_of(amounts: Amounts) -> list[str]:
    lines = [f"{counted(len(amounts.compounds), 'feature')} in {counted(len(amounts.names), 'run')}."]
    everywhere = np.isfinite(amounts.raw_areas).all(axis=1)
    if len(amounts.names) > 1 and everywhere.any():
        filled = (amounts.origins == FILLED).sum() / np.isfinite(amounts.raw_areas).sum()
        lines.append(
            f"{everywhere.mean():.0%} are in all runs, with a median CV of "
            f"{np.median(amounts.spreads[everywhere]):.0%}. {filled:.0%} of the values are filled in."
        )
    return lines
