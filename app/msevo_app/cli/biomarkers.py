"""Find the few peaks that tell groups of samples apart, and validate them."""

import argparse
import dataclasses
from pathlib import Path

from msevo_app.cli import common, output
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.biomarkers import (
    BiomarkerSettings,
    PanelSettings,
    SpectrumSettings,
    TableSettings,
    ValidationSettings,
)
from msevo_core.biomarkers.analysis import discover
from msevo_core.biomarkers.cohort import Cohort
from msevo_core.export import DiscoveryReport
from msevo_core.project import SamplesItem, is_project, load_project
from msevo_core.readers import read_samples
from msevo_core.readers.samples import title_of

_PARTS = {
    "panel": PanelSettings,
    "validation": ValidationSettings,
    "spectra": SpectrumSettings,
    "table": TableSettings,
}


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="SHEET_OR_TABLE",
        help="or a folder with a subfolder for each group, or a project",
    )
    add("--mz-range", nargs=2, type=float, metavar=("LO", "HI"), help="use only this range")
    add(
        "--save-model",
        type=Path,
        metavar="FILE",
        help="the panel with its preprocessing, for 'msevo predict'",
    )
    for kind in _PARTS.values():
        common.declare_settings(parser, kind)
    common.declare_analysis(parser)


def run(options: argparse.Namespace) -> int:
    common.check_out(options, [options.file])
    common.check_output(options.save_model, [options.file])
    settings = BiomarkerSettings.load(options.settings) if options.settings else None
    with common.adding_to(options.project) as target:
        item = _item(options)
        settings = _with_flags(settings or item.settings, options)
        with common.workers_for(options) as workers, output.progress_bar("Searching") as report:
            found = discover(
                Cohort(item.samples, settings.spectra), settings, options.seed, workers, None, report
            )
        target.save(
            target.project.with_items(
                dataclasses.replace(item, settings=settings).having(found, item.samples)
            )
        )
    if options.save_model is not None:
        found.panel.save(options.save_model)
    made = DiscoveryReport(found, item.samples)
    return common.finish(options, made, list(map(Skipped, found.skipped, made.omissions)))


def _item(options: argparse.Namespace) -> SamplesItem:
    if is_project(options.file):
        if len(items := list(load_project(options.file).sample_sets.values())) != 1:
            raise MsevoError(
                f"{options.file.name} holds {len(items)} sample sets, and this command takes one."
            )
        return items[0]
    with output.progress_bar("Reading") as report:
        samples = read_samples(options.file, common.read_options(options), progress=report)
    return SamplesItem(title_of(options.file), samples)


def _with_flags(settings: BiomarkerSettings, options: argparse.Namespace) -> BiomarkerSettings:
    flags = {part: common.given_settings(options, kind) for part, kind in _PARTS.items()}
    flags["spectra"] |= {"mz_range": options.mz_range} if options.mz_range else {}
    return BiomarkerSettings(
        **{part: dataclasses.replace(getattr(settings, part), **own) for part, own in flags.items()}
    )
