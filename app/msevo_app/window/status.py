"""The status bar: what the mouse does here, where it is, and how the job is going."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QProgressBar, QSizePolicy, QStatusBar, QToolButton

from msevo_app.workspaces.base import Services

_STEPS = 1000
_QUICK_SECONDS = 0.25
"""A job that ends sooner is never shown, as it would only flicker."""


class StatusBar(QStatusBar):
    def __init__(self, services: Services) -> None:
        super().__init__()
        self._services = services
        self.hint, self.pointer, self.job = (QLabel(textFormat=Qt.TextFormat.PlainText) for _ in range(3))
        self.hint.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._progress, self.cancel = QProgressBar(textVisible=False), QToolButton(autoRaise=True)
        self._progress.setFixedSize(120, 12)
        self.cancel.setToolTip("Stop, and keep what is done")
        self.cancel.setFixedSize(18, 18)
        self.cancel.clicked.connect(services.jobs.stop)
        self.setSizeGripEnabled(False)
        self.setFixedHeight(self.fontMetrics().height() + 10)
        self.addWidget(self.hint, 1)
        for widget in (self.pointer, self.job, self._progress, self.cancel):
            self.addPermanentWidget(widget)
        self._runners = services.preparation, services.jobs, services.compiling
        for runner in self._runners:
            runner.changed.connect(self._hide_if_idle)
            runner.looked.connect(self._show_job)
        self._hide_if_idle()

    def _hide_if_idle(self) -> None:
        if not any(runner.jobs for runner in self._runners):
            for widget in (self.job, self._progress, self.cancel):
                widget.hide()

    def _show_job(self) -> None:
        services = self._services
        if (job := next((each.current for each in self._runners if each.current), None)) is None:
            return
        if job.age < _QUICK_SECONDS:
            return
        upcoming = services.jobs.upcoming if job is services.jobs.current else None
        self.job.setText(f"{job.title} (next: {upcoming.title})" if upcoming else job.title)
        self._progress.setMaximum(0 if job.share is None else _STEPS)
        self._progress.setValue(round(_STEPS * (job.share or 0.0)))
        self.cancel.setIcon(services.theme.icon("close"))
        self.cancel.setVisible(bool(services.jobs.jobs))
        self.job.show()
        self._progress.show()
