"""Modifications by Unimod's accessions and names."""

import functools
from importlib.resources import files
from typing import NamedTuple

_SHORT = {"ox": 35, "ac": 1, "ph": 21, "de": 7, "cam": 4, "deamidation": 7, "glygly": 121}
"""MaxQuant's own names, and others of search engines."""
_COMMON = {
    **{4: "CKn", 35: "MPW", 7: "NQR", 21: "STYH", 1: "KSTYn", 5: "KRn", 34: "KRHDEcn", 36: "KRn", 37: "Kn"},
    **{121: "K", 28: "Qn", 27: "En", 2: "c", 737: "KSTn", 2016: "KSTn", 214: "KYn", 259: "K", 267: "R"},
    **{188: "KRL", 39: "C", 425: "MWC", 26: "Cn", 199: "Kn", 510: "Kn", 330: "Kn", 312: "C"},
}
"""What a mass alone is taken for, as many entries share one; and where, with n and c for the ends."""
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


def of_mass(shift: float, within: float = _ROUNDING, site: str = "") -> UnimodEntry | None:
    """The commonest of that mass, at that site if one is given."""
    common = (_entries()[f"unimod:{accession}"] for accession, sites in _COMMON.items() if site in sites)
    return next((entry for entry in common if abs(entry.shift - shift) <= within), None)
