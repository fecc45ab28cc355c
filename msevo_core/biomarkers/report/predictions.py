"""The report of samples that a panel classified."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from msevo_core.biomarkers import Panel, Prediction
from msevo_core.biomarkers.report import columns, figures, methods
from msevo_core.biomarkers.report.columns import NONE
from msevo_core.formatting import counted, listed
from msevo_core.reports.report import Chapter, Provenance, Report, settings_rows
from msevo_core.reports.tables import Table


class PredictionReport(Report):
    """A report on samples that a panel has classified. `save` writes a workbook or a text file.

    Parameters
    ----------
    predictions
        The results of `Panel.predict`.
    panel
        The panel that made them.
    """

    title = "Classification"

    def __init__(self, predictions: Sequence[Prediction], panel: Panel) -> None:
        self._all, self._panel = predictions, panel
        self._made = [
            prediction for prediction in predictions if prediction.group is not None or prediction.unknown
        ]
        self.omissions = [
            prediction.note
            for prediction in predictions
            if prediction.group is None and not prediction.unknown
        ]

    def sections(self) -> Iterator[Chapter]:
        groups, counts = self._panel.groups, Counter(prediction.group for prediction in self._made)
        tallies = [f"{counts[name]} {name}" for name in groups] + (
            [f"{counts[None]} {NONE}"] if counts[None] else []
        )
        yield Chapter(
            "",
            [f"{counted(len(self._made), 'sample')}: {listed(tallies)}."],
            [columns.predictions(self._made, self._panel).without("note").printed()],
            [f"{prediction.source}: {prediction.note}" for prediction in self._made if prediction.note],
            figures.of_predictions(self._made, self._panel),
        )

    def tables(self) -> list[Table]:
        return [columns.predictions(self._all, self._panel).table()]

    def provenance(self) -> Provenance:
        panel = self._panel
        rows = [
            *((f"panel.peaks.{number}", peak) for number, peak in enumerate(panel.peaks, 1)),
            ("table.transform", panel.scaling.transform),
            *(settings_rows(panel.columns.recipe.settings, "spectra.") if panel.columns else ()),
        ]
        inputs = [source for prediction in self._made for source in prediction.inputs]
        return Provenance(inputs, [methods.of_predictions(panel)], {"": rows})  # type: ignore[dict-item]

    def record(self) -> dict[str, Any]:
        return {
            "predictions": [
                {
                    "source": prediction.source,
                    "group": prediction.group,
                    "probabilities": prediction.probabilities,
                    "note": prediction.note or None,
                }
                for prediction in self._made
            ]
        }
