"""From the files on a command line to whole runs, each with a name."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msevo_app.cli import inputs, output
from msevo_app.cli.driver import Session
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.alignment.project.run_set import RunSet, with_warps
from msevo_core.alignment.project.stored import ALIGNMENT, AlignmentSetup, WarpItem
from msevo_core.project import Project, RunItem, TraceItem, is_project, items_for
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.formats import name_of


@dataclass(frozen=True)
class _Found:
    name: str
    path: Path
    items: Sequence[TraceItem | RunItem]
    stored: WarpItem | None = None
    """What the project that it came from holds of its alignment."""


@dataclass(frozen=True)
class NamedRuns:
    project: Project
    """In which they are the chosen runs."""
    names: dict[str, str]
    paths: dict[str, Path]

    def key_of(self, name: str) -> str:
        """By its name, its file, or its file's name without the suffix."""
        place = Path(name).resolve()
        for keys in (
            [key for key, run_name in self.names.items() if run_name == name],
            [key for key, path in self.paths.items() if path.resolve() == place],
            [key for key, path in self.paths.items() if name in (path.stem, Path(path.stem).stem)],
        ):
            if len(keys) == 1:
                return keys[0]
        names = list(self.names.values())
        listed = ", ".join(f"'{name}'" for name in names[:8]) + (" and more" if len(names) > 8 else "")
        raise MsevoError(f"No one run is called '{name}'; the runs are {listed}.")


def read_runs(paths: Sequence[Path], further: Sequence[Path], session: Session) -> NamedRuns:
    """Added to the project. In one file given alone each trace is a run; otherwise each file is."""
    files = list(measurements_in(paths))
    alone, given = len(files) == 1, {path.resolve() for path in files}
    files += [path for path in further if path.resolve() not in given]
    found: list[_Found] = []
    setups = [AlignmentSetup()]

    def add(path: Path) -> None:
        if is_project(path):
            stored = RunSet(session.load(path))
            found.extend(_of_project(path, stored))
            setups.append(stored.setup)
        else:
            found.extend(_of_file(path, alone and path is files[0], session))

    session.each(files, add)
    if len(found) < 2:
        lone = Skipped(
            "",
            f"{name_of(files[0]) if files else 'The input'} holds one run, and aligning takes two.",
        )
        raise output.nothing_done(session.skipped or [lone])
    return _added(found, session.project, setups[-1])


def _of_project(path: Path, runs: RunSet) -> list[_Found]:
    if not runs.members:
        raise MsevoError(f"{path.name} holds fewer than two runs.")
    measured = {**runs.project.traces, **runs.project.runs}
    return [
        _Found(runs.title(key), path, [measured[item_id] for item_id in item.item_ids], item)  # type: ignore[misc]
        for key, item in runs.members.items()
    ]


def _of_file(path: Path, alone: bool, session: Session) -> list[_Found]:
    options = session.options
    items: list[TraceItem | RunItem]
    if (
        options.trace
        or options.tic
        or options.mz
        or options.spectrum
        or options.polarity
        or options.wavelength
    ):
        items = [choice.item for choice in inputs.inputs_in(path, session)]
    else:
        items = items_for(content := session.read(path))
        if content.run is not None:
            items = items[:1] if content.run.is_series else items[1:]
    if not items:
        raise MsevoError(f"{name_of(path)} has no series of timed scans, and no chromatogram.")
    if alone and len(items) > 1:
        return [_Found(item.trace.name, path, [item]) for item in items if isinstance(item, TraceItem)]
    return [_Found(name_of(path), path, items)]


def _added(found: Sequence[_Found], project: Project, setup: AlignmentSetup) -> NamedRuns:
    counts = Counter(run.name for run in found)
    project = project.with_items(*(item for run in found if run.stored for item in run.items))
    new = [item for run in found if not run.stored for item in run.items]
    project, placed = project.including(new)
    ids = {item.id: twin.id for item, twin in zip(new, placed, strict=True)}
    warps, names, paths = [], {}, {}
    for run in found:
        warps.append(warp := run.stored or WarpItem(tuple(ids[item.id] for item in run.items)))
        names[warp.id], paths[warp.id] = run.name if counts[run.name] == 1 else str(run.path), run.path
    project = with_warps(project, *warps)
    return NamedRuns(ALIGNMENT.put(project, dataclasses.replace(setup, chosen=tuple(names))), names, paths)
