"""The sequence and the compounds, as cells to fill in."""

import dataclasses
import functools
from typing import Any

from msevo_app.widgets.sheet import Entries, Sheet
from msevo_app.widgets.table import Cell, typed_number
from msevo_app.workspaces.assay.controller import AssayController
from msevo_core.assay import Compound
from msevo_core.assay.method import TYPES
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.assay.sheets import type_named
from msevo_core.formatting import plain, titled
from msevo_core.settings import described

_TYPE, _FIRST_KNOWN = 1, 2
_FIELDS = {name: description for name, description, _ in described(Compound)}
_NUMBERS = ("time", "window", "mz")


def _cell(content: str | float | None, tip: str = "") -> Cell:
    text = content if isinstance(content, str) else "" if content is None else plain(content, 7)
    return Cell(text, None if isinstance(content, str) else content, tip=tip, worded=lambda _: None)


class SequenceSheet(Sheet):
    def __init__(self, controller: AssayController) -> None:
        super().__init__("Sequence", self._entered)
        self._controller, self.choices = controller, {_TYPE: TYPES}

    def show_sequence(self, assay_set: AssaySet) -> None:
        compounds = assay_set.method.compounds
        rows = [
            [
                Cell(assay_set.members[key].title),
                _cell(entry.type, "standard, sample, qc, blank or unused"),
                *(
                    _cell(entry.known.get(compound.name), "The known concentration of a standard or a QC.")
                    for compound in compounds
                ),
                _cell(entry.dilution, "Results are multiplied by it."),
                _cell(entry.sample, "Injections with the same word here are replicates."),
                self._fit(assay_set, key),
            ]
            for key, entry in assay_set.entries.items()
        ]
        self.fill(
            [
                "Injection",
                "Type",
                *(titled(compound.name, compound.unit) for compound in compounds),
                "Dilution",
                "Replicate of",
                "Fit",
            ],
            rows,
        )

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
            change: dict[str, Any] = {"sample": text}
            if column == _TYPE:
                change = {"type": type_named(text)}
            elif place < len(names):
                known = {**entry.known, names[place]: typed_number(text)}
                change = {"known": {name: amount for name, amount in known.items() if amount is not None}}
            elif place == len(names):
                change = {"dilution": 1.0 if (number := typed_number(text)) is None else number}
            entries[keys[row]] = dataclasses.replace(entry, **change)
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
        self.choices = {list(_FIELDS).index("internal_standard"): assay_set.method.names}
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
                typed_number(text) if name in _NUMBERS else text
            )
        renamed = {
            compound.name: name
            for row, compound in enumerate(old)
            if (name := rows[row]["name"]) not in ("", compound.name)
        }
        self._controller.change_compounds([Compound(**row) for row in rows.values() if row["name"]], renamed)
