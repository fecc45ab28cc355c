"""MassHunter's mass spectra. Each must show the base peak that the list of scans states for it."""

import contextlib
import dataclasses
import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum, Trace
from msevo_core.errors import MsevoError
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.vendors import parts
from msevo_core.readers.vendors.masshunter_index import BLOCKS, block_in, path_of, scans_in, xml_in

Scan = dict[str, Any]

_SIM, _MRM, _PRODUCT_IONS = 2, 256, 512
_KINDS = {1: "", 4: "", _SIM: "SIM", _MRM: "SRM", _PRODUCT_IONS: ""}
_PEAK_TYPES = {8: (("<f4", "<f4"), ("<f4", "<i4")), 12: (("<f8", "<f4"),), 16: (("<f8", "<f8"),)}
"""By the bytes in a peak: the types that its position and its height may have."""
_CALIBRATIONS_AT, _CALIBRATION = 0x48, np.dtype([("", "V4"), ("terms", "<f8", (10,))])
_SAME_MZ, _SAME_PEAK = 2e-6, 50e-6
"""The second is for scans stored twice, whose stated base peak may be the profile's."""
_RECALIBRATED = 100e-6
"""The base peak is stated under the tune's calibration, which reference masses then correct in each scan."""


class Calibration(NamedTuple):
    terms: Floats
    powers: int
    """Flags for those that the terms multiply."""
    corrected: bool
    """Whether the scan has terms of its own, in place of the tune's."""


def read(source: Input, files: dict[str, Path]) -> parts.Items:
    rows = scans_in(source, files)
    calibrations, surveys = _calibrations(source, files, rows), _survey_voltages(rows)
    centroided = "mspeak.bin" in files and files["mspeak.bin"].stat().st_size > 0x44
    channels: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with contextlib.ExitStack() as stack:
        opened: dict[bool, IO[bytes]] = {
            peaks: stack.enter_context(path_of(files, "MSPeak.bin" if peaks else "MSProfile.bin").open("rb"))
            for peaks in {centroided, centroided and "msprofile.bin" not in files}
        }
        for place, scan in enumerate(_scans_of(rows)):
            source.tick(place / rows.size)
            if scan["ScanType"] not in _KINDS:
                raise MsevoError(f"msevo does not read its type of scan; {parts.CONVERT}.")
            mz, intensity, peaks = _points(scan, opened, calibrations[place] if calibrations else None)
            spectrum = _spectrum(scan, mz, intensity, peaks, surveys)
            if centroided and not peaks:  # a profile's sum is not that of its centroids
                spectrum = dataclasses.replace(spectrum, kind=f"profile {spectrum.kind}".strip())
            if scan["ScanType"] in (_SIM, _MRM):
                for ion, height in zip(mz.tolist(), intensity.tolist(), strict=True):
                    channels[_channel(scan, ion, spectrum.polarity)].append((scan["ScanTime"], height))
            if scan["ScanType"] != _MRM:
                yield spectrum
    for name, points in channels.items():
        x, y = np.transpose(points)
        yield Trace(x, y, name, "min")
    if centroided and rows[BLOCKS].shape[1] > 1:
        yield Remark(f"its centroids were read where it has them. For its profiles, {parts.CONVERT}.")


def _scans_of(rows: np.ndarray) -> Iterator[Scan]:
    for row in rows:
        yield dict(zip(rows.dtype.names or (), row.tolist(), strict=True))


def _voltages(scan: Scan) -> tuple[float, float]:
    return abs(scan.get("CollisionEnergy", 0.0)), abs(scan.get("Fragmentor", 0.0))


def _segment(scan: Scan) -> tuple[object, ...]:
    return scan.get("TimeSegmentID"), scan.get("IonPolarity"), scan["ScanType"]


def _survey_voltages(rows: np.ndarray) -> dict[tuple[object, ...], tuple[float, float]]:
    """The gentlest of each time segment. All Ions MS/MS calls its harder scans MS1 as well."""
    lowest: dict[tuple[object, ...], tuple[float, float]] = {}
    for scan in _scans_of(rows[rows["MSLevel"] == 1]):
        lowest[_segment(scan)] = min(lowest.get(_segment(scan), _voltages(scan)), _voltages(scan))
    return lowest


def _spectrum(
    scan: Scan,
    mz: Floats,
    intensity: Floats,
    peaks: bool,
    surveys: dict[tuple[object, ...], tuple[float, float]],
) -> Spectrum:
    level, kind, (energy, fragmentor) = scan["MSLevel"], _KINDS[scan["ScanType"]], _voltages(scan)
    if scan["ScanType"] == _PRODUCT_IONS:
        level = max(level, 2)
    elif level == 1 and not kind:
        if energy > surveys[_segment(scan)][0]:
            level, kind = 2, f"all ions, {energy:g} V"
        elif fragmentor > surveys[_segment(scan)][1]:
            kind = f"fragmentor {fragmentor:g} V"
    selected = scan["ScanType"] == _PRODUCT_IONS and scan.get("MzOfInterest", 0.0) > 0.0
    return Spectrum(
        mz,
        intensity,
        level=level,
        time=scan["ScanTime"],
        precursor_mz=scan["MzOfInterest"] if selected else None,
        charge=scan["ChargeState"] if selected and 0 < scan.get("ChargeState", 0) < 1000 else None,
        polarity={0: 1, 1: -1}.get(scan.get("IonPolarity", -1)),
        centroided=peaks,
        native_id=f"scanId={scan['ScanID']}",
        activation="CID" if level > 1 else "",
        kind=kind,
    )


