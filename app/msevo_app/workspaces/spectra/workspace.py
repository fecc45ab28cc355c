"""The Spectra workspace: a file's spectra one by one, and the chromatograms that they add up to."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QPushButton, QWidget

from msevo_app.jobs.runner import Job
from msevo_app.plots.peak_labels import PeakLabels
from msevo_app.plots.plot import ZOOM_HINT, Plot, padded, sticks
from msevo_app.plots.shades import Shades
from msevo_app.theme import translucent
from msevo_app.widgets.cells import Cell, LazyRows, typed_number
from msevo_app.widgets.command_bar import CommandBar
from msevo_app.widgets.form import ChoiceBox
from msevo_app.widgets.notes import Notes
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.base import Export, Services, Workspace, column, split
from msevo_core import MsevoError
from msevo_core.data import Run, Spectrum, Trace
from msevo_core.data.averaging import Stretch, averaged
from msevo_core.data.run import as_trace
from msevo_core.data.spectrum import OPTICAL
from msevo_core.formatting import axis_title, plain, titled
from msevo_core.project import Project, RunItem, TraceItem
from msevo_core.reports.spectra import SpectrumReport

_HEADINGS = ("Scan", "Time (min)", "Kind", "Points", "Highest", "Precursor m/z", "Charge", "Title")
_TOOLS = {
    "Zoom": ("magnify", f"Click to see the spectrum at that time. {ZOOM_HINT}"),
    "Average": ("sigma", "Drag across a peak for its mean spectrum."),
    "Subtract": ("minus-circle-outline", "Drag across a quiet stretch to subtract its mean. Click for none."),
}
_SPARSE = 300
"""A spectrum that does not say whether it is centroided is drawn as sticks if it has fewer points."""


class SpectraWorkspace(Workspace):
    title, page, place = "Spectra", "spectra", 5
    controller_type = None

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        theme = services.theme
        self.item: RunItem | None = None
        self.run: Run | None = None
        """The item's, with the kind of scans that is on show."""
        self.chromatogram: Trace | None = None
        self.spectrum: Spectrum | None = None
        self.index = 0
        self._peak: Stretch | None = None
        self._background: Stretch | None = None
        self.tool_bar = CommandBar(theme, _TOOLS, self.use_tool)
        self.commands = self.tool_bar.commands
        self.chromatogram_plot, self.spectrum_plot = Plot(theme, "Chromatogram"), Plot(theme, "Spectrum")
        self._shades = Shades(self.chromatogram_plot.view)
        self._sums, self._points = self.chromatogram_plot.curve(), self.spectrum_plot.curve()
        self._cursor, self.peak_labels = pg.InfiniteLine(), PeakLabels(self.spectrum_plot.view)
        self.chromatogram_plot.addItem(self._cursor, ignoreBounds=True)
        self.table, self.notes = TableView("Spectra"), Notes(theme)
        self.table.setSortingEnabled(False)
        self.low, self.high = QLineEdit(placeholderText="All"), QLineEdit(placeholderText="All")
        self.wavelength, self.bandwidth = QLineEdit(placeholderText="All"), QLineEdit(placeholderText="None")
        self.kind, self.polarity = ChoiceBox(), QComboBox()
        self.add_run = QPushButton("Add These Scans as a Run")
        self.add_run.setToolTip("So that LC-MS and Align can use this kind of scans.")
        self.polarity.addItem("Positive", 1)
        self.polarity.addItem("Negative", -1)
        self.fit_chromatogram, self.fit_spectrum = (
            QPushButton("Open Chromatogram in Peaks"),
            QPushButton("Open Spectrum in Peaks"),
        )

        self._extraction = QWidget()
        self._form = QFormLayout(self._extraction)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.addRow("Scans", self.kind)
        self._form.addRow(self.add_run)
        for label, line in (
            ("From m/z", self.low),
            ("To m/z", self.high),
            ("Wavelength (nm)", self.wavelength),
            ("Bandwidth (nm)", self.bandwidth),
        ):
            self._form.addRow(label, line)
            line.editingFinished.connect(lambda: self._extract(self._show_chromatogram))
        self._form.addRow("Polarity", self.polarity)
        self._form.addRow(self.fit_chromatogram)
        for plot in (self.chromatogram_plot, self.spectrum_plot):
            plot.getAxis("left").setWidth(84)
        plots = split(Qt.Orientation.Vertical, (self.chromatogram_plot, 170, 2), (self.spectrum_plot, 260, 3))
        self.arrange(
            column(self.tool_bar, plots, stretched=plots, spacing=0),
            self.table,
            column(self._extraction, self.fit_spectrum, self.notes, stretched=self.notes, margin=6),
        )

        self.table.row_chosen.connect(self._show_spectrum)
        self.chromatogram_plot.view.clicked = self._choose_time
        self.chromatogram_plot.columns = lambda: (
            {"time": t.x, t.name: t.y} if (t := self.chromatogram) else {}
        )
        self.spectrum_plot.columns = lambda: (
            {"m/z": s.mz, "intensity": s.intensity} if (s := self.spectrum) else {}
        )
        self.polarity.activated.connect(lambda: self._extract(self._show_chromatogram))
        self.kind.activated.connect(self._show_kind)
        self.add_run.clicked.connect(self._add_run)
        self.fit_chromatogram.clicked.connect(lambda: self._extract(self._open_in_peaks))
        self.fit_spectrum.clicked.connect(self._open_spectrum)
        self.use_tool("Zoom")

    @classmethod
    def can_show(cls, project: Project, item_id: str) -> bool:
        return item_id in project.runs

    def use_tool(self, name: str) -> None:
        self.tool_bar.tools[name].setChecked(True)
        plot = self.chromatogram_plot
        plot.hint = _TOOLS[name][1]
        plot.view.spanned = {
            "Average": lambda *peak: self._average(peak, self._background),
            "Subtract": lambda *background: self._average(self._peak, background),
        }.get(name)
        self.hinted.emit(plot.hint)

    def refresh(self) -> None:
        colours, item = self.services.theme.colours, self.services.document.run_item
        for curve in (self._sums, self._points):
            curve.setPen(colours.series[0])
        self._cursor.setPen(colours.model)
        self._shades.fill, self._shades.ink = translucent(colours.accent, 40), QColor(colours.text)
        if item is None or (self.item is not None and item.run is self.item.run):
            return
        self.item, run = item, item.run
        self.table.fill(_HEADINGS, LazyRows(len(run), functools.partial(_row, run)))
        self.kind.clear()
        for name, scans in run.kinds.items():
            self.kind.addItem(f"{name} ({scans.size:,})", name)
        self.kind.setCurrentIndex(self.kind.findData(run.survey_kind))
        self._form.setRowVisible(self.kind, len(run.kinds) > 1)
        self._show_kind()

    def _show_kind(self) -> None:
        assert self.item is not None
        measured, kind = self.item.run, self.kind.currentData()
        run = self.run = measured if kind in (None, measured.survey_kind) else measured.using(kind)
        series, self.chromatogram = run.survey_scans(), None
        for part in (self.tool_bar, self.chromatogram_plot, self._extraction):
            part.setVisible(series.size > 1 or len(run.kinds) > 1)
        optical = bool(series.size and run.scans["level"][series[0]] == OPTICAL)
        for line in (self.low, self.high, self.wavelength, self.bandwidth):
            line.clear()
            self._form.setRowVisible(line, optical == (line in (self.wavelength, self.bandwidth)))
        self._form.setRowVisible(self.add_run, run is not measured and run.is_series)
        self._form.setRowVisible(self.polarity, run.switches_polarity and not optical)
        self.polarity.setCurrentIndex(int(series.size and run.scans["polarity"][series[0]] < 0))
        self._sums.setData([], [])
        if series.size > 1:
            self._show_chromatogram(self.item, run.chromatogram())
        self._show_spectrum(int(series[np.argmax(run.scans["total"][series])]) if series.size > 1 else 0)

    def _add_run(self) -> None:
        if self.item is not None:
            self._add("Add Run", self.item.using(self.kind.currentData()))

    def export(self, everything: bool) -> Export:
        if self.item is None or self.spectrum is None:
            raise MsevoError("There is no spectrum to export.")
        name = self.spectrum.title if self._peak else f"spectrum {self.index + 1}"
        return Export(f"{self.item.title} {name}", SpectrumReport(self.spectrum, self.item.run.source, name))

    def _start(self, make: Callable[[Run], Trace], then: Callable[[RunItem, Trace], None]) -> None:
        if (item := self.item) is not None and (run := self.run) is not None:
            job = Job(
                f"Reading {item.title}",
                lambda _: make(run),
                functools.partial(then, item),
                self.failed.emit,
            )
            self.services.reading.start(job)

    def _polarity(self) -> int | None:
        return self.polarity.currentData() if self._form.isRowVisible(self.polarity) else None

    def _extract(self, then: Callable[[RunItem, Trace], None]) -> None:
        try:
            low, high = typed_number(self.low.text()), typed_number(self.high.text())
            wavelength, bandwidth = typed_number(self.wavelength.text()), typed_number(self.bandwidth.text())
        except MsevoError as error:
            self.failed.emit(str(error))
            return
        mz_range = None if low is None and high is None else (low or 0.0, math.inf if high is None else high)
        polarity = self._polarity()
        if wavelength is None:
            self._start(lambda run: run.chromatogram(mz_range, polarity), then)
        else:
            self._start(lambda run: run.absorbance(wavelength, bandwidth or 0.0), then)

    def _open_in_peaks(self, item: RunItem, trace: Trace) -> None:
        self._add("Add Trace", item.trace_item(trace))

    def _add(self, text: str, item: RunItem | TraceItem) -> None:
        document = self.services.document
        project, (placed,) = document.project.including([item])
        if project is document.project:
            document.choose(placed.id)
        else:
            document.edit(text, project, choose=placed.id)

    def _show_chromatogram(self, item: RunItem, trace: Trace) -> None:
        if item is self.item:
            self.chromatogram, (x, y) = trace, trace.points()
            self._sums.setData(x, y)
            self.chromatogram_plot.set_labels(
                axis_title("min"), titled(trace.name.split(", ")[0].replace("total", "Total"), trace.y_unit)
            )
            self.chromatogram_plot.view.start_at(
                (padded(x, 0.01, 0.01), padded(np.append(y, 0.0), 0.03, 0.08))
            )

    def _open_spectrum(self) -> None:
        mean = self.spectrum if self._peak else None
        self._start(
            lambda run: as_trace(mean, mean.title, run.source) if mean else run.profile(self.index),
            self._open_in_peaks,
        )

    def _choose_time(self, time: float, _: float) -> None:
        if self.tool_bar.tools["Subtract"].isChecked():
            self._average(self._peak, None)
        elif self._background:
            self._average((time, time), self._background)
        elif (run := self.run) is not None and (series := run.survey_scans(self._polarity())).size:
            self._show_spectrum(int(series[np.abs(run.scans["time"][series] - time).argmin()]))

    def _average(self, peak: Stretch | None, background: Stretch | None) -> None:
        """With no peak, the background is taken from the scan on show."""
        if (run := self.run) is None:
            return
        time, polarity = float(run.scans["time"][self.index]), self._polarity()
        chosen = peak or (time, time)

        def show(spectrum: Spectrum) -> None:
            if run is self.run:
                self._set_stretches(chosen, background)
                self.table.choose_row(None)
                self._draw(run, spectrum)

        self.services.reading.start(
            Job("Averaging", lambda _: averaged(run, chosen, background, polarity), show, self.failed.emit)
        )

    def _set_stretches(self, peak: Stretch | None, background: Stretch | None) -> None:
        self._peak, self._background = peak, background
        self._shades.show_stretches(
            [(ends, label) for ends, label in ((peak, "mean"), (background, "subtracted")) if ends]
        )

    def _show_spectrum(self, index: int) -> None:
        assert self.item is not None
        run, self.index, self.spectrum = self.item.run, index, None
        self._set_stretches(None, None)
        self.table.choose_row(index)
        self._points.setData([], [])
        self.peak_labels.show_peaks(np.zeros(0), np.zeros(0))
        if self.item.missing:
            self.notes.show_notes("", [self.item.missing])
            return
        try:
            self._draw(run, run.spectrum(index))
        except MsevoError as error:
            self.failed.emit(str(error))

    def _draw(self, run: Run, spectrum: Spectrum) -> None:
        self.spectrum = spectrum
        x, y = Trace(spectrum.mz, spectrum.intensity).points()
        optical = spectrum.level == OPTICAL
        as_sticks = spectrum.centroided or (spectrum.centroided is None and x.size < _SPARSE and not optical)
        self._points.setData(*(sticks(x, y) if as_sticks else (x, y)))
        tops = slice(None) if as_sticks else np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:])) + 1
        self.peak_labels.ink = QColor(self.services.theme.colours.text)
        self.peak_labels.show_peaks(x[tops], y[tops])
        # Thinning assumes even steps of x, which spectra do not have.
        self._points.setDownsampling(ds=1, auto=x.size > 200_000)
        self.spectrum_plot.set_labels(
            axis_title("nm" if optical else "m/z"), "Absorbance" if optical else "Intensity"
        )
        self.spectrum_plot.view.start_at((padded(x, 0.03, 0.03), padded(np.append(y, 0.0), 0.03, 0.12)))
        self._cursor.setValue(spectrum.time or 0.0)
        self.notes.show_facts(_facts(run, spectrum))


