"""Setting a sequence up from what its files say of themselves, and its compounds from its standards."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from msevo_core.assay.discovery import compounds_in, views_in
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import SAMPLE, STANDARD, AssayMethod, Compound, Entry
from msevo_core.assay.names import CONCENTRATION, DILUTION, TYPE, VOLUME, Offer, common_word, offers_for
from msevo_core.assay.sheets.sequence import type_named
from msevo_core.assay.survey import survey_all
from msevo_core.assay.units import factor_between
from msevo_core.batch import Task
from msevo_core.data import Source
from msevo_core.data.trace import SampleHeader, stem_of
from msevo_core.errors import MsevoError
from msevo_core.faults import attempt
from msevo_core.formatting import plain

_UNNAMED = "Compound"
ANSWERED = "answered"
QUESTIONS = {
    CONCENTRATION: "its name gives these compounds no concentration with one meaning, as std_0.5mM does",
    DILUTION: "its name gives no dilution that has one meaning, as dil10 does",
    VOLUME: "its name has a volume, which may or may not be the one injected",
    TYPE: "its name has a concentration, but does not say whether it is a standard, as std_0.5mM does",
}


class Label(NamedTuple):
    """What a file says of itself."""

    name: str
    header: SampleHeader = SampleHeader()

    @property
    def type(self) -> str:
        """Empty for an unknown, too: that is what a data system says unless it is told otherwise."""
        kind = attempt(type_named, self.header.type)
        return kind if isinstance(kind, str) and kind != SAMPLE else ""

    @property
    def entry(self) -> Entry:
        """What its header states."""
        header = self.header
        return Entry(
            type=self.type or SAMPLE,
            dilution=header.dilution or 1.0,
            volume=header.volume,
            weight=header.weight,
        )


def read_labels(labels: Sequence[Label], method: AssayMethod) -> list[Offer]:
    """The header goes before the name, and a level's standards share the concentration that one has."""
    types, calibrated = (
        [label.type for label in labels],
        any(stored.amounts for stored in method.stored.values()),
    )
    by_file, by_sample, by_level = (
        (
            offers_for(names, types, calibrated=calibrated)
            for names in zip(
                *((label.name, label.header.name, label.header.level) for label in labels), strict=True
            )
        )
        if labels
        else ([], [], [])
    )
    offers = []
    for label, *readings in zip(labels, by_level, by_sample, by_file, strict=True):
        offer = next((found for found in readings if found.amount is not None), readings[-1])
        dilutions = {found.dilution for found in readings} - {1.0}
        unclear = len(dilutions) > 1 or (not dilutions and any(found.doubt == DILUTION for found in readings))
        offer = dataclasses.replace(offer, sample=readings[-1].sample, dilution=max(dilutions, default=1.0))
        doubt = (
            "" if offer.doubt == DILUTION or (offer.doubt == VOLUME and label.header.volume) else offer.doubt
        )
        if (label.header.dilution or 1.0) != 1.0:
            offer, unclear = dataclasses.replace(offer, dilution=label.header.dilution or 1.0), False
        offers.append(dataclasses.replace(offer, doubt=doubt or DILUTION * unclear))
    levels = {
        (offer.type, label.header.level): offer
        for label, offer in zip(labels, offers, strict=True)
        if label.header.level and offer.amount is not None
    }
    return [
        dataclasses.replace(offer, amount=like.amount, unit=like.unit, compound=like.compound, doubt="")
        if offer.doubt == CONCENTRATION and (like := levels.get((offer.type, label.header.level)))
        else offer
        for label, offer in zip(labels, offers, strict=True)
    ]


def wording_of(offer: Offer) -> str:
    """What was read, for the user to check."""
    parts = (
        offer.type != SAMPLE and offer.type,
        offer.amount is not None and f"{offer.compound} {plain(offer.amount, 7)} {offer.unit}".strip(),
        offer.dilution != 1.0 and f"diluted {plain(offer.dilution, 7)}-fold",
        offer.doubt and f"{offer.doubt}?",
    )
    return ", ".join(part for part in parts if part)


