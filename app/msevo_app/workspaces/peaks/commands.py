"""The Peaks workspace's commands that need a dialog, and its exports."""

from collections.abc import Callable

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


def subtract_blank(parent: QWidget, document: Document, failed: Callable[[str], None]) -> None:
    """Each result is a new trace."""
    blank, traces = document.trace_item, document.project.traces
    others = {key: item.title for key, item in traces.items() if item is not blank and not item.trace.blank}
    if blank is None or not others:
        raise MsevoError("Import a blank and the runs to subtract it from, and choose the blank first.")

    def subtract(keys: list[str]) -> None:
        made, refusals = [], []
        for key in keys:
            try:
                made.append(traces[key].less_blank(blank.trace))
            except MsevoError as error:
                refusals.append(str(error))
        if made:
            document.edit("Subtract Blank", document.project.with_items(*made), made[0].id)
        if refusals:
            failed("\n".join(refusals))

    text = f"{blank.title} is the blank. Make new traces by subtracting it from these."
    TickDialog(parent, "Use as Blank", text, "Subtract", others, others).ask(subtract)


def export_of(document: Document, everything: bool) -> Export:
    project, chosen = document.project, document.fit_item
    items = list(project.latest_fits().values()) if everything else [chosen] if chosen else []
    if not items:
        raise MsevoError("There is no fit to export yet; press Fit first.")
    refuse_if_out_of_date(project, items)
    stem = "all" if everything else project.traces[items[0].trace_id].title
    fits = [(project.traces[item.trace_id].trace, item.fit) for item in items]
    return Export(f"{stem} peaks", FitReport(fits))
