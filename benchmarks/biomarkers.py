"""Accuracy, honesty and speed of the biomarker searches: python -m benchmarks.biomarkers [PART…]"""

import dataclasses
import functools
import itertools
import random
import statistics
import sys
from collections import defaultdict
from typing import Any

import numpy as np
from deap import algorithms, base, creator, tools
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import accuracy_score, balanced_accuracy_score

from benchmarks.common import DATA, print_machine, report, timed
from msevo_core.arrays import Floats, Ints
from msevo_core.batch import Task
from msevo_core.biomarkers import (
    BiomarkerSettings,
    PanelSettings,
    SpectrumSettings,
    ValidationSettings,
    mahalanobis,
)
from msevo_core.biomarkers.analysis import NO_BETTER, discover
from msevo_core.biomarkers.cohort import Cohort
from msevo_core.biomarkers.kernels.wilks import separations
from msevo_core.biomarkers.methods import search
from msevo_core.biomarkers.preparing import prepare
from msevo_core.biomarkers.projection import Projection
from msevo_core.biomarkers.splits import held_out
from msevo_core.blas import one_blas_thread
from msevo_core.data import Sample, SampleSet
from msevo_core.evolution.subsets import Effort, Objective, evolve
from msevo_core.readers import read_samples

SEEDS = (11, 12, 13)
STUDIES = ("mtbls404", "mtbls92", "covid_kz", "alzheimer_csf", "mrsa_train")
COMMITTEE = PanelSettings(method="committee", max_peaks=3)
PUBLISHED = PanelSettings(method="committee", max_peaks=10, engine="published")


def accuracy(what: str, cohort: Cohort, panel: PanelSettings) -> None:
    settings = BiomarkerSettings(panel=panel, validation=ValidationSettings(permutations=0))
    found = [discover(cohort, settings, seed, Task()) for seed in SEEDS]
    done = [discovery.validation for discovery in found if discovery.validation]
    greedy = (
        f"; greedy {np.mean([validation.by_size[-1, 2] for validation in done]):.1%}"
        if done[0].by_size.size
        else ""
    )
    by_seed = ", ".join(f"{validation.accuracy.value:.1%}" for validation in done)
    size = np.mean([len(discovery.panel.names) for discovery in found])
    report(
        what,
        f"{np.mean([validation.accuracy.value for validation in done]):.1%} ({by_seed}){greedy}; "
        f"{size:.1f} peaks",
    )


def honesty(what: str, cohorts: list[Cohort]) -> None:
    settings = BiomarkerSettings(validation=ValidationSettings(permutations=39))
    found = [discover(cohort, settings, seed, Task()) for seed, cohort in enumerate(cohorts)]
    mean = np.mean(
        [discovery.validation.balanced_accuracy.value for discovery in found if discovery.validation]
    )
    warned = sum(any(NO_BETTER in text for text in discovery.warnings) for discovery in found)
    report(what, f"balanced accuracy {mean:.1%}; {warned} of {len(found)} warned")


def shuffled(cohort: Cohort, seed: int) -> Cohort:
    samples = cohort.samples.samples
    labels = np.random.default_rng(seed).permutation([sample.group for sample in samples]).tolist()
    relabelled = tuple(
        dataclasses.replace(sample, group=label) for sample, label in zip(samples, labels, strict=True)
    )
    return cohort.relabelled(SampleSet(relabelled))


def noise(seed: int) -> Cohort:
    samples = tuple(Sample(str(k), "ab"[k < 17]) for k in range(41))
    values = np.random.default_rng(seed).normal(size=(41, 2000))
    return Cohort(SampleSet(samples, tuple(map(str, range(2000))), values), SpectrumSettings())


def against_exhaustive(what: str, values: Floats, groups: Ints) -> None:
    settings, triples = PanelSettings(max_peaks=3), np.array(list(itertools.combinations(range(100), 3)))
    same = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        subset = values[:, rng.permutation(values.shape[1])[:100]]
        aim = Projection(subset, groups)
        best = triples[separations(aim.within(np.arange(100)), aim.between, triples).argmax()]
        same += np.array_equal(search(subset, groups, settings, rng).by_size[3]().columns, best)
    report(f"best 3 of 100 peaks equals exhaustive, {what}", f"{same} of 100")


