"""A workspace's tools and commands. All are in the Analysis menu, and those with an icon on the bar."""

import functools
from collections.abc import Callable, Mapping
from typing import TypeVar

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QToolBar

from msevo_app.desktop import ask_what_to_open, ask_where_to_save
from msevo_app.theme import Theme
from msevo_core import MsevoError
from msevo_core.settings import Settings

Kind = TypeVar("Kind", bound=Settings)


class CommandBar(QToolBar):
    failed = Signal(str)

    def __init__(
        self, theme: Theme, tools: Mapping[str, tuple[str, str]], use: Callable[[str], None]
    ) -> None:
        """Each tool has an icon and a hint. One at a time has the mouse."""
        super().__init__(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon, iconSize=QSize(16, 16))
        self._theme = theme
        self.commands: list[QAction] = []
        self.tools: dict[str, QAction] = {}
        group = QActionGroup(self)
        for number, (name, (icon, hint)) in enumerate(tools.items(), 1):
            tool = self.tools[name] = self.add(
                name, functools.partial(use, name), f"Ctrl+{number}", icon, hint
            )
            group.addAction(tool).setCheckable(True)
        self.addSeparator().setVisible(bool(tools))

    def add(
        self, text: str, run: Callable[[], object], keys: str = "", icon: str = "", tip: str = ""
    ) -> QAction:
        def guarded() -> None:
            try:
                run()
            except MsevoError as error:
                self.failed.emit(str(error))

        action = QAction(text, self)
        action.setShortcut(QKeySequence(keys))
        action.setToolTip(tip)
        action.triggered.connect(guarded)
        self.commands.append(action)
        if icon:
            self._theme.give_icon(action, icon)
            self.addAction(action)
        return action

    def add_settings(
        self, kind: type[Kind], current: Callable[[], Kind | None], use: Callable[[Kind], object]
    ) -> None:
        """The commands that save and load them."""

        def save() -> None:
            settings = current()
            if settings is not None and (
                path := ask_where_to_save(self, "Save Settings", "settings", {"Settings": ".toml"})
            ):
                settings.save(path)

        def load() -> None:
            for path in ask_what_to_open(self, "Load Settings", "Settings (*.toml);;All files (*)"):
                use(kind.load(path))

        self.add("Save Settings…", save)
        self.add("Load Settings…", load)
