"""Aligning a batch."""

from collections.abc import Callable, Iterator, Sequence

from msevo_core.alignment.analysis import align, warm_up
from msevo_core.alignment.channels import Alignable, Channels
from msevo_core.alignment.result import Alignment
from msevo_core.alignment.settings import AlignSettings
from msevo_core.alignment.warp import Anchors
from msevo_core.batch import Workers
from msevo_core.errors import MsevoError


def align_many(
    runs: Sequence[tuple[Alignable, Anchors]],
    reference: Channels,
    settings: AlignSettings,
    seed: int,
    workers: Workers,
    cancelled: Callable[[], bool] = lambda: False,
) -> Iterator[tuple[int, Alignment | MsevoError]]:
    """Every run gets the same seed, so its answer is the one that it would get alone."""
    warm_up()
    return workers.map(
        _align, [(run, reference, settings, anchors, seed) for run, anchors in runs], cancelled
    )


def _align(task: tuple[Alignable, Channels, AlignSettings, Anchors, int]) -> Alignment:
    run, reference, settings, anchors, seed = task
    return align(run, reference, settings, anchors=anchors, seed=seed)