def _channel(scan: Scan, ion: float, polarity: int | None) -> str:
    energy, fragmentor = _voltages(scan)
    if scan["ScanType"] == _SIM:
        name = parts.ion_name(ion, None, polarity)
    else:
        name = f"{parts.ion_name(scan.get('MzOfInterest', 0.0), ion, polarity)}, {energy:g} V"
    return f"{name}, fragmentor {fragmentor:g} V" if fragmentor else name


def _calibrations(source: Input, files: dict[str, Path], rows: np.ndarray) -> list[Calibration]:
    """One for each scan. Empty for a quadrupole."""
    if "CalibrationID" not in (rows.dtype.names or ()) or not {"msmasscal.bin", "defaultmasscal.xml"} & set(
        files
    ):
        return []
    from rainbow.agilent import masshunter  # slow to import

    xml_in(source, files, "DefaultMassCal.xml")  # refuses entities, which rainbow would expand
    path, ids = str(files["defaultmasscal.xml"]), rows["CalibrationID"].tolist()
    stored = parts.bytes_of(source, files["msmasscal.bin"]) if "msmasscal.bin" in files else None
    try:
        flags, defaults = masshunter.parse_default_masscal(path), masshunter.read_default_masscal_rows(path)
        if stored is not None:
            terms = np.frombuffer(stored, _CALIBRATION, rows.size, _CALIBRATIONS_AT)["terms"]
        elif defaults:
            terms = np.array([defaults[calibration_id] for calibration_id in ids])
        else:
            return []
    except Exception as error:  # it lets through whatever its parsing meets
        raise MsevoError("its mass calibration is damaged or cut short.") from error
    return [
        Calibration(
            row, flags.get(calibration_id, 0) & 0xFFFF, stored is not None and calibration_id in flags
        )
        for row, calibration_id in zip(terms, ids, strict=True)
    ]


def _points(
    scan: Scan, opened: dict[bool, IO[bytes]], calibration: Calibration | None
) -> tuple[Floats, Floats, bool]:
    """With whether they are centroids. Nothing states a block's packing, so the base peak settles it."""
    from rainbow.agilent.masshunter import calibrate_mz  # slow to import

    blocks = [block for block in scan[BLOCKS] if block["PointCount"] > 0]
    if not blocks and not scan["TIC"]:
        return np.zeros(0), np.zeros(0), True in opened
    tolerance = _SAME_PEAK if len(blocks) > 1 else _SAME_MZ
    for block, x, y, peaks in _readings(blocks, opened):
        if not (np.isclose(y.max(), block["MaxY"], 1e-4) and np.isfinite(x).all() and y.min() >= 0.0):
            continue
        if not peaks and len(blocks) == 1 and not np.isclose(y.sum(), scan["TIC"], 1e-3):
            continue
        for mz in ([calibrate_mz(x, calibration.terms, calibration.powers)] if calibration else []) + [
            x
        ] * peaks:
            within = _RECALIBRATED if calibration and calibration.corrected and mz is not x else tolerance
            if np.isclose(mz[y >= 0.5 * y.max()], scan["BasePeakMZ"], within).any() or (
                not y.any() and (calibration is None or mz is not x)
            ):
                order = np.argsort(mz, kind="stable")
                return mz[order], y[order], peaks
    raise parts.mismatch(scan["ScanID"], "base peak")


def _readings(
    blocks: list[np.void], opened: dict[bool, IO[bytes]]
) -> Iterator[tuple[np.void, Floats, Floats, bool]]:
    profiles = []
    for block in blocks:
        count = int(block["PointCount"])
        width, rest = divmod(int(block["ByteCount"]), count)
        if rest or width not in _PEAK_TYPES or True not in opened:
            profiles.append(block)
            continue
        content = block_in(opened[True], block)
        for position, height in _PEAK_TYPES[width]:
            x = np.frombuffer(content, position, count)
            y = np.frombuffer(content, height, count, x.nbytes)
            yield block, x.astype(np.float64), y.astype(np.float64), True
    # Centroids that fail are not quietly replaced by their profile.
    if False in opened and len(profiles) == len(blocks) == 1:
        (block,) = profiles
        if profile := _profile(block_in(opened[False], block), int(block["PointCount"])):
            yield block, *profile, False


def _profile(content: bytes, count: int) -> tuple[Floats, Floats] | None:
    """Flight times and counts, without the zeros that have only zeros beside them."""
    from rainbow.agilent import masshunter  # slow to import

    size = 16 + 4 * count
    try:
        if masshunter.segment_is_rle(content, count):
            decoder = getattr(masshunter, "_msprofile_fast", None) or masshunter
            counts = decoder.decompress_inten_list(memoryview(content)[16:], count)
        else:
            content = content if len(content) == size else _lzf(content, size)
            counts = np.frombuffer(content, "<i4", count, 16)
    except (ValueError, IndexError, struct.error):
        return None
    first, step = struct.unpack_from("<dd", content)
    kept = np.convolve(counts != 0, [True] * 3)[1:-1]
    kept[[0, -1]] = True
    return first + step * np.flatnonzero(kept), counts[kept].astype(np.float64)


def _lzf(packed: bytes, size: int) -> bytes:
    """Each control byte starts a run of literal bytes, or a repeat of earlier ones."""
    plain, place = bytearray(), 0
    while place < len(packed) and len(plain) <= size:
        control, place = packed[place], place + 1
        if control < 32:
            plain += packed[place : place + control + 1]
            place += control + 1
            continue
        length = (control >> 5) + 2
        if length == 9:
            length, place = length + packed[place], place + 1
        back, place = ((control & 31) << 8 | packed[place]) + 1, place + 1
        if back > len(plain):
            raise ValueError("a repeat of nothing")
        start = len(plain) - back
        plain += (plain[start : start + length] * (length // back + 1))[:length]
    if len(plain) != size:
        raise ValueError("not the stated size")
    return bytes(plain)