def sets_a_second(values: Floats, groups: Ints) -> None:
    """Whole genetic searches of 200 sets, both with the covariance worked out beforehand."""
    scatter, count = mahalanobis.Scatter(values, groups), values.shape[1]
    within, gap = scatter.within(np.arange(count)), scatter.between[:, 0]
    objective = Objective(count, functools.partial(separations, within, scatter.between))
    ours = 50 * 200 * 251 / timed(evolve, objective, 5, Effort(50, 200, 250), np.random.default_rng(1))[1]
    creator.create("Fitness", base.Fitness, weights=(1.0,))
    creator.create("Member", list, fitness=creator.Fitness)
    box = base.Toolbox()
    box.evaluate = lambda m: (gap[m] @ np.linalg.solve(within[np.ix_(m, m)] + 1e-9 * np.eye(5), gap[m]),)
    box.mate, box.select = tools.cxOnePoint, functools.partial(tools.selTournament, tournsize=2)
    box.mutate = functools.partial(tools.mutUniformInt, low=0, up=count - 1, indpb=0.12)
    random.seed(1)
    members = [creator.Member(random.sample(range(count), 5)) for _ in range(200)]
    (_, log), seconds = timed(algorithms.eaSimple, members, box, 1.0, 1.0, 250, verbose=False)
    peer = sum(log.select("nevals")) / seconds
    report("5-peak sets a second", f"{ours:,.0f}, {ours / peer:.0f} times the peer", f"DEAP {peer:,.0f}")


def forward_lda(cohort: Cohort, seed: int, size: int = 15, metric: Any = balanced_accuracy_score) -> float:
    """Greedy selection by Wilks' Λ and scikit-learn's shrunk LDA, on the splits that `discover` makes."""
    scores, groups = [], cohort.groups
    for split in range(10):
        test = held_out(groups, cohort.subjects, 0.5, np.random.default_rng((seed, 1, split)))
        values = cohort.table(BiomarkerSettings().table, np.flatnonzero(~test)).values
        scatter, count = mahalanobis.Scatter(values[~test], groups[~test]), values.shape[1]
        within = scatter.within(np.arange(count)) + 0.3 * np.eye(count)
        chosen = values[
            :, Objective(count, functools.partial(separations, within, scatter.between)).greedy(size)
        ]
        priors = np.full(scatter.sizes.size, 1.0 / scatter.sizes.size)
        rule = LinearDiscriminantAnalysis("lsqr", "auto", priors).fit(chosen[~test], groups[~test])
        scores.append(metric(groups[test], rule.predict(chosen[test])))
    return float(np.mean(scores))


def studies(seeds: tuple[int, ...] = (21, 22)) -> None:
    """Balanced accuracy on the five ready tables."""
    means = defaultdict(list)
    for name in STUDIES:
        cohort = Cohort(read_samples(DATA / "biomarkers" / "tables" / f"{name}.csv.gz"), SpectrumSettings())
        scores, sure = defaultdict(list), defaultdict(list)
        for seed in seeds:
            for method in ("mahalanobis", "committee"):
                panel = PanelSettings(method=method)
                settings = BiomarkerSettings(panel=panel, validation=ValidationSettings(permutations=0))
                found = discover(cohort, settings, seed, Task()).validation
                assert found is not None
                scores[method].append(found.balanced_accuracy.value)
                sure[method].append(found.sure_calls or (0, 0))
            assert found is not None
            for peer, value in {"forward LDA": forward_lda(cohort, seed), **found.comparisons}.items():
                scores[peer].append(value)
        for method, score in scores.items():
            means[method].append(np.mean(score))
        report(name, ", ".join(f"{method} {mean[-1]:.1%}" for method, mean in means.items()))
        calls = {method: np.sum(tallies, axis=0) for method, tallies in sure.items()}
        report(
            "  right at 0.95 or more",
            ", ".join(f"{key} {right} of {made}" for key, (made, right) in calls.items()),
        )
    report("mean of the five", ", ".join(f"{method} {np.mean(mean):.1%}" for method, mean in means.items()))


