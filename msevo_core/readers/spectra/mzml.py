"""mzML 1.0 and 1.1."""

from collections.abc import Callable, Iterator

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum, Trace
from msevo_core.errors import MsevoError
from msevo_core.readers import limits
from msevo_core.readers.inputs import Input, Remark
from msevo_core.readers.options import ReadOptions
from msevo_core.readers.spectra import encoded, markup
from msevo_core.readers.spectra.markup import Attributes, number_in
from msevo_core.readers.spectra.mzml_terms import ANALYSERS, START_TIME, ScanDescription, Terms, per_minute

_MZ, _INTENSITY, _TIME, _WAVELENGTH = "MS:1000514", "MS:1000515", "MS:1000595", "MS:1000617"
_SIGNALS = (_INTENSITY, "MS:1000821", "MS:1000820", "MS:1000822")
"""Intensity, pressure, flow rate and temperature."""
_WANTED = (_MZ, _WAVELENGTH, _TIME, *_SIGNALS)
_MOBILITIES = {f"MS:100{number}" for number in (2477, 2816, 2893, 3006, 3007, 3008, 3153, 3154, 3155, 3156)}
_NON_STANDARD, _POSSIBLE_CHARGE, _IMAGING = "MS:1000786", "MS:1000633", "IMS:1000101"
_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}

Numpress = Callable[[bytes], Floats]
_COMPRESSIONS: dict[str, tuple[str, Numpress | None]] = {
    "MS:1000576": ("", None),
    "MS:1000574": (encoded.ZLIB, None),
    "MS:1003088": (encoded.ZLIB, None),  # truncation only zeroes the last bits
    "MS:1003780": (encoded.ZSTD, None),
    "MS:1003781": (encoded.SHUFFLED_ZSTD, None),
    "MS:1003782": (encoded.DICTIONARY_ZSTD, None),
    **{
        f"MS:{first + place}": (packing, numpress)
        for first, packing in ((1002312, ""), (1002746, encoded.ZLIB), (1003783, encoded.ZSTD))
        for place, numpress in enumerate(
            (encoded.numpress_linear, encoded.numpress_positive, encoded.numpress_logged)
        )
    },
}
_UNSUPPORTED = {
    "MS:1003089": "delta prediction",
    "MS:1003090": "linear prediction",
    "MS:1003826": "grid encoding",
}
_UNIT_NAMES = {
    "number of detector counts": "counts",
    "number of counts": "counts",
    "counts per second": "cps",
    "absorbance unit": "AU",
}


def recognises(source: Input) -> bool:
    return markup.has_root(source, *MzmlParser.roots)


def read(source: Input, options: ReadOptions) -> Iterator[Spectrum | Trace | str]:
    return MzmlParser().parse(source)


