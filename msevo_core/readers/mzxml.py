"""mzXML 2 and 3, whose fragment scans may be nested in their parents."""

import re
from collections.abc import Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum
from msevo_core.errors import MsevoError
from msevo_core.readers import encoded, limits, markup
from msevo_core.readers.inputs import Input
from msevo_core.readers.markup import Attributes, number_in
from msevo_core.readers.options import ReadOptions

_PART = r"(?:([\d.]+(?:[eE][-+]?\d+)?){})?"
_DURATION = re.compile(
    rf"(-?)P{_PART.format('D')}T?{_PART.format('H')}{_PART.format('M')}{_PART.format('S')}"
)
_PAIRS = "m/z-int"


def recognises(source: Input) -> bool:
    return markup.has_root(source, *_Parser.roots)


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum]:
    return _Parser().parse(source)


class _Parser(markup.Parser[Spectrum]):
    roots = ("mzXML", "msRun")
    with_text = frozenset({"peaks", "precursorMz"})

    def __init__(self) -> None:
        super().__init__()
        self._scan: Attributes | None = None
        self._inner: Attributes = {}
        self._arrays: dict[str, Floats] = {}
        self._precursor: tuple[str, str] | None = None
        self._centroided: str | None = None

    def start(self, name: str, attributes: Attributes) -> None:
        self._inner = attributes
        if name == "scan":
            self._finish_scan()
            self._scan = attributes
        elif name == "dataProcessing":
            self._centroided = attributes.get("centroided", self._centroided)

    def end(self, name: str, text: str) -> None:
        inner = self._inner
        if name == "scan":
            self._finish_scan()
        elif name == "precursorMz" and self._precursor is None and text.strip():
            self._precursor = text, inner.get("precursorCharge", "0")
        elif name == "peaks" and self._scan is not None:
            compression, precision = inner.get("compressionType", "none"), inner.get("precision", "32")
            if compression not in ("none", "zlib") or precision not in ("32", "64"):
                raise MsevoError(
                    f"its peaks are stored in an unknown way ({precision[:9]} bits, {compression[:20]})."
                )
            content = encoded.unpacked(text, compression == "zlib", 16 * limits.POINTS)
            kind = inner.get("contentType") or inner.get("pairOrder") or _PAIRS
            self._arrays[kind] = encoded.plain(content, f">f{int(precision) // 8}")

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
        centroided = scan.get("centroided", self._centroided)
        self.ready.append(
            Spectrum(
                mz,
                intensity,
                title,
                int(number_in(scan.get("msLevel", "1"), f"the MS level of {title}")) or 1,
                _minutes(scan["retentionTime"]) if scan.get("retentionTime") else None,
                precursor_mz=number_in(precursor[0], f"the precursor of {title}") if precursor else None,
                charge=int(number_in(precursor[1] or "0", f"the charge of {title}")) or None
                if precursor
                else None,
                polarity={"+": 1, "-": -1}.get(scan.get("polarity", "")),
                centroided=None if centroided is None else centroided in ("1", "true"),
            )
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
