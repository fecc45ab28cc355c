"""The menu bar, and the buttons in its corner."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QMessageBox, QToolBar, QWidget

from msevo_app.desktop import preferences
from msevo_app.theme import MODES
from msevo_app.widgets.enlarging import Enlarger
from msevo_app.window.manual import FIRST_PAGE, Manual
from msevo_app.window.preferences import PreferencesDialog
from msevo_core import __version__

if TYPE_CHECKING:
    from msevo_app.window.main_window import MainWindow

Key = QKeySequence.StandardKey

THEME_KEY = "window/theme"
_ABOUT = (
    f"<h3>msevo {__version__}</h3>"
    "<p>Chromatography and mass spectrometry by evolutionary search.</p>"
    "<p>Free under the MIT licence. It uses Qt under the LGPL; the page Installing in Help says where the "
    "notices of all its parts are.</p>"
)


class Menus(QObject):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._window, self._theme, bar = window, window.services.theme, window.menuBar()
        self.manual: Manual | None = None
        importing, save, export = self._fill_file(bar.addMenu("&File"))
        history = self._fill_edit(bar.addMenu("&Edit"))
        self._fill_view(bar.addMenu("&View"))
        self._analysis = bar.addMenu("&Analysis")
        self._fill_help(bar.addMenu("&Help"))
        self._corner = QToolBar(
            toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon, iconSize=QSize(16, 16)
        )
        self._corner.addActions([importing, save, *history, export])
        bar.setCornerWidget(self._corner)
        window.workspaces.currentChanged.connect(self.refresh)

    def refresh(self) -> None:
        filled = bool(self._window.services.document.project.items)
        commands = self._window.workspace.commands if filled else []
        for action in self._need_content:
            action.setEnabled(filled or self._window.isWindowModified())
        if self._analysis.actions() != commands:
            self._analysis.clear()
            self._analysis.addActions(commands)
        self._analysis.setEnabled(filled and bool(commands))

    def close_manual(self) -> None:
        if self.manual is not None:
            self.manual.close()

    def _fill_file(self, menu: QMenu) -> tuple[QAction, QAction, QAction]:
        window, files, add = self._window, self._window.files, functools.partial(self._add, menu)
        add("&New Project", files.new, Key.New)
        add("&Open Project…", files.ask_to_open, Key.Open)
        self._recent = menu.addMenu("Open &Recent")
        self._recent.aboutToShow.connect(self._fill_recent)
        add("Open the E&xample", files.open_example)
        menu.addSeparator()
        importing = add("&Import…", files.importer.ask_for_files, "Ctrl+I", "import")
        add("Import a &Folder…", files.importer.ask_for_folder, "Ctrl+Shift+I")
        add("Import a &Table, Choosing Columns…", files.importer.ask_for_table)
        add("Import a Table of Samp&les…", files.importer.ask_for_sample_table)
        add("Import a Folder of Sa&mples…", files.importer.ask_for_samples)
        add("&Classify with a Saved Panel…", window.classify)
        menu.addSeparator()
        save = add("&Save", files.save, Key.Save, "content-save-outline")
        save_as = add("Save &As…", files.save_as, "Ctrl+Shift+S")
        one_file = add("Save a Copy as One File…", files.save_as_one_file)
        add("Clean &Up Run Files…", files.clean_up)
        export = add("&Export…", lambda: files.export(window.workspace, False), "Ctrl+E", "export")
        export_all = add(
            "Export A&ll Fits…",
            lambda: files.export(
                window.workspace if window.workspace.page == "components" else window.peaks, True
            ),
            "Ctrl+Shift+E",
        )
        self._need_content = save, save_as, one_file, export, export_all
        menu.addSeparator()
        add("&Quit", window.close, "Ctrl+Q")
        return importing, save, export

    def _fill_edit(self, menu: QMenu) -> list[QAction]:
        window, history = self._window, self._window.services.document.history
        undo, redo = history.createUndoAction(window, "&Undo"), history.createRedoAction(window, "&Redo")
        undo.setShortcuts(Key.Undo)
        redo.setShortcuts([QKeySequence("Ctrl+Y"), QKeySequence("Ctrl+Shift+Z")])
        for action, name in ((undo, "Undo"), (redo, "Redo")):
            action.setIconText(name)
            self._theme.give_icon(action, name.lower())
            menu.addAction(action)
        menu.addSeparator()
        self._add(menu, "&Paste Table", window.files.importer.paste, Key.Paste)
        menu.addSeparator()
        self._add(menu, "Pre&ferences…", lambda: PreferencesDialog(window.services, window).open(), "Ctrl+,")
        return [undo, redo]

    def _fill_view(self, menu: QMenu) -> None:
        window, self._enlarger = self._window, Enlarger()
        self.plots_only = self._add(
            menu, "&Plots Only", lambda: self.enlarge(window.workspace.plot_area), "F11", "chart-line"
        )
        self.table_only = self._add(
            menu, "Ta&ble Only", lambda: self.enlarge(window.workspace.table_area), "F12", "table"
        )
        self._views = QToolBar(
            toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon, iconSize=QSize(14, 14)
        )
        self._views.layout().setContentsMargins(0, 0, 0, 0)  # type: ignore[union-attr]
        for action in (self.plots_only, self.table_only):
            action.setCheckable(True)
            action.setToolTip(f"Fill the window, or go back ({action.shortcut().toString()})")
            self._views.addAction(action)
        window.workspaces.setCornerWidget(self._views)
        window.workspaces.currentChanged.connect(lambda: self.enlarge(None))
        self._fill_themes(menu.addMenu("&Theme"))

    def enlarge(self, widget: QWidget | None) -> None:
        """A press on the button that is down goes back, from a single plot too."""
        alone, workspace = self._enlarger.widget, self._window.workspace if widget else None
        is_table = workspace is not None and widget is workspace.table_area
        back = (
            workspace is not None
            and widget is workspace.plot_area
            and alone not in (None, workspace.table_area)
        )
        self._enlarger.toggle(None if back else widget)
        self.table_only.setChecked(self._enlarger.widget is not None and is_table)
        self.plots_only.setChecked(self._enlarger.widget is not None and not is_table)

    def _fill_themes(self, menu: QMenu) -> None:
        group = QActionGroup(self)
        for mode, label in MODES.items():
            action = group.addAction(self._add(menu, label, functools.partial(self._choose_theme, mode)))
            action.setCheckable(True)
            action.setChecked(mode == self._theme.mode)

    def _fill_help(self, menu: QMenu) -> None:
        self._add(menu, "&Help on This Workspace", self._explain_workspace, "F1")
        self._add(menu, "&Mouse and Keys", lambda: self._open_manual("window", "mouse-and-keys"))
        self._add(menu, "&About msevo", lambda: QMessageBox.about(self._window, "About msevo", _ABOUT))

    def _fill_recent(self) -> None:
        files = self._window.files
        self._recent.clear()
        for path in files.recent():
            self._add(self._recent, str(path).replace("&", "&&"), functools.partial(files.open, [path]))

    def _add(
        self, menu: QMenu, text: str, run: Callable[[], object], keys: Key | str = "", icon: str = ""
    ) -> QAction:
        action = menu.addAction(text)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: run())
        if icon:
            self._theme.give_icon(action, icon)
        return action

    def _choose_theme(self, mode: str) -> None:
        preferences().setValue(THEME_KEY, mode)
        self._theme.choose(mode)

    def _explain_workspace(self) -> None:
        workspace = self._window.workspace
        self._open_manual(workspace.page if workspace.isVisible() else FIRST_PAGE)

    def _open_manual(self, page: str, heading: str = "") -> None:
        self.manual = self.manual or Manual(self._window, self._theme)
        self.manual.show()
        self.manual.turn_to(page, heading)
        self.manual.raise_()
        self.manual.activateWindow()
