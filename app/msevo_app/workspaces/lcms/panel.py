"""The side of the LC-MS workspace."""

from PySide6.QtWidgets import QPushButton

from msevo_app.theme import Theme
from msevo_app.widgets.form import ChoiceBox, SettingsForm
from msevo_app.workspaces.search_panel import SidePanel, labelled
from msevo_core.formatting import counted
from msevo_core.lcms import FeatureSettings, LinkSettings, Normalisation, RowFilter
from msevo_core.lcms.project.analysis import FEATURES, QUANTIFY
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.project.stored import RUN_FEATURES
from msevo_core.lcms.report.amounts import protein_summary, summary_of
from msevo_core.lcms.report.columns import LEGEND
from msevo_core.lcms.report.features import coverage_words
from msevo_core.lcms.settings import PEPTIDES


class LcmsPanel(SidePanel):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, "Quantify")
        self.start.setToolTip("Find the features of all the runs, align them, and compare their amounts.")
        self.forms = {
            "features": SettingsForm(FeatureSettings),
            "linking": SettingsForm(LinkSettings),
            "normalisation": SettingsForm(Normalisation),
            "rows": SettingsForm(RowFilter),
        }
        self.use_standard = QPushButton("Use Chosen Feature as Standard")
        self.reference = ChoiceBox()
        self.reference.setToolTip("The group that fold changes are relative to.")
        self.add_page("Features", self.forms["features"])
        self.add_page(
            "Across Runs",
            self.forms["normalisation"],
            self.use_standard,
            labelled("Compare with", self.reference),
            self.forms["rows"],
            self.forms["linking"],
            labelled("Seed", self.seed),
        )
        self.setSizes([400, 250])

    def show_setup(self, runs: LcmsSet) -> None:
        self.reference.clear()
        self.reference.addItems(runs.study.compared if runs.study else ())

    def show_outcome(self, runs: LcmsSet, key: str, fault: str | None) -> None:
        found, study, title = RUN_FEATURES.of(runs.project).get(key), runs.study, runs.title(key)
        lines, warnings = [], list(filter(None, (runs.project.runs[key].missing, fault)))
        if study is not None:
            lines += [protein_summary(runs.protein_study)] if runs.protein_study else []
            lines += [*summary_of(study), LEGEND]
            if why := QUANTIFY.staleness(runs.project, runs.setup.linked[0]):
                warnings.append(f"Out of date: {why}.")
            warnings += study.warnings
        if found is None:
            others = f", or Quantify for all {len(runs.members)}" if len(runs.members) > 1 else ""
            lines.append(f"Press Find Features for this run{others}.")
        else:
            kind = "peptides" if found.compounds == PEPTIDES else "small molecules"
            lines.append(
                f"{title}: {counted(len(found), 'feature')} of {kind}, within {found.statistics.tolerance}."
            )
            lines += coverage_words(found)
            if key not in runs.setup.linked:
                warnings += found.warnings
                if why := FEATURES.staleness(runs.project, key):
                    warnings.append(f"Out of date: {why}.")
        self.notes.show_notes("\n".join(lines), warnings)
