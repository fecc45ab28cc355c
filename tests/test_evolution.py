import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_core.evolution import SearchSettings
from msevo_core.evolution.engines import GenomeSpace, make_engine
from msevo_core.evolution.kernels import selection, variation
from msevo_core.evolution.settings import GENETIC, PUBLISHED

SPACE = GenomeSpace(
    np.array([-5.0, 2.0, -5.0, -5.0, -5.0, -5.0]), np.array([5.0, 2.0, 5.0, 5.0, 5.0, 5.0]), 2, 2
)


def bowl(genomes):
    return np.nansum((genomes - 1.0) ** 2, axis=1)


def evolved(generations, seed=0, **settings):
    engine = make_engine(SPACE, SearchSettings(**settings), np.random.default_rng(seed))
    for _ in range(generations):
        engine.tell(bowl(engine.ask()))
    return engine


@pytest.mark.parametrize(
    ("scheme", "shares"),
    [
        (selection.RANK, [4, 3, 2, 1]),
        (selection.TOURNAMENT, [7, 5, 3, 1]),
        (selection.UNIFORM, [1, 1, 1, 1]),
        (selection.ROULETTE, [1.2, 1.1, 1.0, 0.7]),
    ],
)
def test_each_selection_has_its_distribution(scheme, shares):
    chosen = selection.select(
        np.array([1.0, 2.0, 3.0, 6.0]), scheme, np.random.default_rng(0).random((200_000, 2))
    )
    np.testing.assert_allclose(np.bincount(chosen) / chosen.size, np.divide(shares, sum(shares)), atol=0.004)


@given(st.lists(st.floats(0.0, 1e300) | st.just(np.inf), min_size=1, max_size=8))
def test_roulette_shares_are_always_usable(fitness):
    shares = selection.roulette_shares(np.sort(fitness))
    assert np.all(shares >= 0.0)
    assert 0.0 < shares.sum() < np.inf


@given(st.integers(0, 999))
def test_crossover_only_exchanges_genes(seed):
    rng = np.random.default_rng(seed)
    genomes = rng.random((2, 9))
    children = variation.cross_uniformly(genomes, np.array([0, 1]), 1.0, rng.random((1, 10)))
    np.testing.assert_array_equal(np.sort(children, axis=0), np.sort(genomes, axis=0))


@given(st.integers(0, 999))
def test_a_de_trial_is_one_run_of_genes_from_three_other_members(seed):
    rng = np.random.default_rng(seed)
    genomes, bound = rng.random((4, 7)), np.ones(7)
    trials = variation.differential_trials(genomes, 0.5, 0.6, -bound, bound, False, rng.random((4, 11)))
    for target, trial in enumerate(trials):
        changed = trial != genomes[target]
        assert changed.all() or np.count_nonzero(changed & ~np.roll(changed, 1)) == 1
        others = itertools.permutations(np.delete(genomes, target, axis=0))
        assert any(np.allclose(trial[changed], (a + 0.5 * (b - c))[changed]) for a, b, c in others)


@given(st.sampled_from(PUBLISHED), st.integers(0, 99), st.integers(4, 13))
def test_constrained_genomes_stay_in_bounds(engine, seed, population):
    genomes = evolved(12, seed, engine=engine, population=population, mutation=0.5, de_weight=1.5).ask()
    assert not np.any((genomes < SPACE.low) | (genomes > SPACE.high))


@pytest.mark.parametrize("engine", GENETIC)
@pytest.mark.parametrize("scheme", ["rank", "roulette", "tournament", "uniform"])
def test_every_ga_finds_the_bottom_of_a_bowl(engine, scheme):
    # The fixed gene adds 1. Uniform selection leaves the simple GA with only its elite to go on.
    assert evolved(2500 if engine == "incremental" else 400, engine=engine, selection=scheme).best_fitness < (
        3.0 if engine == "simple" else 1.2
    )


@pytest.mark.parametrize(
    ("settings", "children"),
    [
        ({"engine": "simple"}, 50),
        ({"engine": "steady-state"}, 12),
        ({"engine": "steady-state", "replaced_count": 5}, 5),
        ({"engine": "incremental", "children": 1}, 1),
        ({"engine": "deme"}, 60),
        ({"engine": "de"}, 100),
    ],
)
def test_a_generation_has_the_published_size(settings, children):
    assert len(evolved(2, **settings).ask()) == children


def test_the_simple_ga_keeps_its_best():
    engine = evolved(30, engine="simple", mutation=1.0)
    assert engine.fitness.min() == engine.best_fitness


@pytest.mark.parametrize("replaces", ["worst", "parent", "random", "similar"])
def test_an_incremental_child_takes_the_right_place(replaces):
    engine = evolved(1, engine="incremental", children=1, replaces=replaces, crossover=0.0, mutation=0.0)
    before, (child,) = engine.fitness.copy(), engine.ask()
    engine.tell(np.array([-1.0]))
    (gone,) = set(before) - set(engine.fitness)
    assert engine.fitness[0] == -1.0
    assert gone == {"worst": before.max(), "random": gone}.get(replaces, bowl(child[np.newaxis])[0])


def test_each_deme_sends_its_best_to_the_next():
    engine = evolved(1, engine="deme")
    leaders = engine.fitness.reshape(5, 50)[:, 0].copy()
    engine.tell(np.full(len(engine.ask()), np.inf))
    assert all(leaders[deme - 1] in row for deme, row in enumerate(engine.fitness.reshape(5, 50)))


def test_the_variable_length_ga_evolves_its_length():
    for wanted in (0, 1, 2):
        engine = make_engine(SPACE, SearchSettings(engine="variable-length"), np.random.default_rng(0))
        for _ in range(30):
            genomes = engine.ask()
            engine.tell(np.abs(np.isfinite(genomes[:, 2:]).sum(axis=1) / 2 - wanted))
        assert np.all(np.isfinite(engine.genomes[:, 2:]).sum(axis=1) == 2 * wanted)
