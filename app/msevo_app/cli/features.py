"""Find the peptides or small molecules in an LC-MS run, each with its area."""

import argparse
from pathlib import Path

from msevo_app.cli import common, lcms, output
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.export import FeaturesReport
from msevo_core.project.lcms_set import LcmsSet
from msevo_core.project.quantifying import find_in


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="RUN")
    lcms.declare(parser)


def run(options: argparse.Namespace) -> int:
    common.check_out(options, [options.file])
    skipped: list[Skipped] = []
    with common.adding_to(options.project) as target:
        runs, _ = lcms.read_runs([options.file], options, target.project, skipped)
        if len(runs.members) > 1:
            raise MsevoError(f"{options.file.name} holds several runs; 'msevo quantify' takes those.")
        with common.workers_for(options) as workers, output.progress_bar("Finding features") as report:
            project = find_in(runs, runs.members, workers, report).added_to(runs.project)
        found = LcmsSet(project).listed_features(runs.members[0])
        target.save(LcmsSet(project).with_setup(chosen=target.project.lcms.chosen))
    return common.finish(options, FeaturesReport(found, runs.source(runs.members[0])), skipped)
