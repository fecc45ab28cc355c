"""The Peaks workspace's commands that need a dialog, and its exports."""

import functools

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from msevo_app.desktop import ask_what_to_open, ask_where_to_save
from msevo_app.document.document import Document
from msevo_app.workspaces.base import Export, refuse_if_out_of_date
from msevo_app.workspaces.peaks.apply_dialog import ApplyDialog
from msevo_app.workspaces.peaks.controller import PeaksController
from msevo_core import MsevoError
from msevo_core.deconvolution import FitSettings
from msevo_core.export import export_fits


def apply_to_many(parent: QWidget, document: Document, controller: PeaksController) -> None:
    source = document.trace_item
    others = [item for item in document.project.traces.values() if item is not source]
    if source is None or not others:
        raise MsevoError("There is no other trace to apply this set-up to; import some first.")
    dialog = ApplyDialog(source, others, parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.accepted.connect(lambda: controller.apply_to(dialog.targets))
    dialog.open()


def save_settings(parent: QWidget, controller: PeaksController) -> None:
    if controller.item and (
        path := ask_where_to_save(parent, "Save Settings", "settings", {"Settings": ".toml"})
    ):
        controller.item.settings.save(path)


def load_settings(parent: QWidget, controller: PeaksController) -> None:
    for path in ask_what_to_open(parent, "Load Settings", "Settings (*.toml);;All files (*)"):
        controller.edit("Load Settings", lambda _, path=path: FitSettings.load(path), follow=False)  # type: ignore[misc]


def export_of(document: Document, everything: bool) -> Export:
    project, chosen = document.project, document.fit_item
    items = list(project.latest_fits().values()) if everything else [chosen] if chosen else []
    if not items:
        raise MsevoError("There is no fit to export yet; press Fit first.")
    refuse_if_out_of_date(project, items)
    stem = "all" if everything else project.traces[items[0].trace_id].title
    fits = [(project.traces[item.trace_id].trace, item.fit) for item in items]
    return Export(f"{stem} peaks", functools.partial(export_fits, fits=fits))
