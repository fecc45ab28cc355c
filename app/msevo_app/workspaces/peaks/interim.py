"""The peaks of a search's best model so far."""

import html

from PySide6.QtWidgets import QTextBrowser

from msevo_app.theme import Theme
from msevo_core.data import Trace
from msevo_core.deconvolution import Model
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.report.columns import titles_of
from msevo_core.formatting import plain

_QUANTITIES, _MOST_ROWS = ("position", "height", "area"), 20


class InterimTable(QTextBrowser):
    """Rich text, because painting a real table calls Python for every cell, and so waits for the search."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setAccessibleName("Best so far")
        self._theme = theme

    def show_model(self, trace: Trace, model: Model) -> None:
        headings = titles_of(trace)
        rows = [["Peak", *(html.escape(headings[name]) for name in _QUANTITIES), "Shape"]]
        for index, peak in enumerate(model.peaks[:_MOST_ROWS]):
            number = f'<font color="{self._theme.colours.of_series(index).name()}">■</font> {index + 1}'
            rows.append(
                [number, *(plain(getattr(peak, name)) for name in _QUANTITIES), SHAPES[peak.shape].label]
            )
        cells = "".join(
            "<tr>" + "".join(f"<td><nobr>{cell}</nobr></td>" for cell in row) + "</tr>" for row in rows
        )
        more = f"…and {len(model.peaks) - _MOST_ROWS} more" if len(model.peaks) > _MOST_ROWS else ""
        self.setHtml(f'<table cellspacing="0" cellpadding="3" width="100%">{cells}</table>{more}')
