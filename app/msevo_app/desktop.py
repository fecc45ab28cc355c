"""File dialogs and the clipboard, the same way everywhere."""

import functools
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QLocale, QMimeData, QSettings, Qt
from PySide6.QtGui import QGuiApplication, QIcon
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from msevo_core.reports.tables import Table, as_text

Button = QMessageBox.StandardButton

_FOLDER = "files/folder"


@functools.cache
def unseen_application() -> QCoreApplication:
    """For work that shows nothing. Windows needs no display, and off screen it would find no font."""
    if QApplication.instance() is None and sys.platform != "win32":
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    return QApplication.instance() or QApplication(sys.argv[:1])


def preferences() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "msevo", "msevo")


def ask_what_to_open(parent: QWidget, title: str, filters: str, *, many: bool = False) -> list[Path]:
    dialog = _dialog(parent, title, filters.split(";;"))
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles if many else QFileDialog.FileMode.ExistingFile)
    return _answer(dialog)


def ask_for_folder(parent: QWidget, title: str) -> list[Path]:
    dialog = _dialog(parent, title, [])
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    return _answer(dialog)


def ask_where_to_save(parent: QWidget, title: str, stem: str, kinds: Mapping[str, str]) -> Path | None:
    """`kinds` maps descriptions to suffixes. A name that ends in none of them gets the chosen kind's."""
    suffixes = {f"{description} (*{suffix})": suffix for description, suffix in kinds.items()}
    dialog = _dialog(parent, title, list(suffixes))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(first := next(iter(kinds.values())))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(suffixes[chosen]))
    dialog.selectFile(re.sub(r'[\\/:*?"<>|]', "_", stem) + first)
    path = next(iter(_answer(dialog)), None)
    if path is None or path.suffix.lower() in kinds.values():
        return path
    # Qt takes the end of `study v1.1` for a suffix, so it has neither added ours nor asked about that file.
    path = path.with_name(path.name + suffixes.get(dialog.selectedNameFilter(), first))
    buttons = {Button.Cancel: "", Button.Yes: "Replace"}
    refused = path.exists() and ask(parent, f"{path.name} exists already. Replace it?", buttons) != Button.Yes
    return None if refused else path


def ask(
    parent: QWidget, question: str, buttons: Mapping[QMessageBox.StandardButton, str], details: str = ""
) -> int:
    """The first button is the default. An empty label leaves a button its usual one."""
    box = QMessageBox(QMessageBox.Icon.Question, "msevo", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDetailedText(details)
    for button, label in buttons.items():
        added = box.addButton(button)
        if label:
            added.setText(label)
            added.setIcon(QIcon())
    box.setDefaultButton(next(iter(buttons)))
    answer = box.exec()
    box.deleteLater()
    return answer


def local_paths(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


def copy_table(table: Table) -> None:
    """With this desktop's decimal mark, which is what its spreadsheet will expect."""
    QGuiApplication.clipboard().setText(as_text(table, "\t", QLocale.system().decimalPoint()))


def _dialog(parent: QWidget, title: str, filters: list[str]) -> QFileDialog:
    dialog = QFileDialog(parent, title, str(preferences().value(_FOLDER, str(Path.home()))))
    dialog.setNameFilters(filters)
    return dialog


def _answer(dialog: QFileDialog) -> list[Path]:
    paths = [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []
    dialog.deleteLater()
    if paths:
        preferences().setValue(_FOLDER, str(paths[0].parent))
    return paths
