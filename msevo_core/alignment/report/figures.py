"""The figures of the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.alignment import Alignment
from msevo_core.alignment.result import REFERENCE
from msevo_core.data import Trace
from msevo_core.formatting import axis_title, titled
from msevo_core.reports.charts import FAINT, INK, MODEL, SERIES, Chart, Series


def of_alignments(runs: Sequence[tuple[str, Trace, Alignment]]) -> Iterator[Chart]:
    ranked = sorted(runs, key=lambda run: (run[2].model != REFERENCE, run[2].trusted, not run[2].doubtful))
    shown = [(*run, colour) for run, colour in zip(ranked, (INK, *SERIES), strict=False)]
    some = f" ({len(shown)} of {len(runs)} runs, the doubtful first)" if len(shown) < len(runs) else ""
    unit, up = runs[0][2].x_unit, titled("Signal", runs[0][1].y_unit)
    before = [Series.line(*trace.points(), colour, name) for name, trace, _, colour in shown]
    after = [
        Series.line(*alignment.applied.apply(trace).points(), colour) for _, trace, alignment, colour in shown
    ]
    yield Chart(f"Before{some}", axis_title(unit), up, before, aspect=0.33)
    yield Chart("After", axis_title(unit), up, after, aspect=0.3)
    shifts, doubts = [], []
    for index, (_, trace, alignment) in enumerate(ranked[:200]):
        time = np.linspace(np.nanmin(trace.x), np.nanmax(trace.x), 200)
        shifts.append(
            Series.line(time, alignment.warp(time) - time, shown[index][3] if shown[index:] else FAINT)
        )
        if alignment.doubtful:
            doubtful = time[~alignment.trusted_at(alignment.warp(time))]
            doubts.append((doubtful, alignment.warp(doubtful) - doubtful))
    if doubts:
        times, moves = np.hstack(doubts)
        shifts.insert(0, Series.dots(times, moves, MODEL, "in doubt"))
    yield Chart("Shifts", axis_title(unit), titled("Shift", unit), shifts[::-1], aspect=0.3)
