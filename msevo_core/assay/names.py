"""What the names of files say of a sequence, such as `std_caffeine_0.25mM` or `QC 5 ug-ml rep2`."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from msevo_core.assay.method import BLANK, QC, SAMPLE, STANDARD

_PREFIXES = {"": 1.0, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_UNIT = r"(?:[mµunpf]?g[-_/ ]?(?:per)?[mµud]?[lL]|[mµunpf]?mol[-_/ ]?[lL]|[mµunpf]M|[mµu]m|M|pp[mbt]|%)"
_NUMBER = r"\d+(?:[.,p]\d+)?"
_NO_NUMBER_BEFORE, _NO_WORD_AFTER = r"(?<![\d.,])", r"(?![A-Za-z\d])"
_AMOUNTS = (
    re.compile(rf"{_NO_NUMBER_BEFORE}(?P<number>{_NUMBER})[ _-]?(?P<unit>{_UNIT}){_NO_WORD_AFTER}"),
    re.compile(rf"(?<![A-Za-z\d])(?P<unit>{_UNIT})[ _-](?P<number>{_NUMBER}){_NO_WORD_AFTER}"),
)
_TYPE_WORDS = {
    BLANK: "blank|blanc|blk|solvent",
    QC: "qc|[lmh]qc|check",
    STANDARD: "std|stds|standard|standards|cal|calib|calibration|calibrator",
    SAMPLE: "sample|smp|unknown|unk|spike|spiked",
}
_BARE_AMOUNT = re.compile(
    rf"(?i)(?:{_TYPE_WORDS[STANDARD]}|qc)[ _-]*(?P<number>{_NUMBER})(?P<unit>){_NO_WORD_AFTER}"
)
_REPLICATE = re.compile(r"(?i)[ _.-]*(?<![a-z])(?:rep(?:licate)?|inj(?:ection)?|r)[ _-]?\d{1,2}$")
_DILUTION = re.compile(r"(?i)(?<![a-z])(?:dil(?:ution)?|df)[ _-]?(\d+(?:\.\d+)?)x?(?![a-z\d])")


@dataclass(frozen=True)
class Offer:
    type: str = SAMPLE
    amount: float | None = None
    unit: str = ""
    compound: str = ""
    """Empty if the standards do not name different ones."""
    sample: str = ""
    dilution: float = 1.0


def offers_for(names: Sequence[str]) -> list[Offer]:
    """Names are read together, as only that shows which word is a compound and which number a mere count."""
    matches = [next(filter(None, (amount.search(name) for amount in _AMOUNTS)), None) for name in names]
    if not any(matches):
        matches = [_BARE_AMOUNT.search(name) for name in names]
        numbers = {_number(match) for match in matches if match}
        if (
            all(number.is_integer() for number in numbers)
            and numbers
            and max(numbers) - min(numbers) < len(numbers) + 1
        ):
            matches = [None] * len(names)
    stated = [_type_of(name) for name in names]
    # Beside files that are called standards, a concentration in another name is a dose or a spike.
    types = [
        stated_type or (STANDARD if match and STANDARD not in stated else SAMPLE)
        for stated_type, match in zip(stated, matches, strict=True)
    ]
    known = {k: match for k, match in enumerate(matches) if match and types[k] in (STANDARD, QC)}
    words = {k: _words(names[k].replace(match[0], " ")) for k, match in known.items()}
    compounds = _compounds(words, {k: match[0] for k, match in known.items() if types[k] == STANDARD})
    units = {k: _unit(match["unit"]) for k, match in known.items()}
    stems = [_REPLICATE.sub("", name) for name in names]
    offers = []
    for k, name in enumerate(names):
        sample = stems[k] if stems.count(stems[k]) > 1 and stems[k] != name else ""
        dilution = float(found[1]) or 1.0 if (found := _DILUTION.search(name)) else 1.0
        if k not in known:
            offers.append(Offer(types[k], sample=sample, dilution=dilution))
            continue
        usual = Counter(units[other] for other in known if compounds[other] == compounds[k]).most_common(1)[
            0
        ][0]
        factor = factor_between(units[k], usual)
        amount = None if factor is None else float(f"{_number(known[k]) * factor:.12g}")
        offers.append(Offer(types[k], amount, usual, compounds[k], sample, dilution))
    return offers


def common_word(names: Sequence[str]) -> str:
    """The one that all these standards share, which may be their compound."""
    shared = [
        word for word in _words(_without_amount(names[0])) if all(word in _words(name) for name in names)
    ]
    return max((word for word in shared if word.isalpha()), key=len, default="")


def factor_between(unit: str, wanted: str) -> float | None:
    """None if they are of different kinds. An empty unit is taken as the other."""
    if unit == wanted or not (unit and wanted):
        return 1.0
    (size, kind), (other_size, other_kind) = _size_of(_unit(unit)), _size_of(_unit(wanted))
    return size / other_size if kind == other_kind else None


def _size_of(unit: str) -> tuple[float, str]:
    if parts := re.fullmatch(r"([mµnpf]?)(M|g|mol)(?:/([mµd]?)L)?", unit):
        volume = 0.1 if parts[3] == "d" else _PREFIXES[parts[3] or ""]
        return _PREFIXES[parts[1]] / volume, "g" if parts[2] == "g" else "mol"
    return {"ppm": (1e-6, "part"), "ppb": (1e-9, "part"), "ppt": (1e-12, "part")}.get(unit, (1.0, unit))


def _unit(text: str) -> str:
    text = text.replace("u", "µ").replace("μ", "µ")
    if parts := re.fullmatch(r"([mµnpf]?(?:g|mol))[-_/ ]?(?:per)?([mµd]?)[lL]", text):
        return f"{parts[1]}/{parts[2]}L"
    return {"mm": "mM", "µm": "µM"}.get(text, text)


def _number(match: re.Match[str]) -> float:
    return float(re.sub("[,p]", ".", match["number"]))


def _type_of(name: str) -> str:
    found = (
        kind for kind, words in _TYPE_WORDS.items() if re.search(rf"(?i)(?<![a-z])({words})(?![a-z])", name)
    )
    return next(found, "")


def _without_amount(name: str) -> str:
    return _AMOUNTS[1].sub(" ", _AMOUNTS[0].sub(" ", name))


def _words(name: str) -> list[str]:
    words = re.findall(r"[^\W_]+", _DILUTION.sub(" ", _REPLICATE.sub("", name.strip())))
    return [word for word in words if len(re.sub(r"\d", "", word)) > 1 and not _type_of(word)]


def _compounds(words: dict[int, list[str]], levels: dict[int, str]) -> dict[int, str]:
    """The words by which standards differ, where each such name has several concentrations."""
    varying = {word for k in levels for word in words[k] if not all(word in words[other] for other in levels)}
    names = {k: " ".join(word for word in name_words if word in varying) for k, name_words in words.items()}
    series = defaultdict[str, set[str]](set)
    for k, level in levels.items():
        series[names[k]].add(level)
    if (
        len(series) < 2
        or "" in series
        or 2 * sum(len(members) > 1 for members in series.values()) <= len(series)
    ):
        return dict.fromkeys(words, "")
    return {k: name if name in series else "" for k, name in names.items()}
