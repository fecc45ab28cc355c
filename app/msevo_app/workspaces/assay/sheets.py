"""The sequence and the compounds, as cells to fill in."""

import dataclasses
import functools
from typing import Any

from msevo_app.theme import Theme
from msevo_app.widgets.cells import Cell, typed_number
from msevo_app.widgets.sheet import Entries, Sheet
from msevo_app.workspaces.assay.controller import AssayController
from msevo_core.assay import Compound
from msevo_core.assay.method import STANDARD, TYPES, Entry
from msevo_core.assay.names import CONCENTRATION, DILUTION, TYPE, Offer
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.assay.proposal import ANSWERED, QUESTIONS, wording_of
from msevo_core.assay.sheets.compounds import choice_named
from msevo_core.assay.sheets.sequence import type_named
from msevo_core.formatting import listed, plain, titled
from msevo_core.settings import described

_TYPE, _FIRST_KNOWN = 1, 2
_AFTER_KNOWN = {
    "dilution": ("Dilution", "Results are multiplied by it."),
    "sample": (
        "Replicate of",
        "Injections with the same word here are replicates, or one series of additions.",
    ),
    "fit": ("Fit", ""),
    "volume": ("Volume (µL)", "That was injected. Areas are scaled to the standards' volume."),
    "weight": ("Weight", "Of the sample. Results are divided by it."),
    "point": ("Point", "Its place in a series, such as a reaction time, to plot a profile against."),
}
_FIELDS = {name: description for name, description, _ in described(Compound)}
_NUMBERS = ("time", "window", "mz", "qualifier_ratio", "relative_time", "response_factor", "limit")
_UNANSWERED = "?"


def _cell(content: str | float | None, tip: str = "") -> Cell:
    text = content if isinstance(content, str) else "" if content is None else plain(content, 7)
    return Cell(text, None if isinstance(content, str) else content, tip=tip, worded=lambda _: None)


class SequenceSheet(Sheet):
    def __init__(self, controller: AssayController, theme: Theme) -> None:
        super().__init__("Sequence", self._entered)
        self._controller, self._theme, self.choices = controller, theme, {_TYPE: TYPES}

    def show_sequence(self, assay_set: AssaySet) -> None:
        known = [titled(compound.name, compound.unit) for compound in assay_set.method.compounds]
        self.fill(
            ["Injection", "Type", *known, *(label for label, _ in _AFTER_KNOWN.values()), "Its name says"],
            [self._row(assay_set, key, entry) for key, entry in assay_set.entries.items()],
        )
        # Beside the names for as long as some are waiting to be read.
        header, last = self.horizontalHeader(), self.model().columnCount() - 1
        unread = any(
            wording_of(offer) and key not in assay_set.setup.seen for key, offer in assay_set.offers.items()
        )
        header.moveSection(header.visualIndex(last), 1 if unread else last)

    def _row(self, assay_set: AssaySet, key: str, entry: Entry) -> list[Cell]:
        sign, offer = (
            self._theme.icon("alert", self._theme.colours.warning),
            assay_set.offers.get(key, Offer()),
        )

        def cell(field: str, content: str | float | None, tip: str) -> Cell:
            if entry.question == field:
                return dataclasses.replace(
                    _cell(_UNANSWERED, f"Type it: {QUESTIONS[field]}."), decoration=sign
                )
            return _cell(content, tip)

        tip = "The known concentration of a standard or a QC, or what an addition added."
        return [
            Cell(assay_set.members[key].title),
            cell(TYPE, entry.type, listed(TYPES, "or")),
            *(cell(CONCENTRATION, entry.known.get(name), tip) for name in assay_set.method.names),
            *(
                self._fit(assay_set, key) if field == "fit" else cell(field, getattr(entry, field), about)
                for field, (_, about) in _AFTER_KNOWN.items()
            ),
            Cell(wording_of(offer), tip="Read Names puts this into the sequence."),
        ]

    def _fit(self, assay_set: AssaySet, key: str) -> Cell:
        used, toggle = assay_set.corrections(key), functools.partial(self._controller.toggle_fit, key)
        if used:
            return Cell(
                f"{', '.join(fit.title for fit in used)} from Peaks",
                tip="Click to use the series' fit instead.",
                pressed=toggle,
            )
        if fits := assay_set.fits_of(key):
            return Cell(
                f"series, not {fits[-1].title}",
                tip="Click to use its fit from Peaks instead.",
                pressed=toggle,
            )
        return Cell("series", tip="Fitted with the shapes of the standards.")

    def _entered(self, cells: Entries) -> None:
        assay_set = self._controller.assay_set
        entries, keys, names = dict(assay_set.entries), list(assay_set.entries), assay_set.method.names
        for (row, column), text in cells.items():
            entry, place = entries[keys[row]], column - _FIRST_KNOWN
            change: dict[str, Any]
            if text == _UNANSWERED:
                continue
            if column == _TYPE:
                field, change = TYPE, {"type": type_named(text)}
            elif place < len(names):
                known = {**entry.known, names[place]: typed_number(text)}
                change = {"known": {name: amount for name, amount in known.items() if amount is not None}}
                field = CONCENTRATION
            else:
                field = list(_AFTER_KNOWN)[place - len(names)]
                value = text if field == "sample" else typed_number(text)
                change = {field: 1.0 if field == DILUTION and value is None else value}
            # What is no standard after all needs no concentration.
            answers = {field, CONCENTRATION} if change.get("type", STANDARD) != STANDARD else {field}
            question = ANSWERED if text and entry.question in answers else entry.question
            entries[keys[row]] = dataclasses.replace(entry, question=question, **change)
        self._controller.change_entries(entries)


class CompoundSheet(Sheet):
    """Its last row is empty, for a new compound. Emptying a name removes that compound."""

    def __init__(self, controller: AssayController) -> None:
        super().__init__("Compounds", self._entered, grows=True)
        self._controller = controller

    def show_compounds(self, assay_set: AssaySet) -> None:
        rows = [
            [_cell(getattr(compound, name), about.help) for name, about in _FIELDS.items()]
            for compound in assay_set.method.compounds
        ]
        self.choices = {
            column: assay_set.method.names if name == "internal_standard" else list(about.choices or ())
            for column, (name, about) in enumerate(_FIELDS.items())
        }
        self.fill(
            [field.label for field in _FIELDS.values()],
            [*rows, [_cell("", "Type a name to add a compound.")] * len(_FIELDS)],
        )

    def _entered(self, cells: Entries) -> None:
        old = self._controller.assay_set.method.compounds
        rows: dict[int, dict[str, Any]] = {row: vars(compound).copy() for row, compound in enumerate(old)}
        for (row, column), text in sorted(cells.items()):
            name = list(_FIELDS)[column]
            rows.setdefault(row, {"name": f"Peak {row + 1}" if text else ""})[name] = (
                typed_number(text)
                if name in _NUMBERS
                else choice_named(name, text)
                if _FIELDS[name].choices
                else text
            )
        for row, compound in enumerate(old):
            rows[row]["unknown"] &= rows[row]["name"] == compound.name
        renamed = {
            compound.name: name
            for row, compound in enumerate(old)
            if (name := rows[row]["name"]) not in ("", compound.name)
        }
        self._controller.change_compounds([Compound(**row) for row in rows.values() if row["name"]], renamed)
