"""The side of the Biomarkers workspace."""

from collections import Counter

from msevo_app.theme import Theme
from msevo_app.widgets.form import SettingsForm
from msevo_app.workspaces.biomarkers.groups import GroupChooser
from msevo_app.workspaces.search_panel import SearchPanel, labelled
from msevo_core.biomarkers import (
    Discovery,
    PanelSettings,
    SpectrumSettings,
    TableSettings,
    ValidationSettings,
)
from msevo_core.biomarkers.cohort import SET_ASIDE
from msevo_core.biomarkers.preview import Preview
from msevo_core.biomarkers.report.panels import omissions_of, summary_of
from msevo_core.biomarkers.settings import FOR_ALL_DATA, FOR_TABLES_ONLY
from msevo_core.formatting import counted
from msevo_core.project import SamplesItem

GROUPS_PAGE, SPECTRA_PAGE, PEAKS_PAGE, SEARCH_PAGE = range(4)


class BiomarkerPanel(SearchPanel):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Search")
        kinds = {
            "spectra": SpectrumSettings,
            "table": TableSettings,
            "panel": PanelSettings,
            "validation": ValidationSettings,
        }
        forms = self.forms = {part: SettingsForm(kind) for part, kind in kinds.items()}
        self.effort = SettingsForm(PanelSettings, ("replicates", "population", "generations", "size_cost"))
        forms["panel"] = SettingsForm(PanelSettings, ("method", "max_peaks", "engine"))
        self.groups = GroupChooser()
        self.add_page("Groups", self.groups)
        self.add_page("Spectra", forms["spectra"])
        self.add_page("Peaks", forms["table"])
        self.add_page("Search", forms["panel"], forms["validation"], labelled("Seed", self.seed), self.effort)
        self.pages.setUsesScrollButtons(False)
        self.setSizes([285, 210, 155])

    def show_setup(self, item: SamplesItem) -> None:
        spectra = item.samples.values is None
        self.pages.setTabEnabled(SPECTRA_PAGE, spectra)
        for name, editor in self.forms["table"].editors.items():
            editor.setEnabled(name in FOR_ALL_DATA or spectra != (name in FOR_TABLES_ONLY))
        self.groups.show_groups(item)

    def show_search(self, found: Discovery | None) -> None:
        if found is None:
            self.live.show_result(None, "Fitness")
        elif found.validation is None:
            self.live.show_result(found.history, "Fitness", counted(len(found.panel.names), "peak"))
        else:
            self.live.show_result(
                found.history, "Fitness", f"balanced accuracy {found.validation.balanced_accuracy.value:.1%}"
            )

    def show_outcome(self, item: SamplesItem, preview: Preview | None, staleness: str) -> None:
        stale = [f"Out of date: {staleness}."] if staleness else []
        if item.result is not None:
            blocking = preview.warnings[:1] if preview and stale else ()
            self.notes.show_notes(
                "\n".join(summary_of(item.result)),
                [*stale, *blocking, *item.result.warnings],
            )
        elif preview is None:
            self.notes.show_notes("Preprocessing…")
        else:
            cohort = preview.cohort
            sizes = ", ".join(
                f"{count} {name}"
                for name, count in sorted(Counter(lead.group for lead in cohort.leads).items())
            )
            lines = [f"{counted(len(cohort.cases), 'sample')}: {sizes}."] if sizes else []
            lines += (
                [f"{counted(len(preview.table.names), 'peak')} to choose from. Press Search."]
                if preview.table
                else []
            )
            lines += [cohort.design(preview.table).sentence()] if preview.table else []
            filtered = preview.table.filtered if preview.table else {}
            lines += omissions_of(cohort.set_aside, {**item.samples.left_out, **filtered})
            lines += item.samples.remarks
            unused = [why for why in cohort.refusals.values() if why != SET_ASIDE]
            flagged = [
                f"{counted(len(spectra), 'sample')} {what}; see the table."
                for spectra, what in ((unused, "not used"), (preview.oddities, "odd"))
                if spectra
            ]
            self.notes.show_notes("\n".join(lines), [*stale, *preview.warnings, *flagged])
