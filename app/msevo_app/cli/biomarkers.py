"""Find the few peaks that tell groups of samples apart, and validate them."""

import argparse
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from msevo_app.cli import common, flags, output
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.biomarkers import (
    BiomarkerSettings,
    PanelSettings,
    SpectrumSettings,
    TableSettings,
    ValidationSettings,
)
from msevo_core.biomarkers.project.amounts import require_current_amounts
from msevo_core.biomarkers.project.analysis import BIOMARKERS
from msevo_core.biomarkers.project.stored import SAMPLE_SETS
from msevo_core.data import SampleSet
from msevo_core.digests import digest_of
from msevo_core.export import DiscoveryReport
from msevo_core.formatting import counted, listed
from msevo_core.project import Project, SamplesItem, is_project
from msevo_core.readers import TableLayout, read_samples
from msevo_core.readers.studies.roles import PEAK, UNUSED
from msevo_core.readers.studies.sample_tables import COLUMNS, ROWS
from msevo_core.readers.studies.samples import title_of
from msevo_core.readers.tables.grid import cells_of
from msevo_core.settings import AUTO, described

_PARTS = {
    "panel": PanelSettings,
    "validation": ValidationSettings,
    "spectra": SpectrumSettings,
    "table": TableSettings,
}
_TABLES = {"panel": "Panel", "peaks": "All peaks", "matrix": "Peak matrix"}
_NORMALISING = ("normalise", "normalisation")


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="SHEET_OR_TABLE",
        help="or a folder with a subfolder for each group, or a project",
    )
    add("--set", metavar="NAME", help="of a project that has several sample sets, the one to search")
    add("--mz-range", nargs=2, type=float, metavar=("LO", "HI"), help="use only this range")
    add(
        "--save-model",
        type=Path,
        metavar="FILE",
        help="the panel with its preprocessing, for 'msevo predict'",
    )
    add("--groups", metavar="A,B", help="compare only these; default all but blanks and QCs")
    add("--case-group", metavar="NAME", help="the group that sensitivity and fold changes are about")
    add(
        "--normalise",
        choices=(AUTO, "none", "total", "median", "pqn"),
        help="default: spectra by their total ion current, and a table of 30 peaks or more by pqn",
    )
    for kind in _PARTS.values():
        names = [name for name, _, _ in described(kind) if name not in (*_NORMALISING, "replicates")]
        common.declare_settings(parser, kind, names=names)
    add(
        "--searches",
        "--replicates",
        dest="replicates",
        type=int,
        metavar="N",
        help="repeat the genetic search",
    )
    add = parser.add_argument_group("the layout of a table").add_argument
    add("--metadata", type=Path, metavar="FILE", help="a row of labels for each sample")
    add("--group-column", default="", metavar="NAME", help="the heading of the labels")
    add("--sheet", default="", metavar="NAME", help="of a workbook; default the largest")
    add("--samples-in", choices=(AUTO, ROWS, COLUMNS), default=AUTO, help="default %(default)s")
    for flag, what in (("leave-out", "is no peak"), ("keep", "is a peak, whatever it looks like")):
        add(f"--{flag}", action="append", default=[], metavar="NAME", help=f"a column that {what}")


def _prepare(session: Session) -> Plan:
    options = session.options
    saved, given = BiomarkerSettings.load(options.settings) if options.settings else None, _item(session)
    project, (item,) = session.project.including([given])

    def report(done: Project, items: Sequence[str]) -> DiscoveryReport:
        found = SAMPLE_SETS.of(done)[item.id].result
        assert found is not None
        made = DiscoveryReport(found, item.samples, _TABLES[options.table])
        if options.save_model is not None:
            found.panel.save(options.save_model)
        session.skipped += map(Skipped, found.skipped, made.omissions)
        return made

    project = BIOMARKERS.with_settings(
        project, item.id, _with_flags(saved or given.settings, options, item.samples)
    )
    return Plan(project, {item.id: options.file.name}, report=report)


def _item(session: Session) -> SamplesItem:
    options = session.options
    layout = TableLayout(
        metadata=options.metadata,
        group_column=options.group_column,
        sheet=options.sheet,
        samples_in=options.samples_in,
        roles=dict.fromkeys(options.keep, PEAK) | dict.fromkeys(options.leave_out, UNUSED),
    )
    if not is_project(options.file):
        with output.progress_bar("Reading") as report:
            samples = read_samples(options.file, flags.read_options(options), progress=report, layout=layout)
        for name in layout.roles.keys() - {*samples.columns, *samples.left_out}:
            raise MsevoError(f"{options.file.name} has no column '{name}'.")
        if samples.values is not None and not any(sample.group for sample in samples.samples):
            raise MsevoError(
                f"{options.file.name} has no column that looks like groups; name one with --group-column, or "
                "give a sheet of labels with --metadata."
            )
        return SamplesItem(title_of(options.file), samples)
    if layout != TableLayout():
        raise MsevoError(
            f"{options.file.name} is a project, whose tables are read already; give the table itself."
        )
    sets = list(SAMPLE_SETS.of(project := session.load(options.file)).values())
    named = [sample_set for sample_set in sets if options.set in (None, sample_set.title, sample_set.id)]
    # Sets that hold the very same samples are one, and the last has the latest settings.
    if len({digest_of(sample_set.samples) for sample_set in named}) != 1:
        choices = listed(f"'{sample_set.title}' ({sample_set.id})" for sample_set in sets)
        advice = f"; choose one with --set: {choices}" if sets else ""
        raise MsevoError(f"{options.file.name} holds {counted(len(sets), 'sample set')}{advice}.")
    require_current_amounts(project, named[-1])
    return named[-1] if project is session.project else dataclasses.replace(named[-1], lcms_groups=None)


def _with_flags(
    settings: BiomarkerSettings, options: argparse.Namespace, samples: SampleSet
) -> BiomarkerSettings:
    flags = {part: common.given_settings(options, kind) for part, kind in _PARTS.items()}
    flags["spectra"] |= {"mz_range": options.mz_range} if options.mz_range else {}
    if method := flags["spectra"].pop("normalise", None):
        of_spectra = samples.values is None and method in ("none", "total")
        flags["spectra"] |= {"normalise": method} if of_spectra else {}
        flags["table"]["normalisation"] = "none" if of_spectra else method
    changes: dict[str, Any] = {
        part: dataclasses.replace(getattr(settings, part), **flag) for part, flag in flags.items()
    }
    if options.groups is not None:
        # Quotes keep a comma within a name.
        changes["groups"] = tuple(filter(None, cells_of(options.groups, ",")))
    if options.case_group is not None:
        changes["case_group"] = options.case_group
    return dataclasses.replace(settings, **changes)


COMMAND = Command(BIOMARKERS, declare, _prepare, tables=tuple(_TABLES), saves={"save_model": ()})
