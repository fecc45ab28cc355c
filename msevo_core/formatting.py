"""Numbers for people: no more digits than their uncertainty supports."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

MISSING = "–"


def plain(value: float | None, digits: int = 5) -> str:
    if value is None:
        return MISSING
    return f"{value:.0f}" if 10.0**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"


def fixed(value: float | None, decimals: int) -> str:
    return MISSING if value is None else f"{value:.{decimals}f}"


def rounded(value: float, error: float) -> str:
    """To the place of its error's second figure, without showing the error."""
    digits = (
        math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2 if value and error > 0.0 else 4
    )
    return plain(float(f"{value:.{min(max(digits, 2), 6)}g}"), 7)


def with_error(value: float | None, error: float | None) -> str:
    """The error to two figures, and the value to the same place."""
    if value is None or not error:
        return plain(value)
    size = math.floor(math.log10(max(abs(value), error)))
    if (place := math.floor(math.log10(float(f"{error:.1e}"))) - 1) < size - 8:
        return plain(value, 8)  # The data have no noise, and the error is only the computer's rounding.
    if -4 <= size <= 6:
        decimals = max(-place, 0)
        return f"{round(value, -place) + 0.0:.{decimals}f} ± {round(error, -place):.{decimals}f}"
    scale, decimals = 10.0**size, max(size - place, 0)
    return f"({value / scale:.{decimals}f} ± {error / scale:.{decimals}f})e{size}"


def tick_labels(values: Sequence[float], step: float, largest: float) -> list[str]:
    """All with as many decimals, and either all with the exponent of the largest or all without."""
    size = math.floor(math.log10(largest)) if 0.0 < largest < math.inf else 0
    decimals = -math.floor(math.log10(step) + 1e-9) if 0.0 < step < math.inf else 0
    decimals += abs(step * 10.0**decimals - 2.5) < 1e-6
    exponent = 0 if -3 <= size <= 5 else size
    decimals, suffix = min(max(decimals + exponent, 0), 12), f"e{exponent}" if exponent else ""
    return [
        "0" if abs(value) < 1e-6 * step else f"{value / 10.0**exponent:.{decimals}f}{suffix}"
        for value in values
    ]


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def listed(words: Iterable[str], joint: str = "and") -> str:
    """Each once, as in a sentence."""
    *firsts, last = dict.fromkeys(words) or [""]
    return f"{', '.join(firsts)} {joint} {last}" if firsts else last


def axis_title(unit: str) -> str:
    return {"min": "Time (min)", "m/z": "m/z", "nm": "Wavelength (nm)"}.get(unit) or titled("x", unit)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else 'spectra' if noun == 'spectrum' else noun + 's'}"


def first_of(names: Sequence[str]) -> str:
    """Such as `lot 1 (like 5 others)`."""
    return names[0] + (f" (like {counted(len(names) - 1, 'other')})" if len(names) > 1 else "")


def roughly(seconds: float) -> str:
    for unit, size in (("h", 3600.0), ("min", 60.0)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:.{int(seconds < 10.0 * size)}f} {unit}"
    return f"{max(seconds, 1.0):.0f} s"


def distinguished(names: Sequence[str]) -> list[str]:
    """Without the words that all of them have, so that what is left fits in less room."""
    words = [re.split(r"(?<=[_ ])", name) for name in names]
    shared = set(words[0]).intersection(*words) if len(set(names)) > 1 else set()
    return [
        "".join(word for word in name_words if word not in shared).strip("_ ") or "".join(name_words)
        for name_words in words
    ]


def shared_start(one: str, other: str) -> int:
    """How many of their first letters are the same."""
    pairs = enumerate(zip(one, other, strict=False))
    return next((k for k, (a, b) in pairs if a != b), min(len(one), len(other)))


def shortened(name: str, others: Sequence[str], fits: Callable[[str], bool]) -> str:
    """With ellipses until it fits. It keeps its start, and the first letter that tells it from the others."""
    if fits(name):
        return name
    telling = max((shared_start(name, other) for other in others if other != name), default=0)
    word = re.search(r"[^\W_]{0,3}$", name[:telling])
    wanted = word.start() if word else telling
    for length in range(len(name) - 1, 0, -1):
        head = length if telling + 2 <= length else length // 2
        start = max(min(wanted, len(name) - length + head), min(telling + 1, len(name)) - length + head, head)
        stop = start + length - head
        parts = (
            name[:head],
            "…" * (head < start < stop),
            name[start:stop],
            "…" * (stop < len(name) or head == length),
        )
        if fits(text := "".join(parts)):
            return text
    return "…"


def numbered(names: Sequence[str]) -> list[str]:
    """A name that comes again gets a number."""
    seen: Counter[str] = Counter()
    found = []
    for name in names:
        seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return found
