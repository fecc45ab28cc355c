"""Projects never change, so undoing an edit is only going back to the project before it."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from msevo_app.faults import shielded
from msevo_core.assay.project.audit import audited
from msevo_core.deconvolution.project.stored import FITS, fits_of
from msevo_core.project import FitItem, Project, RunItem, TraceItem

Update = Callable[[Project], Project]


class State:
    """A place in the history. Results that came in late are added when it is next visited."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self.pending: list[Update] = []

    @property
    def project(self) -> Project:
        while self.pending:
            self._project = self.pending.pop(0)(self._project)
        return self._project

    def settle(self, project: Project) -> None:
        self._project = project


class _Edit(QUndoCommand):
    def __init__(self, document: "Document", text: str, after: State, chosen: str | None) -> None:
        super().__init__(text)
        self._document, self._was_done = document, False
        self._before, self._after = (document.state, document.chosen), (after, chosen)

    @shielded
    def redo(self) -> None:
        self._document._step_to(*self._after, f"Redo {self.text()}" if self._was_done else self.text())
        self._was_done = True

    @shielded
    def undo(self) -> None:
        self._document._step_to(*self._before, f"Undo {self.text()}")


class Document(QObject):
    changed = Signal()
    """The project, or the item chosen in it, is another."""
    selected = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project = Project()
        self.state = State(self.project)
        self.chosen: str | None = None
        self.selection: tuple[str, ...] = ()
        """All that are selected in the tree, the chosen one among them."""
        self.history = QUndoStack(self)
        self._states = [self.state]

    @property
    def trace_item(self) -> TraceItem | None:
        fit = FITS.of(self.project).get(self.chosen or "")
        return self.project.traces.get(fit.trace_id if fit else self.chosen or "")

    @property
    def run_item(self) -> RunItem | None:
        return self.project.runs.get(self.chosen or "")

    @property
    def fit_item(self) -> FitItem | None:
        """The chosen fit, or the chosen trace's latest."""
        chosen = self.chosen or ""
        return FITS.of(self.project).get(chosen) or next(reversed(fits_of(self.project, chosen)), None)

    def choose(self, item_id: str) -> None:
        if item_id != self.chosen:
            self._become(self.state, item_id)

    def select(self, item_ids: tuple[str, ...]) -> None:
        if item_ids != self.selection:
            self.selection = item_ids
            self.selected.emit()

    @property
    def other_traces(self) -> list[TraceItem]:
        """Those that are selected beside the chosen one."""
        project = self.project
        keys = (FITS.of(project)[key].trace_id if key in FITS.of(project) else key for key in self.selection)
        found = (project.traces.get(key) for key in dict.fromkeys(keys))
        return [item for item in found if item is not None and item is not self.trace_item]

    def edit(self, text: str, project: Project, choose: str | None = None) -> None:
        self._states[self.history.index() + 1 :] = [after := State(project)]
        self.history.push(_Edit(self, text, after, choose or self.chosen))

    def complete(self, cause: Project | None, text: str, project: Project) -> None:
        """Make this one step with the edit that led to `cause`, if nothing has happened since."""
        if self.project is not cause or self.history.canRedo() or not self.history.canUndo():
            self.edit(text, project)
        else:
            self.add_since(self.state, lambda _: project)

    def add_since(self, start: State, update: Update) -> None:
        """As if it had been made at `start`, so that Undo and Redo still mean the user's own last steps."""
        first = min(self._states.index(state) for state in (start, self.state) if state in self._states)
        for state in self._states[first:]:
            state.pending.append(update)
        if self.history.cleanIndex() >= first:
            self.history.resetClean()
        self._become(self.state, self.chosen)

    def change_throughout(self, update: Update) -> None:
        """For what is no edit, and so holds whatever is undone."""
        self.add_since(self._states[0], update)

    def replace(self, project: Project, *, saved: bool = True) -> None:
        self._states = [State(project)]
        self.history.clear()
        self._become(self._states[0], None)
        (self.history.setClean if saved else self.history.resetClean)()

    def forget_history(self) -> None:
        self._states = [self.state]
        self.history.clear()

    def amend(self, update: Update) -> None:
        """For the audit trail, which each step carries on to the next, forward or back."""
        self.state.settle(update(self.project))
        self.history.resetClean()
        self._become(self.state, self.chosen)

    def _step_to(self, state: State, chosen: str | None, action: str) -> None:
        if (project := audited(self.project, state.project, action)) is not state.project:
            state.settle(project)
            self.history.resetClean()
        self._become(state, chosen)

    def _become(self, state: State, chosen: str | None) -> None:
        old_trace = self.trace_item
        self.state, self.project = state, (project := state.project)
        options = (chosen, self.chosen, old_trace.id if old_trace else None, *project.items)
        items = project.items
        self.chosen = next((key for key in options if key in items), None)
        self.changed.emit()
