"""Sequenced spectra as mzTab 1.0, a summary of identifications."""

import json
import math
import re
import urllib.parse
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from msevo_core.data import Run
from msevo_core.files import replacing
from msevo_core.plain import to_plain
from msevo_core.reports.tables import leaves
from msevo_core.sequencing import Identification, Proteins, SequenceSettings, unimod
from msevo_core.sequencing.grouping import Findings, ProteinGroup
from msevo_core.sequencing.kernels.tables import PROTON, WATER
from msevo_core.sequencing.many import Answer
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import Modification, modifications_in
from msevo_core.sequencing.proteins import EXACT
from msevo_core.sequencing.result import representative
from msevo_core.version import __version__

SUFFIX = ".mztab"
SOFTWARE = f"[, , msevo, {__version__}]"
PROTEIN_SCORE = ("MTD", "protein_search_engine_score[1]", "[MS, MS:1001869, protein-level q-value, ]")
_NONE = {
    "fixed": "[MS, MS:1002453, No fixed modifications searched, ]",
    "variable": "[MS, MS:1002454, No variable modifications searched, ]",
}
_FORMATS = {
    "mzML": "[MS, MS:1000584, mzML format, ]",
    "mzXML": "[MS, MS:1000566, ISB mzXML format, ]",
    "MGF": "[MS, MS:1001062, Mascot MGF format, ]",
}
_ANY_FORMAT = "[MS, MS:1000560, mass spectrometer file format, ]"
_BY_INDEX = "[MS, MS:1000774, multiple peak list nativeID format, ]"
_NATIVE_IDS = {
    "controllerType controllerNumber scan": "[MS, MS:1000768, Thermo nativeID format, ]",
    "function process scan": "[MS, MS:1000769, Waters nativeID format, ]",
    "sample period cycle experiment": "[MS, MS:1000770, WIFF nativeID format, ]",
    "scan": "[MS, MS:1000776, scan number only nativeID format, ]",
    "spectrum": "[MS, MS:1000777, spectrum identifier nativeID format, ]",
    "scanId": "[MS, MS:1001508, Agilent MassHunter nativeID format, ]",
}
_ACCEPTED = "opt_global_pass_threshold"
_COLUMNS = (
    "sequence",
    "PSM_ID",
    "accession",
    "unique",
    "database",
    "database_version",
    "search_engine",
    "search_engine_score[1]",
    "search_engine_score[2]",
    "modifications",
    "retention_time",
    "charge",
    "exp_mass_to_charge",
    "calc_mass_to_charge",
    "spectra_ref",
    "pre",
    "post",
    "start",
    "end",
    "opt_global_cv_MS:1003169_proforma_peptidoform_sequence",
    "opt_global_aa_scores",
    "opt_global_origin",
)


def write_mztab(path: Path, run: Run, outcomes: Mapping[int, Answer], findings: Findings) -> None:
    """A peptide that lies unchanged in several proteins has a line for each, as the format asks."""
    found = {index: outcome for index, outcome in outcomes.items() if isinstance(outcome, Identification)}
    settings = first.settings if (first := representative(found.values())) else SequenceSettings()
    rates, fdr, proteins = findings.q_values, findings.fdr, findings.proteins
    id_format, references = _references(run)
    columns = (*_COLUMNS, _ACCEPTED) if fdr else _COLUMNS
    lines = [
        *(("MTD", *line) for line in _metadata(run, settings, id_format)),
        *([PROTEIN_SCORE] if findings.groups else []),
        *(
            [("MTD", "false_discovery_rate", f"[MS, MS:1002350, PSM-level global FDR, {fdr:g}]")]
            if fdr
            else []
        ),
        *(
            ("COM", f"{references[index]} was skipped: {outcome}")
            for index, outcome in outcomes.items()
            if isinstance(outcome, str)
        ),
        (),
        *protein_lines(findings.groups, proteins.label),
        ("PSH", *columns),
        *(
            ("PSM", *(cells.get(name, "null") for name in columns))
            for index, result in found.items()
            for match in [
                _match(run, index, result, references[index], rates[index])
                | {_ACCEPTED: int(rates[index] <= (fdr or 1.0))}
            ]
            for cells in [match | place for place in _places(result, proteins)] or [match]
        ),
    ]
    write_lines(path, lines)


def protein_lines(
    groups: Sequence[ProteinGroup], database: str, further: Mapping[str, Sequence[object]] | None = None
) -> Iterator[tuple[object, ...]]:
    """`further` has a cell for each group under each of its headings."""
    for number, group in enumerate(groups):
        cells = {
            "accession": group.name,
            "description": group.description or "null",
            **dict.fromkeys(("taxid", "species"), "null"),
            "database": database,
            "database_version": "null",
            "search_engine": SOFTWARE,
            "best_search_engine_score[1]": group.q_value,
            "ambiguity_members": ",".join(group.members[1:]) or "null",
            "modifications": "null",
            "protein_coverage": round(group.coverage, 4),
            **{heading: column[number] for heading, column in (further or {}).items()},
        }
        if not number:
            yield "PRH", *cells
        yield "PRT", *cells.values()


