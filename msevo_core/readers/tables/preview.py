"""The top of a table, for a user who is to say how it should be read."""

from dataclasses import dataclass

from msevo_core.data import Trace
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.tables import table, workbook
from msevo_core.readers.tables.blocks import blocks_of
from msevo_core.readers.tables.delimiters import delimited
from msevo_core.readers.tables.grid import CellGrid
from msevo_core.readers.tables.headings import headings_of

_LINES = 3000


@dataclass(frozen=True)
class TablePreview:
    grid: CellGrid

    @classmethod
    def of(cls, source: Input) -> "TablePreview":
        with naming(source):
            if workbook.recognises(source):
                sheets = (grid.sheet or [] for grid in workbook.sheets_of(source).values())
                return cls(CellGrid.of_sheet(max(sheets, key=len, default=[])[:_LINES]))
            return cls(CellGrid.of_text(source.lines()[:_LINES]))

    def cells(self, options: ReadOptions) -> tuple[list[str], list[list[str]]]:
        """The headings, and the rows of numbers as they are written."""
        blocks = blocks_of(grid := delimited(self.grid, options))
        if not blocks:
            return [], []
        headings = headings_of(block := blocks[0], grid)
        for column, cells in block.clocks.items():
            for row, cell in zip(block.rows, cells, strict=True):
                row[column : column + 1] = [cell] if cell else row[column : column + 1]
        return headings, block.rows

    def traces(self, options: ReadOptions) -> list[Trace]:
        found = table.unlabelled_traces(self.grid, options)
        return [trace for trace in found if isinstance(trace, Trace)]
