"""Tables with a row for each feature and a column for each sample, as most programs write them."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from msevo_core.arrays import Floats, Mask
from msevo_core.data.samples import kind_of
from msevo_core.errors import MsevoError
from msevo_core.readers.studies.metadata import name_key
from msevo_core.readers.studies.roles import (
    GROUPS,
    SAMPLE,
    SAMPLES,
    ColumnRole,
    is_missing,
    is_numeric,
    words_of,
)
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.records import Records

_AMOUNTS = tuple(
    map(
        re.compile,
        (
            r"(.+) Peak area",
            r"datafile:(.+):area",
            r"(.+) Peak height",
            r"datafile:(.+):height",
            r"(Reporter intensity corrected \d+ .+)",
            r"(Reporter intensity corrected \d+)",
            r"(Reporter intensity \d+(?: .+)?)",
            r"LFQ intensity (.+)",
            r"Intensity (.+)",
            r"Area: (.+?)(?: \(F\d+\))?",
            r"Abundance: (F\d+(?:: \d{3}[NC]?)?)\b.*",
            r"(?:\[\d+\] )?(.+)\.PG\.Quantity",
        ),
    )
)
"""The headings of samples' columns. A table that has several kinds gives the first."""
_MAYBE_AMOUNTS = tuple(
    map(
        re.compile,
        (
            r"(.+) MaxLFQ Intensity",
            r"(.+) Razor Intensity",
            r"(.+?)(?<!Unique)(?<!Total) Intensity",
            r"(.+?)(?: Total)? Area",
        ),
    )
)
"""These head peaks as well, where the samples are in rows."""
_MASS = re.compile(r"(row |average |precursor )?(m ?z|(pep)?mass)( ?med)?")
_TIME = re.compile(r"(row |average )?(retention time|rt)( ?med| min| s)?")
FEATURES = re.compile(
    r"(majority )?protein ids?|(pg )?protein groups?|accession|"
    r"(compound|component|analyte|metabolite|molecule|lipid|protein|peptide|feature|peak)s?( name| id)?"
)
_NAME = re.compile(rf"{FEATURES.pattern}|sequence|name")
_ANNOTATION = re.compile(
    rf"|x|(row |alignment |feature )?(id|no|index)|unnamed \d+|(mz|rt) ?(min|max)|n ?peaks|ms level|charge|"
    rf"pcgroup|isotopes|adduct|fold|tstat|[pq] ?value|anova|(.* )?score|ccs|{_MASS.pattern}|{_TIME.pattern}|"
    r"(log ?2 ?)?(fold change|fc)|fdr|vip|p ?adj|adj p ?val(ue)?|n (proteotypic )?sequences|(calc )?mw|"
    r"(mean|average|median|stdev|rsd|max|maximum|minimum)( .*)?|sd|cv|total|sum|l?lo[dq]"
)
_RULED_OUT = ("Reverse", "Decoy", "Potential contaminant", "Contaminant", "Only identified by site")
_MOST_LABEL_ROWS, _FEWEST_COMPARED, _MOST_COMPARED = 12, 20, 500


def has_samples_in_columns(records: Records) -> bool:
    words = list(map(words_of, records.headings))
    if _names_samples(words[0]) and any(map(GROUPS.fullmatch, words[1:])):
        return False
    if any(map(_MASS.fullmatch, words)):
        return True
    if any(map(GROUPS.fullmatch, words[1:])):
        return False
    if _amounts(records.headings, _AMOUNTS) and not _names_samples(words[0]):
        return True
    top, last = records.rows[:_MOST_LABEL_ROWS], records.rows[-1]
    return len(words) > 3 and any(
        (
            GROUPS.fullmatch(words_of(row[0]))
            and len(set(row[1:])) <= len(row) / 2
            and row[0] != last[0]
            and is_numeric(last[1:2])
        )
        or (
            not is_numeric(row[1:])
            and is_numeric(last[1:])
            and is_numeric([cells[1] for cells in records.rows])
        )
        for row in top
    )


