"""NIST's certified problems, restated in msevo's parameters and back."""

import math
import re
from pathlib import Path

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.deconvolution import Fit, FitSettings

PROBLEMS = {
    **dict.fromkeys(("Gauss1", "Gauss2", "Gauss3"), FitSettings(shape="gaussian", baseline="exponential")),
    "Eckerle4": FitSettings(shape="gaussian", baseline="none"),
}


def certified(path: Path) -> Floats:
    """A row for each of b1, b2…: its value and its standard deviation."""
    lines = re.findall(r"^\s*b\d+ =(.*)$", path.read_text(encoding="ascii"), re.MULTILINE)
    return np.array([line.split()[-2:] for line in lines], dtype=float)


def as_nist(fit: Fit) -> Floats:
    if fit.baseline.kind == "none":
        # y = b1/b2 · exp(−½((x − b3)/b2)²), so b1 is the area over √2π.
        (peak,) = fit.peaks
        rows = [np.array([peak.area, peak.errors["area"]]) / math.sqrt(2.0 * math.pi)]
        return np.array(rows + [[peak.parameters[name], peak.errors[name]] for name in ("sd", "position")])
    rows = [
        np.array([fit.baseline.parameters[name], fit.baseline.errors[name]]) for name in ("amplitude", "rate")
    ]
    for peak in fit.peaks:
        scales = {"height": 1.0, "position": 1.0, "sd": math.sqrt(2.0)}
        rows += [
            scale * np.array([peak.parameters[name], peak.errors[name]]) for name, scale in scales.items()
        ]
    return np.array(rows)
