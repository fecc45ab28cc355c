"""Each injection for a reviewer: what its file says, its chromatogram, and its peaks."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from msevo_core.assay import Amount, Assay, Injection
from msevo_core.assay.channels import Channel, chromatogram_of
from msevo_core.assay.injections import header_of
from msevo_core.assay.purity import Purity, is_beside_main
from msevo_core.assay.report import columns, impurities
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.formatting import axis_title, plain, titled
from msevo_core.reports.charts import INK, Chart, Series, colour_of
from msevo_core.reports.columns import Listing
from msevo_core.reports.report import Chapter

_MOST_CHANNELS = 6
_SEEN = 0.005
"""Of a chart's height. A lower peak is neither shaded nor named."""
_IMPURITY_SCALE = 0.02
"""Of the tallest peak's height: that on which a peak of 0.05% can still be seen."""


def chapters_of(assay: Assay, purity: Purity | None) -> Iterator[Chapter]:
    listing: Listing[Any] = (
        impurities.each_peak(purity)
        if purity
        else columns.results(assay).only("compound", "time", "area", "concentration", "flags")
    )
    rows, names = defaultdict(list), {injection: row for row, injection in enumerate(assay.injections)}
    for entry in listing.rows:
        rows[entry[0] if purity else names[entry.injection]].append(entry)
    for row, injection in enumerate(assay.injections):
        tables = [Listing("", listing.columns, rows[row]).printed()] if rows[row] else []
        yield Chapter(
            f"Injection {row + 1}: {injection.name}",
            [_details(injection)],
            tables,
            charts=_charts(assay, purity, row),
            room=1.0 if purity else 0.5,
        )


def _details(injection: Injection) -> str:
    source, header = injection.source, header_of(injection.signals)
    facts = {
        "File": source.name,
        "Format": source.format,
        "Name in the file": header.name,
        "Type": injection.type,
        "Replicate of": injection.sample,
        "Volume": injection.volume and f"{plain(injection.volume)} µL",
        "Dilution": plain(injection.dilution),
        "Weight": injection.weight and plain(injection.weight),
    }
    return "   ·   ".join(f"{name}: {text}" for name, text in facts.items() if text)


def _charts(assay: Assay, purity: Purity | None, row: int) -> Iterator[Chart]:
    method, channels = assay.method, defaultdict[Channel, dict[str, Amount]](dict)
    hidden = (
        {
            compound.name
            for place, compound in enumerate(purity.compounds)
            if compound.unknown and not purity.reported[row, place]
        }
        if purity
        else set()
    )
    for compound in method.compounds:
        channel = Channel.of(
            method.compound_named(method.profile.main) if is_beside_main(compound, method) else compound,
            method,
        )
        channels[channel] |= (
            {} if compound.name in hidden else {compound.name: assay.amounts[row][compound.name]}
        )
    for channel, amounts in list(channels.items())[:_MOST_CHANNELS]:
        with contextlib.suppress(MsevoError):
            trace = chromatogram_of(assay.injections[row].signals, channel)
            yield _chart(trace.name, trace, amounts, (-np.inf, np.inf), 0.25 if len(channels) < 3 else 0.46)
            if method.profile.main in amounts:
                yield _chart("At the impurities' scale", trace, amounts, impurity_range(trace), 0.33)


def impurity_range(trace: Trace) -> tuple[float, float]:
    """Around the baseline, wherever that drifts."""
    low, high = np.quantile(trace.points()[1], (0.02, 0.6))
    reach = _IMPURITY_SCALE * float(np.ptp(trace.points()[1]))
    return float(low - 0.1 * reach), float(min(high, low + reach) + reach)


def _chart(
    title: str, trace: Trace, amounts: dict[str, Amount], limits: tuple[float, float], aspect: float
) -> Chart:
    (x, y), series, tops = trace.points(), [], []
    for number, (name, amount) in enumerate(sorted(amounts.items(), key=lambda pair: pair[1].time or 0.0)):
        if (
            (picture := amount.picture)
            and amount.area
            and (amount.height or 0.0) > _SEEN * np.ptp(np.clip(y, *limits))
        ):
            inside = (picture.x >= (amount.start or -np.inf)) & (picture.x <= (amount.end or np.inf))
            low, high = np.clip((picture.baseline[inside], picture.compound[inside]), *limits)
            series.append(Series.shape(picture.x[inside], low, high, colour_of(number)))
            tops.append(
                (
                    amount.area,
                    amount.time,
                    float(np.clip(np.interp(amount.time or 0.0, x, y), *limits)),
                    name + " †" * amount.corrected,
                )
            )
    series.append(Series.line(x, np.clip(y, *limits), INK))
    if tops:
        _, times, heights, names = zip(*sorted(tops, reverse=True), strict=True)
        series.append(Series.texts(times, heights, names))
    return Chart(title, axis_title(trace.x_unit), titled("Signal", trace.y_unit), series, aspect)
