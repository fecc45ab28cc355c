"""The top of a table, for a user who is to say how it should be read."""

from dataclasses import dataclass

from msevo_core.data import Trace
from msevo_core.readers import table, workbook
from msevo_core.readers.blocks import blocks_of
from msevo_core.readers.formats import naming
from msevo_core.readers.headings import headings_of
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions

_LINES = 3000


@dataclass(frozen=True)
class Preview:
    lines: list[str]
    delimiter: str | None = None

    @classmethod
    def of(cls, source: Input) -> "Preview":
        with naming(source):
            if workbook.recognises(source):
                return cls(max(workbook.sheets_of(source).values(), key=len, default=[])[:_LINES], "\t")
            return cls(source.lines()[:_LINES])

    def cells(self, options: ReadOptions) -> tuple[list[str], list[list[str]]]:
        """The headings, and the rows of numbers as they are written."""
        delimiter = self.delimiter or table.delimiter_for(self.lines, options)
        blocks = blocks_of(self.lines, delimiter)
        return (headings_of(blocks[0], delimiter), blocks[0].rows) if blocks else ([], [])

    def traces(self, options: ReadOptions) -> list[Trace]:
        return table.traces(self.lines, options, delimiter=self.delimiter)
