"""The table of aligned runs."""

from collections.abc import Sequence

from msevo_core.alignment import Alignment
from msevo_core.alignment.result import REFERENCE
from msevo_core.data import Trace
from msevo_core.reports.columns import Column, Listing, decimals, digits

AlignedRun = tuple[str, Trace, Alignment]
"""Its name, its summed signal as measured, and its alignment."""

MEASURES = ("correlation_before", "correlation_after", "mean_shift", "error", "model")
_CORRELATION = "The correlation of the summed signals. A high one does not show that the warp is right."


def trust_in(alignment: Alignment) -> str:
    if alignment.model == REFERENCE:
        return "reference"
    return "in part" if alignment.doubtful else "yes" if alignment.trusted else "NO"


def alignment_columns(unit: str) -> list[Column[Alignment]]:
    return [
        Column("trusted", "Trusted", text=trust_in),
        Column("reason", "Reason"),
        Column("correlation_before", "r before", format=decimals(3), help=_CORRELATION),
        Column("correlation_after", "r after", format=decimals(3), help=_CORRELATION),
        Column("x_unit", of=lambda found: found.x_unit or None),
        Column(
            "mean_shift",
            "Mean shift",
            unit=unit,
            format=digits(3),
            help="How far the warp moves the run, on average.",
        ),
        Column("shift_category"),
        Column(
            "error",
            "Error",
            unit=unit,
            format=digits(2),
            help="The median miss of a peak that is left out of the fit.",
        ),
        Column("peak_width", unit=unit),
        Column("matched_peaks", of=lambda found: len(found.matches)),
        *map(Column[Alignment], ("channels", "initial_similarity", "similarity_category")),
        Column("model", "Warp"),
        Column("coefficients", of=lambda found: found.coefficients or None),
        *map(Column[Alignment], ("anchors", "seconds", "seed", "version", "doubtful", "warnings")),
    ]


def aligned_runs(runs: Sequence[AlignedRun]) -> Listing[AlignedRun]:
    columns: list[Column[AlignedRun]] = [
        Column("name", "Run", lambda run: run[0]),
        Column("source", of=lambda run: run[1].source.name),
        *(column.within(lambda run: run[2]) for column in alignment_columns(runs[0][2].x_unit)),
    ]
    return Listing("Runs", columns, runs)
