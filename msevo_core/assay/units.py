"""Units of concentration."""

import re

_PREFIXES = {"": 1.0, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}


def factor_between(unit: str, wanted: str) -> float | None:
    """None if they are of different kinds. An empty unit is taken as the other."""
    if unit == wanted or not (unit and wanted):
        return 1.0
    (size, kind), (other_size, other_kind) = _size_of(unit_named(unit)), _size_of(unit_named(wanted))
    return size / other_size if kind == other_kind else None


def _size_of(unit: str) -> tuple[float, str]:
    if parts := re.fullmatch(r"([mµnpf]?)(M|g|mol)(?:/([mµd]?)L)?", unit):
        volume = 0.1 if parts[3] == "d" else _PREFIXES[parts[3] or ""]
        return _PREFIXES[parts[1]] / volume, "g" if parts[2] == "g" else "mol"
    return {"ppm": (1e-6, "part"), "ppb": (1e-9, "part"), "ppt": (1e-12, "part")}.get(unit, (1.0, unit))


def unit_named(text: str) -> str:
    text = text.replace("u", "µ").replace("μ", "µ")
    if parts := re.fullmatch(r"([mµnpf]?(?:g|mol))[-_/ ]?(?:per)?([mµd]?)[lL]", text):
        return f"{parts[1]}/{parts[2]}L"
    return {"mm": "mM", "µm": "µM"}.get(text, text)
