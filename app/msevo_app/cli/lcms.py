"""The inputs and options that `features` and `quantify` share."""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from msevo_app.cli import common, flags, output
from msevo_app.cli.driver import Session
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.lcms import FeatureSettings, QuantifySettings
from msevo_core.lcms.centroid_map import survey_of
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.project import Project, RunItem, is_project
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.formats import name_of
from msevo_core.workflow.items import title_of


def declare(parser: argparse.ArgumentParser) -> None:
    common.declare_settings(parser, FeatureSettings)
    flags.declare_scans(parser)


def read_runs(paths: Sequence[Path], session: Session) -> tuple[LcmsSet, dict[str, Path]]:
    """Added to the project as its chosen runs; and the file of each. A project brings its own set-up."""
    files, options = list(measurements_in(paths)), session.options
    settings = QuantifySettings.load(options.settings) if options.settings else None
    if any(map(is_project, files)):
        runs = _of_project(files, session)
        places = dict.fromkeys(runs.members, files[0])
    else:
        project, places = _of_files(files, session)
        runs = LcmsSet(LcmsSet(project).with_setup(chosen=tuple(places)))
    runs = LcmsSet(runs.with_setup(settings=settings or runs.setup.settings))
    return LcmsSet(runs.with_settings("features", **common.given_settings(options, FeatureSettings))), places


def _of_project(files: Sequence[Path], session: Session) -> LcmsSet:
    target = session.options.project
    if len(files) > 1 or (target is not None and not (target.exists() and target.samefile(files[0]))):
        raise MsevoError("A project must be the only input, and its results can be added only to itself.")
    if not (runs := LcmsSet(session.load(files[0]))).members:
        raise output.nothing_done(session.skipped or [Skipped("", f"{files[0].name} holds no LC-MS run.")])
    return runs


def _of_files(files: Sequence[Path], session: Session) -> tuple[Project, dict[str, Path]]:
    names, read = Counter(map(name_of, files)), dict[RunItem, Path]()

    def add(path: Path) -> None:
        if (run := session.read(path).run) is None:
            raise MsevoError(f"{name_of(path)} holds no spectra, so it is no LC-MS run.")
        survey_of(run, FeatureSettings())
        title = title_of(run)
        read[RunItem(title if names[name_of(path)] == 1 else f"{path.parent.name}/{title}", run)] = path

    session.each(files, add)
    if not read:
        raise output.nothing_done(session.skipped or [Skipped("", "The folder holds no run.")])
    project, placed = session.project.including(list(read))
    return project, {item.id: path for item, path in zip(placed, read.values(), strict=True)}
