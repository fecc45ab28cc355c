"""NIST's MSP libraries, and the dialects of MassBank, Golm and MS-DIAL."""

import re
from collections.abc import Iterator

from msevo_core.data import Spectrum
from msevo_core.errors import MsevoError
from msevo_core.readers import limits, units
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra import entries
from msevo_core.readers.spectra.peak_lists import columns_of, number_on, pair_on

_COUNT = re.compile(r"num[ _]?peaks\s*:\s*(\S*)", re.IGNORECASE)
_ANNOTATION = re.compile(r'"[^"]*"?')
_NUMBER = re.compile(r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_WRITTEN = r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_ONE_PEAK = re.compile(rf"({_WRITTEN})(\s+)({_WRITTEN})(?:\s+(\"[^\"]*\"?|[^\d\s.,;(\"].*))?;?")


def recognises(source: Input) -> bool:
    return re.search(r"(?i)(^|[\r\n])[ \t]*num[ _]?peaks\s*:", source.head_text) is not None


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum]:
    fields: dict[str, str] = {}
    numbers: list[float] = []
    wanted: float | None = None
    parted = False
    for number, line in source.each_line():
        if not line or line.startswith("#"):
            parted |= bool(fields) and not line
            continue
        if wanted is not None:
            if line[0].isalpha():
                break
            numbers += _peaks_on(number, line)
        elif count := _COUNT.match(line):
            wanted = number_on(number, count[1])
            limits.check_points(wanted)
        elif ":" in line and line[0].isalpha():
            key, _, value = (part.strip() for part in line.partition(":"))
            if key in fields and entries.bare(key) in ("precursormz", *["name"] * parted):
                raise MsevoError(f"the entry before line {number} has no Num Peaks, so it is damaged.")
            fields[key] = f"{fields[key]}; {value}" if key in fields else value
        elif not fields and line[0].isalpha():
            fields[line] = ""
        elif not fields and line[0].isdigit():
            raise MsevoError(f"line {number} has more peaks than its spectrum's Num Peaks allows.")
        if wanted is not None and len(numbers) >= 2 * wanted:
            if len(numbers) > 2 * wanted:
                break
            yield _spectrum(fields, numbers)
            fields, numbers, wanted, parted = {}, [], None, False
    if wanted is not None:
        raise MsevoError(
            f"the spectrum that ends at line {number} should have {wanted:.0f} peaks but has "
            f"{len(numbers) // 2}."
        )
    if fields:
        raise MsevoError("its last entry has no peaks, so it is cut short.")


def _peaks_on(number: int, line: str) -> list[float]:
    """Several pairs, parted by any punctuation; or one pair and an annotation."""
    # "41,10 43,20" is two peaks, but with a tab or an annotation it has decimal commas.
    one = _ONE_PEAK.fullmatch(line)
    if one and ("\t" in one[2] or one[4] or not ("," in one[1] and "," in one[3])):
        return list(pair_on(number, (one[1], one[3])))
    cells = re.findall(r"[^\s,;:()\[\]{}]+", _ANNOTATION.sub(" ", line))
    if len(cells) % 2 == 0 and cells and all(map(_NUMBER.fullmatch, cells)):
        return [number_on(number, cell) for cell in cells]
    if "," in line and len(cells) > 2 and cells[2].isdigit():
        raise MsevoError(f"the commas on line {number} may be decimal marks or may part its numbers.")
    return list(pair_on(number, cells))


def _spectrum(fields: dict[str, str], numbers: list[float]) -> Spectrum:
    known = {entries.bare(key): value for key, value in fields.items()}
    precursors = _precursors(known)
    level = _level(known) or (2 if precursors else 1)
    # NIST's peptide libraries have the charge after the name.
    named = re.fullmatch(r"[A-Z]{3}\S*/([1-9])(?:_\S*)?", known.get("name", ""))
    charges = entries.charges_in(known.get("charge") or (named[1] if named else ""))
    charge, sign = charges[0] if len(charges) == 1 else (None, None)
    return Spectrum(
        *columns_of(numbers),
        known.get("name") or known.get("compoundname", ""),
        level,
        _minutes(known),
        precursor_mz=precursors[0] if level > 1 and len(precursors) == 1 else None,
        charge=charge,
        polarity=entries.polarity_of(known) or sign,
        centroided=known.get("spectrumtype", "").lower() != "profile",
        fields=fields,
        activation=entries.activation_of(known) if level > 1 else "",
    )


def _precursors(known: dict[str, str]) -> list[float]:
    """An MSn spectrum may list one for each stage. Libraries write 0 or −1 for none."""
    # NIST's peptide libraries have the precursor in the comment.
    parent = re.search(r"\bParent=(\S+)", known.get("comment") or known.get("comments", ""))
    text = known.get("precursormz") or (parent[1] if parent else "")
    parts = text.split(",") if "." in text else [text.replace(",", ".")]
    values = (float(found[0]) for part in parts if (found := _NUMBER.match(part.strip())))
    return [value for value in dict.fromkeys(values) if value > 0.0]


def _level(known: dict[str, str]) -> int | None:
    for key in ("spectrumtype", "mslevel", "mstype"):
        text = known.get(key, "").upper().replace(" ", "")
        if stated := re.fullmatch(r"(?:MS)?([1-9])|MS(?:/?MS)*", text):
            return int(stated[1] or text.count("MS"))
    return None


def _minutes(known: dict[str, str]) -> float | None:
    """The format gives retention times no unit; NIST and MS-DIAL mean minutes."""
    for key, usual in (("retentiontime", "min"), ("rt", "min"), ("rtinseconds", "s")):
        if time := re.fullmatch(
            rf"({_NUMBER.pattern}) ?([a-z]*)\.?", known.get(key, "").lower().replace(",", ".")
        ):
            unit, per_minute = units.x_unit(f"({time[2] or usual})")
            return float(time[1]) / per_minute if unit == "min" else None
    return None
