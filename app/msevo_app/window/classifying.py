"""Applying a panel to new files. It needs no project, so it has a window of its own."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from msevo_app.desktop import ask_what_to_open, ask_where_to_save
from msevo_app.jobs.runner import Job, JobRunner
from msevo_app.report import kinds_of, save_report
from msevo_app.widgets.table import TableView
from msevo_core import MsevoError
from msevo_core.biomarkers import Panel, Prediction
from msevo_core.biomarkers.predicting import predictions_for
from msevo_core.export import PredictionReport

Failed = Callable[[str], None]


def classify(parent: QWidget, jobs: JobRunner, failed: Failed, panel: Panel | None = None) -> None:
    """Asks for the files, and for a saved panel unless it is given one."""
    try:
        saved = (
            [] if panel else ask_what_to_open(parent, "Open a Panel", "msevo panels (*.json);;All files (*)")
        )
        used = Panel.load(saved[0]) if saved else panel
    except MsevoError as error:
        failed(str(error))
        return
    if used and (
        paths := ask_what_to_open(
            parent, "Spectra, Runs, Sheets or Tables to Classify", "All files (*)", many=True
        )
    ):
        job = Job("Classifying", lambda task: predictions_for(used, paths, None, task), failed=failed)
        job.done = lambda found: PredictionDialog(parent, used, found, failed).show()
        jobs.start(job)


class PredictionDialog(QDialog):
    def __init__(self, parent: QWidget, panel: Panel, predictions: list[Prediction], failed: Failed) -> None:
        super().__init__(parent)
        self.setWindowTitle("Predictions")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.table, buttons = (
            TableView("Predictions"),
            QDialogButtonBox(QDialogButtonBox.StandardButton.Close),
        )
        report = PredictionReport(predictions, panel)
        self.table.show_values(report.main_table())

        def export() -> None:
            try:
                if path := ask_where_to_save(self, "Export", "predictions", kinds_of(report)):
                    save_report(report, path)
            except MsevoError as error:
                failed(str(error))

        buttons.addButton("Export…", QDialogButtonBox.ButtonRole.ActionRole).clicked.connect(export)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.table)
        layout.addWidget(buttons)
        self.resize(760, 420)
