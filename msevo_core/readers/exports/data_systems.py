"""The text exports of Chromeleon, Empower, ChemStation and Xcalibur: tables under headers."""

import dataclasses
import itertools
import re
from collections.abc import Iterator

from msevo_core.data import Spectrum, Trace
from msevo_core.data.trace import SampleHeader
from msevo_core.errors import MsevoError, Stopped
from msevo_core.readers import limits, units
from msevo_core.readers.exports.sample_header import sample_header
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra import entries
from msevo_core.readers.spectra.peak_lists import number_on
from msevo_core.readers.tables import table
from msevo_core.readers.tables.grid import CellGrid
from msevo_core.readers.vendors import diode_array

_CHROMELEON_DATA = re.compile(r'(?:^|[\r\n])"?(?:Raw|Chromatogram) Data:"?[\t;, ]*(?:[\r\n]|$)')
_CHROMELEON_FIELD = re.compile(r'"?Time \(\w+\)"?([\t;,|]) ?"?Integr\. ?Time')
_EMPOWER_FIELD = re.compile(
    r'"(SampleName|Channel|Sample Set Name|Injection Id|Date Acquired|Channel Description)"(\t|\r|\n)'
)
_WAVELENGTHS = re.compile(r'(?:"")?(?:([,;]) ?"?\d{3}[.,]\d{5}"?)+[,;]*\s')


def _traces(lines: list[str], start: int, stop: int, options: ReadOptions, source: Input) -> list[Trace]:
    body = lines[start:stop]
    limits.check_points(len(body) - body.count("") - 1)
    try:
        return table.traces(CellGrid(body, tick=source.tick), options)
    except Stopped:
        raise
    except MsevoError:
        # Blanks in place of what goes before give the refusal the right line, but are slow for many tables.
        return table.traces(CellGrid([""] * start + body, tick=source.tick), options)


def _check_count(header: list[str], key: str, found: int, noun: str = "points") -> None:
    for line in header:
        if stated := re.match(rf'(?i)"?{key}"?[:\t;, ]+"?(\d[\d.,\'’\s]*)', line):
            limits.check_count("it", int(re.sub(r"\D", "", stated[1])[:12]), found, noun)


def is_chromeleon(source: Input) -> bool:
    text = source.head_text
    return bool(_CHROMELEON_DATA.search(text) and ("Data Points" in text or _CHROMELEON_FIELD.search(text)))


def read_chromeleon(source: Input, options: ReadOptions) -> list[Trace]:
    lines = source.lines()
    starts = [k + 1 for k, line in enumerate(lines) if "Data:" in line and _CHROMELEON_DATA.match(line)]
    if len(starts) > 1:
        raise MsevoError(f"a second export starts above line {starts[1]}; keep each in a file of its own.")
    start = next((k for k in range(sum(starts), len(lines)) if lines[k].strip("\t;, ")), len(lines) - 1)
    header = lines[:start]
    if found := _CHROMELEON_FIELD.match(lines[start]):
        # The columns are the time, the integration time, and the wavelengths.
        grid = CellGrid(lines, found[1], source.tick)
        field = diode_array.field_in(grid, start, options, first=2)
        _check_count(header, "Spectra", field.times.size, "spectra")
        stated = re.search(r"Signal Min\. \((.+?)\)", "\n".join(header))
        unit, per_minute = units.x_unit(grid.cells(start)[0])
        if unit != "min":
            raise MsevoError(f"its times are in '{unit[:30]}', which is not a known unit.")
        sample, traces = _chromeleon_header(header), field.traces(stated[1] if stated else "", per_minute)
        return [dataclasses.replace(trace, header=sample) for trace in traces]
    # The columns are the time, the step since the last point, and the signal.
    trace = _traces(lines, start, len(lines), dataclasses.replace(options, x_column=1), source)[-1]
    if trace.name.lower().startswith("step"):
        raise MsevoError("it has no column of signal.")
    _check_count(header, "Data Points", trace.x.size)
    channel = next(
        (found[1] for line in header if (found := re.match(r'"?Channel"?[\t;,]"?([^"\t;,]+)', line))),
        trace.name,
    )
    stated = re.search(r"\((.+)\)", trace.name)
    unit = stated[1] if stated else trace.y_unit
    return [dataclasses.replace(trace, name=channel.strip(), y_unit=unit, header=_chromeleon_header(header))]


def _chromeleon_header(lines: list[str]) -> SampleHeader | None:
    parts = (re.split(r'"?[\t;,]"?', line.strip('"\t;, '), maxsplit=1) for line in reversed(lines))
    return sample_header(parts)


def is_empower(source: Input) -> bool:
    return (
        source.head_text.startswith('"')
        and _EMPOWER_FIELD.search(source.head_text[:2000]) is not None
        and "\t" in source.head_text
        and not is_chemstation(source)
    )


