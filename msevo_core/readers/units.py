"""Units as column headings state them."""

import re
import unicodedata

from msevo_core.errors import MsevoError

_MINUTES = {
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "minutos", "мин", "分"), 1.0),
    **dict.fromkeys(
        (
            "s",
            "sec",
            "secs",
            "second",
            "seconds",
            "sek",
            "sekunden",
            "secondes",
            "seg",
            "segundos",
            "с",
            "сек",
            "秒",
        ),
        60.0,
    ),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 60_000.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 1.0 / 60.0),
}
_SIGNAL_UNITS = {
    "AU",
    "mAU",
    "µAU",
    "uAU",
    "V",
    "mV",
    "µV",
    "uV",
    "pA",
    "nA",
    "counts",
    "cps",
    "nRIU",
    "µRIU",
}
_AXIS_WORDS = {
    "x",
    "t",
    "time",
    "times",
    "rt",
    "tr",
    "retention",
    "zeit",
    "temps",
    "tiempo",
    "tempo",
    "время",
    "时间",
    "時間",
    "mz",
    "mass",
    "wavelength",
    "volume",
}
_FACTOR = re.compile(
    r"(?:(?<![^\W\d])[x*]|×|(?<=[(\[])(?=10[\^⁻⁰¹²³⁴-⁹]|1[eE]))\s*"
    r"(?:10(?:\^|\*\*)(?P<power>[-+−]?\d{1,2})|10(?P<raised>⁻?[⁰¹²³⁴-⁹]{1,2})|1(?:\.0)?[eE](?P<exponent>[-+]?\d{1,2})"
    r"|0[.,](?P<small>0*1)|(?P<large>10{0,2}(?:[,.' ]?000){1,4}|100?(?=\s*[)\]])))(?![\d.,]*\d)"
)
_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\s*$")


def _words(heading: str) -> list[str]:
    heading = re.sub(r"(?<=[Tt]ime)(?=(Sec|Min)[a-z]*$)", " ", heading)
    return re.findall(
        r"[^\W\d_]+", re.sub(r"(?i)m\s*/\s*z|mass\W*(?:to\W*)?charge|thomsons?", " mz ", heading)
    )


def names_an_axis(heading: str) -> bool:
    """Not "m/z 195", "Mass 28", "t0" or "5 min", which name a signal."""
    words = [word.lower() for word in _words(heading)]
    if not words or re.search(r"(?i)\b(m/?z|mass|t|x|wavelength)[\s_=]*\d{2}|^t?\d|°", heading):
        return False
    named = any(word in _AXIS_WORDS and (len(word) > 2 or word == words[0]) for word in words)
    return named or x_unit(heading)[0] in ("min", "ml") or words == ["ml"] or words[0].startswith("retention")


def is_unit(cell: str) -> bool:
    bare = cell.strip("()[] ")
    return cell.startswith(("(", "[")) or bare.lower() in (*_MINUTES, "ml") or bare in _SIGNAL_UNITS


def x_unit(heading: str) -> tuple[str, float]:
    """The unit to report, and what to divide the written values by. Times become minutes."""
    words = _words(re.sub(r"(?<=[)\]])[^()\[\]]*$", "", heading))
    if "mz" in map(str.lower, words):
        return "m/z", 1.0
    # MS is a mass spectrometer, not a millisecond.
    if words and words[-1] != "MS" and ":" not in heading[-6:] and words[-1].lower() in _MINUTES:
        return "min", _MINUTES[words[-1].lower()]
    bracketed = _BRACKETED.search(heading)
    return bracketed[1] if bracketed else "", 1.0


def per_minute(heading: str) -> float | None:
    """How many of its unit make a minute; None unless it states a unit of time."""
    unit, divisor = x_unit(heading)
    return divisor if unit == "min" else None


def without_time_unit(heading: str) -> str:
    """`RT/s` and `rt_min` are `RT` and `rt`."""
    bare = re.sub(r"(?<=.)[ _/(\[]+[^\W\d_]+[.)\]]*$", "", heading)
    return bare if per_minute(heading) else heading


def y_unit(heading: str) -> str:
    words = _words(heading.replace("\N{GREEK SMALL LETTER MU}", "µ"))
    return next((word for word in reversed(words) if word in _SIGNAL_UNITS), "")


def microlitres(heading: str) -> float:
    """How many its unit of volume is; one, if it states none."""
    return {"ml": 1e3, "nl": 1e-3}.get(next(reversed(_words(heading)), "").lower(), 1.0)


def without_factor(heading: str) -> tuple[str, float]:
    """`Intensity (x1,000)` is `Intensity`, and what its values are to be multiplied by."""
    if (found := _FACTOR.search(heading)) is None:
        if re.search(r"[(\[,]\s*[x×*/÷]\s*\d[\d.,]*\s*[)\]]", heading) and not re.search(
            r"[x×*]\s*1\s*[)\]]", heading
        ):
            raise MsevoError(
                f"the factor in its heading '{heading[:60]}' is not understood; apply it, and take it out."
            )
        return heading, 1.0
    exponent = found["power"] or found["exponent"] or found["raised"]
    power = (
        int(unicodedata.normalize("NFKC", exponent).replace("−", "-"))
        if exponent
        else -len(found["small"])
        if found["small"]
        else found["large"].count("0")
    )
    rest = f"{heading[: found.start()]} {heading[found.end() :]}"
    rest = re.sub(r"[(\[]\s*[)\]]|(?<=[(\[])[\s,;]+|[\s,;]+(?=[)\]])", "", rest)
    return " ".join(rest.split()), 10.0**power
