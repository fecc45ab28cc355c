"""The other models of the chosen peak's cluster, each one click from being adopted."""

import functools

from msevo_app.jobs.runner import Job, JobRunner
from msevo_app.widgets.cells import Cell
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.peaks.results import Edit
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.runners_up import RunnerUp, runners_up
from msevo_core.formatting import listed, plain

_HEADINGS = ("", "Peaks in the cluster", "Shape", "Score", "Against the fit", "Positions", "Model areas")
_SCORE = "χ², plus a cost for each peak and parameter. Lower is better, and a gap under 10 is small."


class RunnersUpTable(TableView):
    def __init__(self, reading: JobRunner, edit: Edit) -> None:
        super().__init__("Runners-up")
        self._reading, self._edit = reading, edit
        self._asked: tuple[object, ...] = ()
        self._job: Job | None = None

    def show_cluster(self, trace: Trace, fit: Fit | None, peak: int | None) -> None:
        """Without a chosen peak, it is the largest one's."""
        if self._asked == (asked := (fit, peak)):
            return
        self._asked = asked
        if self._job is not None:
            self._reading.abandon(self._job)
        if fit is None or not fit.peaks:
            self._say("Press Fit first.")
            return
        if peak is None:
            peak = max(range(len(fit.peaks)), key=lambda index: abs(fit.peaks[index].area))
        self._say(f"Trying other models around peak {peak + 1}…")
        self._job = Job("Trying other models", lambda _: runners_up(trace, fit, peak), self._show, self._say)
        self._reading.start(self._job)

    def _say(self, sentence: str) -> None:
        self.fill([""], [[Cell(sentence)]])

    def _show(self, found: list[RunnerUp]) -> None:
        if found:
            self.fill(_HEADINGS, [self._row(model, found[0]) for model in found])
        else:
            self._say("There is no other model: the peak was only integrated, or is too faint.")

    def _row(self, model: RunnerUp, fitted: RunnerUp) -> list[Cell]:
        adopt = functools.partial(self._edit, "Adopt Runner-up", lambda _: model.settings)
        gap = model.score - fitted.score
        return [
            Cell("The fit")
            if model is fitted
            else Cell("▸ Adopt", tip="Click to fit this model.", pressed=adopt),
            Cell(str(len(model.peaks)), len(model.peaks)),
            Cell(listed(SHAPES[peak.shape].label for peak in model.peaks)),
            Cell(f"{model.score:.1f}", model.score, tip=_SCORE),
            Cell(f"{gap:+.1f}", gap, tip=_SCORE),
            Cell("; ".join(plain(peak.position) for peak in model.peaks)),
            Cell("; ".join(plain(peak.area, 3) for peak in model.peaks)),
        ]
