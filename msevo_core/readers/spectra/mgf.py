"""Mascot Generic Format."""

import re
from collections.abc import Iterator

from msevo_core.data import Spectrum
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra import entries
from msevo_core.readers.spectra.peak_lists import columns_of, number_on, pair_on
from msevo_core.readers.tables.numbers import is_missing

Fields = dict[str, list[tuple[int, str]]]
"""Each key's lines and values. Mascot lets a chimeric spectrum have several precursors."""

_SHARED = ("CHARGE", "IONMODE", "INSTRUMENT")
_PEAK = re.compile(r"[\d.,+-][\d.,eE+-]*\s")
_NATIVE_ID = re.compile(r'NativeID:"([^"]+)"|(controllerType=\d+ controllerNumber=\d+ scan=\d+)')


def recognises(source: Input) -> bool:
    return re.search(r"(?i)(^|[\r\n])[ \t]*BEGIN IONS", source.head_text) is not None


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum | str]:
    shared: Fields = {}
    fields: Fields | None = None
    numbers: list[float] = []
    chimeric = stray = 0
    for number, line in source.each_line():
        if not line or line[0] in "#;!/":
            continue
        if "=" in line and not _PEAK.match(line):
            key, _, value = line.partition("=")
            if fields is not None:
                fields.setdefault(key.strip().upper(), []).append((number, value.strip()))
            elif key.strip().upper() in _SHARED:
                shared[key.strip().upper()] = [(number, value.strip())]
        elif line[0].isalpha():
            keyword = line.upper()
            if keyword == "BEGIN IONS" and fields is None:
                fields, numbers = {}, []
            elif keyword == "END IONS" and fields is not None:
                chimeric += len(fields.get("PEPMASS", ())) > 1
                yield _spectrum(shared | fields, numbers)
                fields = None
            elif fields is not None or keyword == "END IONS" or "BEGIN IONS".startswith(keyword):
                raise MsevoError(
                    f"'{line[:40]}' on line {number} is out of place, so it is damaged or cut short."
                )
        elif fields is None:
            stray += line[0].isdigit()
        else:
            numbers += pair_on(number, line.split())
            limits.check_points(len(numbers) / 2)
    if fields is not None:
        raise MsevoError("its last spectrum has no END IONS, so it is cut short.")
    if stray:
        yield f"the numbers on {counted(stray, 'line')} outside BEGIN IONS and END IONS were left out."
    if chimeric:
        yield Remark(
            f"it gives several precursors for {counted(chimeric, 'spectrum')}; the first is used, "
            "and the field PEPMASS keeps them all."
        )


def _spectrum(fields: Fields, numbers: list[float]) -> Spectrum:
    firsts = {key: written[0] for key, written in fields.items()}
    known = {entries.bare(key): text for key, (_, text) in firsts.items()}
    texts = {key: "; ".join(text for _, text in written) for key, written in fields.items()}
    line, written = firsts.get("PEPMASS", (0, ""))
    precursor = [] if is_missing(written) else written.split()
    mz = number_on(line, precursor[0]) if precursor else 0.0
    # A charge after the precursor's intensity overrides any other.
    if len(precursor) > 2 or (len(precursor) == 2 and precursor[1][-1] in "+-"):
        texts["CHARGE"] = known["charge"] = " ".join(precursor[2:] or precursor[1:])
    # "2+ and 3+" leaves the charge open; the field is kept as written. Mascot's "2" is positive.
    charges = entries.charges_in(known.get("charge", ""))
    signs = {sign for _, sign in charges if sign} or {1 for _ in charges}
    level = re.fullmatch(r"(?i)(?:MS)?([1-9]\d?)(?:[.,]0*)?", known.get("mslevel", ""))
    times = _minutes(firsts, "." in written)
    title = texts.pop("TITLE", "")
    return Spectrum(
        *columns_of(numbers),
        title=title,
        level=int(level[1]) if level else 2,
        time=min(times, default=None),
        end_time=max(times) if len(times) > 1 else None,
        precursor_mz=mz if mz > 0.0 else None,
        charge=charges[0][0] if len(charges) == 1 else None,
        polarity=entries.polarity_of(known) or (signs.pop() if len(signs) == 1 else None),
        centroided=True,
        fields=texts,
        native_id=_native_id(title, known),
        activation=entries.activation_of(known) or entries.activation_in_filter(title),
    )


def _minutes(fields: dict[str, tuple[int, str]], has_points: bool) -> list[float]:
    """One time, or those of a range or a list. Some programs write −1 for an unknown time."""
    for key, per_minute in (("RTINSECONDS", 60.0), ("RTINSECONDS[0]", 60.0), ("RTINMINUTES", 1.0)):
        line, text = fields.get(key, (0, ""))
        if not is_missing(text):
            # A comma parts a list of times, unless this file writes decimal commas.
            parts = re.split(r"(?<=\d) ?-|," if has_points or "." in text else r"(?<=\d) ?-", text)
            times = (number_on(line, part) / per_minute for part in parts if part.strip())
            return [time for time in times if time >= 0.0]
    return []


def _native_id(title: str, known: dict[str, str]) -> str:
    if stated := known.get("nativeid"):
        return stated
    if found := _NATIVE_ID.search(title):
        return found[1] or found[2]
    return f"scan={scan}" if (scan := known.get("scans", "")).isdecimal() else ""
