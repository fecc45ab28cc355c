"""A search engine's peptide-spectrum matches: mzTab, or a table under any engine's headings."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote

from msevo_core.data import Source
from msevo_core.data.trace import stem_of
from msevo_core.readers.inputs import Input
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.records import Records, records_of
from msevo_core.readers.units import per_minute

_MODIFIED = ("modified sequence", "modified peptide", "peptidoform", "proforma")
_PEPTIDES = (
    "peptide",
    "annotated sequence",
    "sequence",
    "seq",
    "peptide sequence",
    "plain peptide",
    "stripped sequence",
)
_HEADINGS = {
    "run": ("run", "raw file", "file", "filename", "file name", "specfile", "spectrum file", "source file"),
    "charge": ("charge", "z", "precursor charge"),
    "time": ("ms2 time", "retention time", "time", "rt", "retention", "retention time sec", "scantime"),
    "scan": ("scan", "scan number", "ms/ms scan number", "scannr", "scannum", "first scan"),
    "mz": ("mz", "m/z", "precursor mz", "precursor m/z", "observed m/z", "precursor"),
    "spectrum": ("spectrum", "spectrum title"),
    "psm": ("psmid", "specid"),
    "index": ("index",),
    "title": ("title",),
    "rank": ("rank", "num", "hit rank"),
    "q": ("q value", "qvalue", "spectrum q", "percolator q value"),
    "decoy": ("reverse", "decoy", "is decoy"),
    "label": ("label",),
    "protein": ("protein", "proteins", "proteinids"),
    "sites": ("assigned modifications", "modifications"),
}
_PROFORMA = "opt_global_cv_MS:1003169_proforma_peptidoform_sequence"
_DECOY = re.compile(r"(?i)(decoy|rev|xxx)_")
_TITLE = re.compile(r"(.+)\.(\d+)\.\d+\.\d+")
"""Run, first scan, last scan and charge."""
_PSM = re.compile(r"(?:(?:target|decoy)_\d+|(.+))_(\d+)_(\d)_(-?\d+)")
"""Percolator's: run, scan, charge and rank."""
_SCAN = re.compile(r"(?:^(?:F\d+:)?(?=[\d.,\s]+$)|\b(?:scan|scanId|spectrum)=)(\d+(?:[,.\s]\d{3})*)")
_SITE = re.compile(r"(?:([NC])-?[Tt]erm(?:\(Prot\))?|[A-Z](\d+)|(\d+)[A-Z])\((.+)\)")


class Match(NamedTuple):
    """What its file does not state is empty, NaN, or a charge of 0."""

    line: int
    run: str
    peptide: str
    charge: int
    time: float
    timed: bool
    """Whether the time is known to be in minutes."""
    mz: float
    scan: str
    position: str
    """Of the spectrum in its file, from zero."""
    title: str = ""
    spectrum: str = ""
    """A title or an index."""
    decoy: bool = False
    rank: float = math.nan
    q_value: float = math.nan


def matches_in(source: Input, *, measured: bool = True) -> list[Match] | None:
    """None if it is neither mzTab nor a table of peptides. `measured` reads its charges, times and m/z."""
    if re.search(r"(?m)^MTD\t", source.head_text):
        return list(_of_mztab(source.lines()))
    records = records_of(source, _MODIFIED + _PEPTIDES, ragged=True)
    return None if records is None else list(_of_table(records, measured))


def run_name(name: str) -> str:
    """Without folders, suffixes, and what FragPipe adds."""
    file_name = re.sub(
        r"^interact-(.+?)(_rank\d+)?(\.mod)?\.pep\.xml$", r"\1.xml", re.split(r"[\\/]", unquote(name))[-1]
    )
    return stem_of(Source(file_name)).casefold()


