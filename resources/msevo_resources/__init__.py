"""Files that ship with the program."""

from pathlib import Path

_HERE = Path(__file__).parent

ICON = _HERE / "msevo.svg"
MANUAL = _HERE / "manual" if (_HERE / "manual").is_dir() else _HERE.parents[1] / "docs"
"""A wheel has a copy, and a checkout the original."""
