"""What PSI-MS terms say of a spectrum. They are told by their accessions, as files misname them."""

import math
import re
from dataclasses import dataclass, field

from msevo_core.arrays import Floats
from msevo_core.data import Spectrum
from msevo_core.data.spectrum import ANALYSER, CALIBRATION, FOURIER, ION_TRAP, OPTICAL, QUADRUPOLE, TOF
from msevo_core.readers.spectra.markup import Attributes, number_in
from msevo_core.readers.spectra.scan_filters import activation_named, analyser_in_filter, kind_in_filter

Terms = dict[str, Attributes]

START_TIME = "MS:1000016"
_OPTICAL = {"MS:1000804", "MS:1000805", "MS:1000806", "MS:1000620"}
_KINDS = {
    "MS:1000928": CALIBRATION,
    "MS:1000582": "SIM",
    "MS:1000583": "SRM",
    "MS:1000497": "zoom",
    "MS:1000341": "precursor ion",
    "MS:1000326": "neutral loss",
    "MS:1000325": "neutral gain",
    "MS:1000789": "enhanced multiply charged",
}
ANALYSERS = {
    **dict.fromkeys(("MS:1000484", "MS:1000079"), FOURIER),
    **dict.fromkeys(("MS:1000084", "MS:1003379"), TOF),
    **dict.fromkeys(("MS:1000264", "MS:1000082", "MS:1000291", "MS:1000078", "MS:1000083"), ION_TRAP),
    "MS:1000081": QUADRUPOLE,
}
_ACTIVATIONS = {
    **dict.fromkeys(("MS:1000133", "MS:1000433", "MS:1002472", "MS:1002679"), "CID"),
    **dict.fromkeys(("MS:1000422", "MS:1002481", "MS:1002678"), "HCD"),
    "MS:1000598": "ETD",
    "MS:1002631": "EThcD",
    "MS:1003182": "ETciD",
    "MS:1003247": "NETD",
    "MS:1000250": "ECD",
    "MS:1003294": "EAD",
    "MS:1000599": "PQD",
    "MS:1000135": "PSD",
    "MS:1002000": "LIFT",
    "MS:1000136": "SID",
    "MS:1000262": "IRMPD",
    "MS:1003246": "UVPD",
    "MS:1000435": "PD",
}
_IN_A_MINUTE = {
    "UO:0000031": 1.0,
    "UO:0000010": 60.0,
    "UO:0000028": 6e4,
    "UO:0000032": 1 / 60,
    "MS:1000038": 1.0,
    "MS:1000039": 60.0,
}
_FUNCTION = re.compile(r"\b(function|experiment)=(\d+)")


@dataclass
class ScanDescription:
    """The terms of one spectrum or chromatogram, apart from those of its arrays and products."""

    native_id: str = ""
    terms: Terms = field(default_factory=dict)
    precursors: list[Terms] = field(default_factory=list)
    windows: list[Terms] = field(default_factory=list)
    possible_charges: list[str] = field(default_factory=list)
    has_mobility_array: bool = False
    analyser: str = ""
    """The last of its instrument configuration."""

    @property
    def is_optical(self) -> bool:
        return not _OPTICAL.isdisjoint(self.terms)

    def spectrum(self, mz: Floats, intensity: Floats, *, optical: bool, unit: str) -> Spectrum:
        terms, precursor = self.terms, self.precursors[0] if self.precursors else {}
        level = self._number(terms, "MS:1000511") or (2 if "MS:1000580" in terms else 1)
        time, charge = self._number(terms, START_TIME), self._number(precursor, "MS:1000041")
        fields = {"unit": unit} if optical and unit else {}
        analyser = analyser_in_filter(terms.get("MS:1000512", {}).get("value", "")) or self.analyser
        if analyser and not optical:
            fields[ANALYSER] = analyser
        if self.possible_charges and not charge:
            fields["CHARGE"] = " and ".join(self.possible_charges)
        return Spectrum(
            mz,
            intensity,
            title=terms.get("MS:1000796", {}).get("value") or self.native_id,
            level=OPTICAL if optical else int(level),
            time=None if time is None else time / (per_minute(terms[START_TIME]) or 1.0),
            precursor_mz=self._number(precursor, "MS:1000744", "MS:1000040", "MS:1000827"),
            charge=None if charge is None else int(charge),
            polarity=1 if "MS:1000130" in terms else -1 if "MS:1000129" in terms else None,
            centroided=True if "MS:1000127" in terms else False if "MS:1000128" in terms else None,
            fields=fields,
            native_id=self.native_id,
            activation=activation_named(
                {_ACTIVATIONS[accession] for accession in precursor if accession in _ACTIVATIONS}
            ),
            isolation_window=self._isolation_window(precursor),
            kind=self._kind(level, precursor, optical),
            scan_window=None if optical else self._scan_window(),
            mobility=math.nan
            if self.has_mobility_array
            else self._number(terms, "MS:1002476", "MS:1002815", "drift time"),
        )

    def _kind(self, level: float, precursor: Terms, optical: bool) -> str:
        terms = self.terms
        kinds = [name for accession, name in _KINDS.items() if accession in terms][:1]
        if kinds == [CALIBRATION] or level > 1:
            return "".join(kinds)
        kinds += kind_in_filter(terms.get("MS:1000512", {}).get("value", "")).split(", ")
        if voltage := self._number(terms, "MS:1001581", "MS:1003371"):
            kinds.append(f"FAIMS {voltage:g} V")
        # Waters's high-energy and lock-mass functions, and Agilent's all-ions scans, pass for MS1 too.
        if function := _FUNCTION.search(self.native_id):
            kinds.append("" if int(function[2]) == 1 else f"{function[1]} {function[2]}")
        elif not optical and (energy := self._number(precursor, "MS:1000045")):
            kinds.append(f"{energy:g} eV")
        return ", ".join(dict.fromkeys(filter(None, kinds)))

    def _isolation_window(self, precursor: Terms) -> tuple[float, float] | None:
        target, below, above = (self._number(precursor, f"MS:100082{k}") for k in (7, 8, 9))
        if target is not None and below is not None and above is not None:
            return target - below, target + above
        low, high = self._number(precursor, "MS:1000794"), self._number(precursor, "MS:1000793")
        return None if low is None or high is None else (low, high)

    def _scan_window(self) -> tuple[float, float] | None:
        ends = [
            self._number(terms, accession)
            for terms in self.windows
            for accession in ("MS:1000501", "MS:1000500")
        ]
        known = [end for end in ends if end is not None]
        return (min(known), max(known)) if len(known) > 1 else None

    def _number(self, terms: Terms, *accessions: str) -> float | None:
        for accession in accessions:
            if accession in terms and (value := terms[accession].get("value")):
                return number_in(value, f"the {terms[accession].get('name')} of '{self.native_id}'")
        return None


def per_minute(term: Attributes) -> float | None:
    by_name = {"minute": 1.0, "second": 60.0}.get(term.get("unitName", "").removesuffix("s"))
    return _IN_A_MINUTE.get(term.get("unitAccession", ""), by_name)
