"""From several runs to one table of amounts."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from msevo_core.alignment import Alignment, Warp, align, most_central
from msevo_core.alignment.channels import channels_of
from msevo_core.arrays import Ints, Records
from msevo_core.batch import Workers
from msevo_core.data import Run
from msevo_core.errors import MsevoError
from msevo_core.lcms.amounts import Amounts, Links
from msevo_core.lcms.analysis import find_features, warm_up
from msevo_core.lcms.filling import Gaps, fill
from msevo_core.lcms.linking import Placement, link
from msevo_core.lcms.result import FEATURE, PROFILE, Features
from msevo_core.lcms.settings import PEPTIDES, FeatureSettings, LinkSettings, QuantifySettings
from msevo_core.settings import DEFAULT_SEED
from msevo_core.tolerance import Tolerance

_CONFIRMING_PAIRS, _CONFIRMING_SCATTER = 30, 0.1
"""So many features that agree within this share of a peak's width vouch for a warp that was not trusted."""


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    run: Run
    found: Features
    alignment: Alignment | None
    added: Records = dataclasses.field(default_factory=lambda: np.zeros(0, FEATURE))
    """Peaks that the user added. They are looked for in every run, this one too."""


def quantify(
    runs: Sequence[Run], settings: QuantifySettings | None = None, *, seed: int = DEFAULT_SEED
) -> Amounts:
    """Finds each run's features, aligns the runs, links the features and fills the gaps."""
    if not runs:
        raise MsevoError("There is no run to quantify.")
    settings = settings or QuantifySettings()
    found = [find_features(run, settings.features) for run in runs]
    names = tuple(run.source.name for run in runs)
    members = list(map(Member, names, runs, found, default_alignments(runs, seed)))
    links = link_runs(members, settings.linking, seed, Workers(1))
    assert links is not None
    joined = tuple(map(Features.joined, found, links.filled))
    return Amounts(names, links.compounds, joined, links.cells, links, settings.normalisation)


def find_many(
    runs: Sequence[Run], settings: FeatureSettings, workers: Workers, cancelled: Callable[[], bool]
) -> Iterator[tuple[int, Features | MsevoError]]:
    warm_up()
    return workers.map(_find, [(run, settings) for run in runs], cancelled)


def default_alignments(runs: Sequence[Run], seed: int) -> Iterator[Alignment | None]:
    """None for a run that cannot be aligned, which is then taken as it is."""
    try:
        reference = most_central(runs)
        base = channels_of(runs[reference])
    except MsevoError:
        yield from [None] * len(runs)
        return
    for index, run in enumerate(runs):
        try:
            yield align(base if index == reference else run, base, seed=seed)
        except MsevoError:
            yield None


def link_runs(
    members: Sequence[Member],
    settings: LinkSettings,
    seed: int,
    workers: Workers,
    progress: Callable[[float], bool | None] = lambda _: False,
) -> Links | None:
    """None if it was stopped: a table with some gaps unfilled would mislead."""
    _check_polarity(members)
    tolerance = _common_tolerance([each.found for each in members])
    peptides = sum(len(each.found) * (1 if each.found.compounds == PEPTIDES else -1) for each in members) > 0
    tables = [np.concatenate((each.found.table, each.added)) for each in members]
    # A blank among peptide runs would pass for small molecules, and bring in its lone ions.
    kept = [np.flatnonzero(table["isotopes"] > peptides) for table in tables]
    warps = [each.alignment.warp if each.alignment else Warp.through((), (0.0, 1.0)) for each in members]
    compounds, cells, placements = link(
        [table[rows] for table, rows in zip(tables, kept, strict=True)],
        warps,
        tolerance,
        settings.time_tolerance,
    )
    cells = np.column_stack([np.append(rows, -1)[column] for rows, column in zip(kept, cells.T, strict=True)])
    tasks = list(_gaps(members, tables, compounds, cells, placements, settings))
    done: dict[int, tuple[Features, Ints]] = {}
    for index, outcome in workers.map(fill, tasks, lambda: bool(progress(len(done) / len(tasks)))):
        if isinstance(outcome, MsevoError):
            raise outcome
        done[index] = outcome
    if len(done) < len(tasks):
        return None
    filled, columns = zip(*(done[index] for index in range(len(tasks))), strict=True)
    doubts = tuple(_doubts(members, placements))
    return Links(
        compounds, np.column_stack(columns), filled, tuple(placements), tolerance, doubts, settings, seed
    )


def _find(task: tuple[Run, FeatureSettings]) -> Features:
    return find_features(*task)


def _check_polarity(members: Sequence[Member]) -> None:
    signs = {each.found.polarity: each.name for each in reversed(members)}
    if 1 in signs and -1 in signs:
        raise MsevoError(
            f"{signs[1]} has positive ions and {signs[-1]} negative, so they cannot be compared."
        )


def _common_tolerance(found: Sequence[Features]) -> Tolerance:
    """The median, among the runs that have features to measure it on."""
    own = [each.character.tolerance for each in found if len(each)] or [found[0].character.tolerance]
    return sorted(own, key=lambda tolerance: tolerance.at(500.0))[len(own) // 2]


def _gaps(
    members: Sequence[Member],
    tables: Sequence[Records],
    compounds: Records,
    cells: Ints,
    placements: Sequence[Placement],
    settings: LinkSettings,
) -> Iterator[Gaps]:
    areas = [np.append(table["area"], -np.inf)[rows] for table, rows in zip(tables, cells.T, strict=True)]
    donors = np.argmax(areas, axis=0)
    features, profiles = np.zeros(len(compounds), FEATURE), np.zeros(len(compounds), PROFILE)
    for index, (member, table) in enumerate(zip(members, tables, strict=True)):
        given = features[donors == index] = table[cells[donors == index, index]]
        profiles[donors == index] = member.found.profiles[given["profile"]]
    ppm = np.array([each.ppm for each in placements])[donors]
    shapes = np.array([each.found.character.shape for each in members])[donors]
    for member, placed, rows in zip(members, placements, cells.T, strict=True):
        expected, targets, scale = features.copy(), profiles.copy(), 1.0 + 1e-6 * (placed.ppm - ppm)
        expected["time"] = placed.own(compounds["time"])
        expected["widths"][shapes != member.found.character.shape] = np.nan
        expected["mz"] *= scale
        targets["masses"] *= scale[:, np.newaxis]
        targets["lighter"][:, 0] *= scale
        scatter = placed.scatter or max(each.scatter or 0.0 for each in placements)
        own = np.where(rows < len(member.found), rows, -1)
        yield Gaps(member.run, member.found, own, expected, targets, scatter, settings.fill)


def _doubts(members: Sequence[Member], placements: Sequence[Placement]) -> Iterator[str]:
    for member, placed in zip(members, placements, strict=True):
        found, alignment = member.found, member.alignment
        if not len(found) or len(members) < 2:
            continue
        scatter = (placed.scatter or 0.0) / float(np.median(found.table["fwhm"]))
        if scatter > 0.5:
            yield (
                f"{member.name}: after alignment its features are still {scatter:.1f} peak widths from the "
                "others', so isomers may be linked wrongly."
            )
        elif not (alignment and alignment.trusted) and (
            placed.pairs < _CONFIRMING_PAIRS or scatter > _CONFIRMING_SCATTER
        ):
            yield f"{member.name}: its alignment is not trusted, so its features may be linked wrongly."
