"""The project's items, as a tree."""

import dataclasses
import html
from collections import Counter
from collections.abc import Mapping

from PySide6.QtCore import QItemSelectionModel, QModelIndex, QPersistentModelIndex, QSignalBlocker, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
)

from msevo_app.document.document import Document
from msevo_app.theme import Theme
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.deconvolution.project.stored import FITS, new_fit
from msevo_core.formatting import counted, shortened
from msevo_core.project import FitItem, RunItem, SamplesItem, TraceItem
from msevo_core.workflow.items import Item

_ID, _STATE = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
_ROOM_FOR_ICON = 34
_FEWEST_IN_FOLDERS, _MAIN_PERCENT = 13, 5.0
_KINDS = {TraceItem: "Traces", RunItem: "Runs", SamplesItem: "Sample sets"}


def folders_of(items: Mapping[str, Item]) -> dict[str, str]:
    """An item's file, if that gave several traces, or else its kind. A small project has no folders."""
    tops = {key: item for key, item in items.items() if not isinstance(item, FitItem)}
    files = {key: item.trace.source.name for key, item in tops.items() if isinstance(item, TraceItem)}
    counts = Counter(filter(None, files.values()))
    folders = {
        key: files[key] if counts[files.get(key, "")] > 2 else _KINDS[type(item)]
        for key, item in tops.items()
    }
    return folders if len(tops) >= _FEWEST_IN_FOLDERS and len(set(folders.values())) > 1 else {}


def _doubt_about(fit: Fit) -> str:
    if fit.warnings:
        return f"{counted(len(fit.warnings), 'warning')}. {fit.warnings[0]}"
    flagged = sum(bool(peak.flags) and abs(peak.area_percent or 0.0) >= _MAIN_PERCENT for peak in fit.peaks)
    return f"Flags on {counted(flagged, 'main peak')}." if flagged else ""


class _Names(QStyledItemDelegate):
    """It shortens a name where it is like its neighbours', and not where it differs."""

    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        room, metrics = option.rect.width() - _ROOM_FOR_ICON, option.fontMetrics
        others = (index.sibling(index.row() + step, 0).data() for step in (-1, 1))
        if room > 0:
            option.text = shortened(
                option.text, list(filter(None, others)), lambda text: metrics.horizontalAdvance(text) <= room
            )


