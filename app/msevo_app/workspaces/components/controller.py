"""What the Components workspace does to the document. After an edit, the fit follows."""

from collections.abc import Callable, Sequence

from msevo_app.workspaces.controller import Controller
from msevo_core.components import Component, Match, Separation
from msevo_core.components.library import Library
from msevo_core.components.marks import Marks, with_change
from msevo_core.components.project.analysis import (
    LIBRARY,
    marks_of,
    references,
    separation_of,
    uses_its_library,
    with_marks,
)
from msevo_core.components.project.compounds import with_compounds
from msevo_core.components.project.stored import SETUP
from msevo_core.project import Project, RunItem


class ComponentsController(Controller):
    @property
    def item(self) -> RunItem | None:
        return self.project.runs.get(self.chosen or "")

    @property
    def separation(self) -> Separation | None:
        return separation_of(self.project, self.chosen or "")

    @property
    def library(self) -> Library | None:
        """That of the result's matches, if it is still the one in use."""
        if (item := self.chosen) is None or not uses_its_library(self.project, item):
            return None
        return Library(references(self.project, item)[LIBRARY].run)

    def search_all(self) -> None:
        runs = [key for key in self.project.runs if self.analysis.accepts(self.project, key)]
        if (
            left := [key for key in runs if not self.analysis.is_current(self.project, key)]
        ) and not self.searching:
            self.run(left)

    def edit(self, text: str, change: Callable[[Project], Project], choose: str | None = None) -> bool:
        changed, item = super().edit(text, change, choose), self.chosen
        if changed and item and self.separation and self.analysis.staleness(self.project, item):
            self.run([item], text, cause=self.project)
        return changed

    def change_marks(self, text: str, change: Callable[[Marks], Marks]) -> None:
        if (item := self.chosen) is not None and not self.searching:
            self.edit(text, lambda project: with_marks(project, item, change(marks_of(project, item))))

    def rename(self, component: Component, name: str) -> None:
        """With its name it also loses a spectrum that it was given."""
        forgotten = {} if name else {"channels": (), "intensities": ()}
        self.change_marks(
            "Name Component", lambda marks: with_change(marks, [component], name=name, **forgotten)
        )

    def accept(self, matches: Sequence[tuple[Component, Match]], library: Library) -> None:
        def accepted(marks: Marks) -> Marks:
            for component, match in matches:
                channels, intensities = (tuple(values.tolist()) for values in library.spectrum(match.entry))
                marks = with_change(
                    marks, [component], name=match.name, channels=channels, intensities=intensities
                )
            return marks

        self.change_marks("Accept Match", accepted)

    def refer_to(self, role: str, key: str) -> None:
        self.edit(f"Choose {role.title()}", lambda project: SETUP.changed(project, **{role: key}))

    def send_to_assay(self, components: Sequence[Component], separation: Separation) -> bool:
        return self.edit("Make Compounds", lambda project: with_compounds(project, components, separation))
