"""A fit in one sentence."""

from msevo_app.formatting import counted, plain
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.shapes import SHAPES


def summary_of(fit: Fit) -> str:
    shapes = {SHAPES[peak.shape].label for peak in fit.peaks}
    widths = {cluster.widths for cluster in fit.clusters}
    parts = [counted(len(fit.peaks), "peak")]
    if shapes:
        parts.append(shapes.pop() if len(shapes) == 1 else "shapes by cluster")
    if len(fit.peaks) > 1 and len(widths) == 1:
        parts.append(f"{widths.pop()} widths")
    parts.append("no baseline" if fit.baseline.kind == "none" else f"{fit.baseline.kind} baseline")
    return f"{', '.join(parts)}. RMSE {plain(fit.rmse, 4)}, in {fit.seconds:.2f} s."