def _of_table(records: Records, measured: bool) -> Iterator[Match]:
    columns = {key: records.column(*names) for key, names in _HEADINGS.items()}
    columns |= {"modified": records.column(*_MODIFIED), "peptide": records.column(*_PEPTIDES)}
    # Some engines write a precursor's peptide under that heading.
    columns["mz"] = columns["mz"] if any(map(numbers.is_number, columns["mz"])) else [""] * len(records.rows)
    measures = [cell for key in ("time", "mz") for cell in columns[key] if "," in cell]
    mark = (
        "comma"
        if measures and not any("." in cell and cell.rindex(".") > cell.rindex(",") for cell in measures)
        else "point"
    )
    place = records.place(*_HEADINGS["time"])
    unit = None if place is None else per_minute(records.with_unit(place))
    if place is not None and records.headings[place] == "Retention":
        unit = 60.0  # FragPipe's
    for k, line in enumerate(records.lines):
        cells = {key: column[k] for key, column in columns.items()}
        if not (peptide := cells["modified"] or _with_sites(cells["peptide"], cells["sites"])):
            continue
        if psm := _PSM.fullmatch(cells["psm"]):
            cells |= {
                key: cells[key] or part
                for key, part in zip(("run", "scan", "charge", "rank"), psm.groups(""), strict=True)
            }
        charge, time, mz = (
            numbers.value_of(cells[key].rstrip("+"), mark, line) if measured else math.nan
            for key in ("charge", "time", "mz")
        )
        rank, q_value = (
            numbers.rough_value(cells[key]) if numbers.is_number(cells[key]) else math.nan
            for key in ("rank", "q")
        )
        named = _TITLE.fullmatch(cells["spectrum"])
        yield Match(
            line,
            cells["run"] or (named[1] if named else ""),
            peptide,
            0 if math.isnan(charge) else int(charge),
            time / (unit or 1.0),
            bool(unit),
            mz,
            _scan_in(cells["scan"]) or (str(int(named[2])) if named else ""),
            re.sub(r"(?<=\d)[.,]0+$", "", cells["index"]),
            cells["title"],
            cells["spectrum"],
            cells["decoy"].lower() in ("+", "1", "true", "yes")
            or cells["label"] == "-1"
            or all(map(_DECOY.match, re.split(r"[;,] ?(?![^(]*\))", cells["protein"]))),
            rank,
            q_value,
        )


def _scan_in(cell: str) -> str:
    """Of `2447`, `2,447`, `2447.0`, `F1:2447` or a native id."""
    found = _SCAN.search(cell)
    return str(int(re.sub(r"\D", "", found[1]))) if found else ""


def _with_sites(peptide: str, sites: str) -> str:
    """With modifications listed apart: Proteome Discoverer's `C3(Name)`, or FragPipe's `3C(57.02)`."""
    bare = re.sub(r"^\[[A-Z\-]+\]\.(.+)\.\[[A-Z\-]+\]$", r"\1", peptide)
    found = [_SITE.fullmatch(site) for site in re.split(r"[;,] ", sites)]
    if not bare.isalpha() or not all(found):
        return bare
    places = {"N": 0, "C": len(bare) + 1}
    return _to_proforma(
        bare.upper(),
        [
            (
                places[match[1]] if match[1] else int(match[2] or match[3]),
                re.sub(r"^(?=[\d.]+$)", "+", match[4]),
            )
            for match in filter(None, found)
        ],
    )


def _of_mztab(lines: list[str]) -> Iterator[Match]:
    files, headings = {}, list[str]()
    # The standard says seconds.
    minute = 1.0 if any(re.match(r"MTD\tsoftware.*MaxQuant", line) for line in lines[:200]) else 60.0
    for number, line in enumerate(lines, 1):
        kind, *cells = (cell.strip() for cell in line.split("\t"))
        if kind == "MTD" and len(cells) > 1 and cells[0].endswith("]-location"):
            files[cells[0].removesuffix("-location")] = "" if cells[1] == "null" else cells[1]
        elif kind == "PSH":
            headings = cells
        elif kind == "PSM":
            row = {name: "" if cell == "null" else cell for name, cell in zip(headings, cells, strict=False)}
            run, _, spectrum = row.get("spectra_ref", "").split("|")[0].partition(":")
            charge, time, mz = (
                numbers.value_of(row.get(key, "").split("|")[0], "point", number)
                for key in ("charge", "retention_time", "exp_mass_to_charge")
            )
            # Such as 3-UNIMOD:35,0-CHEMMOD:+42.011. Of sites in doubt the first is taken.
            sites = re.findall(
                r"(\d+)[\d|]*-(?:CHEMMOD:)?((?:[A-Z]+:)?[+-]?[\d.]+)",
                re.sub(r"\[[^\]]*\]", "", row.get("modifications", "")),
            )
            if peptide := row.get(_PROFORMA) or _to_proforma(
                row.get("sequence", ""), [(int(site), name) for site, name in sites]
            ):
                yield Match(
                    number,
                    files.get(run, ""),
                    peptide,
                    0 if math.isnan(charge) else int(charge),
                    time / minute,
                    True,
                    mz,
                    _scan_in(spectrum),
                    spectrum.removeprefix("index=") if spectrum.startswith("index=") else "",
                    decoy=any(
                        "decoy" in name.lower() and cell.lower() in ("1", "true", "decoy")
                        for name, cell in row.items()
                    ),
                )


def _to_proforma(sequence: str, sites: list[tuple[int, str]]) -> str:
    """As ProForma. Site 0 is the N-terminus."""
    parts = ["", *sequence, ""]
    for site, name in sites:
        parts[min(site, len(parts) - 1)] += f"[{name}]"
    return "-".join(filter(None, (parts[0], "".join(parts[1:-1]), parts[-1])))