def with_units_read(method: AssayMethod, labels: Sequence[Label], entries: Sequence[Entry]) -> AssayMethod:
    """A compound with no unit and no concentration yet takes the unit of the first name that gives it one."""
    settled = {*method.stored, *(name for entry in entries for name in entry.known)}
    units: dict[str, str] = {}
    for label, offer in zip(labels, read_labels(labels, method), strict=True):
        units = dict.fromkeys(_known(offer, label.name, method) if offer.unit else (), offer.unit) | units
    compounds = (
        compound
        if compound.unit or compound.name in settled
        else dataclasses.replace(compound, unit=units.get(compound.name, ""))
        for compound in method.compounds
    )
    return dataclasses.replace(method, compounds=tuple(compounds))


def entries_from_names(labels: Sequence[Label], method: AssayMethod) -> list[Entry]:
    """A concentration that names no compound is that of all. The method fills in only what is missing."""
    earlier = {stem_of(Source(Path(name).name)): entry for name, entry in method.entries.items()}
    entries = []
    for label, offer in zip(labels, read_labels(labels, method), strict=True):
        known, doubt = _known(offer, label.name, method), offer.doubt
        last = method.entries.get(label.name) or earlier.get(label.name)
        if not known and last and last.type == offer.type != SAMPLE and last.known:
            known, doubt = dict(last.known), doubt * (doubt != CONCENTRATION)
        elif offer.amount is not None and not known and method.compounds:
            doubt = CONCENTRATION
        read = {"type": offer.type, "dilution": offer.dilution, "sample": offer.sample, "question": doubt}
        entries.append(dataclasses.replace(label.entry, known=known, **read))  # type: ignore[arg-type]
    return entries


def entries_of_latecomers(
    labels: Sequence[Label], entries: Sequence[Entry], late: Sequence[bool], method: AssayMethod
) -> list[Entry]:
    """If the names gave the earlier injections their types, they fill in the untouched rows of the others."""
    rows = list(zip(labels, entries, entries_from_names(labels, method), late, strict=True))
    earlier = [entry.type == offered.type for _, entry, offered, is_late in rows if not is_late]
    if not (earlier and all(earlier)):
        return list(entries)
    return [offered if is_late and entry == label.entry else entry for label, entry, offered, is_late in rows]


def compounds_from_names(
    injections: Sequence[Injection], labels: Sequence[Label], seed: int, task: Task
) -> list[Compound]:
    """A series that names its compound gives that one. A mixed series gives every peak that grows with it."""
    offers = read_labels(labels, AssayMethod())
    if not (named := [k for k, offer in enumerate(offers) if offer.type == STANDARD]):
        raise MsevoError(
            "No name states a standard's concentration, as std_0.5mM would. Pick the peaks, and type or "
            "paste the concentrations."
        )
    shared = common_word([labels[k].name for k in named]) or _UNNAMED
    rows = [k for k in named if offers[k].amount]
    if len(rows) < 2 < len(named) or not rows:
        return [Compound(name=shared, unit=offers[named[0]].unit)]
    standards = [
        dataclasses.replace(
            injections[k],
            type=STANDARD,
            known={offers[k].compound or shared: offers[k].amount or 0.0},
            dilution=offers[k].dilution,
        )
        for k in rows
    ]
    surveys = survey_all(standards, views_in(standards), seed, task)
    units = {offers[k].compound: offers[k].unit for k in rows}
    found = [
        compound
        for name, unit in units.items()
        for compound in compounds_in(name or shared, unit, standards, surveys, several=not name)
        or [Compound(name=name or shared, unit=unit)]
    ]
    return sorted(found, key=lambda compound: (compound.time is None, compound.time))


def _is_impurity(compound: Compound, method: AssayMethod) -> bool:
    """A standard that names no compound is not of these."""
    if method.profile.main:
        return compound.name != method.profile.main
    return compound.limit is not None or compound.relative_time not in (None, 1.0)


def _known(offer: Offer, name: str, method: AssayMethod) -> dict[str, float]:
    analytes = [compound for compound in method.compounds if compound.name not in method.internal_standards]
    words = " ".join(["", *re.findall(r"[^\W_]+", name.casefold()), ""])
    named = [
        analyte
        for analyte in analytes
        if analyte.name.casefold() == offer.compound.casefold() or f" {analyte.name.casefold()} " in words
    ]
    factors = {
        compound.name: factor_between(offer.unit, compound.unit)
        for compound in named or (() if offer.compound else analytes)
        if named or not _is_impurity(compound, method)
    }
    return {
        key: float(f"{offer.amount * factor:.12g}")
        for key, factor in factors.items()
        if offer.amount is not None and factor
    }
