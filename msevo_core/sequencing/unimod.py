"""Modifications by Unimod's accessions and names."""

import functools
from importlib.resources import files
from typing import NamedTuple

_SHORT = {"ox": 35, "ac": 1, "ph": 21, "de": 7, "cam": 4, "gl": 121, "deamidation": 7, "glygly": 121}
"""MaxQuant's own names, and others of search engines."""
_COMMON = (4, 35, 7, 21, 1, 5, 34, 36, 37, 121, 28, 27, 2, 737, 2016, 214, 259, 267, 188, 39, 425, 26)
"""Many entries share a mass. These are what a mass alone is taken for."""
_ROUNDING = 1.1e-3


class UnimodEntry(NamedTuple):
    accession: int
    name: str
    shift: float


@functools.cache
def _entries() -> dict[str, UnimodEntry]:
    lines = files("msevo_resources").joinpath("unimod.tsv").read_text(encoding="utf-8").splitlines()
    rows = (line.split("\t") for line in lines[1:])
    entries = [UnimodEntry(int(accession), name, float(shift)) for accession, name, shift in rows]
    known = {key: entry for entry in entries for key in (f"unimod:{entry.accession}", _key(entry.name))}
    return known | {name: known[f"unimod:{accession}"] for name, accession in _SHORT.items()}


def _key(name: str) -> str:
    return "".join(name.lower().split()).removeprefix("u:")


def named(name: str) -> UnimodEntry | None:
    """By a name or by `UNIMOD:35`, in either case."""
    return _entries().get(_key(name))


def of_mass(shift: float, within: float = _ROUNDING) -> UnimodEntry | None:
    """The commonest of that mass."""
    common = (_entries()[f"unimod:{accession}"] for accession in _COMMON)
    return next((entry for entry in common if abs(entry.shift - shift) <= within), None)
