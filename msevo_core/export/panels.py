"""Panels and predictions as tables and as JSON."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.biomarkers import Discovery, Panel, Prediction
from msevo_core.biomarkers.figures import ROC_STEPS, Figure
from msevo_core.biomarkers.summaries import t_statistics
from msevo_core.biomarkers.validation import Validation
from msevo_core.export.tables import Cell, Table, leaves, write_tables
from msevo_core.files import StrPath
from msevo_core.plain import to_plain

SET_HEADINGS = (
    "peaks",
    "errors",
    "separation",
    "expected errors",
    "leave-one-out errors (flattering)",
    "null p-value",
)


def export_discovery(path: StrPath, found: Discovery) -> None:
    """A workbook gets every table, and a text file the panel."""
    write_tables(Path(path), discovery_tables(found))


def export_predictions(path: StrPath, predictions: Sequence[Prediction], panel: Panel) -> None:
    write_tables(Path(path), [prediction_table(predictions, panel)])


def prediction_table(predictions: Sequence[Prediction], panel: Panel) -> Table:
    rows = [
        [each.source, each.group, *map(each.probabilities.get, panel.groups), each.note]
        for each in predictions
    ]
    return Table("Predictions", ["sample", "group", *(f"p({name})" for name in panel.groups), "note"], rows)


def panel_table(found: Discovery) -> Table:
    panel, shares = found.panel, {each.name: each.in_splits for each in found.recurrences}
    statistics = t_statistics(panel.scaling.apply(found.values), found.groups).tolist()
    rows: list[list[Any]] = [
        [
            peak,
            shares.get(panel.names[k], 0.0) if found.validation else None,
            statistics[k],
            *(
                float(np.median(panel.scaling.filled(found.values)[found.groups == g, k]))
                for g in range(len(panel.groups))
            ),
            rule_text(panel, k),
        ]
        for k, peak in enumerate(panel.peaks)
    ]
    return Table(
        "Panel",
        ["peak", "share of splits", "t", *(f"median in {name}" for name in panel.groups), "rule"],
        rows,
    )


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


def figures_of(validation: Validation, groups: Sequence[str]) -> dict[str, Figure]:
    figures = {"accuracy": validation.accuracy, "balanced accuracy": validation.balanced_accuracy}
    for name, *own in zip(groups, validation.sensitivity, validation.specificity, strict=True):
        figures[f"sensitivity for {name}"], figures[f"specificity for {name}"] = own
    return figures


def discovery_tables(found: Discovery) -> list[Table]:
    panel = found.panel
    sets = [[", ".join(each.peaks), *dataclasses.astuple(each)[1:]] for each in found.best_sets]
    samples = zip(found.cases, found.groups.tolist(), found.values.tolist(), strict=True)
    facts: list[tuple[str, Cell]] = [
        *leaves(to_plain(found.settings), "settings"),
        *(("seed", found.seed), ("version", found.version)),
        *(("warning", each) for each in found.warnings),
        *((f"not used: {name}", why) for name, why in found.skipped.items()),
    ]
    return [
        panel_table(found),
        *(_validation_tables(found.validation, panel.groups) if found.validation else ()),
        Table("Best sets", SET_HEADINGS, sets),
        Table(
            "Recurrence",
            ("peak", "m/z", "share of splits", "share of replicates"),
            [dataclasses.astuple(each) for each in found.recurrences],
        ),
        Table(
            "Samples",
            ("sample", "group", *panel.names),
            [[name, panel.groups[k], *row] for name, k, row in samples],
        ),
        Table("Settings", ("setting", "value"), facts),
    ]


def discovery_record(found: Discovery) -> dict[str, Any]:
    return {
        "peaks": found.panel.peaks,
        "method": found.settings.panel.method,
        "groups": list(found.panel.groups),
        "validation": _validation_record(found),
        "best_sets": [dataclasses.asdict(each) for each in found.best_sets],
        "recurrences": [dataclasses.asdict(each) for each in found.recurrences],
        "samples": len(found.cases),
        "candidates": found.candidates,
        "warnings": list(found.warnings),
        "seconds": found.seconds,
        "seed": found.seed,
        "version": found.version,
    }


def _validation_record(found: Discovery) -> dict[str, Any]:
    names = ("accuracy", "balanced_accuracy", "sensitivity", "specificity")
    if (own := found.validation) is None:
        return dict.fromkeys((*names, "p_value")) | {"splits": 0}
    case = found.case_group
    figures = dict(
        zip(
            names,
            (own.accuracy, own.balanced_accuracy, own.sensitivity[case], own.specificity[case]),
            strict=True,
        )
    )
    return {name: each.value for name, each in figures.items()} | {
        "intervals": {name: [each.low, each.high] for name, each in figures.items()},
        "case_group": found.panel.groups[case],
        "auc": own.auc[case],
        "splits": own.splits,
        "p_value": own.p_value,
        "permutations": own.permutations,
        "confusion": own.confusion.tolist(),
        "by_size": [
            {"size": int(size), "accuracy": ours, "greedy_accuracy": plain}
            for size, ours, plain in own.by_size.tolist()
        ],
    }


def _validation_tables(validation: Validation, groups: Sequence[str]) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [name, *dataclasses.astuple(each)] for name, each in figures_of(validation, groups).items()
    ]
    rows += [[f"AUC for {name}", area, None, None] for name, area in zip(groups, validation.auc, strict=True)]
    rows += [[name, getattr(validation, name), None, None] for name in ("splits", "p_value", "permutations")]
    yield Table("Validation", ("figure", "value", "95% from", "95% to"), rows)
    counts = [[name, *row] for name, row in zip(groups, validation.confusion.tolist(), strict=True)]
    yield Table("Confusion", ("true group", *(f"called {name}" for name in groups)), counts)
    yield Table("By size", ("peaks", "accuracy", "greedy accuracy"), validation.by_size.tolist())
    curves = np.column_stack((ROC_STEPS, validation.roc.T)).tolist()
    yield Table("ROC", ("false positive rate", *(f"sensitivity for {name}" for name in groups)), curves)
