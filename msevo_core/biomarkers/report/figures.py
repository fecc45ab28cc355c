"""The figures of the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.biomarkers import Discovery, Panel, Prediction
from msevo_core.biomarkers.figures import ROC_STEPS
from msevo_core.reports.charts import FAINT, MODEL, SQUARE, Chart, Series, colour_of, strips

_PEAKS = 6


def of_discovery(found: Discovery) -> Iterator[Chart]:
    groups, (scores, shares) = found.panel.groups, found.components()
    members = [found.groups == k for k in range(len(groups))]
    if (validation := found.validation) is not None:
        curves = [
            Series.line(
                np.append(0.0, ROC_STEPS),
                np.append(0.0, validation.roc[k]),
                colour_of(k),
                f"{name}, AUC {validation.auc[k]:.3f}",
            )
            for k, name in enumerate(groups)
            if len(groups) > 2 or k == found.case_group
        ]
        chance = Series.line((0.0, 1.0), (0.0, 1.0), FAINT)
        yield Chart("ROC, on unseen subjects", "1 − specificity", "Sensitivity", [chance, *curves], SQUARE)
        sizes, ours, greedy = validation.by_size.reshape(-1, 3).T
        series = [
            *(Series.line(sizes, greedy, FAINT), Series.dots(sizes, greedy, FAINT, "greedy")),
            *(Series.line(sizes, ours, MODEL), Series.dots(sizes, ours, MODEL, "search")),
        ]
        yield Chart("Accuracy by size, on unseen subjects", "Peaks", "Accuracy", series, SQUARE)
    dots = [Series.dots(scores[e, 0], scores[e, 1], colour_of(k), groups[k]) for k, e in enumerate(members)]
    across, up = (f"Component {k + 1} ({shares[k]:.0%})" for k in range(2))
    yield Chart("PCA of the panel (optimistic)", across, up, dots, SQUARE)
    if found.overview is not None and (tests := found.differences) is not None:
        scores, shares = found.overview
        dots = [
            Series.dots(scores[e, 0], scores[e, 1], colour_of(k), groups[k]) for k, e in enumerate(members)
        ]
        across, up = (f"Component {k + 1} ({shares[k]:.0%})" for k in range(2))
        yield Chart("PCA of all peaks", across, up, dots, SQUARE)
        x, y = tests.log2_fold_change, -np.log10(np.maximum(tests.p_value, 1e-300))
        drawn, sure = np.isfinite(x + y), tests.q_value <= 0.05
        kinds = ((drawn & ~sure, FAINT, "others"), (drawn & sure, MODEL, "q ≤ 0.05"))
        if dots := [Series.dots(x[e], y[e], colour, name) for e, colour, name in kinds if e.any()]:
            yield Chart("Volcano plot", f"log2 fold change over {tests.groups[0]}", "−log10 p", dots, SQUARE)
    for name, values in list(zip(found.panel.names, found.values.T, strict=True))[:_PEAKS]:
        yield strips(f"Peak {name}", "Intensity", groups, [values[rows] for rows in members], "Group", SQUARE)


def of_predictions(predictions: Sequence[Prediction], panel: Panel) -> Iterator[Chart]:
    chances = [
        np.array([prediction.probabilities[name] for prediction in predictions if prediction.group == name])
        for name in panel.groups
    ]
    yield strips(
        "Each sample, under the group that it was given", "Probability", panel.groups, chances, "Group"
    )
