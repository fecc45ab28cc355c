"""MassHunter's time-resolved ICP-MS: a trace for each isotope."""

from pathlib import Path

import numpy as np

from msevo_core.data import Spectrum, Trace
from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input
from msevo_core.readers.spectra.markup import number_in
from msevo_core.readers.vendors import parts
from msevo_core.readers.vendors.masshunter_index import BLOCKS, block_in, path_of, scans_in, xml_in

_EXPORT = "export it from MassHunter as CSV"
_CHANNEL_BYTES = 28
"""Its number as a float; then as doubles its reported, pulse and analog signals."""


def read(source: Input, files: dict[str, Path]) -> parts.Items:
    scans, channels = scans_in(source, files), _channels(source, files)
    count = len(channels)
    limits.check_points(scans.size * count)
    values = np.empty((scans.size, count))
    with path_of(files, "MSProfile.bin").open("rb") as file:
        for place, scan in enumerate(scans):
            if place % 256 == 0:
                source.tick(place / scans.size)
            content = block_in(file, scan[BLOCKS][0])
            if len(content) != count * _CHANNEL_BYTES or np.frombuffer(
                content, "<f4", count
            ).tolist() != list(channels):
                raise MsevoError(f"its scans do not hold one value for each isotope; {_EXPORT}.")
            values[place] = np.frombuffer(content, "<f8", count, 4 * count)
    if not (agree := np.isclose(values.sum(axis=1), scans["TIC"], 1e-5)).all():
        raise MsevoError(f"its scan {agree.argmin() + 1} does not agree with the total stored for it.")
    for (element, first, second), y in zip(channels.values(), values.T, strict=True):
        name = parts.ion_name(first, None if first == second else second)
        yield Trace(scans["ScanTime"], y, f"{element} {name}".strip(), "min")
    if all(first == second for _, first, second in channels.values()):
        mz = np.array([mass for _, mass, _ in channels.values()])
        order = np.argsort(mz, kind="stable")
        for scan, row in zip(scans, values, strict=True):
            yield Spectrum(
                mz[order],
                row[order],
                time=float(scan["ScanTime"]),
                polarity=1,
                centroided=True,
                native_id=f"scanId={scan['ScanID']}",
                kind="SIM",
            )


def _channels(source: Input, files: dict[str, Path]) -> dict[float, tuple[str, float, float]]:
    """By the number that the scans give each: its element, and the m/z of the two quadrupoles."""
    records = xml_in(source, files, "MSTS_XSpecific.xml").findall("IonRecord")
    if len(records) != 1 or not records[0].findall("Masses"):
        raise MsevoError(f"msevo reads ICP-MS of only one tune mode; {_EXPORT}.")
    elements = {
        number_in(element.findtext("Mass", ""), "a mass"): element.findtext("Name", "")
        for element in records[0].findall("Masses")
    }
    if "msts_xaddition.xml" not in files and min(elements) > 1:
        return {mass: (element, mass, mass) for mass, element in elements.items()}
    # Here the scans number their channels from 1, and another file has the masses.
    rows = [
        [
            number_in(element.findtext(tag, ""), "a mass")
            for tag in ("Index", "PrecursorIonMZ", "ProductIonMZ")
        ]
        for element in xml_in(source, files, "MSTS_XAddition.xml").iter("MSTS_XAddition_IndexedMasses")
    ]
    if [index for index, _, _ in rows] != list(elements):
        raise MsevoError(f"its two lists of isotopes differ; {_EXPORT}.")
    return {index: (elements[index], first, second) for index, first, second in rows}
