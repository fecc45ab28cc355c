"""The slowly drifting baseline of a long trace."""

from msevo_core.arrays import Floats

_POINTS_PER_WIDTH = 4
# The shortest wave that each estimate follows, in peak widths.
_ROUGH_WAVE = 60.0
_FINE_WAVE = 12.0


def low_ends(y: Floats) -> tuple[float, float]:
    """The lowest values near its two ends, between which a first baseline runs."""
    part = max(y.size // 10, 1)
    return (y[:part].min(), y[-part:].min()) if y.size else (0.0, 0.0)
