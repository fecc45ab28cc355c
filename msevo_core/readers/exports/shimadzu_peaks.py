"""The peak tables in a Shimadzu text export, and which chromatogram each belongs to."""

import contextlib
import dataclasses
import re
from collections.abc import Iterable, Sequence

from msevo_core.data import ReportedPeak
from msevo_core.errors import MsevoError
from msevo_core.readers.exports import reported
from msevo_core.readers.tables import numbers
from msevo_core.readers.tables.grid import Row

_NUMBERS = ("R.Time", "Area", "Height", "I.Time", "F.Time")
_OFTEN_BLANK = {"Mark", "ID#", "Name"}
_COUNTS = ("# of Peaks", "# of IDs")


class ReportedTables:
    """Those of one injection."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._tables: list[tuple[str, list[Row]]] = []
        self._compounds: list[tuple[str, list[Row]]] = []

    def add(self, title: str, rows: Iterable[Row], titles: Sequence[str]) -> bool:
        """Whether it is a table that serves one of the chromatograms with these `titles`."""
        kind, key = title.lower().partition("(")[0].split(), _channel(title)
        if kind == ["peak", "table"]:
            self._tables.append((key, list(rows)))
            return any(_with_channel_number(key) == _with_channel_number(_channel(title)) for title in titles)
        if kind == ["compound", "results"]:
            self._compounds.append((key, list(rows)))
            return any(_detector(key) == _detector(_channel(title)) for title in titles)
        return False

    def peaks(self, title: str, titles: Sequence[str], mark: str) -> list[ReportedPeak]:
        """Of the chromatogram with this title, among all the injection's `titles`."""
        channel = _channel(title)
        tables = [
            (key, rows)
            for key, rows in self._tables
            if _with_channel_number(key) == _with_channel_number(channel)
        ]
        if not tables:
            return []
        (key, rows), *others = tables
        matching = [
            other for other in map(_channel, titles) if other == channel or key in (other, _detector(other))
        ]
        if others or len(matching) > 1:
            raise MsevoError("the file does not make clear which table belongs to which chromatogram.")
        names = self._names(channel, mark)
        return [
            dataclasses.replace(peak, name=peak.name or names.get((peak.position, peak.area), ""))
            for peak in _peaks(rows, self._delimiter, mark)
        ]

    def _names(self, channel: str, mark: str) -> dict[tuple[float, float | None], str]:
        """By time and area, since one list of compounds serves all the channels of a detector."""
        names: dict[tuple[float, float | None], str] = {}
        for key, rows in self._compounds:
            if _detector(key) == _detector(channel):
                with contextlib.suppress(MsevoError):
                    names |= {
                        (peak.position, peak.area): peak.name for peak in _peaks(rows, self._delimiter, mark)
                    }
        return names


def _channel(title: str) -> str:
    kind, _, bracketed = "".join(title.lower().split()).partition("(")
    name = bracketed.removesuffix(")")
    # [PDA Multi Chromatogram(Ch1)] goes with [Peak Table(PDA-Ch1)].
    return f"pda-{name}" if kind.startswith("pda") and not name.startswith("pda") else name


def _detector(channel: str) -> str:
    return re.sub(r"-?ch\d+$", "", channel)


def _with_channel_number(channel: str) -> str:
    """A detector with one channel is "Detector B" over its table, and "Detector B-Ch1" over its points."""
    return f"{channel}-ch1" if channel == _detector(channel) else channel


def _peaks(rows: list[Row], delimiter: str, mark: str) -> list[ReportedPeak]:
    stated = next((cells[1] for _, cells in rows if cells[0] in _COUNTS and len(cells) > 1), None)
    rows = [row for row in rows if not row[1][0].startswith("#")]
    headings, body = rows[0][1] if rows else [], rows[1:]
    if stated is not None and not (numbers.is_number(stated) and numbers.rough_value(stated) == len(body)):
        raise MsevoError(f"it should have {stated[:20]} peaks but has {len(body)}.")
    if not body:
        return []
    if "R.Time" not in headings:
        raise MsevoError("it has no column R.Time.")
    records = [dict(zip(headings, _match_headings(row, headings, delimiter), strict=True)) for row in body]
    lines = [line for line, _ in body]
    positions, areas, heights, starts, ends = (
        numbers.values_of([record.get(heading, "") for record in records], mark, lines)
        for heading in _NUMBERS
    )
    return reported.peaks_of(
        positions, areas, heights, starts, ends, [record.get("Name", "") for record in records]
    )


def _match_headings(row: Row, headings: list[str], delimiter: str) -> list[str]:
    """A cell for each heading. One too many or too few would put numbers under the wrong headings."""
    line, cells = row
    surplus = len(cells) - len(headings)
    if surplus <= 0 and _OFTEN_BLANK.issuperset(headings[len(cells) :]):
        return cells + [""] * -surplus
    # A name such as 2,3-butanediol may stand unquoted between commas. Its ID shows that all before it
    # is in place.
    place = headings.index("Name") if "Name" in headings else 0
    if surplus > 0 and place and headings[place - 1] == "ID#" and cells[place - 1].isdigit():
        stop = place + surplus + 1
        return [*cells[:place], delimiter.join(cells[place:stop]), *cells[stop:]]
    raise MsevoError(f"line {line} has {len(cells)} values under {len(headings)} headings.")
