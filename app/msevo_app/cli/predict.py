"""Classify new spectra, or the rows of a table, with a saved panel."""

import argparse
from pathlib import Path

from msevo_app.cli import common, flags, output
from msevo_app.cli.output import Skipped
from msevo_core.batch import Task
from msevo_core.biomarkers import Panel
from msevo_core.biomarkers.predicting import predictions_for
from msevo_core.export import PredictionReport


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="from 'msevo biomarkers --save-model'")
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="spectra, LC-MS runs, folders, sheets or tables"
    )
    common.declare_out(parser)
    flags.declare_json(parser)
    flags.declare_reading(parser)


def run(options: argparse.Namespace) -> int:
    common.check_out(options, [options.model, *options.files])
    panel = Panel.load(options.model)
    with output.progress_bar("Classifying") as report:
        found = predictions_for(panel, options.files, flags.read_options(options), Task(progress=report))
    skipped = [
        Skipped(prediction.source, prediction.note)
        for prediction in found
        if prediction.group is None and not prediction.unknown
    ]
    if len(skipped) == len(found):
        raise output.nothing_done(skipped)
    return common.finish(options, PredictionReport(found, panel), skipped)