class MzmlParser(markup.XmlParser[Spectrum | Trace | str]):
    roots = ("mzML", "indexedmzML")
    with_text, payload = frozenset({"binary"}), b"binary"

    def __init__(self) -> None:
        super().__init__()
        self._groups: dict[str, Terms] = {}
        self._item = ScanDescription()
        self._terms: Terms = {}
        """Where the next term goes: to a group, a spectrum or chromatogram, or one of its parts."""
        self._arrays: dict[str, tuple[Floats, Attributes]] = {}
        self._default_length = self._length = ""
        self._array: Attributes = {}
        self._warned_of_unit = False
        self._analysers: dict[str, str] = {}
        """By instrument configuration."""
        self._configuration = ""

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "cvParam":
            self._terms.setdefault(accession := attributes.get("accession", ""), attributes)
            if accession == _POSSIBLE_CHARGE and len(self._item.precursors) == 1:
                self._item.possible_charges.append(attributes.get("value", "")[:8])
        elif name == "userParam":
            if attributes.get("name") == "drift time":  # from before the vocabulary had a term for it
                self._terms.setdefault("drift time", attributes)
        elif name == "binaryDataArray":
            self._terms, self._array = {}, attributes
            self._length = attributes.get("arrayLength") or self._default_length
        elif name in ("spectrum", "chromatogram"):
            self._item, self._arrays = ScanDescription(attributes.get("id", "")[:200]), {}
            self._terms, self._default_length = self._item.terms, attributes.get("defaultArrayLength", "")
            self._item.analyser = self._analysers.get(self._configuration, "")
        elif name == "scan" and (configuration := attributes.get("instrumentConfigurationRef")):
            self._item.analyser = self._analysers.get(configuration, "")
        elif name in ("instrumentConfiguration", "run"):
            self._configuration = attributes.get(
                "defaultInstrumentConfigurationRef", attributes.get("id", "")
            )
        elif name == "analyzer":
            self._terms = {}
        elif name == "selectedIon" and self._item.precursors and "MS:1000744" in self._item.precursors[-1]:
            self._terms = {}  # only the first is used
        elif name in ("precursor", "scanWindow", "product"):
            self._terms = {}
            if name != "product":
                (self._item.precursors if name == "precursor" else self._item.windows).append(self._terms)
        elif name == "referenceableParamGroup":
            self._terms = self._groups[attributes.get("id", "")] = {}
        elif name == "referenceableParamGroupRef":
            for accession, term in list(self._groups.get(attributes.get("ref", ""), {}).items()):
                self._terms.setdefault(accession, term)
        elif name == "mzML" and (version := attributes.get("version", "")).startswith("0."):
            raise MsevoError(
                f"it is in the obsolete mzML {version[:12]}; convert the original again with a "
                "current msconvert."
            )

    def end(self, name: str, text: bytes) -> None:
        if name == "cvParam":
            return
        if name == "binary":
            self._take_array(text)
        elif name in ("binaryDataArray", "referenceableParamGroup", "precursor", "scanWindow", "product"):
            self._terms = self._item.terms
        elif name == "selectedIon" and self._item.precursors:
            self._terms = self._item.precursors[-1]
        elif name == "analyzer":
            for term in self._terms.keys() & ANALYSERS:
                self._analysers[self._configuration] = ANALYSERS[term]
        elif name == "spectrum":
            self.ready.append(self._spectrum())
        elif name == "chromatogram":
            self.ready.append(self._chromatogram())

    def content_of(self, text: bytes, terms: Terms, array: Attributes, packing: str, dtype: str) -> bytes:
        """An array's bytes, unpacked. `dtype` is empty for Numpress."""
        if "MS:1002841" in terms:
            raise MsevoError("its numbers are not in it; it is only the XML of an mzMLb file.")
        return encoded.unpacked(text, packing, dtype)

    def _take_array(self, text: bytes) -> None:
        terms = self._terms
        if _IMAGING in terms:
            raise MsevoError(
                "it is imzML, an image, which msevo does not read; export a mean spectrum as mzML."
            )
        self._item.has_mobility_array |= not _MOBILITIES.isdisjoint(terms)
        # Only a chromatogram has use for an array that the vocabulary does not name.
        lacks_signal = _TIME in self._arrays and len(self._arrays) == 1
        wanted = (*_WANTED, _NON_STANDARD) if lacks_signal else _WANTED
        if kind := next((accession for accession in wanted if accession in terms), None):
            self._arrays.setdefault(kind, (self._decoded(text), terms[kind]))

    def _decoded(self, text: bytes) -> Floats:
        terms, name = self._terms, self._item.native_id
        stated = number_in(self._length, "an array's length") if self._length else None
        limits.check_points(stated or 0)
        packing, numpress, dtype = "", None, ""
        for accession, term in terms.items():
            if accession in _COMPRESSIONS:  # older files give Numpress and zlib as two terms
                packing, numpress = (
                    packing or _COMPRESSIONS[accession][0],
                    numpress or _COMPRESSIONS[accession][1],
                )
            elif accession in _TYPES:
                dtype = _TYPES[accession]
            elif accession in _UNSUPPORTED or "compression" in term.get("name", ""):
                method = _UNSUPPORTED.get(accession) or term["name"][:80]
                raise MsevoError(f"it uses '{method}'; convert it again with zlib or no compression.")
        content = self.content_of(text, terms, self._array, packing, "" if numpress else dtype)
        if content and not (numpress or dtype):
            raise MsevoError(f"an array of '{name}' does not say what kind of numbers it holds.")
        values = numpress(content) if numpress else encoded.plain(content, dtype or "<f8")
        if stated is not None and values.size != stated:
            raise MsevoError(
                f"'{name}' should have {stated:.0f} points but has {values.size}, so it is damaged."
            )
        return values

    def _spectrum(self) -> Spectrum:
        item, arrays = self._item, self._arrays
        optical = _WAVELENGTH in arrays or item.is_optical
        x, _ = arrays.get(_WAVELENGTH if optical else _MZ, (np.zeros(0), {}))
        y, term = arrays.get(_INTENSITY, (np.zeros(0), {}))
        if not y.size and self._default_length.strip("0 "):
            raise MsevoError(
                f"'{item.native_id}' should have {self._default_length[:12]} points but has no intensities."
            )
        if (
            START_TIME in item.terms
            and not self._warned_of_unit
            and per_minute(item.terms[START_TIME]) is None
        ):
            self._warned_of_unit = True
            self.ready.append(Remark("its scan times have no known unit, and are taken as minutes."))
        return item.spectrum(x, y, optical=optical, unit=_unit_of(term))

    def _chromatogram(self) -> Trace | str:
        name, arrays = self._item.native_id, self._arrays
        signal = next(
            (arrays[accession] for accession in (*_SIGNALS, _NON_STANDARD) if accession in arrays), None
        )
        if signal is None or _TIME not in arrays:
            return f"the chromatogram '{name}' has no times or no signal, and was left out."
        (times, time_term), (values, term) = arrays[_TIME], signal
        divisor = per_minute(time_term)
        return Trace(times / (divisor or 1.0), values, name, "min" if divisor else "", _unit_of(term))


def _unit_of(term: Attributes) -> str:
    return _UNIT_NAMES.get(unit := term.get("unitName", ""), unit)
