"""Find the peptides or small molecules in an LC-MS run, each with its area."""

import argparse
from pathlib import Path

import numpy as np

from msevo_app.cli import common, lcms, output
from msevo_app.cli.output import Skipped
from msevo_app.formatting import counted, fixed, with_error
from msevo_core import MsevoError
from msevo_core.export.amounts import export_features, features_record
from msevo_core.lcms import Features
from msevo_core.project.lcms_set import LcmsSet
from msevo_core.project.quantifying import find_in


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="RUN")
    lcms.declare(parser)


def run(options: argparse.Namespace) -> int:
    common.check_output(options.out, [options.file])
    skipped: list[Skipped] = []
    with common.adding_to(options.project) as target:
        runs, _ = lcms.read_runs([options.file], options, target.project, skipped)
        if len(runs.members) > 1:
            raise MsevoError(f"{options.file.name} holds several runs; 'msevo quantify' takes those.")
        with common.workers_for(options) as workers, output.progress_bar("Finding features") as report:
            project = find_in(runs, runs.members, workers, report).added_to(runs.project)
        found = LcmsSet(project).listed_features(runs.members[0])
        target.save(LcmsSet(project).with_setup(chosen=target.project.lcms.chosen))
    return common.finish(
        options,
        features_record(found),
        skipped,
        lambda path: export_features(path, found),
        lambda: _show(found),
    )


def _show(found: Features) -> None:
    rows = (
        [
            fixed(each["mz"], 4),
            str(each["charge"]),
            fixed(each["time"], 3),
            with_error(each["area"], np.nan_to_num(each["area_error"])),
            fixed(each["fwhm"], 3),
            fixed(each["quality"], 2),
        ]
        for each in found.table
    )
    output.print_table(["m/z", "Charge", "Time (min)", "Area", "FWHM (min)", "Quality"], rows)
    print(f"{counted(len(found), 'feature')}, with a tolerance of {found.character.tolerance}")
    output.print_warnings(found.warnings)