def read_empower(source: Input, options: ReadOptions) -> Iterator[Trace]:
    lines = source.lines()
    grid = CellGrid(lines, "\t", source.tick)
    start = next((k for k, line in enumerate(lines) if line and not line.startswith('"')), len(lines))
    header = [grid.cells(k) for k in range(start) if lines[k]]
    # The fields are in two rows, or one to a line.
    in_rows = (
        len(header) == 2 and all(_EMPOWER_FIELD.match(f'"{cell}"\t') for cell in header[0][1:2])
    ) or max(map(len, header), default=0) > 2
    fields = (
        dict(zip(*header[:2], strict=False))
        if in_rows and len(header) > 1
        else {row[0]: row[-1] for row in header if row}
    )
    unit = fields.get("Det. Units", "")
    if start < len(lines) and lines[start].startswith("Wavelength\t"):
        yield from diode_array.field_in(grid, start, options).traces(unit)
        return
    body = ["" if line.startswith('"') or line.strip() == "Time" else line for line in lines]
    traces = _traces(body, 0, len(body), options, source)
    for trace in traces:
        name = (fields.get("Channel") or fields.get("SampleName")) if len(traces) == 1 else None
        yield dataclasses.replace(_in_minutes(trace, name or trace.name), y_unit=unit or trace.y_unit)


def is_chemstation(source: Input) -> bool:
    text = source.head_text
    return (
        re.match(r'"?Path"?[,;\t]"?File"?[,;\t]"?Date Acquired', text) is not None
        or _WAVELENGTHS.match(text) is not None
    )


def read_chemstation(source: Input, options: ReadOptions) -> Iterator[Trace]:
    lines = source.lines()
    if found := _WAVELENGTHS.match(source.head_text):
        yield from diode_array.field_in(CellGrid(lines, found[1], source.tick), 0, options).traces("mAU")
        return
    starts = [k for k, line in enumerate(lines) if line.lstrip().startswith('"') or line[:1].isalpha()]
    for start, stop in itertools.pairwise([*starts, len(lines)]):
        if any(line.strip() for line in lines[start + 1 : stop]):
            for trace in _traces(lines, start + 1, stop, options, source):
                yield _in_minutes(trace, lines[start].strip('",;\t '))


def is_xcalibur(source: Input) -> bool:
    return (
        re.match(r'"?(SPECTRUM - MS|CHROMATOGRAM)"?\s*[\r\n]', source.head_text) is not None
        and "Data points" in source.head_text
    )


def read_xcalibur(source: Input, options: ReadOptions) -> Iterator[Spectrum | Trace]:
    lines = source.lines()
    starts = [k for k, line in enumerate(lines) if line.strip('"\t ') in ("SPECTRUM - MS", "CHROMATOGRAM")]
    for first, stop in itertools.pairwise([*starts, len(lines)]):
        start = next((k for k in range(first, stop) if re.match(r'"?(Mass|m/z|Time)\b"?\s', lines[k])), None)
        if start is None:
            raise MsevoError("it has no table under its header, so it is cut short.")
        traces = _traces(lines, start, stop, options, source)
        _check_count(lines[first:start], "Data points", traces[0].x.size)
        if "CHROMATOGRAM" in lines[first]:
            yield from (_in_minutes(trace, trace.name) for trace in traces)
        else:
            yield _xcalibur_spectrum(lines[first:start], first + 1, traces[0])


def _xcalibur_spectrum(header: list[str], top: int, trace: Trace) -> Spectrum:
    window = next(((k, line[3:]) for k, line in enumerate(header, top) if line.startswith("RT:")), (0, ""))
    times = [number_on(window[0], part) for part in window[1].split("-") if part.strip()]
    scan = next(
        filter(
            None,
            (re.search(r" ([+-]) ([pc]) .*?\bms(\d?)\b(?:.* (\d+[.,]\d+)@)?.*", line) for line in header),
        ),
        None,
    )
    return Spectrum(
        trace.x,
        trace.y,
        title=scan.string.strip() if scan else "",
        level=int(scan[3] or 1) if scan else 1,
        time=times[0] if times else None,
        end_time=times[-1] if len(times) > 1 else None,
        precursor_mz=number_on(top, scan[4]) if scan and scan[4] else None,
        polarity=int(f"{scan[1]}1") if scan else None,
        centroided=scan[2] == "c" if scan else None,
        activation=entries.activation_in_filter(scan.string) if scan else "",
        kind="SIM" if scan and " SIM " in scan.string else "",
    )


def _in_minutes(trace: Trace, name: str) -> Trace:
    """These programs write minutes, and do not say so."""
    return dataclasses.replace(trace, name=name, x_unit=trace.x_unit or "min")
