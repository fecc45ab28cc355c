"""Projects never change, so undoing an edit is only going back to the project before it."""

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from msevo_app.faults import shielded
from msevo_core.project import FitItem, Project, RunItem, TraceItem


class _Edit(QUndoCommand):
    def __init__(self, document: "Document", text: str, after: Project, chosen: str | None) -> None:
        super().__init__(text)
        self._document, self._before, self._chosen_before = document, document.project, document.chosen
        self.after, self.chosen = after, chosen

    @shielded
    def redo(self) -> None:
        self._document._become(self.after, self.chosen)

    @shielded
    def undo(self) -> None:
        self._document._become(self._before, self._chosen_before)


class Document(QObject):
    changed = Signal()
    """The project, or the item chosen in it, is another."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project = Project()
        self.chosen: str | None = None
        self.history = QUndoStack(self)
        self._last: _Edit | None = None

    @property
    def trace_item(self) -> TraceItem | None:
        fit = self.project.fits.get(self.chosen or "")
        return self.project.traces.get(fit.trace_id if fit else self.chosen or "")

    @property
    def run_item(self) -> RunItem | None:
        return self.project.runs.get(self.chosen or "")

    @property
    def fit_item(self) -> FitItem | None:
        """The chosen fit, or the chosen trace's latest."""
        chosen = self.chosen or ""
        return self.project.fits.get(chosen) or next(reversed(self.project.fits_of(chosen)), None)

    def choose(self, item_id: str) -> None:
        if item_id != self.chosen:
            self._become(self.project, item_id)

    def edit(self, text: str, project: Project, choose: str | None = None) -> None:
        self._last = _Edit(self, text, project, choose or self.chosen)
        self.history.push(self._last)

    def complete(self, cause: Project | None, text: str, project: Project) -> None:
        """Make this one step with the edit that led to `cause`, if nothing has happened since."""
        if (
            self._last is None
            or self._last.after is not cause
            or self.project is not cause
            or self.history.canRedo()
        ):
            self.edit(text, project)
            return
        self._last.after = project
        if self.history.isClean():
            self.history.resetClean()
        self._become(project, self.chosen)

    def replace(self, project: Project, *, saved: bool = True) -> None:
        self._last = None
        self.history.clear()
        self._become(project, None)
        if not saved:
            self.history.resetClean()

    def _become(self, project: Project, chosen: str | None) -> None:
        old_trace = self.trace_item
        self.project = project
        options = (chosen, self.chosen, old_trace.id if old_trace else None, *project.items)
        items = project.items
        self.chosen = next((key for key in options if key in items), None)
        self.changed.emit()
