"""Thermo's .raw files, through opentfraw.

That library misreads the scan events of some instruments, which hold the level, polarity and precursor. So
they are held against the scan index and the trailers, which the file stores apart from them.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from msevo_core.data import Spectrum
from msevo_core.data.spectrum import ANALYSER
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra.entries import activation_in_filter
from msevo_core.readers.spectra.scan_filters import analyser_in_filter, kind_in_filter
from msevo_core.readers.vendors import parts

Scan = Mapping[str, Any]

_SIGNATURE = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
_POLARITIES = {"+": 1, "-": -1}
_ISOLATED = re.compile(r"(\d+\.\d+)@")
_SAME_MZ = 2e-6
_ISOTOPES = 3.5
"""In m/z: how far the monoisotopic ion may be from the one that was isolated."""


def recognises(source: Input) -> bool:
    return source.head.startswith(_SIGNATURE)


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum | str]:
    import opentfraw

    with source.on_disk() as path:
        try:
            yield from items_of(opentfraw.RawFile(str(path)), source)
        except (OSError, ValueError, OverflowError) as error:
            raise MsevoError(
                f"it is damaged, still being written, or of a version that msevo does not read; "
                f"{parts.CONVERT}."
            ) from error


def items_of(file: Any, source: Input) -> Iterator[Spectrum | str]:
    parts.check_count(file.num_scans)
    left_out, events = defaultdict[str, list[int]](list), dict[int, tuple[int, str]]()
    passed = confirmed = profiles = 0
    for number in range(file.first_scan, file.last_scan + 1):
        source.tick(len(events) / max(file.num_scans, 1))
        scan = file.scan(number)
        # The events are read as one stream, so one that is wrong discredits them all.
        if not _event_agrees(scan, file.scan_parameters(number) or {}, events):
            raise parts.mismatch(number, "MS level, polarity or precursor")
        events[number] = scan["ms_level"], scan["polarity"]
        if fault := _fault_of(scan):
            left_out[fault].append(number)
            continue
        passed, profiles = passed + 1, profiles + (scan["scan_mode"] == "profile")
        confirmed += _has_base_peak(scan)
        yield _spectrum(scan)
    notes = [
        f"{counted(len(numbers), 'scan')} left out, from scan {numbers[0]} on: {fault}. To have them, "
        f"{parts.CONVERT}."
        for fault, numbers in left_out.items()
    ]
    if notes and not passed:
        raise MsevoError(f"it has only {next(iter(left_out))}; {parts.CONVERT}.")
    if 2 * confirmed < passed:
        raise MsevoError(f"most of its scans lack the base peak stored for them; {parts.CONVERT}.")
    yield from notes
    if profiles:
        yield Remark(f"the instrument's own centroids were read for {counted(profiles, 'profile scan')}.")
    if file.controller_count > 1:
        yield Remark(
            f"its other devices, such as a pump or a UV detector, were not read. For those, {parts.CONVERT}."
        )


def _event_agrees(scan: Scan, trailer: Mapping[str, Any], events: Mapping[int, tuple[int, str]]) -> bool:
    level, line = scan["ms_level"], scan["filter_string"] or ""
    if scan["polarity"] not in _POLARITIES or scan["scan_mode"] is None:
        return False
    master = events.get(trailer.get("Master Scan Number:") or 0)
    if level == 1:
        fragmented = re.search("[1-9]", str(trailer.get("HCD Energy:") or ""))
        return bool(scan["analyzer"]) and not fragmented and (master is None or " d " in line)
    if not scan["analyzer"]:
        return True  # it is left out
    isolated = _isolated(scan)
    return bool(
        isolated
        and 10.0 < isolated[-1] < 1e5
        and (trailer.get("MS2 Isolation Width:") or 0.0) >= 0.0
        and (master is None or (master[0] <= level and master[1] == scan["polarity"]))
    )


def _isolated(scan: Scan) -> list[float]:
    return [float(mz) for mz in _ISOLATED.findall(scan["filter_string"] or "")]


def _fault_of(scan: Scan) -> str:
    mz, intensity = scan["mz"], scan["intensity"]
    if not scan["analyzer"] or " SRM " in scan["filter_string"]:
        return "SRM or Astral scans, whose description msevo cannot check"
    if not mz.size:
        empty = not scan["total_ion_current"] > 0.0 or scan["analyzer"] == "FTMS"
        return "" if empty else "ion-trap profiles, whose m/z msevo cannot read exactly"
    inside = scan["low_mz"] - 1.0 <= mz.min() and mz.max() <= scan["high_mz"] + 1.0
    # The base peak of a weak Orbitrap scan can be noise that the instrument made no centroid of.
    bounded = _has_base_peak(scan) or intensity.max() <= 1.01 * scan["base_peak_intensity"]
    sound = inside and bounded and np.isfinite(intensity).all() and 0.0 <= scan["retention_time"] < 1e6
    return "" if sound else "scans that do not agree with the range or base peak stored for them"


def _has_base_peak(scan: Scan) -> bool:
    there = np.isclose(scan["mz"], scan["base_peak_mz"], _SAME_MZ)
    return not there.size or bool(
        np.isclose(scan["intensity"][there], scan["base_peak_intensity"], 0.01).any()
    )


def _spectrum(scan: Scan) -> Spectrum:
    line, level, order = scan["filter_string"], scan["ms_level"], np.argsort(scan["mz"], kind="stable")
    precursor = charge = window = None
    if level > 1:
        precursor = isolated = _isolated(scan)[-1]
        # The trailer is of the first stage, and only the monoisotopic m/z in it has all its digits.
        if abs((scan["precursor_mz"] or 0.0) - isolated) <= _ISOTOPES:
            precursor, charge = scan["precursor_mz"], scan["charge"] if level == 2 else None
        if level == 2 and (width := scan["isolation_width"] or 0.0) > 0.0:
            window = isolated - width / 2, isolated + width / 2
    native_id = f"controllerType=0 controllerNumber=1 scan={scan['scan_number']}"
    faims = f" cv={scan['faims_cv']:g}" if scan["faims_cv"] and " cv=" not in line else ""
    return Spectrum(
        scan["mz"][order],
        scan["intensity"][order].astype(np.float64),
        title=native_id,
        level=level,
        time=scan["retention_time"],
        precursor_mz=precursor,
        charge=charge,
        polarity=_POLARITIES[scan["polarity"]],
        centroided=True,
        fields={ANALYSER: analyser_in_filter(line)},
        native_id=native_id,
        activation=activation_in_filter(line),
        isolation_window=window,
        kind=kind_in_filter(line + faims) if level == 1 else "",
        scan_window=(scan["low_mz"], scan["high_mz"]),
    )
