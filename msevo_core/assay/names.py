"""What the names of files say of a sequence, such as `std_caffeine_0.25mM` or `QC 5 ug-ml rep2`.

Only a form that has one meaning is read, and only whole. Any other gives a question.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from msevo_core.assay.method import BLANK, QC, SAMPLE, STANDARD
from msevo_core.assay.units import factor_between, unit_named

CONCENTRATION, DILUTION, TYPE, VOLUME = "concentration", "dilution", "type", "volume"

_UNIT = r"(?:[mµμunpf]?(?:g|mol)[-_/ ]?(?:per[-_ ]?)?[mµμud]?[lL]|[mµμunpf]M|[mµμu]m|M|pp[mbt]|%)"
_NUMBER = r"\d+(?:[.,p]\d+)?(?:[eE][-+]?\d{1,2})?"
_END = r"(?![^\W_])"
_AMOUNT = re.compile(rf"(?<!\d)(?P<number>{_NUMBER})[ _-]?(?P<unit>{_UNIT}){_END}")
_UNIT_FIRST = re.compile(rf"(?<![^\W_])(?P<unit>{_UNIT})[ _-](?P<number>{_NUMBER}){_END}")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_DIGITS_BEFORE = re.compile(
    r"(?P<word>[^\W_]*\d[^\W\d_]*)(?P<gap>[\W_]*(?:(?i:p|pt|point|dot|comma)[\W_]+)?)$"
)
_POINT_BEFORE = re.compile(r"(?:[.,p]|(?i:pt|point))$")
_DIGITS_AFTER = re.compile(r"[\W_]+(?:(?i:pt|point|dot|comma)[\W_]*)?\d")
_PER_SOMETHING = re.compile(r"(?i)[\W_]+(?:per|[mµuk]?g|[mµud]?l)(?![^\W_])")

_STRONG = {
    BLANK: "blank|blk|[ci]cb",
    QC: "[lmh]?qc|[ci]cv",
    STANDARD: "stds?|standards?|calibrator|calibrant",
}
_WEAK = {BLANK: "blanc|solvent|diluent", QC: "check", STANDARD: "cal|calib|calibration"}
"""These are also parts of samples' names, so they count only alone or with a concentration."""
_SAMPLE_WORDS = "sample|smp|unknown|unk|spike|spiked|addition"
_REPLICATE = re.compile(r"(?i)[ _.-]*(?<![a-z])(?:rep(?:licate)?|inj(?:ection)?|r)[ _-]?\d{1,2}$")

_VOLUME = re.compile(r"(?i)\d[\d.,p]*[ _-]?[uµμ]l(?![a-z])")
_DILUTED = r"(?<![a-z])(?:dil(?:uted|ution|n)?|df|verd(?:ünnung|ünnt)?)(?![a-z]{3})(?!(?!x\d)[a-z])"
_FOLD = r"(?P<number>\d+(?:[.,p]\d+)?)"
_RATIO = r"1[ _-]?(?:to|in|zu|:)[ _-]?"
_DILUTIONS = tuple(
    re.compile(rf"(?i)(?:{form})")
    for form in (
        rf"{_DILUTED}[ _-]?1[_-](?P<number>[1-9]\d*0)(?![^\W_])",
        rf"(?:{_DILUTED}[ _-]?|(?<![^\W_])){_RATIO}{_FOLD}(?:[ _-]?{_DILUTED})?(?![^\W_])",
        rf"{_DILUTED}[ _=-]?[x×]?{_FOLD}(?:[x×]|[ _-]?fold)?(?![^\W_])",
        rf"(?<![^\W_]){_FOLD}(?:[x×]|[ _-]?fold)[ _-]?{_DILUTED}",
    )
)
_LIKE_A_DILUTION = re.compile(
    rf"(?i){_DILUTED}|(?<![^\W_])[x×]\d|\d(?:[x×]|[ _-]?fold)(?![^\W_])|\d[ _-]?(?:to|in|:)[ _-]?\d"
)


@dataclass(frozen=True)
class Offer:
    type: str = SAMPLE
    amount: float | None = None
    unit: str = ""
    compound: str = ""
    """Empty if the standards do not name different ones."""
    sample: str = ""
    dilution: float = 1.0
    doubt: str = ""
    """What the name hints at but does not settle: its concentration, dilution, type or volume."""


