"""What the fields of a peak list's or library's entry say of its spectrum, in their many spellings."""

import re
from collections.abc import Mapping

_CHARGE = re.compile(r"([+-]?)(\d{1,4})(?:[.,]0*)? ?([+-]?)")
_ACTIVATIONS = {
    name.upper(): name
    for name in ("CID", "HCD", "ETD", "ECD", "EThcD", "ETciD", "UVPD", "IRMPD", "PQD", "EAD")
}
_ACTIVATION_KEYS = (
    "activation",
    "activationmethod",
    "activationtype",
    "fragmentation",
    "fragmentationmode",
    "fragmentationmethod",
    "fragmode",
    "instrumenttype",
    "instrument",
)
_SUPPLEMENTED: dict[tuple[str, ...], str] = {("ETD", "HCD"): "EThcD", ("ETD", "CID"): "ETciD"}


def bare(key: str) -> str:
    """Ion_mode, IONMODE and "Ion mode" are one key."""
    return re.sub(r"[^a-z0-9]", "", key.lower())


def charges_in(text: str) -> list[tuple[int, int | None]]:
    """Each one's size, and its sign if that is written. Nothing if the text is not only charges."""
    parts = [text] if _CHARGE.fullmatch(text) else re.findall(r"[^\s,;]+", re.sub(r"(?i)and|or", " ", text))
    found = [match for part in parts if (match := _CHARGE.fullmatch(part))]
    if len(found) < len(parts):
        return []
    return [
        (int(match[2]), -1 if "-" in match[0] else 1 if "+" in match[0] else None)
        for match in found
        if int(match[2])
    ]


def polarity_of(known: Mapping[str, str]) -> int | None:
    """From the ion mode, or else from an adduct such as [M-H]-. The keys are `bare`."""
    mode = (known.get("ionmode") or known.get("polarity", "")).lower()
    adduct = re.search(r"\]\d?([+-])[.*]?$", known.get("precursortype") or known.get("adduct", ""))
    positive, negative = ("pos" in mode or mode in ("p", "+")), ("neg" in mode or mode in ("n", "-"))
    if positive != negative:
        return 1 if positive else -1
    return int(f"{adduct[1]}1") if adduct else None


def activation_of(known: Mapping[str, str]) -> str:
    """From a field that names one method. The keys are `bare`."""
    for key in filter(known.__contains__, _ACTIVATION_KEYS):
        if len(named := _ACTIVATIONS.keys() & re.findall(r"[A-Z]+", known[key].upper())) == 1:
            return _ACTIVATIONS[named.pop()]
    return ""


def activation_in_filter(text: str) -> str:
    """Of the last stage in Thermo's scan filter, which writes 445.12@etd50.00@hcd25.00."""
    stages = re.findall(r"(?<=\d)(?:@[a-z]+[\d.]*)+", text)
    methods = tuple(re.findall(r"[A-Z]+", stages[-1].upper())) if stages else ()
    return _ACTIVATIONS.get(methods[0], "") if len(methods) == 1 else _SUPPLEMENTED.get(methods, "")
