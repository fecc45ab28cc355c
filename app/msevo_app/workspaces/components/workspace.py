"""The Components workspace: a run's compounds, each with its profile, its spectrum and its names."""

import dataclasses
import functools
import html
import math
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent

from msevo_app.faults import shielded
from msevo_app.plots.handles import Handle
from msevo_app.plots.plot import ZOOM_HINT, abridged
from msevo_app.widgets.cells import Cell
from msevo_app.widgets.table import TableView
from msevo_app.workspaces.base import Export, Services, Workspace, split
from msevo_app.workspaces.components.controller import ComponentsController
from msevo_app.workspaces.components.panel import ComponentsPanel
from msevo_app.workspaces.components.plots import ChannelPlot, RunPlot, SpectrumPlot
from msevo_core import MsevoError
from msevo_core.components import Component, Separation, marks
from msevo_core.components.analysis import MEASURE, Curve
from msevo_core.components.project.analysis import ALKANES, COMPONENTS, LIBRARY, is_optical
from msevo_core.components.report import columns
from msevo_core.components.report.components import notes_on, summary_of, warnings_of
from msevo_core.components.viewing import looks_like_gcms, main_traces
from msevo_core.data import Run
from msevo_core.formatting import counted
from msevo_core.progress import Snapshot
from msevo_core.project import Project
from msevo_core.reports.columns import Listing

_TOOLS = {
    "Zoom": ("magnify", ZOOM_HINT),
    "Range": ("arrow-expand-horizontal", "Drag across the stretch whose components you want."),
    "Add": ("chart-bell-curve", "Double-click where the apex of a missing component should be."),
}


