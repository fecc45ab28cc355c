"""From labelled samples to a validated panel."""

import dataclasses
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.batch import Task, Workers
from msevo_core.biomarkers import artefacts, chance, summaries
from msevo_core.biomarkers.cohort import LEFT_OUT, SET_ASIDE, Cohort, PeakTable
from msevo_core.biomarkers.mahalanobis import MOST_COLUMNS, MOST_TESTED
from msevo_core.biomarkers.methods import search, warm_up
from msevo_core.biomarkers.novelty import GroupProfile, profile_of
from msevo_core.biomarkers.panel import Panel
from msevo_core.biomarkers.result import BestSet, Discovery, PeakMatrix
from msevo_core.biomarkers.settings import MAHALANOBIS, BiomarkerSettings
from msevo_core.biomarkers.splits import held_out
from msevo_core.biomarkers.validation import Split, Trial, Validation, try_split, validation_of
from msevo_core.blas import one_blas_thread
from msevo_core.data import SampleSet
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed
from msevo_core.progress import Monitor, Progress, Snapshot
from msevo_core.settings import DEFAULT_SEED
from msevo_core.version import __version__

NO_BETTER = "This panel is no better than chance"
_SIGNIFICANT, _STEADY = 0.05, 0.5


@dataclasses.dataclass(frozen=True)
class PanelSnapshot(Snapshot[Ints]):
    """It names its best set, as the numbers of columns mean nothing once the table is made anew."""

    names: tuple[str, ...] = ()
    mz: Floats | None = None


def find_panel(
    samples: SampleSet,
    settings: BiomarkerSettings | None = None,
    *,
    seed: int = DEFAULT_SEED,
    progress: Progress[Ints] | None = None,
    workers: int | None = 1,
) -> Discovery:
    """Find the few peaks that tell groups of samples apart, and validate the whole procedure.

    Parameters
    ----------
    samples
        Labelled spectra, or a table of samples × peaks.
    settings
        The preprocessing, the search and the validation.
    seed
        The same seed gives the same answer, on any number of workers.
    progress
        Called after each generation of the search on all the samples, whose model is the chosen columns.
        Returning True stops the search, and then nothing is validated.
    workers
        How many processes share the splits and permutations; None for one for each core. With more than
        one, a script needs the usual `if __name__ == "__main__":` guard.

    Returns
    -------
    Discovery
        The panel, and how well the procedure did on subjects that it had not seen.
    """
    settings = settings or BiomarkerSettings()
    with one_blas_thread(), Workers(workers) as pool:
        cohort = Cohort(samples, settings.spectra, settings.groups)
        return discover(cohort, settings, seed, Task(pool, listener=progress))


def discover(cohort: Cohort, settings: BiomarkerSettings, seed: int, task: Task) -> Discovery:
    """The search on all the samples publishes its snapshots."""
    cohort.check()
    cohort = artefacts.screened(cohort)
    cohort.check()
    if settings.case_group and settings.case_group.casefold() not in map(str.casefold, cohort.group_names):
        raise MsevoError(
            f"{cohort.samples.label}: the case group '{settings.case_group}' is not among the groups that "
            f"are compared, {listed(cohort.group_names)}."
        )
    warm_up(settings.panel.method, settings.panel.engine)
    started, groups, table = time.perf_counter(), cohort.groups, cohort.table(settings.table)

    def publish(snapshot: Snapshot[Ints]) -> bool | None:
        columns = np.sort(snapshot.model())
        names = tuple(table.names[column] for column in columns)
        told: dict[str, Any] = vars(snapshot) | {"trying": f"the best set is {', '.join(names)}"}
        mz = None if table.columns is None else table.columns.mz[columns]
        return task.publish(PanelSnapshot(**told, names=names, mz=mz))

    monitor = Monitor[Ints](publish)
    found = search(
        table.values, groups, settings.panel, np.random.default_rng((seed, 0)), monitor, cohort.subjects
    )
    rules = [make_rule() for make_rule in found.by_size.values()] or [found.rule]
    best_sets = [summaries.best_set(rule, table, groups, cohort.subjects) for rule in rules]

    splits, trials = _trials(cohort, settings, seed, task.part(0.05, 0.3, "Validating the panel"))
    validation = validation_of(splits, trials, cohort.subjects) if trials else None
    design = cohort.design(table)
    if (count := settings.validation.permutations) and not design.confounded:
        if validation and (test := chance.permutation_test(splits, design, count, seed, task.part(0.3, 0.8))):
            validation = dataclasses.replace(validation, p_value=test[0], permutations=test[1])
        if settings.panel.method == MAHALANOBIS:
            best_sets = _with_null(best_sets, table, cohort, settings, seed, task.part(0.8, 1.0))
    fractions = int(np.median([len(rows) for rows in cohort.cases]))
    panel = Panel.of(found.rule, table, cohort.group_names, fractions, _profile(cohort, table))
    chosen = [(split.table, trial.columns) for split, trial in zip(splits, trials, strict=True)]
    refusals = cohort.refusals.items()
    discovery = Discovery(
        panel=panel,
        validation=validation,
        best_sets=tuple(best_sets),
        recurrences=summaries.recurrences(table, found.rule.columns, found.replicates, chosen),
        replicate_scores=tuple(found.replicate_scores),
        cases=cohort.names,
        groups=groups,
        values=table.raw[:, found.rule.columns],
        candidates=len(table.names),
        skipped={
            cohort.samples.samples[row].name: why for row, why in refusals if why not in (LEFT_OUT, SET_ASIDE)
        },
        warnings=(),
        settings=settings,
        seed=seed,
        version=__version__,
        seconds=0.0,
        history=monitor.history(),
        matrix=PeakMatrix(table.names, table.raw, cohort.subjects, table.loadings),
        left_out_columns={**cohort.samples.left_out, **table.filtered},
        set_aside=cohort.set_aside,
        design=design,
    )
    mz = np.zeros(0) if panel.mz is None else panel.mz
    warnings = (
        *_verdict(validation, settings),
        *artefacts.findings(cohort, mz, np.random.default_rng((seed, 3))),
        *artefacts.of_table(cohort, table),
        *_cautions(discovery),
        *(f"{cohort.samples.samples[row].name}: {note}" for row, note in artefacts.oddities(cohort).items()),
    )
    return dataclasses.replace(discovery, warnings=warnings, seconds=time.perf_counter() - started)