def offers_for(names: Sequence[str], types: Sequence[str] = (), *, calibrated: bool = False) -> list[Offer]:
    """Names are read together, as only that shows which word is a compound.

    `types` are those that the files state, or empty. If the method is `calibrated` already, a concentration
    alone does not make a standard.
    """
    dilutions, rests = zip(*map(_dilution, names), strict=True) if names else ((), ())
    matches = [_amounts_in(rest) for rest in rests]
    stated = [
        given or _type_of(rest, bool(found))
        for given, rest, found in zip(types or [""] * len(names), rests, matches, strict=True)
    ]
    # Beside files that are called standards, a concentration in another name is a dose or a spike.
    implied = SAMPLE if STANDARD in stated else STANDARD
    kinds = [kind or (implied if found else SAMPLE) for kind, found in zip(stated, matches, strict=True)]
    known = {k: found[0] for k, found in enumerate(matches) if found and kinds[k] in (STANDARD, QC)}
    words = {k: _words(rests[k].replace(match[0], " ")) for k, match in known.items()}
    compounds = _compounds(words, {k: match[0] for k, match in known.items() if kinds[k] == STANDARD})
    volumes = [_VOLUME.findall(name.casefold()) for name in names]
    stems, offers = [_REPLICATE.sub("", name) for name in names], []
    for k, name in enumerate(names):
        sample = stems[k] if stems.count(stems[k]) > 1 and stems[k] != name else ""
        amount, unit, doubt = None, "", DILUTION * (dilutions[k] is None)
        if k in known:
            alike = [match for other, match in known.items() if compounds[other] == compounds[k]]
            unit = Counter(unit_named(match["unit"]) for match in alike).most_common(1)[0][0]
            amount = _amount(known[k], unit, alike) if len(matches[k]) == 1 else None
        if amount is None and (k in known or kinds[k] == STANDARD):
            doubt = CONCENTRATION
        elif k in known and calibrated and not stated[k]:
            kinds[k], amount, doubt = SAMPLE, None, TYPE
        elif not doubt and volumes[k] and any(volume != volumes[k] for volume in volumes):
            doubt = VOLUME
        offers.append(Offer(kinds[k], amount, unit, compounds.get(k, ""), sample, dilutions[k] or 1.0, doubt))
    return offers


def common_word(names: Sequence[str]) -> str:
    """The one that all these standards share, which may be their compound."""
    words = [_words(_UNIT_FIRST.sub(" ", _AMOUNT.sub(" ", _dilution(name)[1]))) for name in names]
    shared = [word for word in words[0] if word.isalpha() and all(word in others for others in words)]
    return max(shared, key=len, default="")


def _dilution(name: str) -> tuple[float | None, str]:
    """Its factor, or None if it has one that is unclear; and the rest of the name."""
    stem = _REPLICATE.sub("", name)
    if (found := next(filter(None, (form.search(stem) for form in _DILUTIONS)), None)) is None:
        return None if _LIKE_A_DILUTION.search(stem) else 1.0, name
    before, after, factor = stem[: found.start()], stem[found.end() :], _value(found["number"])
    rest = f"{before} {after}"
    unclear = (
        factor < 1.0
        or _THOUSANDS.fullmatch(found["number"])
        or _LIKE_A_DILUTION.search(rest)
        or re.match(r"(?i)[ _-]?(to|in|zu)(?![a-z])", after)
        or (_DIGITS_AFTER.match(after) and found[0][-1].isdigit())
        or (found[0][0].isdigit() and (_DIGITS_BEFORE.search(before) or _POINT_BEFORE.search(before)))
    )
    return None if unclear else factor, rest


def _amounts_in(name: str) -> list[re.Match[str]]:
    return list(_AMOUNT.finditer(name)) or list(_UNIT_FIRST.finditer(name))