def write_lines(path: Path, lines: Iterable[Sequence[object]]) -> None:
    text = "".join("\t".join(" ".join(str(cell).split()) for cell in line) + "\n" for line in lines)
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode("utf-8", errors="replace"))


def _references(run: Run) -> tuple[str, list[str]]:
    """The kind of the file's own ids of spectra, and each one's. Lists of peaks have only an index."""
    ids = [json.loads(label).get("native id", "") for label in run.labels]
    kinds = {re.sub(r"=\d+", "", native_id) for native_id in ids}
    if run.source.format in ("mzML", "mzXML") and len(kinds) == 1 and (kind := _NATIVE_IDS.get(kinds.pop())):
        return kind, ids
    return _BY_INDEX, [f"index={index}" for index in range(len(run))]


def _accession(shift: float) -> str:
    return f"UNIMOD:{entry.accession}" if (entry := unimod.of_mass(shift)) else f"CHEMMOD:{shift:+.3f}"


def _sites(rule: Modification) -> list[tuple[str, str]]:
    """Each site, with its position in the peptide."""
    if not rule.end:
        return [(letter, "Anywhere") for letter in rule.letters]
    end = f"{rule.end.upper()}-term"
    return [(f"{end} {letter}".strip(), f"Any {end}") for letter in rule.letters or [""]]


def _places(found: Identification, proteins: Proteins) -> Iterator[dict[str, object]]:
    places = [place for place in proteins.places_of(found.peptide) if place.kind == EXACT]
    for protein, start, stop, *_ in places:
        flanked = f"-{proteins.sequences[protein]}-"
        yield {
            "accession": proteins.names[protein],
            "unique": int(len({place.protein for place in places}) == 1),
            "database": proteins.label,
            "pre": flanked[start],
            "post": flanked[stop + 1],
            "start": start + 1,
            "end": stop,
        }


def _metadata(run: Run, settings: SequenceSettings, id_format: str) -> Iterator[tuple[str, str]]:
    yield "mzTab-version", "1.0.0"
    yield "mzTab-mode", "Summary"
    yield "mzTab-type", "Identification"
    yield "description", f"Peptides of {run.source.name}; in those de novo, L stands for I too"
    yield "software[1]", SOFTWARE
    for number, (name, value) in enumerate(leaves(to_plain(settings), "settings"), 1):
        yield f"software[1]-setting[{number}]", f"{name} = {value}"
    yield "psm_search_engine_score[1]", "[MS, MS:1001153, search engine specific score, ]"
    yield "psm_search_engine_score[2]", "[MS, MS:1002354, PSM-level q-value, ]"
    yield from modification_lines(settings)
    yield "ms_run[1]-format", _FORMATS.get(run.source.format, _ANY_FORMAT)
    yield "ms_run[1]-location", f"file:{urllib.parse.quote(run.source.name)}"
    yield "ms_run[1]-id_format", id_format


def modification_lines(settings: SequenceSettings) -> Iterator[tuple[str, str]]:
    for kind, none in _NONE.items():
        rules = modifications_in(getattr(settings, kind))
        sites = [(rule.shift, *site) for rule in rules for site in _sites(rule)]
        for number, (shift, site, position) in enumerate(sites, 1):
            accession, entry = _accession(shift), unimod.of_mass(shift)
            name = entry.name if entry else "unknown modification"
            yield f"{kind}_mod[{number}]", f"[{accession.partition(':')[0]}, {accession}, {name}, ]"
            yield f"{kind}_mod[{number}]-site", site
            yield f"{kind}_mod[{number}]-position", position
        if not sites:
            yield f"{kind}_mod[1]", none


def _match(run: Run, index: int, found: Identification, reference: str, q_value: float) -> dict[str, object]:
    peptide, scan = peptide_in(found.peptide), run.scans[index]
    shifts = [peptide[0].before, *(residue.shift for residue in peptide), peptide[-1].after]
    return {
        "sequence": "".join(residue.letter for residue in peptide),
        "PSM_ID": index + 1,
        "search_engine": SOFTWARE,
        "search_engine_score[1]": found.confidence,
        "search_engine_score[2]": q_value,
        "modifications": ",".join(
            f"{place}-{_accession(shift)}" for place, shift in enumerate(shifts) if shift
        )
        or "null",
        "retention_time": round(60.0 * scan["time"], 3) if math.isfinite(scan["time"]) else "null",
        "charge": found.charge,
        "exp_mass_to_charge": scan["precursor_mz"],
        "calc_mass_to_charge": round(
            (sum(residue.mass for residue in peptide) + WATER) / found.charge + PROTON, 5
        ),
        "spectra_ref": f"ms_run[1]:{reference}",
        _COLUMNS[-3]: found.peptide,
        _COLUMNS[-1]: found.origin,
        _COLUMNS[-2]: ",".join(map(str, found.residue_confidence)),
    }
