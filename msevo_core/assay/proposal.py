"""Setting a sequence up from the names of its files, and its compounds from its standards."""

import re
from collections.abc import Sequence
from pathlib import Path

from msevo_core.assay.discovery import channels_in, compounds_in
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import STANDARD, AssayMethod, Compound, Entry
from msevo_core.assay.names import Offer, common_word, factor_between, offers_for
from msevo_core.assay.survey import survey_all
from msevo_core.batch import Task
from msevo_core.data import Source
from msevo_core.data.trace import stem_of
from msevo_core.errors import MsevoError

_UNNAMED = "Compound"


def entries_from_names(names: Sequence[str], method: AssayMethod) -> list[Entry]:
    """What the method knows of a name goes first. A concentration that names no compound is that of all."""
    offers = offers_for(names)
    earlier = {stem_of(Source(Path(name).name)): entry for name, entry in method.entries.items()} | dict(
        method.entries
    )
    return [
        earlier.get(name)
        or Entry(
            type=offer.type, known=_known(offer, name, method), dilution=offer.dilution, sample=offer.sample
        )
        for name, offer in zip(names, offers, strict=True)
    ]


def entries_of_latecomers(
    names: Sequence[str], entries: Sequence[Entry], late: Sequence[bool], method: AssayMethod
) -> list[Entry]:
    """If the names gave the earlier injections their types, they fill in the untouched rows of the others."""
    rows = list(zip(entries, entries_from_names(names, method), late, strict=True))
    earlier = [entry.type == offered.type for entry, offered, is_late in rows if not is_late]
    if not (earlier and all(earlier)):
        return list(entries)
    return [offered if is_late and entry == Entry() else entry for entry, offered, is_late in rows]


def compounds_from_names(
    injections: Sequence[Injection], names: Sequence[str], seed: int, task: Task
) -> list[Compound]:
    """A series that names its compound gives that one. A mixed series gives every peak that grows with it."""
    offers = offers_for(names)
    rows = [k for k, offer in enumerate(offers) if offer.type == STANDARD and offer.amount]
    if not rows:
        raise MsevoError(
            "No name states a standard's concentration, as std_0.5mM would. Pick the peaks, and type "
            "or paste "
            "the concentrations."
        )
    shared = common_word([names[k] for k in rows]) or _UNNAMED
    standards = [
        Injection(
            names[k],
            injections[k].signals,
            STANDARD,
            {offers[k].compound or shared: offers[k].amount or 0.0},
            offers[k].dilution,
        )
        for k in rows
    ]
    surveys = survey_all(standards, channels_in(standards, AssayMethod()), seed, task)
    units = {offers[k].compound: offers[k].unit for k in rows}
    found = [
        compound
        for name, unit in units.items()
        for compound in compounds_in(name or shared, unit, standards, surveys, several=not name)
        or [Compound(name=name or shared, unit=unit)]
    ]
    return sorted(found, key=lambda compound: (compound.time is None, compound.time))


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
    }
    return {
        key: float(f"{offer.amount * factor:.12g}")
        for key, factor in factors.items()
        if offer.amount is not None and factor
    }
