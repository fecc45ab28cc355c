"""Remake the manual's pictures from the simulated example: python packaging/screenshots.py"""

import os
import tempfile
from pathlib import Path

import numpy as np
from PIL import ImageQt
from PySide6.QtCore import QEventLoop, QSettings, QTimer

from msevo_app.window.application import start_window
from msevo_app.window.main_window import MainWindow
from msevo_app.workspaces.base import Workspace
from msevo_app.workspaces.biomarkers.workspace import REVIEW
from msevo_core.blas import one_blas_thread

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
_FRAMES, _FRAME_MS = 22, 260


def _pause() -> None:
    """QTest.qWait would hold the interpreter's lock, and so starve the jobs."""
    loop = QEventLoop()
    QTimer.singleShot(300, loop.quit)
    loop.exec()


class Tour:
    def __init__(self, window: MainWindow) -> None:
        self.window, self._document = window, window.services.document

    def wait(self) -> None:
        _pause()
        while any(runner.jobs for runner in self.window.services.runners):
            _pause()
        _pause()

    def visit(self, title: str, workspace: Workspace, *, search: bool = True) -> None:
        items = self._document.project.items
        self._document.choose(next(key for key, item in items.items() if item.title.startswith(title)))
        self.window.workspaces.setCurrentWidget(workspace)
        self.wait()
        if search:
            next(command for command in workspace.commands if command.shortcut().toString() == "F5").trigger()
            self.wait()

    def shoot(self) -> None:
        self.wait()
        self.window.grab().save(str(IMAGES / f"{self.window.workspace.page}.png"), quality=0)

    def film(self) -> None:
        """The search of the fit on show, from its first generation to the result."""
        peaks, frames = self.window.peaks, []
        slider = peaks.panel.live.replay.slider
        peaks.panel.live.enlarge.setChecked(True)
        # Most happens early.
        for place in np.unique(
            np.geomspace(1, slider.maximum() + 1, _FRAMES).round().astype(int) - 1
        ).tolist():
            slider.setValue(place)
            _pause()
            frames.append(ImageQt.fromqpixmap(peaks.grab()).convert("RGB"))
        durations = [_FRAME_MS] * (len(frames) - 1) + [10 * _FRAME_MS]
        frames[0].save(
            IMAGES / "evolving.gif", save_all=True, append_images=frames[1:], duration=durations, loop=0
        )


def take_all(window: MainWindow) -> None:
    tour = Tour(window)
    window.resize(1366, 740)
    window.files.open_example()
    for title, workspace in (
        ("mixture", window.peaks),
        ("peptides", window.sequence),
        ("published", window.engines),
    ):
        tour.visit(title, workspace)
        tour.shoot()
    tour.visit("published", window.peaks, search=False)
    window.peaks.controller.change_setting("search", "engine", "de")
    tour.visit("published", window.peaks)
    tour.film()
    window.peaks.panel.live.enlarge.setChecked(False)
    tour.visit("injection 5", window.align)
    tour.visit("injection 5", window.align, search=False)
    tour.shoot()
    tour.visit("unknown", window.assay)
    tour.shoot()
    tour.visit("control 1", window.lcms)
    window.lcms.amounts.selectRow(8)
    tour.shoot()
    tour.visit("control 1", window.spectra, search=False)
    window.spectra.table.selectRow(150)
    tour.shoot()
    tour.visit("serum", window.biomarkers)
    window.biomarkers.steps.setCurrentIndex(REVIEW)
    window.biomarkers.results["Panel"].selectRow(2)
    tour.shoot()


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as folder, one_blas_thread():
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
        _, window = start_window()
        try:
            take_all(window)
        finally:
            window.services.document.history.setClean()
            window.close()


if __name__ == "__main__":
    main()