def _profile(cohort: Cohort, table: PeakTable) -> GroupProfile:
    columns = table.columns
    recalibrated = columns is not None and all(map(columns.can_recalibrate, cohort.prepared(columns.recipe)))
    return profile_of(table, cohort.groups, cohort.subjects, recalibrated)


def _trials(
    cohort: Cohort, settings: BiomarkerSettings, seed: int, task: Task
) -> tuple[list[Split], list[Trial]]:
    """Of all the splits, or if it is stopped, of none."""
    count, splits = settings.validation.splits, list[Split]()
    while len(splits) < count and not task.advance(0.5 * len(splits) / count):
        split_seed = (seed, 1, len(splits))
        test = held_out(
            cohort.groups,
            cohort.subjects,
            settings.validation.test_share,
            np.random.default_rng(split_seed),
        )
        splits.append(
            Split(
                cohort.table(settings.table, np.flatnonzero(~test)),
                test,
                cohort.groups,
                settings.panel,
                split_seed,
                cohort.subjects,
            )
        )
    trials = None if task.cancelled else task.part(0.5, 1.0).map_all(try_split, splits)
    return ([], []) if trials is None else (splits, trials)


def _with_null(
    sets: list[BestSet],
    table: PeakTable,
    cohort: Cohort,
    settings: BiomarkerSettings,
    seed: int,
    task: Task,
) -> list[BestSet]:
    best, count = (
        np.array([best_set.separation for best_set in sets[:MOST_TESTED]]),
        settings.validation.permutations,
    )
    found = chance.null_test(
        table.values, cohort.groups, cohort.subjects, settings.panel, best, count, seed, task
    )
    if found is None:
        return sets
    return [
        dataclasses.replace(best_set, null_p_value=p)
        for best_set, p in zip(sets, found.tolist(), strict=False)
    ] + sets[MOST_TESTED:]


def _verdict(validation: Validation | None, settings: BiomarkerSettings) -> Iterator[str]:
    if validation is None:
        why = "The search was stopped" if settings.validation.splits else "No splits were asked for"
        yield f"{why}, so the panel is not validated. A search finds a panel that fits even in pure noise."
        return
    figure, guessing, p_value = validation.balanced_accuracy, 1.0 / len(validation.auc), validation.p_value
    # With few permutations, the least p-value that they can give is not small.
    reached = p_value is not None and p_value > max(_SIGNIFICANT, 1.001 / (validation.permutations + 1))
    if reached or figure.low <= guessing:
        odds = "" if p_value is None else f"; p = {p_value:.2g}"
        yield (
            f"{NO_BETTER}, as far as these samples can show: its balanced accuracy is {figure.value:.0%} "
            f"({figure.low:.0%} to {figure.high:.0%}{odds}), and guessing gives {guessing:.0%}."
        )


def _cautions(found: Discovery) -> Iterator[str]:
    steady = {recurrence.name for recurrence in found.recurrences if recurrence.in_splits >= _STEADY}
    if found.validation and found.validation.splits > 2 and not steady & set(found.panel.names):
        yield (
            "None of the panel's peaks was chosen in half of the splits: other samples would give "
            "other peaks."
        )
    if found.candidates > MOST_COLUMNS and found.settings.panel.method == MAHALANOBIS:
        yield (
            f"Of {found.candidates:,} columns, each search kept the {MOST_COLUMNS:,} that differ most "
            "between its groups."
        )
