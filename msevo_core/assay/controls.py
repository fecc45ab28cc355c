"""Which samples the failed QCs speak for."""

import itertools
from collections.abc import Iterator, Sequence

from msevo_core.assay.flags import NO_SIGNAL
from msevo_core.assay.injections import Injection
from msevo_core.assay.method import QC, SAMPLE
from msevo_core.assay.result import Amount

_OF_ALL, _OF_EACH_LEVEL = 2.0 / 3.0, 0.5
"""The shares of the QCs that must pass, as in ICH M10."""


def with_qcs_checked(amounts: Sequence[Amount], injections: Sequence[Injection]) -> Iterator[Amount]:
    """A sample is judged by the nearest QCs of each level, before and after it in the sequence."""
    pairs = list(zip(amounts, injections, strict=True))
    blocks = list(itertools.accumulate(injection.type == SAMPLE for injection in injections))
    passes: dict[float, dict[int, list[bool]]] = {}
    for (amount, injection), block in zip(pairs, blocks, strict=True):
        if injection.type == QC and amount.known and not {NO_SIGNAL, "no_curve"}.intersection(amount.flags):
            passed = amount.recovery is not None and "recovery" not in amount.flags
            passes.setdefault(amount.known, {}).setdefault(block, []).append(passed)
    for (amount, injection), block in zip(pairs, blocks, strict=True):
        levels = [
            level.get(max((k for k in level if k < block), default=-1), [])
            + level.get(min((k for k in level if k >= block), default=-1), [])
            for level in passes.values()
        ]
        failed = sum(map(sum, levels)) < _OF_ALL * sum(map(len, levels)) - 1e-9 or any(
            sum(level) < _OF_EACH_LEVEL * len(level) for level in levels
        )
        yield amount.flagged("qc_failed") if failed and injection.type == SAMPLE else amount
