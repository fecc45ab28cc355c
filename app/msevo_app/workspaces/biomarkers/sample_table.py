"""A row for each sample, whose labels can be edited."""

import functools
import html
import math
from collections.abc import Callable

from msevo_app.theme import Theme
from msevo_app.widgets.cells import Cell
from msevo_app.widgets.table import TableView
from msevo_core.biomarkers.cohort import LEFT_OUT, SET_ASIDE
from msevo_core.biomarkers.preview import Preview
from msevo_core.data.samples import LABELS
from msevo_core.project import SamplesItem

_TIP = "Select some rows and type, to label them all."


class SampleView(TableView):
    def __init__(self, theme: Theme, relabel: Callable[..., None]) -> None:
        super().__init__("Samples")
        self._theme, self._relabel = theme, relabel
        self.horizontalHeader().setStretchLastSection(True)
        self._shown: tuple[object, ...] = ()

    def show_samples(self, item: SamplesItem, preview: Preview | None) -> None:
        theme, colours = self._theme, self._theme.colours
        if self._shown == (shown := (item.samples, item.result, preview, colours)):
            return
        self._shown, rows = shown, []
        refusals, oddities = (preview.cohort.refusals, preview.oddities) if preview else ({}, {})
        found = item.result
        right = (
            dict(zip(found.cases, found.validation.right.tolist(), strict=True))
            if found and found.validation
            else {}
        )
        for row, sample in enumerate(item.samples.samples):
            note, icon = refusals.get(row) or oddities.get(row, ""), None
            if note and note not in (LEFT_OUT, SET_ASIDE):
                icon = theme.icon("alert", colours.error if row in refusals else colours.warning)
            share = right.get(
                sample.name, right.get(sample.subject, math.nan) if sample.fraction else math.nan
            )
            rows.append(
                [
                    Cell(
                        value=float(sample.included),
                        decoration=theme.icon(
                            "checkbox-marked-outline" if sample.included else "checkbox-blank-outline"
                        ),
                        pressed=functools.partial(self._relabel, [row], included=not sample.included),
                    ),
                    Cell(sample.name),
                    *(
                        Cell(
                            getattr(sample, label), tip=_TIP, worded=functools.partial(self._edit, row, label)
                        )
                        for label in LABELS
                    ),
                    Cell()
                    if math.isnan(share)
                    else Cell(f"{100.0 * share:.0f}", 100.0 * share, tip="Of the splits that tested it."),
                    Cell(
                        f"Not used. {note}" if row in refusals else note,
                        decoration=icon,
                        tip=note and f"<p>{html.escape(note)}</p>",
                    ),
                ]
            )
        self.fill(["Use", "Sample", *(label.capitalize() for label in LABELS), "Right (%)", "Note"], rows)

    def _edit(self, row: int, label: str, text: str) -> None:
        self._relabel(rows if row in (rows := self.selected_rows()) else [row], **{label: text})