def unknowns(seeds: tuple[int, ...] = SEEDS) -> None:
    """Panels from half of the subjects, and of `species4` from all species but one."""
    settings = BiomarkerSettings(validation=ValidationSettings(splits=0, permutations=0))
    for name in ("species4", "ovarian_8-7-02", *(f"tables/{study}.csv.gz" for study in STUDIES)):
        samples, known, strangers = read_samples(DATA / "biomarkers" / name), [], []
        cohort = Cohort(samples, SpectrumSettings())
        for seed, stranger in itertools.product(seeds, range(4) if name == "species4" else (-1,)):
            test = held_out(cohort.groups, cohort.subjects, 0.5, np.random.default_rng((seed, stranger + 1)))
            strange = cohort.groups == stranger
            training = samples.changed(np.flatnonzero(test | strange).tolist(), included=False)
            panel = discover(cohort.relabelled(training), settings, seed, Task()).panel
            none = np.array([prediction.group is None for prediction in panel.predict(samples)])
            known += none[test & ~strange].tolist()
            strangers += none[strange].tolist()
        refused = f"; a left-out species called none {np.mean(strangers):.1%}" if strangers else ""
        report(name, f"known samples kept {1.0 - np.mean(known):.1%}{refused}")


def spectra() -> None:
    ovarian, species, arcene = (
        read_samples(DATA / "biomarkers" / name) for name in ("ovarian_8-7-02", "species4", "arcene_table")
    )
    whole, heavy = (
        Cohort(ovarian, SpectrumSettings(mz_range=mz_range)) for mz_range in (None, (1000.0, 1e5))
    )
    for name, cohort in (
        ("ovarian", whole),
        ("ovarian over m/z 1,000", heavy),
        ("species4", Cohort(species, SpectrumSettings())),
        ("arcene", Cohort(arcene, SpectrumSettings())),
    ):
        accuracy(f"{name}, Mahalanobis", cohort, PanelSettings())
        peer = np.mean([forward_lda(cohort, seed, 5, accuracy_score) for seed in SEEDS])
        report(f"{name}, forward LDA, 5", f"{peer:.1%}")
        accuracy(f"{name}, committee of 3", cohort, COMMITTEE)
    for cost in (0.7, 0.1, 0.02):
        accuracy(
            f"ovarian, published committee, c = {cost}", whole, dataclasses.replace(PUBLISHED, size_cost=cost)
        )


def checks() -> None:
    whole = Cohort(read_samples(DATA / "biomarkers" / "ovarian_8-7-02"), SpectrumSettings())
    honesty("ovarian, shuffled", [shuffled(whole, seed) for seed in range(5)])
    honesty("pure noise, 41 × 2,000", [noise(seed) for seed in range(5)])
    values, groups, rng = (
        whole.table(BiomarkerSettings().table).values,
        whole.groups,
        np.random.default_rng(1),
    )
    against_exhaustive("ovarian", values, groups)
    against_exhaustive("noise", rng.normal(size=(41, 2000)), np.arange(41) % 2)
    sets_a_second(values, groups)
    seconds = statistics.median(timed(search, values[::2], groups[::2], PUBLISHED, rng)[1] for _ in range(5))
    report("the published committee run, 200 × 1,000", f"{seconds:.2f} s")
    recipe = whole.recipe(np.arange(groups.size))
    seconds = statistics.median(
        timed(prepare, whole.spectra_of(case), recipe)[1] for case in range(groups.size)
    )
    report("preprocessing an ovarian spectrum", f"{1e3 * seconds:.1f} ms")


if __name__ == "__main__":
    print_machine()
    with one_blas_thread():
        for part in (studies, unknowns, spectra, checks):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()
