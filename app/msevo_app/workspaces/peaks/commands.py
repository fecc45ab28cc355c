"""The Peaks workspace's commands that need a dialog, and its exports."""

from PySide6.QtWidgets import QWidget

from msevo_app.document.document import Document
from msevo_app.widgets.tick_dialog import TickDialog
from msevo_app.workspaces.base import Export, refuse_if_out_of_date
from msevo_app.workspaces.peaks.controller import PeaksController
from msevo_core import MsevoError
from msevo_core.export import FitReport


def apply_to_many(parent: QWidget, document: Document, controller: PeaksController) -> None:
    source = document.trace_item
    others = {key: item for key, item in document.project.traces.items() if item is not source}
    if source is None or not others:
        raise MsevoError("There is no other trace to apply this set-up to; import some first.")
    text = f"Give these traces a new fit, with the range, model, bounds and locks of {source.title}."
    dialog = TickDialog(
        parent, "Apply to Many", text, "Fit", {key: item.title for key, item in others.items()}, others
    )
    dialog.ask(lambda keys: controller.apply_to([others[key] for key in keys]))


def export_of(document: Document, everything: bool) -> Export:
    project, chosen = document.project, document.fit_item
    items = list(project.latest_fits().values()) if everything else [chosen] if chosen else []
    if not items:
        raise MsevoError("There is no fit to export yet; press Fit first.")
    refuse_if_out_of_date(project, items)
    stem = "all" if everything else project.traces[items[0].trace_id].title
    fits = [(project.traces[item.trace_id].trace, item.fit) for item in items]
    return Export(f"{stem} peaks", FitReport(fits))
