"""The side of the Align workspace."""

from collections import Counter

from msevo_app.theme import Theme
from msevo_app.widgets.form import ChoiceBox, SettingsForm
from msevo_app.workspaces.align.scene import Scene, ShownRun, Standing
from msevo_app.workspaces.search_panel import SearchPanel, labelled
from msevo_core.alignment import Alignment, AlignSettings, PublishedSettings
from msevo_core.alignment.settings import PUBLISHED
from msevo_core.formatting import counted, plain


class AlignPanel(SearchPanel):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Align")
        self.reference = ChoiceBox()
        self.reference.setToolTip("The run whose times the others take.")
        self.general, self.published = SettingsForm(AlignSettings), SettingsForm(PublishedSettings)
        self.add_page(
            "Alignment", labelled("Reference", self.reference), self.general, labelled("Seed", self.seed)
        )
        self.add_page("Published Method", self.published)
        self.setSizes([270, 205, 165])
        self.live.replay.how_to_watch = "To watch a run's search, choose that run and then press Align."
        self._choices: dict[str | None, str] = {}

    def show_setup(self, scene: Scene, automatic: bool) -> None:
        self.pages.setTabEnabled(1, scene.settings.method == PUBLISHED)
        choices = {None: "The most central"} | {key: run.title for key, run in scene.runs.items()}
        if list(choices.items()) != list(self._choices.items()):
            self._choices = choices
            self.reference.clear()
            for key, title in choices.items():
                self.reference.addItem(title, key)
            self.reference.view().setMinimumWidth(min(self.reference.view().sizeHintForColumn(0) + 30, 600))
        self.reference.setCurrentIndex(0 if automatic else max(self.reference.findData(scene.reference), 0))

    def show_search(self, found: Alignment | None) -> None:
        if found is None:
            self.live.show_result(None, "")
        else:
            measure = "RMSE" if found.settings.method == PUBLISHED else "Mismatch"
            self.live.show_result(found.history, measure, f"correlation {plain(found.correlation_after, 3)}")

    def show_outcome(self, scene: Scene, run: ShownRun) -> None:
        counts = Counter(run.standing for run in scene.runs.values())
        if not any(run.alignment for run in scene.runs.values()):
            self.notes.show_notes(f"Press Align to bring these {len(scene.runs)} runs onto one axis of time.")
            return
        others = counted(len(scene.runs) - counts[Standing.REFERENCE], "run")
        partly = counts[Standing.PARTLY_TRUSTED]
        lines = [
            f"{counts[Standing.TRUSTED]} of {others} trusted{f', and {partly} in part' if partly else ''}."
        ]
        warnings = []
        if waiting := counts[Standing.OUT_OF_DATE] + counts[Standing.UNALIGNED]:
            warnings.append(f"{counted(waiting, 'run')} out of date or not aligned. Press Align.")
        if run.standing is Standing.REFERENCE:
            lines.append(f"{run.title} is the reference.")
        elif (found := run.alignment) is not None and run.standing is not Standing.OUT_OF_DATE:
            lines.append(f"{run.title}: {found.reason if found.trusted else 'not trusted.'}")
            if found.initial_similarity is not None:
                lines.append(
                    f"Initial similarity {plain(found.initial_similarity, 2)} ({found.similarity_category})."
                )
            if found.coefficients:
                lines.append(
                    f"Coefficients {', '.join(plain(coefficient, 4) for coefficient in found.coefficients)}."
                )
            warnings += found.warnings if found.trusted else (found.reason, *found.warnings)
        self.notes.show_notes("\n".join(lines), warnings)
