"""The tables of components."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from msevo_core.components import Component, Match, Separation
from msevo_core.components.purity import Purity, purities
from msevo_core.components.result import FLAGS, SHARED, UNSETTLED
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit
from msevo_core.reports.columns import Column, Listing, decimals, digits

Named = Sequence[tuple[str, Separation]]


class Row(NamedTuple):
    source: str
    number: int
    component: Component


def _doubt(*codes: str) -> Any:
    return lambda row: "\n".join(FLAGS[code].meaning for code in row.component.flags if code in codes)


def _field(key: str, label: str, **details: Any) -> Column[Row]:
    return Column(key, label, lambda row: getattr(row.component, key), **details)


def _best(row: Row) -> Match | None:
    return next(iter(row.component.matches), None)


def components(separations: Named) -> Listing[Row]:
    """People are spared the columns of a library or a ladder that was not given."""
    rows = [
        Row(source, number, component)
        for source, found in separations
        for number, component in enumerate(found.components, 1)
    ]
    kinds = {found.optical for _, found in separations}
    unit = "" if len(kinds) != 1 else "nm" if kinds.pop() else "m/z"
    matched, indexed = any(map(_best, rows)), any(found.alkanes for _, found in separations)
    columns: list[Column[Row]] = [
        Column("source"),
        Column("component", "No.", lambda row: row.number),
        _field("time", "Time", unit="min", format=decimals(3)),
        _field("name", "Name", help="Type one, or accept a match."),
        Column[Match]("best_match", "Best match" * matched, lambda match: match.name).within(_best),
        Column[Match]("score", "Score" * matched, format=decimals(2)).within(_best),
        _field("retention_index", "Index" * indexed, format=decimals(0), help="Linear, between the alkanes."),
        _field(
            "area",
            "Area",
            format=digits(4),
            help="Over all channels, in signal × minutes.",
            doubt=_doubt(UNSETTLED),
        ),
        _field("quantifier", "Quantifier", unit=unit, help="Its most selective strong channel."),
        _field("quantifier_area", "Area there", format=digits(4), doubt=_doubt(SHARED)),
        _field("qualifier", "", unit=unit),
        _field("width", "", unit="min"),
        _field("signal_to_noise", "S/N", format=digits(2)),
        _field(
            "flags",
            "Flags",
            text=lambda row: ", ".join(FLAGS[code].label for code in row.component.flags),
            doubt=_doubt(*FLAGS.keys() - {UNSETTLED, SHARED}),
        ),
    ]
    return Listing("Components", columns, rows)


MATCH: list[Column[Match]] = [
    Column("name", "Library match"),
    Column("score", "Score", format=decimals(3)),
    Column("retention_index", "Index", format=decimals(0)),
]


def matches(separations: Named) -> Listing[tuple[Row, Match]]:
    listing = components(separations)
    columns = [
        column.within(lambda pair: pair[0]) for column in listing.only("source", "component", "time").columns
    ]
    columns += [column.within(lambda pair: pair[1]) for column in MATCH]
    return Listing(
        "Matches", columns, [(row, match) for row in listing.rows for match in row.component.matches]
    )


def spectra(separations: Named) -> Listing[tuple[Row, float, float]]:
    listing = components(separations)
    columns = [
        column.within(lambda point: point[0])
        for column in listing.only("source", "component", "time").columns
    ]
    columns += [Column("channel", of=lambda point: point[1]), Column("area", of=lambda point: point[2])]
    points = [
        (row, *point)
        for row in listing.rows
        for point in zip(row.component.channels.tolist(), row.component.areas.tolist(), strict=True)
    ]
    return Listing("Spectra", columns, points)


PURITY = Column[Purity](
    "purity",
    "Purity",
    lambda purity: 100.0 * purity.share,
    "%",
    help="The share of its main component in this channel, by the run's spectra.",
    format=decimals(1),
    doubt=lambda purity: purity.doubt,
)


def purity(fits: Sequence[tuple[Trace, Fit, Separation]]) -> Listing[Any]:
    rows = [
        (trace, number, peak, checked)
        for trace, fit, found in fits
        for number, (peak, checked) in enumerate(zip(fit.peaks, purities(trace, fit, found), strict=True), 1)
    ]
    columns: list[Column[Any]] = [
        Column("source", of=lambda row: row[0].source.name),
        Column("trace", "Trace", lambda row: row[0].name),
        Column("peak", "Peak", lambda row: row[1]),
        Column("position", "Position", lambda row: row[2].position, "min", decimals(3)),
        PURITY.within(lambda row: row[3]),
    ]
    return Listing("Purity", columns, rows)
