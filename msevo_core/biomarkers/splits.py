"""Splitting and shuffling by subject, so that replicates never end up on both sides."""

from collections import defaultdict

import numpy as np

from msevo_core.arrays import Ints, Mask
from msevo_core.errors import MsevoError

_TRIES = 200


def held_out(groups: Ints, subjects: Ints, share: float, rng: np.random.Generator) -> Mask:
    """About this share of each group's subjects. Every group is on both sides."""
    strata = _strata(groups, subjects)
    for _ in range(_TRIES):
        chosen = [
            rng.permutation(stratum)[
                : min(
                    max(int(share * len(stratum) + rng.random()), len(stratum) > 1), max(len(stratum) - 1, 1)
                )
            ]
            for stratum in strata.values()
        ]
        test = np.isin(subjects, np.concatenate(chosen))
        if has_all(groups, test) and has_all(groups, ~test):
            return test
    raise MsevoError("The subjects cannot be split so that every group is on both sides.")


def folds(groups: Ints, subjects: Ints, count: int, rng: np.random.Generator) -> list[Mask]:
    """Each subject is in one of them. There are none if leaving one out would leave a group empty."""
    dealt = np.concatenate([rng.permutation(stratum) for stratum in _strata(groups, subjects).values()])
    tests = [np.isin(subjects, dealt[first::count]) for first in range(min(count, dealt.size))]
    return tests if all(has_all(groups, ~test) for test in tests) else []


def shuffled(groups: Ints, subjects: Ints, rng: np.random.Generator, batches: Ints | None = None) -> Ints:
    """Within batches. A subject's samples keep a common group; one in several groups has them shuffled."""
    labels, strata, pure = groups.copy(), _strata(groups, subjects), defaultdict(list)
    for kinds, stratum in strata.items():
        for subject in stratum if len(kinds) == 1 else ():
            pure[0 if batches is None else batches[subjects == subject][0]].append((subject, kinds[0]))
    for members in pure.values():
        for (subject, _), other in zip(members, rng.permutation(len(members)), strict=True):
            labels[subjects == subject] = members[other][1]
    for kinds, stratum in strata.items():
        for subject in stratum if len(kinds) > 1 else ():
            labels[subjects == subject] = rng.permutation(kinds)[
                np.searchsorted(kinds, groups[subjects == subject])
            ]
    return labels


def has_all(groups: Ints, part: Mask) -> bool:
    return np.unique(groups[part]).size == groups.max() + 1


def _strata(groups: Ints, subjects: Ints) -> dict[tuple[int, ...], list[int]]:
    """The subjects, by the groups that they are in."""
    kinds, strata = defaultdict(set), defaultdict(list)
    for subject, group in zip(subjects.tolist(), groups.tolist(), strict=True):
        kinds[subject].add(group)
    for subject, kind in kinds.items():
        strata[tuple(sorted(kind))].append(subject)
    return strata
