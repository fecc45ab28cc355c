"""The report of a search for a panel."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from msevo_core.biomarkers import Discovery
from msevo_core.biomarkers.figures import ROC_STEPS, Figure
from msevo_core.biomarkers.report import columns, figures, methods
from msevo_core.biomarkers.settings import FOR_ALL_DATA, FOR_TABLES_ONLY
from msevo_core.biomarkers.validation import SURE, Validation
from msevo_core.data import SampleSet
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted, listed
from msevo_core.reports.report import Chapter, Provenance, Report, settings_rows
from msevo_core.reports.tables import Cell, Table, nullable

_NAMED, _SPREADSHEET_COLUMNS = 8, 16_384


class DiscoveryReport(Report):
    """A report on a biomarker panel and its validation. `save` writes a workbook or a text file.

    Parameters
    ----------
    found
        The result of `find_panel`.
    samples
        The samples that it was found in.
    table
        The name of the table that a text file gets, such as "Peak matrix" or "All peaks".
    """

    title = "Biomarker panel"

    def __init__(self, found: Discovery, samples: SampleSet, table: str = "Panel") -> None:
        self._found, self._samples, self._table = found, samples, table
        self.omissions = [why if name in why else f"{name}: {why}" for name, why in found.skipped.items()]

    def sections(self) -> Iterator[Chapter]:
        found, tables = self._found, [columns.panel_peaks(self._found).printed("Panel")]
        if found.validation is not None:
            estimates = _figures_of(found.validation, found.panel.groups)
            rows = [[name, _with_interval(estimate)] for name, estimate in estimates.items()]
            tables.append(Table("", ["On unseen subjects", "Value (95% interval)"], rows))
            tables.append(_confusion(found.validation, found.panel.groups))
        yield Chapter(
            "",
            [
                *summary_of(found),
                *omissions_of(found.set_aside, found.left_out_columns),
                *self._samples.remarks,
            ],
            tables,
            found.warnings,
            figures.of_discovery(found),
        )

    def tables(self) -> list[Table]:
        return discovery_tables(self._found)

    def main_table(self) -> Table:
        for table in self.tables():
            if table.name == self._table:
                return table
        raise MsevoError(f"This result has no table '{self._table}'; search again.")

    def provenance(self) -> Provenance:
        found, samples = self._found, self._samples
        return Provenance(
            samples.sources(range(len(samples.samples))),
            [methods.of_discovery(found)],
            {"": [row for row in settings_rows(found.settings) if _applies(row[0], found)]},
            [found.seed],
            [found.version],
        )

    def record(self) -> dict[str, Any]:
        return discovery_record(self._found) | {"remarks": list(self._samples.remarks)}


def _applies(setting: str, found: Discovery) -> bool:
    """A ready table is not preprocessed as spectra are."""
    part, _, name = setting.partition(".")
    if found.panel.columns is None:
        return part != "spectra" and (part != "table" or name in (*FOR_TABLES_ONLY, *FOR_ALL_DATA))
    return part != "table" or name not in FOR_TABLES_ONLY


def summary_of(found: Discovery) -> list[str]:
    lines = [
        f"{len(found.panel.names)} of {counted(found.candidates, 'peak')}, from "
        f"{counted(len(found.cases), 'sample')}."
    ]
    if (validation := found.validation) is not None:
        odds = "" if validation.p_value is None else f"; p = {validation.p_value:.2g}"
        groups, case = found.panel.groups, found.case_group
        lines.append(
            f"Balanced accuracy {_with_interval(validation.balanced_accuracy)} on unseen subjects, in "
            f"{counted(validation.splits, 'split')}{odds}."
        )
        worst = _worst_group(validation)
        lines.append(
            f"The worst group is {groups[worst]}, with {validation.sensitivity[worst].value:.0%} right."
            if len(groups) > 2
            else f"Sensitivity {validation.sensitivity[case].value:.0%} and specificity "
            f"{validation.specificity[case].value:.0%} for {groups[case]}."
        )
        if validation.comparisons:
            others = listed(f"{name} {value:.0%}" for name, value in validation.comparisons.items())
            lines.append(f"With all peaks, {others}.")
    if found.design is not None:
        lines.append(found.design.sentence())
    return lines


def _worst_group(validation: Validation) -> int:
    return int(np.argmin([figure.value for figure in validation.sensitivity]))


def omissions_of(set_aside: Mapping[str, int], left_out: Mapping[str, str]) -> Iterator[str]:
    if set_aside:
        yield f"Set aside: {listed(f'{count} {name}' for name, count in set_aside.items())}."
    by_cause = defaultdict(list)
    for name, why in left_out.items():
        by_cause[why].append(f"'{name}'")
    for why, names in by_cause.items():
        shown = names if len(names) <= _NAMED else [*names[:3], f"{len(names) - 3:,} more"]
        yield f"Left out, as {why}: {listed(shown)}."


def _with_interval(figure: Figure) -> str:
    return f"{figure.value:.1%} ({figure.low:.0%} to {figure.high:.0%})"


def _figures_of(validation: Validation, groups: Sequence[str]) -> dict[str, Figure]:
    named = {"accuracy": validation.accuracy, "balanced accuracy": validation.balanced_accuracy}
    for name, *estimates in zip(groups, validation.sensitivity, validation.specificity, strict=True):
        named[f"sensitivity for {name}"], named[f"specificity for {name}"] = estimates
    return named


def discovery_tables(found: Discovery) -> list[Table]:
    panel = found.panel
    samples = zip(found.cases, found.groups.tolist(), found.values.tolist(), strict=True)
    return [
        columns.panel_peaks(found).table(),
        *(_validation_tables(found.validation, panel.groups) if found.validation else ()),
        columns.best_sets(found).table(),
        columns.recurrences(found).table(),
        Table(
            "Samples",
            ("sample", "group", *panel.names),
            [[name, panel.groups[k], *row] for name, k, row in samples],
        ),
        *_matrix_tables(found),
    ]


def _matrix_tables(found: Discovery) -> Iterator[Table]:
    if (matrix := found.matrix) is not None and found.differences is not None:
        yield columns.all_peaks(found).table()
        headings = ["sample", "group", "subject", *matrix.names]
        cases = zip(found.cases, found.groups.tolist(), matrix.subjects.tolist(), matrix.values, strict=True)
        rows = (
            [name, found.panel.groups[k], f"subject {who + 1}", *nullable(row)] for name, k, who, row in cases
        )
        if len(headings) <= _SPREADSHEET_COLUMNS:
            yield Table("Peak matrix", headings, rows)
        else:
            names, *turned = zip(headings, *rows, strict=True)
            yield Table("Peak matrix", names, turned)
    if found.left_out_columns:
        yield Table("Left out", ("column", "why"), list(found.left_out_columns.items()))


def discovery_record(found: Discovery) -> dict[str, Any]:
    return {
        "peaks": found.panel.peaks,
        "method": found.settings.panel.method,
        "groups": list(found.panel.groups),
        "validation": _validation_record(found),
        "best_sets": columns.best_sets(found).records(),
        "recurrences": columns.recurrences(found).records(),
        "all_peaks": columns.all_peaks(found).records(),
        "fold_change_reference": found.differences and found.differences.groups[0],
        "comparisons": [
            {"method": name, "balanced_accuracy": value}
            for name, value in (found.validation.comparisons.items() if found.validation else ())
        ],
        "left_out_columns": list(found.left_out_columns),
        "set_aside": dict(found.set_aside),
        "design": found.design and found.design.record(),
        "samples": len(found.cases),
        "candidates": found.candidates,
        "warnings": list(found.warnings),
        "seconds": found.seconds,
        "seed": found.seed,
        "version": found.version,
    }


def _validation_record(found: Discovery) -> dict[str, Any]:
    names = ("accuracy", "balanced_accuracy", "sensitivity", "specificity")
    if (validation := found.validation) is None:
        return dict.fromkeys((*names, "p_value")) | {"splits": 0}
    case = found.case_group
    named = dict(
        zip(
            names,
            (
                validation.accuracy,
                validation.balanced_accuracy,
                validation.sensitivity[case],
                validation.specificity[case],
            ),
            strict=True,
        )
    )
    return {name: estimate.value for name, estimate in named.items()} | {
        "intervals": {name: [estimate.low, estimate.high] for name, estimate in named.items()},
        "case_group": found.panel.groups[case],
        "worst_group": found.panel.groups[worst := _worst_group(validation)],
        "worst_sensitivity": validation.sensitivity[worst].value,
        "auc": validation.auc[case],
        "splits": validation.splits,
        "p_value": validation.p_value,
        "permutations": validation.permutations,
        "sure_calls": validation.sure_calls
        and dict(zip(("made", "right"), validation.sure_calls, strict=True)),
        "confusion": validation.confusion.tolist(),
        "by_size": [
            {"size": int(size), "accuracy": ours, "greedy_accuracy": plain}
            for size, ours, plain in validation.by_size.tolist()
        ],
    }


def _validation_tables(validation: Validation, groups: Sequence[str]) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [name, *dataclasses.astuple(estimate)] for name, estimate in _figures_of(validation, groups).items()
    ]
    rows += [[f"AUC for {name}", area, None, None] for name, area in zip(groups, validation.auc, strict=True)]
    rows += [[name, getattr(validation, name), None, None] for name in ("splits", "p_value", "permutations")]
    rows += [
        [f"balanced accuracy of {name}, all peaks", value, None, None]
        for name, value in validation.comparisons.items()
    ]
    if validation.sure_calls is not None:
        made, right = validation.sure_calls
        rows += [[f"calls at {SURE} or more", made, None, None], ["of those, right", right, None, None]]
    yield Table("Validation", ("figure", "value", "95% from", "95% to"), rows)
    yield _confusion(validation, groups)
    yield Table("By size", ("peaks", "accuracy", "greedy accuracy"), validation.by_size.tolist())
    curves = np.column_stack((ROC_STEPS, validation.roc.T)).tolist()
    yield Table("ROC", ("false positive rate", *(f"sensitivity for {name}" for name in groups)), curves)


def _confusion(validation: Validation, groups: Sequence[str]) -> Table:
    counts = [[name, *row] for name, row in zip(groups, validation.confusion.tolist(), strict=True)]
    return Table("Confusion", ("true group", *(f"called {name}" for name in groups)), counts)
