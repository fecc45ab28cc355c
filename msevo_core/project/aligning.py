"""Aligning a project's runs, for the window and the command line alike."""

import contextlib
from collections.abc import Callable, Collection, Iterator

from msevo_core.alignment import Alignment, Warp, align, most_central
from msevo_core.alignment.analysis import borrow, check_reference
from msevo_core.alignment.channels import channels_of
from msevo_core.alignment.many import align_many
from msevo_core.batch import Workers
from msevo_core.errors import MsevoError
from msevo_core.progress import Progress
from msevo_core.project.run_set import RunSet

Outcome = Alignment | MsevoError


def reference_for(runs: RunSet) -> str:
    if runs.reference is not None and not runs.setup.automatic:
        return runs.reference
    keys = [key for key in runs.members if runs.lender_of(key) is None]
    return keys[most_central([runs.data(key) for key in keys], runs.setup.settings)]


def align_runs(
    runs: RunSet,
    reference: str,
    keys: Collection[str],
    seed: int,
    workers: Workers,
    cancelled: Callable[[], bool] = lambda: False,
    watched: tuple[str, Progress[Warp]] | None = None,
) -> Iterator[tuple[str, Outcome]]:
    """These runs, the reference, and those that take their warps. A watched run goes first, and reports."""
    settings, base = runs.setup.settings, channels_of(runs.data(reference))
    check_reference(base, settings)
    done: dict[str, Outcome] = {reference: align(base, base, settings, seed=seed)}
    waiting = [key for key in keys if key != reference and runs.lender_of(key) is None]
    if watched is not None and (key := watched[0]) in waiting:
        waiting.remove(key)
        with _recording(done, key):
            anchors = runs.members[key].anchors
            done[key] = align(runs.data(key), base, settings, anchors=anchors, seed=seed, progress=watched[1])
    yield from done.items()
    tasks = [(runs.data(key), runs.members[key].anchors) for key in waiting]
    for index, outcome in align_many(tasks, base, settings, seed, workers, cancelled):
        done[waiting[index]] = outcome
        yield waiting[index], outcome
    for key in () if cancelled() else runs.members:
        if (lender := runs.lender_of(key)) and key != reference and (key in keys or lender in keys):
            lent = done.get(lender) or runs.members[lender].alignment
            with _recording(done, key):
                if not isinstance(lent, Alignment):
                    raise MsevoError(
                        f"{runs.title(key)} cannot take the warp of {runs.title(lender)}, which has none."
                    )
                done[key] = borrow(lent, runs.title(lender), runs.data(key), base)
            yield key, done[key]


@contextlib.contextmanager
def _recording(outcomes: dict[str, Outcome], key: str) -> Iterator[None]:
    try:
        yield
    except MsevoError as error:
        outcomes[key] = error
