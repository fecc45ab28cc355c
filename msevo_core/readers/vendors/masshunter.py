"""The AcqData folder of Agilent MassHunter: which of its files are read, and its optical detectors."""

import re
import struct
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.data import Spectrum, Trace
from msevo_core.data.spectrum import OPTICAL
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.vendors import masshunter_icp, masshunter_ms, parts

_MEMBER = re.compile(
    r"ms(scan|peak|profile|masscal)\.bin|msscan\.xsd|(msts|msts_xspecific|msts_xaddition|defaultmasscal)\.xml"
    r"|(dad|mwd|vwd|fld)\w*\.(cd|cg|sd|sp)"
)
_SPECTRA = {"msscan.bin", "mspeak.bin", "msprofile.bin"}
_STATUS = re.compile(r"pump|tcc|als|sampler|column|valve|oven")
_SIGNAL_COUNT_AT = 0x4C


def folder_in(measurement: Path) -> Path | None:
    return next(
        (path for path in measurement.iterdir() if path.name.lower() == "acqdata" and path.is_dir()), None
    )


def members(measurement: Path) -> list[Path]:
    return [path for name, path in sorted(_files(measurement).items()) if _MEMBER.fullmatch(name)]


def parts_of(source: Input, *, has_uv: bool, has_ms: bool) -> Iterator[parts.Part]:
    """`has_uv` and `has_ms` say that ChemStation's files beside AcqData give such spectra."""
    if folder_in(source.path) is None:
        return
    files = _files(source.path)
    has_spectra = bool(_SPECTRA & set(files))
    signals, arrays = ([name for name in files if name.endswith(suffix)] for suffix in (".cg", ".sp"))
    status = [name for name in signals if _STATUS.search(name)]
    for name in signals:
        if name not in status:
            yield files[name].name, partial(_signals, source, files, name)
    for name in arrays:
        kind = name[:-3].upper()[:8] if has_uv or name != arrays[0] else ""
        yield files[name].name, partial(_uv_spectra, files, name, kind)
    if has_spectra and not has_ms:
        reader = masshunter_icp.read if "msts_xspecific.xml" in files else masshunter_ms.read
        yield "AcqData", partial(reader, source, files)
    remarks = {
        "the mass spectra in AcqData were passed over for those of its .ms files.": has_spectra and has_ms,
        f"the status traces in {listed(files[name].name for name in status)} were passed over.": bool(status),
        "AcqData was passed over, as it holds no spectra or signals.": not (has_spectra or signals or arrays),
    }
    yield "AcqData", lambda: [Remark(remark) for remark, holds in remarks.items() if holds]


def _files(measurement: Path) -> dict[str, Path]:
    if (folder := folder_in(measurement)) is None:
        return {}
    beside = parts.files_in(measurement).get("msts_xaddition.xml")
    return parts.files_in(folder) | ({"msts_xaddition.xml": beside} if beside else {})


def _described_by(files: dict[str, Path], name: str, suffix: str) -> Path:
    if not _MEMBER.fullmatch(name) or (name.startswith("fld") and suffix == ".sd"):
        raise MsevoError("msevo does not read that detector's files; export them from MassHunter as CSV.")
    if not (path := files.get(name[:-3] + suffix)):
        raise MsevoError(f"its {suffix} file is missing.")
    for part, limit in (
        (path, limits.MB if suffix == ".cd" else limits.WHOLE_BYTES),
        (files[name], limits.WHOLE_BYTES),
    ):
        if part.stat().st_size > limit:
            raise limits.too_large(limit)
    return path


def _through_rainbow(function: str, *arguments: object) -> Any:
    """It only warns of what it cannot read, and leaves that out; so its callers count what it gives."""
    from rainbow.agilent import masshunter  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):
            return getattr(masshunter, function)(*arguments)
    except Exception as error:  # it lets through whatever its parsing meets
        raise MsevoError(parts.CUT_SHORT) from error


def _signals(source: Input, files: dict[str, Path], name: str) -> parts.Items:
    path, described = files[name], _described_by(files, name, ".cd")
    signals = _through_rainbow("read_dad_signals", str(described), path.stat().st_size)
    if not signals or (len(signals),) != struct.unpack_from(
        "<I", parts.bytes_of(source, described), _SIGNAL_COUNT_AT
    ):
        raise MsevoError(parts.CUT_SHORT)
    if not (found := _through_rainbow("parse_dadchroms", str(path), signals, True)):
        raise MsevoError(parts.CUT_SHORT)
    for channel in found:
        if channel.detector:  # the rest are such as the lamp's voltage
            limits.check_points(channel.xlabels.size)
            parts.check_times(channel.xlabels)
            title = " ".join(f"{Path(channel.name).stem}, {channel.metadata['signal']}".split())
            yield Trace(channel.xlabels, channel.data[:, 0], title, "min", channel.metadata["unit"])


def _uv_spectra(files: dict[str, Path], name: str, kind: str) -> parts.Items:
    described = _described_by(files, name, ".sd")
    if (found := _through_rainbow("parse_dadspectra", str(files[name]), str(described))) is None:
        raise MsevoError("it is damaged or cut short, or its wavelengths change during the run.")
    parts.check_times(found.xlabels)
    nm = np.asarray(found.ylabels, dtype=np.float64)
    for time, values in zip(found.xlabels.tolist(), found.data, strict=True):
        yield Spectrum(
            nm, values, level=OPTICAL, time=time, centroided=False, fields={"unit": "mAU"}, kind=kind
        )
