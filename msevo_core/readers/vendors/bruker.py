"""Bruker flex MALDI spectra: a `fid` of intensities beside an `acqu` of parameters."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from msevo_core.data import Spectrum
from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra.peak_lists import number_on

Parameters = dict[str, tuple[int, str]]

_FILES = ("fid", "acqu")
_DEPTH = 5
"""Plate, sample, spot, replicate, method."""


def is_measurement(folder: Path) -> bool:
    return (folder / "fid").is_file()


def recognises(source: Input) -> bool:
    return bool(_folders(source.path))


def members(path: Path) -> list[Path]:
    return [folder / name for folder in _folders(path) for name in _FILES]


def name_of(path: Path) -> str | None:
    """Every spectrum's file has the same name, so its sample, spot and replicate name it."""
    folder = path.resolve().parent if path.name in _FILES else path.resolve()
    try:
        return "/".join(folder.parts[1:][-4:-1]) or folder.name if is_measurement(folder) else None
    except OSError:
        return None


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum | str]:
    doubt = 0.0
    for folder in _folders(source.path):
        if not (folder / "acqu").is_file():
            raise MsevoError("its fid has no acqu file beside it, without which its masses are unknown.")
        parameters = _parameters(source.beside(folder / "acqu"))
        yield _spectrum(name_of(folder) or "", parameters, Input(folder / "fid", packed=False).whole())
        doubt = max(doubt, _rounding(parameters))
    if doubt >= 1e-6:
        yield Remark(
            "its masses follow from DELAY, which is a rounding of the delay in NTBCal, so they may differ "
            f"from those of flexAnalysis by up to {1e6 * doubt:.0f} ppm."
        )


def _parameters(acqu: Input) -> Parameters:
    """A long value, such as the calibration, may go on over several lines."""
    found: dict[str, tuple[int, list[str]]] = {}
    parts: list[str] = []
    for number, line in acqu.each_line():
        if match := re.fullmatch(r"##\$(\w+)=\s*(.*)", line):
            found[match[1]] = number, (parts := [match[2]])
        elif parts and parts[0].startswith("<") and not (parts[-1].endswith(">") or line.startswith("##")):
            parts.append(line)
        else:
            parts = []
    return {key: (number, " ".join(parts)) for key, (number, parts) in found.items()}


def _rounding(parameters: Parameters) -> float:
    """The share of the lowest mass that lies between the two delays."""
    line, calibrator = parameters.get("NTBCal", (0, ""))
    if not (exact := re.search(r"CTOFCalibrationConstants +(\d+(?:\.\d+)?) ", calibrator)):
        return 0.0
    delay, ml2 = (number_on(*parameters[key]) for key in ("DELAY", "ML2"))
    gap = abs(number_on(line, exact[1]) - delay)
    return 2.0 * gap / (delay - ml2) if gap < 1.0 and delay > ml2 else 0.0


def _folders(path: Path) -> list[Path]:
    if path.name in _FILES and path.is_file():
        return [path.parent] if is_measurement(path.parent) else []
    patterns = ("*/" * depth + "fid" for depth in range(_DEPTH + 1))
    return sorted(fid.parent for pattern in patterns for fid in path.glob(pattern)) if path.is_dir() else []


def _spectrum(title: str, parameters: Parameters, fid: bytes) -> Spectrum:
    def number(key: str, default: float | None = None) -> float:
        if key not in parameters and default is None:
            raise MsevoError(f"its acqu lacks {key}, so it is cut short or not from a flex instrument.")
        return number_on(*parameters[key]) if key in parameters else default or 0.0

    count, delay, interval, ml1, ml2, ml3 = map(number, ("TD", "DELAY", "DW", "ML1", "ML2", "ML3"))
    calibrator = parameters.get("NTBCal", (0, ""))[1]
    modes = {
        "high-precision (HPC)": parameters.get("HPClUse", (0, ""))[1].lower() == "yes"
        and number("HPClOrd", 1.0) > 0,
        "cubic": set(re.findall(r"V\d\.\dC(\w+)CalibrationConstants", calibrator)) - {"TOF"},
        "LIFT": number("SPType", 0.0) == 2
        or number("TLift", 0.0)
        or (number("Lift1", 0.0) and number("Lift2", 0.0)),
    }
    if mode := next((name for name, used in modes.items() if used), None):
        raise MsevoError(
            f"it uses Bruker's {mode} calibration, which msevo lacks; export it from flexAnalysis "
            "as text or mzXML."
        )
    limits.check_points(count)
    if not 0 < 4 * count <= len(fid):
        raise MsevoError(
            f"its fid should have {count:.0f} points but has {len(fid) // 4}, so it is cut short."
        )
    intensity = np.frombuffer(fid, ">i4" if number("BYTORDA") else "<i4", int(count)).astype(np.float64)
    # time = ML2 + √(10¹²/ML1)·√m + ML3·m, solved in the form that also holds when ML3 is zero.
    with np.errstate(all="ignore"):
        flight, slope = delay + interval * np.arange(intensity.size) - ml2, np.sqrt(1e12 / np.float64(ml1))
        mz = (2.0 * flight / (slope + np.sqrt(slope**2 + 4.0 * ml3 * flight))) ** 2
    if not (np.isfinite(mz).all() and mz[-1] > 0.0):
        raise MsevoError("its calibration constants give no masses.")
    # Before the ions have left, the formula would fold back onto real masses.
    return Spectrum(mz[flight >= 0.0], intensity[flight >= 0.0], title, centroided=False)
