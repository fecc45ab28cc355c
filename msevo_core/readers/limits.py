"""How large an input may be. All are far above real files; docs/input-files.md states them."""

from msevo_core.errors import MsevoError

MB = 1 << 20

STREAMED_BYTES = 500_000 * MB
"""Unpacked, for the formats that are read a spectrum at a time."""
WHOLE_BYTES = 256 * MB
"""Unpacked, for text and workbooks that are read whole."""
PACKING_RATIO, ALWAYS_UNPACKED = 300, 64 * MB
POINTS = 20_000_000
"""In one spectrum or trace."""
SPECTRA = 5_000_000
COLUMNS, CELLS = 20_000, 100_000_000
LINE_CHARACTERS = 4 * MB
NESTING = 64
"""Of XML elements, and of folders."""


def check_points(count: float) -> None:
    if count > POINTS:
        raise MsevoError(f"one of its spectra or traces has more than the limit of {POINTS:,} points.")


def check_cells(columns: int, cells: int) -> None:
    if columns > COLUMNS or cells > CELLS:
        raise MsevoError(f"it has more than the limit of {COLUMNS:,} columns or {CELLS:,} cells.")


def check_count(what: str, stated: float, found: int, noun: str = "points") -> None:
    if stated != found:
        raise MsevoError(
            f"{what} should have {stated:.0f} {noun} but has {found}, so it is cut short or edited."
        )


def too_large(limit: int) -> MsevoError:
    return MsevoError(f"it is larger than the limit of {limit // MB:,} MB for its format.")
