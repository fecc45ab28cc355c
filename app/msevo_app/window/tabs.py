"""The workspaces' tabs. Each workspace is built when it is first needed, so that the window opens sooner."""

import functools
import importlib
import pkgutil
from typing import TypeVar

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from msevo_app import workspaces
from msevo_app.workspaces.base import Services, Workspace

Kind = TypeVar("Kind", bound=Workspace)


@functools.cache
def workspace_types() -> dict[str, type[Workspace]]:
    """By the name of their package, in the order of their tabs."""
    found = {}
    for package in pkgutil.iter_modules(workspaces.__path__):
        if package.ispkg:
            module = importlib.import_module(f"{workspaces.__name__}.{package.name}.workspace")
            (found[package.name],) = (
                kind for kind in Workspace.__subclasses__() if kind.__module__ == module.__name__
            )
    return dict(sorted(found.items(), key=lambda named: named[1].place))


class WorkspaceTabs(QTabWidget):
    built = Signal(object)

    def __init__(self, services: Services, kinds: list[type[Workspace]]) -> None:
        super().__init__(documentMode=True)
        self._services, self._kinds = services, kinds
        for kind in kinds:
            self.addTab(QWidget(), kind.title)
        self.currentChanged.connect(self._visit)

    @property
    def current(self) -> Workspace:
        return self.of(self._kinds[self.currentIndex()])

    def of(self, kind: type[Kind]) -> Kind:
        index = self._kinds.index(kind)
        if isinstance(page := self.widget(index), kind):
            return page
        workspace, current, enabled = kind(self._services), self.currentIndex(), self.isTabEnabled(index)
        self.built.emit(workspace)
        with QSignalBlocker(self):
            self.insertTab(index, workspace, kind.title)
            self.setCurrentIndex(current if current <= index else current + 1)
            self.removeTab(index + 1)
            self.setTabEnabled(index, enabled)
        if page is not None:
            page.deleteLater()
        return workspace

    def follow_choice(self) -> None:
        """Bring forward a workspace that can show the chosen item, and disable those that are of no use."""
        project, chosen = self._services.document.project, self._services.document.chosen
        if not project.items:
            return
        able = [index for index, kind in enumerate(self._kinds) if chosen and kind.can_show(project, chosen)]
        opening = [index for index in able if self._kinds[index].opens_for(project, chosen or "")]
        if opening and self.currentIndex() not in able:
            self.setTabEnabled(opening[0], True)
            self.setCurrentIndex(opening[0])
        for index, kind in enumerate(self._kinds):
            self.setTabEnabled(index, any(kind.can_show(project, key) for key in project.items))
        self.of(self._kinds[self.currentIndex()])

    def _visit(self, index: int) -> None:
        """A workspace that cannot show the chosen item gets the first that it can."""
        document, kind = self._services.document, self._kinds[index]
        if index >= 0 and not kind.can_show(document.project, document.chosen or ""):
            able = (key for key in document.project.items if kind.can_show(document.project, key))
            document.choose(next(able, document.chosen or ""))
        self.of(kind)
