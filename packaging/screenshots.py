"""Remake the manual's pictures: python packaging/screenshots.py [PAGE…]

Most show the reference data in ../shared/data, which docs/references.md credits.
"""

import os
import sys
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
DATA = IMAGES.parents[2] / "shared" / "data"
_FRAME_MS, _OVERLAP = 700, (0.785, 0.865)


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

    def start_with(self, *names: str) -> None:
        """With no name, on the simulated example."""
        self._document.history.setClean()
        if names:
            self.window.files.new()
            self.window.files.open([path for name in names for path in sorted(DATA.glob(name))])
        else:
            self.window.files.open_example()
        self.wait()
        self.window.banner.hide()

    def visit(self, workspace: Workspace, title: str = "", *, search: bool = True) -> None:
        items = self._document.project.items
        self._document.choose(next(key for key, item in items.items() if item.title.startswith(title)))
        self.window.workspaces.setCurrentWidget(workspace)
        self.wait()
        if search:
            workspace.start.trigger()
            self.wait()

    def shoot(self) -> None:
        self.wait()
        self.window.status.hint.clear()
        self.window.grab().save(str(IMAGES / f"{self.window.workspace.page}.png"), quality=0)

    def evolving(self) -> None:
        """The default search of a real overlap, from its first guess to the result."""
        self.start_with("deconvolution/aldehydes/mix_g050_t2.csv")
        peaks, frames = self.window.peaks, []
        self.visit(peaks, search=False)
        peaks.controller.edit_model("Set Range", lambda editable: editable.with_range(_OVERLAP))
        peaks.plots.main.view.zoom_to(peaks.plots.limits_of(_OVERLAP))
        peaks.panel.live.enlarge.setChecked(True)
        self.visit(peaks)
        slider = peaks.panel.live.replay.slider
        for place in range(slider.maximum() + 1):
            slider.setValue(place)
            self.wait()
            frames.append(ImageQt.fromqpixmap(peaks.grab()).convert("RGB"))
        peaks.panel.live.enlarge.setChecked(False)
        durations = [_FRAME_MS] * (len(frames) - 1) + [6 * _FRAME_MS]
        frames[0].save(
            IMAGES / "evolving.gif", save_all=True, append_images=frames[1:], duration=durations, loop=0
        )

    def peaks(self) -> None:
        self.start_with("assay/time_course/24 h 25.1*")
        self.visit(self.window.peaks)
        self.shoot()

    def assay(self) -> None:
        self.start_with("assay/fermentation")
        self.visit(assay := self.window.assay, "C3.2")
        assay.list.setCurrentRow(5)
        self.shoot()

    def components(self) -> None:
        self.start_with("gcms/gasoline.cdf.gz")
        self.visit(components := self.window.components)
        times = np.array([component.time for component in components.controller.separation.components])
        components.table.selectRow(int(np.abs(times - 11.77).argmin()))
        self.shoot()

    def spectra(self) -> None:
        self.start_with("gcms/reaction.mzML.gz")
        self.visit(spectra := self.window.spectra, search=False)
        for tool, stretch in (("Average", (5.04, 5.14)), ("Subtract", (5.5, 5.8))):
            spectra.use_tool(tool)
            spectra.chromatogram_plot.view.spanned(*stretch)
            self.wait()
        self.shoot()

    def lcms(self) -> None:
        self.start_with("lcms/faahko")
        self.visit(lcms := self.window.lcms)
        lcms.plots.upper.setCurrentWidget(lcms.plots.volcano)
        self.shoot()

    def alignment(self) -> None:
        self.start_with("alignment/gaschrom.csv")
        self.visit(self.window.align)
        self._document.choose(list(self._document.project.traces)[-3])
        self.shoot()

    def sequencing(self) -> None:
        self.start_with("sequencing/hcd_bench300.mgf.gz")
        self.visit(self.window.sequence)
        self.shoot()

    def biomarkers(self) -> None:
        self.start_with()
        self.visit(biomarkers := self.window.biomarkers, "serum")
        biomarkers.steps.setCurrentIndex(REVIEW)
        biomarkers.results["Panel"].selectRow(2)
        self.shoot()

    def engines(self) -> None:
        self.start_with()
        self.visit(self.window.engines, "published")
        self.shoot()


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as folder, one_blas_thread():
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
        _, window = start_window()
        try:
            window.resize(1366, 740)
            for picture in sys.argv[1:] or sorted(path.stem for path in IMAGES.iterdir()):
                getattr(Tour(window), picture)()
        finally:
            window.services.document.history.setClean()
            window.close()


if __name__ == "__main__":
    main()