def _amount(match: re.Match[str], unit: str, series: Sequence[re.Match[str]]) -> float | None:
    """In this unit. None if the number could be part of a longer one, or be read in two ways."""
    number, name = match["number"], match.string
    before, after = name[: match.start("number")], name[match.end() :]
    # 05 may be 5 or 0.5.
    if re.fullmatch(r"0+[1-9]\d*", number) or _may_group_thousands(
        number, [other["number"] for other in series]
    ):
        return None
    if match.re is _UNIT_FIRST:
        unclear = bool(_DIGITS_AFTER.match(after)) and (number.isdigit() or after[0] in ".,")
    else:
        unclear = bool(_POINT_BEFORE.search(before) or _PER_SOMETHING.match(after)) or _runs_on(
            before, match, series
        )
    factor = factor_between(match["unit"], unit)
    return None if unclear or factor is None else float(f"{_value(number) * factor:.12g}")


def _may_group_thousands(number: str, series: Sequence[str]) -> bool:
    """Unless its series shows that mark to be decimal. Thousands with a point would all be round."""
    if (grouped := _THOUSANDS.fullmatch(number)) is None:
        return False
    marked = [other for other in series if grouped[1] in other]
    return all(_THOUSANDS.fullmatch(other) and (grouped[1] == "," or other[-1] == "0") for other in marked)


def _runs_on(before: str, match: re.Match[str], series: Sequence[re.Match[str]]) -> bool:
    """Whether the digits before it could be its start, as in `0_5mM`, `1x10-3M` or `1 000ng_ml`."""
    if (digits := _DIGITS_BEFORE.search(before)) is None:
        return False
    word, gap = digits["word"], digits["gap"]
    if not re.fullmatch(r"[ _-]+", gap) or (
        not word[-1].isdigit() and re.search(r"(?i)\d(p|pt|point|e|x)$", word)
    ):
        return True
    if not (word[-1].isdigit() and re.match(r"\d+(?:$|[eE])|\d{3}", match["number"])):
        return False
    if word.isdigit():
        # A date, or a count that is padded with zeros, is no concentration's whole part.
        return len(word) < 6 and not re.fullmatch(r"0+[1-9]\d*", word)
    # A word that the whole series has, such as B12, is a name.
    shared = len({other["number"] for other in series}) > 1 and all(word in other.string for other in series)
    return not shared or bool(re.search(r"(?<!\d)0$|\d[xe*]\d+$", word)) or bool(_type_of(word, True))


def _value(number: str) -> float:
    return float(re.sub("[,p]", ".", number))


def _type_of(name: str, has_amount: bool) -> str:
    def has(words: str) -> bool:
        return bool(re.search(rf"(?i)(?<![a-z])({words})(?![a-z])", name))

    if has(_SAMPLE_WORDS) and not (has(_STRONG[QC]) or (has(_STRONG[BLANK]) and not has("spiked?"))):
        return SAMPLE
    if has_amount and has("std[a-z]+"):
        return STANDARD
    alone = len(re.findall(r"[^\W\d_]{2,}", _REPLICATE.sub("", name))) == 1
    for kind, words in _STRONG.items():
        if has(words) or (has(_WEAK[kind]) and (alone or (has_amount and kind != BLANK))):
            return kind
    return ""


def _words(name: str) -> list[str]:
    words = re.findall(r"[^\W_]+", _REPLICATE.sub("", name.strip()))
    return [word for word in words if len(re.sub(r"\d", "", word)) > 1 and not _type_of(word, True)]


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


def series_in(names: Sequence[str]) -> tuple[list[str], list[float | None]]:
    """Each one's sample, if others differ from it only in a last `.2` or `rep2`; and its time in hours, if
    all have one.

    A bare number, as in `lot 2`, may as well be another sample.
    """
    stems = [re.sub(r"(?i)((?<=\w)\.|[ _-]*(rep|inj|injection)[ _-]?)\d{1,2}$", "", name) for name in names]
    hours = {"min": 1.0 / 60.0, "h": 1.0, "d": 24.0}
    times = [re.search(r"(?i)(?<![\d.])(\d+(?:\.\d+)?)[ _]?(min|h|d)(?![a-z])", stem) for stem in stems]
    return (
        [stem if stems.count(stem) > 1 else "" for stem in stems],
        [float(time[1]) * hours[time[2].lower()] if time and all(times) else None for time in times],
    )
