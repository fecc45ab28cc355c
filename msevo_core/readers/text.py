"""From bytes to lines, however the file was saved."""

import re

from msevo_core.errors import MsevoError
from msevo_core.files import NOT_TEXT, decode_text
from msevo_core.readers import limits

_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－＋（）", "0123456789.-+()")
_HEADING_LINES = 4096


def lines_of(content: bytes) -> list[str]:
    # Before they are made, which would take minutes. A heading needs a few lines more than the points.
    if max(content.count(b"\n"), content.count(b"\r")) > limits.POINTS + _HEADING_LINES:
        raise MsevoError(f"it has more than the limit of {limits.POINTS:,} rows.")
    text = decode_text(content).rstrip("\x00\x1a")
    if not text.strip():
        raise MsevoError("it is empty.")
    if _CONTROL.search(text):
        raise MsevoError(NOT_TEXT)
    return re.split(r"\r*\n|\r", to_half_width(text))


def to_half_width(text: str) -> str:
    """East Asian keyboards type digits and brackets in full width."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)
