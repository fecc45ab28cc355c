"""The tables of a search for a panel, and of the samples that it classified."""

import functools
from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.biomarkers import Discovery, Panel, Prediction
from msevo_core.biomarkers.result import BestSet, Recurrence
from msevo_core.biomarkers.summaries import t_statistics
from msevo_core.design.scale import measured
from msevo_core.reports.columns import Column, Listing, decimals, digits

NONE = "none of these"


def panel_peaks(found: Discovery) -> Listing[int]:
    panel, shares = found.panel, {peak.name: peak.in_splits for peak in found.recurrences}
    values = measured(found.values)
    statistics = t_statistics(panel.scaling.apply(found.values), found.groups, found.case_group)
    columns: list[Column[int]] = [
        Column("peak", "Peak", panel.peaks.__getitem__, format=digits(6)),
        Column(
            "share of splits",
            "Share of splits",
            lambda k: shares.get(panel.names[k], 0.0) if found.validation else None,
            format=digits(3),
        ),
        Column("t", "t", statistics, format=digits(3)),
        *(_median(name, values[found.groups == k]) for k, name in enumerate(panel.groups)),
        Column("rule", "Rule", functools.partial(rule_text, panel)),
        Column("warnings", of=lambda _: found.warnings),
    ]
    return Listing("Panel", columns, range(len(panel.names)))


def _median(group: str, values: Floats) -> Column[int]:
    """Of what was measured."""
    counts, show = np.isfinite(values).sum(axis=0), digits(3)
    medians = np.array(
        [np.nanmedian(peak) if count else np.nan for peak, count in zip(values.T, counts, strict=True)]
    )

    def text(peak: int) -> str:
        some = f" (in {counts[peak]} of {len(values)})" if counts[peak] < len(values) else ""
        return show(medians[peak]) + some if counts[peak] else "not detected"

    return Column(f"median in {group}", f"Median in {group}", medians, text=text)


def rule_text(panel: Panel, column: int) -> str:
    if (committee := panel.committee) is not None:
        stumps = zip(committee.peaks, committee.thresholds, committee.above, committee.below, strict=True)
        return "; ".join(
            f"over {panel.scaling.undo(threshold, column):.4g} votes {panel.groups[above]}, else "
            f"{panel.groups[below]}"
            for peak, threshold, above, below in stumps
            if peak == column
        )
    assert panel.discriminant is not None
    return f"more of it favours {panel.groups[panel.discriminant.weights[column].argmax()]}"


def best_sets(found: Discovery) -> Listing[BestSet]:
    flattering = "leave-one-out errors (flattering)"
    columns: list[Column[BestSet]] = [
        Column("peaks", "Peaks", text=lambda best: ", ".join(best.peaks)),
        Column("errors", "Errors"),
        Column("separation", "Separation", format=digits(3)),
        Column("expected_errors", "Expected errors", format=digits(3), heading="expected errors"),
        Column("leave_one_out_errors", flattering.capitalize(), heading=flattering),
        Column("null_p_value", "Null p-value", format=digits(3), heading="null p-value"),
    ]
    return Listing("Best sets", columns, found.best_sets)


def recurrences(found: Discovery) -> Listing[Recurrence]:
    headings = {
        "name": "peak",
        "mz": "m/z",
        "in_splits": "share of splits",
        "in_replicates": "share of searches",
    }
    return Listing(
        "Recurrence", [Column(key, heading=heading) for key, heading in headings.items()], found.recurrences
    )


def all_peaks(found: Discovery) -> Listing[int]:
    """Empty for a result that was stored without its matrix."""
    if found.matrix is None or (tests := found.differences) is None:
        return Listing("All peaks", (), ())
    case = tests.groups[1] if len(tests.groups) == 2 else "farthest group"
    change = f"log2 fold change ({case} / {tests.groups[0]})"
    columns: list[Column[int]] = [
        Column("name", "Peak", found.matrix.names.__getitem__, heading="peak"),
        Column("log2_fold_change", change, tests.log2_fold_change, format=digits(3), heading=change),
        Column("p_value", "p", tests.p_value, format=digits(3), heading="p"),
        Column("q_value", "q", tests.q_value, format=digits(3), heading="q"),
    ]
    return Listing("All peaks", columns, range(len(found.matrix.names)))


def predictions(made: Sequence[Prediction], panel: Panel) -> Listing[Prediction]:
    def chance(group: str) -> Column[Prediction]:
        return Column(
            f"p({group})", f"p({group})", lambda sample: sample.probabilities.get(group), format=decimals(3)
        )

    columns: list[Column[Prediction]] = [
        Column("sample", "Sample", lambda sample: sample.source),
        Column("group", "Group", lambda sample: NONE if sample.unknown else sample.group),
        *map(chance, panel.groups),
        Column("note", "Note"),
    ]
    return Listing("Predictions", columns, made)