def sample_headings(records: Records, known: Collection[str] = ()) -> dict[int, str]:
    """The samples' names by their place, if they are in columns. `known` has the `name_key` of some."""
    if named := _amounts(records.headings, _AMOUNTS + _MAYBE_AMOUNTS):
        return named
    places = _plain_samples(records, list(map(words_of, records.headings)))
    rows = records.rows[len(records.rows) // 2 :][-_MOST_COMPARED:]
    values = np.array(
        [[numbers.rough_value(row[k]) if numbers.is_number(row[k]) else 0.0 for row in rows] for k in places]
    )
    names = [records.headings[k] for k in places]
    vouched = [name_key(name) in known or bool(kind_of(name)) for name in names]
    kept = _first_copies(names, values) & _like_samples(values, vouched)
    return dict(itertools.compress(zip(places, names, strict=True), kept))


def _first_copies(names: list[str], values: Floats) -> Mask:
    """A name may head a sample again in other terms, as raw and normalised. Then only a factor parts them."""
    firsts = {name: k for k, name in reversed(list(enumerate(names)))}
    is_first = np.array([firsts[name] == k for k, name in enumerate(names)], dtype=bool)
    for k in np.flatnonzero(~is_first).tolist():
        pair = values[[k, firsts[names[k]]]]
        ratios = np.divide(*pair[:, (pair > 0.0).all(axis=0)])
        if ratios.size > 2 and np.median(np.abs(ratios / np.median(ratios) - 1.0)) < 1e-3:
            return is_first & np.array([names.count(name) > 1 for name in names])
    return np.ones(len(names), dtype=bool)


def _like_samples(values: Floats, vouched: list[bool]) -> Mask:
    """Samples rank the features much alike, and the scores, masses and flags on either side of them do
    not."""
    kept = np.ones(len(values), dtype=bool)
    if len(values) < 4 or values.shape[1] < _FEWEST_COMPARED:
        return kept
    ranks = np.array(
        [row.searchsorted(unsorted) for row, unsorted in zip(np.sort(values), values, strict=True)],
        dtype=float,
    )
    ranks -= ranks.mean(axis=1, keepdims=True)
    ranks /= np.linalg.norm(ranks, axis=1, keepdims=True) + 1e-300
    likeness = ranks @ (typical := ranks.sum(axis=0)) / (np.linalg.norm(typical) + 1e-300)
    if (usual := np.quantile(likeness, 0.75)) > 0.8:
        alike = np.flatnonzero((likeness > usual / 2) | vouched)
        kept[: alike[0]] = kept[alike[-1] + 1 :] = False
    return kept


def has_amounts(records: Records) -> bool:
    """Whether several columns are headed as some program heads its samples."""
    return bool(_amounts(records.headings, _AMOUNTS))


def lists_features(records: Records) -> bool:
    return bool(FEATURES.fullmatch(words_of(records.headings[0])))


def lists_precursors(records: Records) -> bool:
    words = " | ".join(map(words_of, records.headings))
    return all(re.search(rf"\b({noun})\b", words) for noun in ("file ?name|run", "protein groups?", "charge"))


def labels_above(records: Records) -> list[ColumnRole]:
    """From the rows over the samples' names, or from names that repeat.

    A label stands for the empty cells after it, as if they were merged.
    """
    samples = sample_headings(records)
    found, first = [], min(samples)
    for row in [*records.above, records.headings]:
        given = [row[k] for k in samples]
        cells = list(itertools.accumulate(given, _fill_forward))
        counts = Counter(cells)
        whole = all(given) and 2 * len(counts) <= len(cells)
        if cells[0] and len(counts) > 1 and (whole or min(counts.values()) > 1):
            heading = next(filter(None, reversed(row[:first])), "label")
            heading = "label" if row is records.headings else heading
            found.append(ColumnRole(heading, cells, [0] * len(cells), describes=True))
    return found


def transposed(records: Records, known: Collection[str] = ()) -> tuple[list[ColumnRole], list[str]]:
    """A column for the samples' names and one for each row; and the headings that are no samples."""
    headings, words = records.headings, list(map(words_of, records.headings))
    samples = sample_headings(records, known)
    if not samples:
        raise MsevoError("it has no column of numbers that could be a sample.")
    flags = [k for k, heading in enumerate(headings) if heading.replace(".", " ") in _RULED_OUT]
    # MaxQuant and FragPipe write 0 for what they did not quantify.
    absent = ("0", "0.0") if "ntensity" in headings[next(iter(samples))] else ()
    columns = [ColumnRole(SAMPLE, list(samples.values()), [0] * len(samples))]
    for name, row, line in zip(_names(records, words, samples), records.rows, records.lines, strict=True):
        marked = next((f"marked as '{headings[k]}'" for k in flags if row[k] == "+"), "")
        cells = ["" if row[k] in absent else row[k] for k in samples]
        if any(row[1:]):
            columns.append(ColumnRole(name, cells, [line] * len(samples), fault=marked))
    again = set(samples.values())
    rest = (
        "a second column for each sample" if heading in again else heading
        for k, heading in enumerate(headings)
        if k not in samples and heading
    )
    return columns, list(dict.fromkeys(rest))


def _fill_forward(last: str, cell: str) -> str:
    return cell or last


def _names_samples(words: str) -> bool:
    return words.startswith(("sample", "file", "patient", "subject", "replicate")) or bool(
        SAMPLES.fullmatch(words)
    )


def _amounts(headings: list[str], patterns: Sequence[re.Pattern[str]]) -> dict[int, str]:
    """R writes points for the spaces in a heading."""
    kinds = (
        {
            k: heading[slice(*found.span(1))]
            for k, heading in enumerate(headings)
            if (found := kind.fullmatch(heading) or kind.fullmatch(heading.replace(".", " ")))
        }
        for kind in patterns
    )
    return next((names for names in kinds if len(names) > 1), {})


def _plain_samples(records: Records, words: list[str]) -> list[int]:
    rows = records.rows[len(records.rows) // 2 :]
    places = [
        k
        for k in range(1, len(words))
        if not _ANNOTATION.fullmatch(words[k])
        and is_numeric([row[k] for row in rows])
        and any(numbers.is_number(row[k]) for row in records.rows)
    ]
    # Beside its samples, MS-DIAL has many numbers that describe a feature, and the statistics of each class.
    if types := next((row for row in records.above if "File type" in row), None):
        return [k for k in places if k > types.index("File type") and not is_missing(types[k])]
    # After npeaks, xcms counts the samples of each class that have the feature.
    place = words.index("npeaks") + 1 if "npeaks" in words else 0
    while place in places and all(row[place].isdecimal() and int(row[place]) < len(words) for row in rows):
        places.remove(place)
        place += 1
    return places


def _names(records: Records, words: list[str], samples: dict[int, str]) -> list[str]:
    """By the table's own names, or else by m/z and time. Those that repeat are numbered."""
    in_words = sorted(range(len(words)), key=lambda k: numbers.is_number(records.rows[-1][k]))
    name, mass, time = (
        next(
            (
                k
                for k in (in_words if pattern is _NAME else range(len(words)))
                if pattern.fullmatch(words[k]) and k not in samples
            ),
            None,
        )
        for pattern in (_NAME, _MASS, _TIME)
    )
    seen, names = Counter[str](), []
    for row, line in zip(records.rows, records.lines, strict=True):
        feature = "" if row[name or 0].lower() == "unknown" else row[name or 0]
        place = [row[k] for k in (mass, time) if k is not None and numbers.is_number(row[k])]
        if len(place) == 2 and (not feature or (name is None and numbers.is_number(feature))):
            feature = "{:.4f} at {:.2f}".format(*map(numbers.rough_value, place))
        feature = feature or next(
            (cell for k, cell in enumerate(row) if cell and k not in samples), f"line {line}"
        )
        seen[feature] += 1
        names.append(feature if seen[feature] == 1 else f"{feature} ({seen[feature]})")
    return names