class ComponentsWorkspace(Workspace):
    title, page, place = "Components", "components", 3
    analysis = COMPONENTS
    controller: ComponentsController
    controller_type, start_label = ComponentsController, "&Find Components"
    tool_hints = _TOOLS

    def __init__(self, services: Services) -> None:
        super().__init__(services)
        theme, across = services.theme, Qt.Orientation.Horizontal
        self.plot, self.spectrum, self.channels = RunPlot(theme), SpectrumPlot(theme), ChannelPlot(theme)
        self.table, self.matches = TableView("Components", "Press Find Components."), TableView("Matches")
        self.panel = ComponentsPanel(theme)
        self._run: Run | None = None
        self._found: Separation | None = None
        self._shown: tuple[object, ...] = ()
        self._time: float | None = None
        """Of the chosen component, by which it is found again after an edit."""
        below = split(across, (self.channels, 280, 2), (self.spectrum, 390, 3), (self.matches, 220, 1))
        plots = split(Qt.Orientation.Vertical, (self.plot, 215, 3), (below, 185, 2))
        self.lay_out([plots], self.table, self.panel, 195)
        self.table.row_chosen.connect(self._choose)
        self.matches.row_chosen.connect(self._show_spectrum)
        self.plot.view.clicked = self._choose_at
        self.panel.live.shown.connect(self._show_generation)
        self.panel.all_runs.clicked.connect(self.controller.search_all)
        for role, box in self.panel.choices.items():
            box.activated.connect(
                lambda _, role=role, box=box: self.controller.refer_to(role, box.currentData())
            )

    @classmethod
    def opens_for(cls, project: Project, item_id: str) -> bool:
        return is_optical(item := project.runs[item_id]) or looks_like_gcms(item.run)

    @property
    def component(self) -> Component | None:
        row = self.table.chosen_row
        return None if self._found is None or row is None else self._found.components[row]

    def add_commands(self) -> None:
        add = self.tool_bar.add
        self.merge = add(
            "&Merge",
            self._merge,
            "Ctrl+M",
            "call-merge",
            "Make one of the chosen components. Hold Ctrl to choose several.",
        )
        self.remove = add(
            "&Remove",
            self._remove,
            "",
            "minus-circle-outline",
            "Leave the chosen components out of the table (Delete).",
        )
        self.accept = add(
            "&Accept Match",
            self._accept,
            "",
            "check",
            "Give each chosen component the name and the spectrum of its match.",
        )
        self.to_assay = add(
            "To A&ssay",
            self._to_assay,
            "",
            "beaker-outline",
            "Make compounds of the chosen components, with their quantifiers and qualifiers.",
        )
        self.clear = add(
            "&Clear",
            lambda: self.controller.change_marks("Clear", lambda _: ()),
            "",
            "eraser",
            "Forget this run's edits and names.",
        )

    def use_tool(self, name: str) -> None:
        self.tool_bar.tools[name].setChecked(True)
        self.plot.hint = _TOOLS[name][1]
        self.plot.view.spanned = self._set_range if name == "Range" else None
        self.plot.view.double_clicked = self._add if name == "Add" else None
        self.hinted.emit(self.plot.hint)

    def refresh(self) -> None:
        controller, item, found = self.controller, self.controller.item, self.controller.separation
        self.enable(self.panel)
        self.panel.show_references(controller.project)
        if item is None:
            return
        if item.run is not self._run:
            self._run, self._time, self._shown = item.run, None, ()
            self.plot.show_run(item.run.chromatogram())
        for role in (LIBRARY, ALKANES):
            self.panel.choices[role].setEnabled(not is_optical(item))
        stale = COMPONENTS.staleness(controller.project, item.id)
        for command in (self.merge, self.remove, self.accept, self.to_assay):
            command.setEnabled(command.isEnabled() and found is not None and not stale)
        if self._shown != (shown := (found, controller.library is None, self.services.theme.colours)):
            self._shown, self._found = shown, found
            self._show_result()
        if controller.searching and found is None:
            self.panel.live.show_running()
            self.panel.notes.show_notes("Searching…")
        elif found is None:
            self.panel.live.show_result(None, MEASURE)
            self.panel.notes.show_notes(
                "Press Find Components. To name them, drop an MSP library on the window."
            )
        elif not controller.searching:
            history = found.found.history
            self.panel.live.show_result(history, MEASURE, f"{history[-1, 0]:.1f}%")
            warnings = [f"Out of date: {stale}."] * bool(stale) + warnings_of(found)
            self.panel.notes.show_notes("\n".join([*summary_of(found), *notes_on(found)]), warnings)

    def export(self, everything: bool) -> Export:
        project = self.controller.project
        if not everything or not (
            runs := [key for key in project.runs if COMPONENTS.has_result(project, key)]
        ):
            return super().export(everything)
        return Export("all components", COMPONENTS.report(project, runs))

    @shielded
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete:
            self.remove.trigger()
        else:
            event.ignore()

    def _show_result(self) -> None:
        found, theme = self._found, self.services.theme
        components = found.components if found else ()

        def named(row: int, cell: Cell) -> Cell:
            return dataclasses.replace(
                cell, worded=functools.partial(self.controller.rename, components[row])
            )

        def numbered(row: int, cell: Cell) -> Cell:
            return dataclasses.replace(cell, decoration=theme.colours.of_series(row))

        self.plot.show_components(found)
        if components and self._time is None:
            self.plot.view.zoom_to(self.plot.limits_of(components[0].times[0], components[-1].times[-1]))
        self.table.chosen_row = None
        self.table.clearSelection()
        listing = columns.components([("", found)] if found else [])
        self.table.show_listing(listing, theme, name=named, component=numbered, best_match=_abridged)
        self.matches.setVisible(any(component.matches for component in components))
        order = [
            -component.areas.sum() if self._time is None else abs(component.time - self._time)
            for component in components
        ]
        self.table.choose_row(int(np.argmin(order)) if order else None)
        self._show_component()

    def _choose(self) -> None:
        self._show_component()
        if (component := self.component) is not None:
            self._time = component.time
            self.plot.bring_into_view(component)

    def _choose_at(self, time: float, level: float) -> None:
        """The lowest that reaches over the pointer, or else the nearest."""
        if self._found is None or not (components := self._found.components):
            return
        level -= self.plot.base_at(time)
        heights = np.array([np.interp(time, part.times, part.profile, 0.0, 0.0) for part in components])
        over = np.where((heights >= level) & (heights > 0.1 * heights.max()), heights, np.inf)
        self._click(
            int(
                over.argmin()
                if np.isfinite(over).any()
                else np.argmin([abs(part.time - time) for part in components])
            )
        )

    def _click(self, row: int) -> None:
        if QGuiApplication.keyboardModifiers() & Qt.KeyboardModifier.ControlModifier:
            self.table.toggle_row(row)
        elif self._found is not None:
            self.table.clearSelection()
            self.table.choose_row(row)
            self._time = self._found.components[row].time
            self._show_component()

    def _show_component(self) -> None:
        component, item = self.component, self.controller.item
        optical = item is not None and is_optical(item)
        self.plot.fill(component, self.table.chosen_row or 0)
        self.plot.view.layer.show_handles(list(self._handles()))
        matches = Listing("Matches", columns.MATCH, component.matches if component else ())
        self.matches.show_listing(
            matches.only(
                "score", "name", *["retention_index"] * any(match.retention_index for match in matches.rows)
            ),
            self.services.theme,
            name=_abridged,
        )
        self.matches.choose_row(0 if matches.rows else None)
        self._show_spectrum()
        try:
            traces = main_traces(item.run, component, optical) if component and item else (np.zeros(0), {})
        except MsevoError as error:
            traces = np.zeros(0), {}
            self.failed.emit(str(error))
        self.channels.show_traces(*traces, optical)

    def _show_spectrum(self) -> None:
        component, library, row = self.component, self.controller.library, self.matches.chosen_row
        match = component.matches[row] if component and row is not None else None
        entry = (
            library.spectrum(match.entry) if library and match and not library.run.points.missing else None
        )
        self.spectrum.show_spectrum(
            component, bool(self._found and self._found.optical), entry, match.name if match else ""
        )

    def _handles(self) -> Iterator[Handle]:
        colours = self.services.theme.colours
        for row, component in enumerate(self._found.components if self._found else ()):
            chosen, colour = component is self.component, colours.of_series(row)
            if chosen or component.name:
                apex = component.time, self.plot.base_at(component.time) + component.profile.max()
                yield Handle(
                    f"apex {row}",
                    apex,
                    colour,
                    solid=chosen,
                    label=abridged(component.name, 20) or str(row + 1),
                )
            bounds = component.mark.bounds or (
                component.time - component.width,
                component.time + component.width,
            )
            for side, time in enumerate(bounds if chosen else ()):
                yield Handle(
                    f"range {side}",
                    (time, -math.inf),
                    colour,
                    end=(time, math.inf),
                    hint="Drag to bound this component's apex.",
                    cursor=Qt.CursorShape.SizeHorCursor,
                    solid=bool(component.mark.bounds),
                    dragged=functools.partial(self._drag_bound, component, f"range {side}", bounds[1 - side]),
                )

    def _drag_bound(
        self, component: Component, name: str, other: float, time: float, _: float, finished: bool
    ) -> None:
        handles = list(self._handles())
        for place, handle in enumerate(handles):
            if handle.name == name and not finished:
                handles[place] = dataclasses.replace(handle, start=(time, -math.inf), end=(time, math.inf))
        self.plot.view.layer.show_handles(handles)
        if finished:
            self.controller.change_marks(
                "Bound Component", lambda old: marks.with_bounds(old, component, *sorted((other, time)))
            )

    def _show_generation(self, snapshot: Snapshot[list[Curve]] | None) -> None:
        if snapshot is None:
            self.plot.show_components(self._found)
            self._show_component()
        else:
            self.plot.view.layer.show_handles(())
            self.plot.show_curves(
                snapshot.model(), [curve for tried in snapshot.population() for curve in tried]
            )

    def _selected(self) -> list[Component]:
        if self._found is None or not (rows := self.table.selected_rows()):
            raise MsevoError("Choose a component first.")
        return [self._found.components[row] for row in sorted(rows)]

    def _set_range(self, start: float, end: float) -> None:
        self.controller.change_settings(
            "Set Range", lambda old: dataclasses.replace(old, start=round(start, 4), end=round(end, 4))
        )
        self.plot.view.zoom_to(self.plot.limits_of(start, end))
        self.use_tool("Zoom")

    def _add(self, time: float, _: float) -> None:
        if (found := self._found) is None:
            self.failed.emit("Press Find Components first, and then add any that is missing.")
        else:
            self._time = time
            self.controller.change_marks("Add Component", lambda old: marks.with_added(old, found, time))

    def _merge(self) -> None:
        self.controller.change_marks("Merge Components", lambda old: marks.with_merged(old, self._selected()))

    def _remove(self) -> None:
        self.controller.change_marks(
            "Remove Components", lambda old: marks.with_change(old, self._selected(), removed=True)
        )

    def _accept(self) -> None:
        """Of the component on show, the chosen match; of the others, the best."""
        row = self.matches.chosen_row or 0
        chosen = [
            (part, part.matches[row * (part is self.component)]) for part in self._selected() if part.matches
        ]
        if not chosen or (library := self.controller.library) is None:
            raise MsevoError(
                "There is no match to accept; drop an MSP library on the window, and press Find Components."
            )
        self.controller.accept(chosen, library)

    def _to_assay(self) -> None:
        if self._found is not None and self.controller.send_to_assay(chosen := self._selected(), self._found):
            self.hinted.emit(
                f"Assay has {counted(len(chosen), 'compound')} from here. Open its tab, and press Measure."
            )


def _abridged(_: int, cell: Cell) -> Cell:
    return dataclasses.replace(
        cell, text=cell.text[:27] + "…" * (len(cell.text) > 27), tip=f"<p>{html.escape(cell.text)}</p>"
    )