def _row(run: Run, index: int) -> list[Cell]:
    scan: Any = run.scans[index]
    numbers = (float(scan[name]) for name in ("time", "highest", "precursor_mz"))
    time, highest, precursor = (
        Cell(plain(number, 7), number) if math.isfinite(number) else Cell.number(None) for number in numbers
    )
    kind = (scan["activation"] + b" " + scan["kind"]).decode(errors="replace")
    level = "UV" if scan["level"] == OPTICAL else f"MS{scan['level']} {' +−'[scan['polarity']]}"
    count, charge = int(scan["count"]), int(scan["charge"]) or None
    return [
        Cell.number(run.shown_number(index)),
        time,
        Cell(" ".join(f"{level} {kind}".split())),
        Cell.number(count),
        highest,
        precursor,
        Cell.number(charge),
        Cell(run.title_of(index)),
    ]


def _facts(run: Run, spectrum: Spectrum) -> dict[str, str]:
    kinds = {True: "centroids", False: "profile", None: ""}
    facts = {
        "File": run.source.name,
        "Format": run.source.format,
        "Spectrum": spectrum.title,
        "Native id": spectrum.native_id if spectrum.native_id != spectrum.title else "",
        "Points": kinds[spectrum.centroided],
        "Activation": spectrum.activation,
        "Isolated m/z": "–".join(plain(mz, 7) for mz in spectrum.isolation_window or ()),
        "Scanned m/z": "–".join(plain(mz, 6) for mz in spectrum.scan_window or ()),
    }
    return facts | {key: value for key, value in spectrum.fields.items() if key not in facts}
