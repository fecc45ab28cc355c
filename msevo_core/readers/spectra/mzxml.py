"""mzXML 2 and 3, whose fragment scans may be nested in their parents."""

import re
from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum
from msevo_core.data.spectrum import ANALYSER, CALIBRATION
from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra import encoded, markup
from msevo_core.readers.spectra.markup import Attributes, number_in
from msevo_core.readers.spectra.scan_filters import activation_named, analyser_in_filter, kind_in_filter

_PART = r"(?:([\d.]+(?:[eE][-+]?\d+)?){})?"
_DURATION = re.compile(
    rf"(-?)P{_PART.format('D')}T?{_PART.format('H')}{_PART.format('M')}{_PART.format('S')}"
)
_PAIRS = "m/z-int"
_KINDS = {"sim": "SIM", "srm": "SRM", "mrm": "SRM", "zoom": "zoom", "calibration": CALIBRATION}


def recognises(source: Input) -> bool:
    return markup.has_root(source, *_MzxmlParser.roots)


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum]:
    return _MzxmlParser().parse(source)


class _MzxmlParser(markup.XmlParser[Spectrum]):
    roots = ("mzXML", "msRun")
    with_text, payload = frozenset({"peaks", "precursorMz"}), b"peaks"

    def __init__(self) -> None:
        super().__init__()
        self._scan: Attributes | None = None
        self._inner: Attributes = {}
        self._arrays: dict[str, Floats] = {}
        self._precursor: tuple[str, Attributes] | None = None
        self._centroided: str | None = None

    def start(self, name: str, attributes: Attributes) -> None:
        self._inner = attributes
        if name == "scan":
            self._finish_scan()
            self._scan = attributes
        elif name == "dataProcessing":
            self._centroided = attributes.get("centroided", self._centroided)

    def end(self, name: str, text: bytes) -> None:
        inner = self._inner
        if name == "scan":
            self._finish_scan()
        elif name == "precursorMz" and self._precursor is None and text.strip():
            self._precursor = text.decode(errors="replace"), inner
        elif name == "peaks" and self._scan is not None:
            compression, precision = inner.get("compressionType", "none"), inner.get("precision", "32")
            if compression not in ("none", "zlib") or precision not in ("32", "64"):
                raise MsevoError(
                    f"its peaks are stored in an unknown way ({precision[:9]} bits, {compression[:20]})."
                )
            dtype = f">f{int(precision) // 8}"
            content = encoded.unpacked(
                text, encoded.ZLIB if compression == "zlib" else "", dtype, per_point=2
            )
            kind = inner.get("contentType") or inner.get("pairOrder") or _PAIRS
            self._arrays[kind] = encoded.plain(content, dtype)

    def _finish_scan(self) -> None:
        scan, arrays, precursor = self._scan, self._arrays, self._precursor
        self._scan, self._arrays, self._precursor = None, {}, None
        if scan is None:
            return
        title = f"scan {scan.get('num', '')[:20]}"
        pairs = arrays.get(_PAIRS, np.zeros(0))
        mz, intensity = arrays.get("m/z", pairs[0::2]), arrays.get("intensity", pairs[1::2])
        stated = number_in(scan.get("peaksCount", str(mz.size)), f"the number of peaks in {title}")
        if stated == 0:  # some writers give an empty scan one pair of zeros
            mz, intensity = mz[: mz.size * mz.any()], intensity[: mz.size * mz.any()]
        if mz.size != stated:
            raise MsevoError(f"{title} should have {stated:.0f} points but has {mz.size}, so it is damaged.")
        limits.check_points(mz.size)
        self.ready.append(
            _spectrum(mz, intensity, title, {"centroided": self._centroided or ""} | scan, precursor)
        )


def _spectrum(
    mz: Floats, intensity: Floats, title: str, scan: Attributes, precursor: tuple[str, Attributes] | None
) -> Spectrum:
    def number(attributes: Attributes, name: str) -> float | None:
        return number_in(text, f"the {name} of {title}") if (text := attributes.get(name)) else None

    about = precursor[1] if precursor else {}
    target = number_in(precursor[0], f"the precursor of {title}") if precursor else None
    level, width = int(number(scan, "msLevel") or 1), number(about, "windowWideness")
    low, high = number(scan, "startMz"), number(scan, "endMz")
    kinds = [_KINDS.get(scan.get("scanType", "").lower(), "")]
    if level == 1:
        voltage = number(scan, "compensationVoltage")
        kinds += [
            *kind_in_filter(scan.get("filterLine", "")).split(", "),
            f"FAIMS {voltage:g} V" if voltage else "",
        ]
    return Spectrum(
        mz,
        intensity,
        title,
        level,
        _minutes(scan["retentionTime"]) if scan.get("retentionTime") else None,
        precursor_mz=target,
        charge=int(number(about, "precursorCharge") or 0) or None,
        polarity={"+": 1, "-": -1}.get(scan.get("polarity", "")),
        centroided=scan["centroided"] in ("1", "true") if scan["centroided"] else None,
        fields={ANALYSER: found} if (found := analyser_in_filter(scan.get("filterLine", ""))) else {},
        native_id=f"scan={scan.get('num', '')[:20]}",
        activation=activation_named(about.get("activationMethod", "").replace("SA", "CID").split("+")),
        isolation_window=(target - width / 2.0, target + width / 2.0) if target and width else None,
        kind=", ".join(dict.fromkeys(filter(None, kinds))),
        scan_window=None if low is None or high is None else (low, high),
    )


def _minutes(duration: str) -> float:
    """From XML Schema's form, such as PT1M30.5S."""
    match = _DURATION.fullmatch(duration.strip())
    if match is None:
        raise MsevoError(f"it gives '{duration[:40]}' as a retention time, which is not a duration.")
    days, hours, minutes, seconds = (
        number_in(part or "0", "a retention time") for part in match.groups()[1:]
    )
    return (-1.0 if match[1] else 1.0) * (1440.0 * days + 60.0 * hours + minutes + seconds / 60.0)