class ProjectTree(QTreeWidget):
    def __init__(self, document: Document, theme: Theme) -> None:
        super().__init__()
        self._document, self._theme = document, theme
        self.rows: dict[str, QTreeWidgetItem] = {}
        self.folders: dict[str, QTreeWidgetItem] = {}
        self._filed: dict[str, str] = {}
        self._shown: dict[str, Item] = {}
        self.filter = QLineEdit(placeholderText="Find in the project", clearButtonEnabled=True)
        self.filter.setToolTip("Words of a name, or a state: doubtful, out of date.")
        self.filter.textChanged.connect(self._apply_filter)
        self.setAccessibleName("Project")
        self.setHeaderHidden(True)
        self.setItemDelegate(_Names(self))
        self.setIndentation(14)
        self.setUniformRowHeights(True)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.EditKeyPressed)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.addAction("Rename", lambda: self.edit(self.currentIndex()))
        self._duplicate: QAction = self.addAction("Duplicate Fit", self._duplicate_fit)
        remove: QAction = self.addAction("Remove", self._remove)
        remove.setShortcut(QKeySequence.StandardKey.Delete)
        remove.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.currentItemChanged.connect(self._choose)
        self.itemSelectionChanged.connect(self._select)
        self.itemChanged.connect(self._rename, Qt.ConnectionType.QueuedConnection)
        document.changed.connect(self._refresh)
        theme.changed.connect(self._restyle)

    def _restyle(self) -> None:
        self._shown = {}
        self._refresh()
        self._describe_folders()

    def _refresh(self) -> None:
        items = dict(self._document.project.items)
        with QSignalBlocker(self):
            if list(items) != list(self.rows):
                self._rearrange(items)
            for key, item in items.items():
                # The fit of an aligned trace follows that trace and its warp, without itself changing.
                follows = (
                    isinstance(item, FitItem) and self._document.project.traces[item.trace_id].aligned_from
                )
                if follows or self._shown.get(key) is not item:
                    self._describe(self.rows[key], item)
            self._shown = items
            if (row := self.rows.get(self._document.chosen or "")) and row is not self.currentItem():
                self.setCurrentItem(row, 0, QItemSelectionModel.SelectionFlag.ClearAndSelect)
            if self.filter.text():
                self._apply_filter()
        self._select()
        self._duplicate.setEnabled(self._document.fit_item is not None)

    def _apply_filter(self) -> None:
        """A trace stays with any of its fits that match, and its fits with it."""
        words = self.filter.text().casefold().split()
        for key in self._tops():
            family = [self.rows[key], *_children(self.rows[key])]
            text = " ".join(
                f"{relative.text(0)} {relative.data(0, _STATE) or ''}" for relative in family
            ).casefold()
            self.rows[key].setHidden(not all(word in text for word in words))
        for folder in self.folders.values():
            folder.setHidden(all(row.isHidden() for row in _children(folder)))

    def _tops(self) -> list[str]:
        return [key for key, item in self._shown.items() if not isinstance(item, FitItem)]

    def _selected(self) -> list[str]:
        """A folder stands for what it shows."""
        rows = (
            row
            for selected in self.selectedItems()
            for row in ([selected] if selected.data(0, _ID) else _children(selected))
        )
        shown = (row for row in rows if not (row.isHidden() or (row.parent() or row).isHidden()))
        return list(dict.fromkeys(row.data(0, _ID) for row in shown))

    def _select(self) -> None:
        self._document.select(tuple(self._selected()))

    def _rearrange(self, items: dict[str, Item]) -> None:
        """Only what came or went is touched, so that a large project stays quick to edit."""
        root, filed = self.invisibleRootItem(), folders_of(items)
        if any(self._filed.get(key) != filed.get(key) for key in self.rows if key in items):
            self.clear()
            self.rows, self.folders = {}, {}
        self._filed = filed
        for key in reversed([key for key in self.rows if key not in items]):
            row = self.rows.pop(key)
            (row.parent() or root).removeChild(row)
        for name in self.folders.keys() - filed.values():
            root.removeChild(self.folders.pop(name))
        for name in dict.fromkeys(filed.values()):
            if name not in self.folders:
                self.folders[name] = QTreeWidgetItem(self)
                self.folders[name].setExpanded(True)
        places: Counter[int] = Counter()
        for key, item in items.items():
            owner = self.rows[item.trace_id] if isinstance(item, FitItem) else None
            parent = owner or self.folders.get(filed.get(key, ""), root)
            if key not in self.rows:
                row = self.rows[key] = QTreeWidgetItem()
                row.setData(0, _ID, key)
                row.setFlags(row.flags() | Qt.ItemFlag.ItemIsEditable)
                parent.insertChild(places[id(parent)], row)
                if owner is not None:
                    owner.setExpanded(True)
                self._shown.pop(key, None)
            places[id(parent)] += 1
        self.rows = {key: self.rows[key] for key in items}
        self._describe_folders()

    def _describe_folders(self) -> None:
        with QSignalBlocker(self):
            for name, folder in self.folders.items():
                folder.setText(0, f"{name} ({folder.childCount()})")
                folder.setIcon(0, self._theme.icon("folder-outline"))

    def _describe(self, row: QTreeWidgetItem, item: Item) -> None:
        theme, state = self._theme, ""
        if isinstance(item, TraceItem):
            icon, tip = theme.icon("chart-bell-curve"), item.trace.label
        elif isinstance(item, RunItem) and item.missing:
            icon, tip = theme.icon("file-alert-outline", theme.colours.warning), item.missing
        elif isinstance(item, RunItem):
            icon, tip = theme.icon("chart-bar"), f"{item.run.source.name}: {item.run.source.format}"
        elif isinstance(item, SamplesItem):
            icon, tip = (
                theme.icon("account-group-outline"),
                f"{item.samples.label}: {len(item.samples.samples)} samples",
            )
        elif why := FIT.staleness(self._document.project, item.id):
            state = "out of date"
            icon, tip = (
                theme.icon("clock-alert-outline", theme.colours.warning),
                f"Out of date: {why}.",
            )
        elif tip := _doubt_about(FITS.of(self._document.project)[item.id].fit):
            state, icon = "doubtful", theme.icon("alert-outline", theme.colours.warning)
        else:
            icon, tip = theme.icon("check-circle-outline", theme.colours.series[2]), "Up to date."
        row.setText(0, item.title)
        row.setData(0, _STATE, state)
        row.setIcon(0, icon)
        row.setToolTip(0, f"<p><b>{html.escape(item.title)}</b><br>{html.escape(tip)}</p>")

    def _choose(self, row: QTreeWidgetItem | None) -> None:
        if row is not None and row.data(0, _ID):
            self._document.choose(row.data(0, _ID))

    def _rename(self, row: QTreeWidgetItem) -> None:
        item, title = self._shown[row.data(0, _ID)], row.text(0).strip()
        if title and title != item.title:
            self._document.edit(
                "Rename", self._document.project.with_items(dataclasses.replace(item, title=title))
            )
        else:
            self._restyle()

    def _duplicate_fit(self) -> None:
        if (item := self._document.fit_item) is not None:
            project = self._document.project
            fresh = new_fit(project, project.traces[item.trace_id], item.fit)
            copy = dataclasses.replace(item, title=fresh.title, id=fresh.id)
            self._document.edit("Duplicate Fit", project.with_items(copy), choose=copy.id)

    def _remove(self) -> None:
        if not (removed := self._selected()):
            return
        project, first = self._document.project.without(removed), self._shown[removed[0]]
        left, keys = project.items, [key for key in self._tops() if not self.rows[key].isHidden()]
        place = keys.index(first.trace_id if isinstance(first, FitItem) else first.id)
        nearest = next((key for key in (*keys[place:], *reversed(keys[:place])) if key in left), None)
        self._document.edit("Remove", project, None if self._document.chosen in left else nearest)


def _children(row: QTreeWidgetItem) -> list[QTreeWidgetItem]:
    return list(filter(None, map(row.child, range(row.childCount()))))
