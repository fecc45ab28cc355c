"""NIST's MSP libraries, and the dialects of MassBank, Golm and MS-DIAL."""

import re
from collections.abc import Iterator

from msevo_core.data import Spectrum
from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.peak_lists import columns_of, number_on

_COUNT = re.compile(r"num[ _]?peaks\s*:\s*(\S*)", re.IGNORECASE)
_ANNOTATION = re.compile(r'"[^"]*"?')
_NUMBER = re.compile(r"\d*\.?\d+\.?(?:[eE][-+]?\d+)?")


def recognises(source: Input) -> bool:
    return re.search(r"(?i)(^|[\r\n])\s*num[ _]?peaks\s*:", source.head_text) is not None


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum]:
    fields: dict[str, str] = {}
    numbers: list[float] = []
    wanted: float | None = None
    for number, line in source.each_line():
        if not line or line.startswith("#"):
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
            fields[key] = f"{fields[key]}; {value}" if key in fields else value
        elif not fields and line[0].isalpha():
            fields[line] = ""
        elif not fields and line[0].isdigit():
            raise MsevoError(f"line {number} has more peaks than its spectrum's Num Peaks allows.")
        if wanted is not None and len(numbers) >= 2 * wanted:
            if len(numbers) > 2 * wanted:
                break
            yield _spectrum(fields, numbers)
            fields, numbers, wanted = {}, [], None
    if wanted is not None:
        raise MsevoError(
            f"the spectrum that ends at line {number} should have {wanted:.0f} peaks but has "
            f"{len(numbers) // 2}."
        )
    if fields:
        raise MsevoError("its last entry has no peaks, so it is cut short.")


def _peaks_on(number: int, line: str) -> list[float]:
    """Several pairs, parted by any punctuation; or one pair and an annotation."""
    line = _ANNOTATION.sub(" ", line)
    if re.fullmatch(r"\d+,\d+\s+\d+(,\d+)?\s*", line) and ("\t" in line or line.count(",") == 1):
        line = line.replace(",", ".")
    cells = [cell for cell in re.split(r"[\s,;:()\[\]{}]+", line) if cell]
    paired = len(cells) % 2 == 0 and all(map(_NUMBER.fullmatch, cells))
    if len(cells) < 2:
        raise MsevoError(f"line {number} should hold an m/z and an intensity.")
    return [number_on(number, cell) for cell in (cells if paired else cells[:2])]


def _spectrum(fields: dict[str, str], numbers: list[float]) -> Spectrum:
    known = {re.sub(r"[^a-z]", "", key.lower()): value for key, value in fields.items()}
    # NIST's peptide libraries have the precursor in the comment, and its charge after the name.
    parent = re.search(r"\bParent=(\S+)", known.get("comment", ""))
    precursor = _NUMBER.match(known.get("precursormz", parent[1] if parent else "").replace(",", "."))
    charge = re.fullmatch(r"\+?([1-9])\+?", known.get("charge", "")) or re.fullmatch(
        r"[A-Z]{3}\S*/([1-9])(?:_\S*)?", known.get("name", "")
    )
    # The format gives retention times no unit; NIST and MS-DIAL mean minutes.
    time = re.fullmatch(
        rf"({_NUMBER.pattern})\s*(s|sec|min)?",
        (known.get("retentiontime") or known.get("rt", "")).replace(",", "."),
    )
    return Spectrum(
        *columns_of(numbers),
        known.get("name") or known.get("compoundname", ""),
        2 if precursor else 1,
        float(time[1]) / (60.0 if time[2] in ("s", "sec") else 1.0) if time else None,
        precursor_mz=float(precursor[0]) if precursor else None,
        charge=int(charge[1]) if charge else None,
        polarity={"p": 1, "n": -1}.get(known.get("ionmode", "")[:1].lower())
        if "/" not in known.get("ionmode", "")
        else None,
        centroided=True,
        fields=fields,
    )
