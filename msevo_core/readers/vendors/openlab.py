"""Agilent OpenLab's .dx files: a zip archive of signals and spectra, with a list of what each is."""

import dataclasses
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

from msevo_core.errors import MsevoError
from msevo_core.formatting import counted, listed
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.vendors import agilent_ch, agilent_uv, parts

_MANIFEST = "injection.acmd"
_SUFFIXES = {"Signal179": ".ch", "Spectra131": ".uv"}


def recognises(source: Input) -> bool:
    return source.head.startswith(b"PK\x03\x04") and (
        source.path.name.lower().endswith((".dx", ".dx.gz"))
        or _MANIFEST.encode() in source.head + (source.tail(1 << 16) or b"")
    )


def read(source: Input, options: ReadOptions) -> parts.Items:
    with source.on_disk() as path, path.open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
        except Exception as error:  # it lets through whatever its parsing meets
            raise MsevoError(parts.CUT_SHORT) from error
        if sum(member.file_size for member in archive.infolist()) > max(
            limits.ALWAYS_UNPACKED, limits.PACKING_RATIO * source.size
        ):
            raise MsevoError(
                f"it unpacks to over {limits.PACKING_RATIO} times its size, which no real data does."
            )
        yield from parts.gathered(_parts(source, options, archive), "it holds no detector's signal.")


def _parts(source: Input, options: ReadOptions, archive: zipfile.ZipFile) -> Iterator[parts.Part]:
    members = {member.filename.lower(): member for member in archive.infolist()}
    if _MANIFEST not in members:
        raise MsevoError(f"it is an archive without OpenLab's {_MANIFEST}.")
    status, arrays, missing, unknown = 0, 0, [], []
    for signal in parts.xml_of(_unpacked(archive, members[_MANIFEST]), _MANIFEST).iter("Signal"):
        source.tick()
        encoding = signal.findtext("Encoding", "").rpartition("/")[2]
        name = signal.findtext("Description", "").partition(",")[0].strip() or "a signal"
        if encoding.startswith("InstrumentTrace"):
            status += 1
        elif encoding not in _SUFFIXES:
            unknown.append(name)
        elif not (member := members.pop(signal.findtext("TraceId", "").lower() + _SUFFIXES[encoding], None)):
            missing.append(name)
        elif encoding == "Signal179":
            yield name, partial(_signal, archive, member, signal, options)
        else:
            kind, arrays = f"detector {arrays + 1}" if arrays else "", arrays + 1
            yield name, partial(_spectra, source, archive, member, kind, options)
    notes = [
        f"what it lists as {listed(names)} was left out, as {why}."
        for names, why in (
            (missing, "the archive does not hold it"),
            (unknown, "msevo reads only OpenLab's detector signals and UV spectra"),
        )
        if names
    ]
    if status:
        notes.append(Remark(f"its {counted(status, 'status trace')}, such as pressure, were passed over."))
    yield _MANIFEST, lambda: notes


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.file_size > limits.WHOLE_BYTES:
        raise limits.too_large(limits.WHOLE_BYTES)
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except Exception as error:  # each kind of packing has errors of its own
        raise MsevoError(parts.CUT_SHORT) from error


def _signal(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, signal: Element, options: ReadOptions
) -> parts.Items:
    (trace,) = agilent_ch.read(Input(Path("signal.ch"), content=_unpacked(archive, member)), options)
    if signal.findtext("NumberOfValues", "0").strip() not in ("0", str(trace.y.size)):
        raise MsevoError(parts.CUT_SHORT)
    name = " ".join(signal.findtext("Description", "").split()) or trace.name
    yield dataclasses.replace(trace, name=name, y_unit=signal.findtext("Units") or trace.y_unit)


def _spectra(
    source: Input, archive: zipfile.ZipFile, member: zipfile.ZipInfo, kind: str, options: ReadOptions
) -> parts.Items:
    within = Input(Path("spectra.uv"), lambda _: source.tick(), _unpacked(archive, member))
    return agilent_uv.read(within, options, kind)
