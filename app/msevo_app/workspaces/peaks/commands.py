"""The Peaks workspace's commands that need a dialog."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from msevo_app.document.document import Document
from msevo_app.widgets.tick_dialog import TickDialog
from msevo_app.workspaces.peaks.controller import PeaksController
from msevo_core import MsevoError
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.deconvolution.project.stored import FIT_SETUPS


def apply_to_many(parent: QWidget, document: Document, controller: PeaksController) -> None:
    source = document.trace_item
    others = {key: item for key, item in document.project.traces.items() if item is not source}
    if source is None or not others:
        raise MsevoError("There is no other trace to apply this set-up to; import some first.")
    text = f"Give these traces a new fit, with the range, model and edits of {source.title}."
    ticked = [trace.id for trace in document.other_traces] or others
    dialog = TickDialog(
        parent, "Apply to Many", text, "Fit", {key: item.title for key, item in others.items()}, ticked
    )
    dialog.ask(lambda keys: controller.apply_to([others[key] for key in keys]))


def subtract_blank(parent: QWidget, document: Document, failed: Callable[[str], None]) -> None:
    """Each result is a new trace."""
    blank, traces = document.trace_item, document.project.traces
    others = {key: item.title for key, item in traces.items() if item is not blank and not item.trace.blank}
    if blank is None or not others:
        raise MsevoError("Import a blank and the runs to subtract it from, and choose the blank first.")

    def subtract(keys: list[str]) -> None:
        made, refusals = {}, []
        for key in keys:
            try:
                made[key] = traces[key].less_blank(blank.trace)
            except MsevoError as error:
                refusals.append(str(error))
        if made:
            setups = {item.id: FIT.settings_of(document.project, key) for key, item in made.items()}
            project = FIT_SETUPS.put(document.project.with_items(*made.values()), setups)
            document.edit("Subtract Blank", project, next(iter(setups)))
        if refusals:
            failed("\n".join(refusals))

    text = f"{blank.title} is the blank. Make new traces by subtracting it from these."
    TickDialog(parent, "Use as Blank", text, "Subtract", others, others).ask(subtract)
