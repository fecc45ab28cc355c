"""Tables and figures as an Excel workbook. The figures are Excel's own charts, which can be restyled."""

import io
import itertools
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from msevo_core.files import replacing
from msevo_core.formatting import titled
from msevo_core.reports.charts import Chart, Series
from msevo_core.reports.tables import Table

SUFFIX = ".xlsx"
_ROWS, _COLUMNS, _MOST_SERIES = 1_048_576, 16_384, 255
_MOST_CHARTS, _ROWS_A_CHART = 40, 20
_WIDTHS, _LINE_POINTS, _TALLEST_ROW = (28, 110), 15, 409
_DATA = "Figure data"


def write_workbook(
    path: Path, tables: Sequence[Table], charts: Iterable[Chart] = (), account: Iterable[tuple[str, str]] = ()
) -> None:
    """`account` has a heading and a paragraph for each row of the sheet Report."""
    import xlsxwriter  # slow to import, and seldom needed

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for table in tables:
            _add_table(book, table)
        if paragraphs := list(account):
            _add_account(book, paragraphs)
        if figures := list(itertools.islice(charts, _MOST_CHARTS + 1)):
            _add_charts(book, figures)
    with replacing(path) as temporary:
        temporary.write_bytes(content.getvalue())


def _text(text: str) -> str:
    return text.encode(errors="replace").decode()


def _add_table(book: Any, table: Table) -> None:
    if len(table.columns) > _COLUMNS:
        table = Table(table.name, ["This table has more columns than Excel allows; export it as CSV."], ())
    rows, bold = iter(table.rows), book.add_format({"bold": True, "bottom": 1})
    for part in itertools.count(1):
        sheet = book.add_worksheet(table.name if part == 1 else f"{table.name} {part}")
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(table.columns):
            heading = titled(name, table.units.get(name, ""))
            sheet.write_string(0, column, _text(heading), bold)
            sheet.set_column(column, column, max(len(heading) + 2, 24 if column == 0 else 13))
        row = 0
        for row, cells in enumerate(itertools.islice(rows, _ROWS - 1), 1):
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    sheet.write_string(row, column, _text(cell))
                elif cell is not None and math.isfinite(cell):
                    sheet.write_number(row, column, cell)
        if row < _ROWS - 1:
            return


def _add_account(book: Any, paragraphs: Sequence[tuple[str, str]]) -> None:
    sheet = book.add_worksheet("Report")
    sheet.fit_to_pages(1, 0)
    # Not every spreadsheet program makes a row as tall as its wrapped text.
    for row, texts in enumerate(paragraphs):
        lines = (len(textwrap.wrap(text, width - 4)) for text, width in zip(texts, _WIDTHS, strict=True))
        sheet.set_row(row, min(_LINE_POINTS * max(1, *lines) + 1, _TALLEST_ROW))
    for column, width in enumerate(_WIDTHS):
        style = book.add_format({"text_wrap": True, "valign": "top", "bold": column == 0})
        sheet.set_column(column, column, width)
        for row, texts in enumerate(paragraphs):
            sheet.write_string(row, column, _text(texts[column]), style)


def _add_charts(book: Any, charts: Sequence[Chart]) -> None:
    sheet, data, columns = book.add_worksheet("Figures"), book.add_worksheet(_DATA), itertools.count(0, 3)
    sheet.fit_to_pages(1, 0)
    if len(charts) > _MOST_CHARTS:
        sheet.write_string(0, 0, f"These are the first {_MOST_CHARTS} figures; the PDF has them all.")
    for number, chart in enumerate(charts[:_MOST_CHARTS]):
        if not (drawn := [series for series in chart.series if series.x.size][:_MOST_SERIES]):
            continue
        made = book.add_chart({"type": "scatter"})
        for series in drawn:
            made.add_series(_stored(data, columns, series) | _style(series))
        names = "; ".join(f"{place} {name}" for place, name in enumerate(chart.categories, 1))
        across: dict[str, float] = (
            {"min": 0, "max": len(chart.categories) + 1, "major_unit": 1} if names else {}
        )
        if not (names or chart.log_x) and (ends := _ends(drawn))[0] < ends[1]:
            across = {"min": ends[0], "max": ends[1]}
        made.set_x_axis(_axis(names or chart.x_title, chart.log_x) | across)
        made.set_y_axis(_axis(chart.y_title, chart.log_y))
        made.set_title({"name": _label(chart.title), "name_font": {"size": 11}})
        unnamed = [index for index, series in enumerate(drawn) if not series.name]
        made.set_legend({"none": True} if len(unnamed) == len(drawn) else {"delete_series": unnamed})
        made.set_size({"width": 900, "height": 380})
        sheet.insert_chart(1 + _ROWS_A_CHART * number, 0, made)


def _ends(drawn: Sequence[Series]) -> tuple[float, float]:
    """Excel would begin at zero, however far off the points are."""
    low, high = min(series.x.min() for series in drawn), max(series.x.max() for series in drawn)
    step = 10.0 ** math.floor(math.log10((high - low) / 3.0 or 1.0))
    return math.floor(low / step) * step, math.ceil(high / step) * step


def _label(text: str) -> str:
    """XlsxWriter takes a name that looks like =Sheet!A1 for a reference, with or without the equals sign."""
    return _text(text).replace("!", "！").replace("=", "＝", text.startswith("="))


def _axis(title: str, logarithmic: bool) -> dict[str, Any]:
    return {
        "name": _label(title),
        "name_font": {"bold": False},
        "major_gridlines": {"visible": False},
        "label_position": "low",
        **({"log_base": 10} if logarithmic else {}),
    }


def _stored(data: Any, columns: Iterator[int], series: Series) -> dict[str, Any]:
    column = next(columns)
    data.write_string(0, column + 1, _text(series.name))
    data.write_column(1, column, series.x.tolist())
    data.write_column(1, column + 1, series.y.tolist())
    places = ([_DATA, 1, at, series.x.size, at] for at in (column, column + 1))
    return {"name": [_DATA, 0, column + 1], **dict(zip(("categories", "values"), places, strict=True))}


def _style(series: Series) -> dict[str, Any]:
    if series.kind == "dots":
        dot = {"type": "circle", "size": 4, "fill": {"color": series.colour}, "border": {"none": True}}
        return {"marker": dot}
    if series.kind == "labels":
        labels = [{"value": _label(label)} for label in series.labels]
        return {
            "marker": {"type": "none"},
            "data_labels": {"value": True, "position": "above", "custom": labels, "font": {"size": 8}},
        }
    return {"marker": {"type": "none"}, "line": {"color": series.colour, "width": 1.0}}
