"""What a Thermo filter line says of a scan, such as `ITMS + c ESI SIM ms [499.50-500.50]`."""

import re
from collections.abc import Collection

from msevo_core.data.spectrum import FOURIER, ION_TRAP, QUADRUPOLE, TOF

_ANALYSERS = {
    "FTMS": FOURIER,
    "ITMS": ION_TRAP,
    "ASTMS": TOF,
    "TOFMS": TOF,
    "TQMS": QUADRUPOLE,
    "SQMS": QUADRUPOLE,
}
_KINDS = {"ITMS": "ion trap", "SIM": "SIM", "Z": "zoom", "APCI": "APCI"}
_VOLTAGES = {"sid": "in-source CID {:g} V", "cv": "FAIMS {:g} V"}


def kind_in_filter(line: str) -> str:
    """A hybrid instrument can make survey scans with both its analysers, whose intensities do not compare."""
    kinds = [_KINDS[word] for word in line.split() if word in _KINDS]
    voltages = re.findall(r"\b(sid|cv)=(-?\d+(?:\.\d+)?)", line)
    return ", ".join((*kinds, *(_VOLTAGES[name].format(float(value)) for name, value in voltages)))


def analyser_in_filter(line: str) -> str:
    return _ANALYSERS.get(line.partition(" ")[0], "")


def activation_named(steps: Collection[str]) -> str:
    """One name for the activations that were applied to a precursor together."""
    if "ETD" in steps and "HCD" in steps:
        return "EThcD"
    if "ETD" in steps and "CID" in steps:
        return "ETciD"
    # Files state CID beside its more exact kinds.
    return min(steps, key=lambda name: (name in ("CID", "HCD"), name == "CID", -len(name), name), default="")
