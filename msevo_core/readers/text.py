"""From bytes to lines and cells, however the file was saved."""

import codecs
import csv
import re

from msevo_core.errors import MsevoError

WHITESPACE = " "

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_SNIFFED = 4096


def lines_of(content: bytes) -> list[str]:
    text = _decoded(content).replace("\ufeff", "").rstrip("\x00\x1a")
    if not text.strip():
        raise MsevoError("it is empty.")
    if _CONTROL.search(text):
        raise MsevoError("it is not a text table or a Shimadzu text export.")
    return re.split(r"\r*\n|\r", text)


def cells_of(line: str, delimiter: str) -> list[str]:
    """Trimmed and unquoted, without the empty cells that spreadsheets leave at the end."""
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ").strip()
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells if cell or delimiter != WHITESPACE]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _decoded(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    head = content[:_SNIFFED]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
