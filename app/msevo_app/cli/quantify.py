"""Compare the amounts of every feature across LC-MS runs."""

import argparse
import functools
from pathlib import Path

from msevo_app.cli import common, lcms
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session
from msevo_core import MsevoError
from msevo_core.lcms import LinkSettings, Normalisation, RowFilter
from msevo_core.lcms.project.analysis import QUANTIFY, QuantifyingAndSequencing
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.proteomics.imported import read_identifications
from msevo_core.lcms.report.amounts import TABLES, AmountsReport
from msevo_core.lcms.targets import read_targets
from msevo_core.project import Project
from msevo_core.readers.folders import measurements_in
from msevo_core.sequencing import SequenceSettings, read_proteins
from msevo_core.sequencing.project.analysis import with_sequences


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="RUN", help="runs, folders or a project")
    add("--groups", metavar="A,A,B,B", help="one for each run; default their folders, if those differ")
    add("--reference-group", metavar="A", help="what fold changes are relative to; default the control")
    add(
        "--metadata",
        type=Path,
        metavar="FILE",
        help="a sheet with each run's group, subject, batch, order and type",
    )
    add("--targets", type=Path, metavar="FILE", help="compounds by formula or m/z, to name rows")
    add(
        "--proteins",
        type=Path,
        metavar="FILE.fasta",
        help="search these, or map --identifications onto them, and give their amounts",
    )
    add("--sequence", action="store_true", help="read each feature's MS/MS spectra de novo")
    add(
        "--sequence-settings",
        type=Path,
        metavar="FILE.toml",
        help="for that, as the Sequence workspace saves them",
    )
    add(
        "--identifications", type=Path, metavar="FILE", help="a search engine's peptides, as mzTab or a table"
    )
    common.declare_settings(parser, LinkSettings)
    common.declare_settings(parser, Normalisation, {"by": "normalise"})
    common.declare_settings(parser, RowFilter)
    lcms.declare(parser)


def _prepare(session: Session) -> Plan:
    options = session.options
    sheets = {path.resolve() for path in (options.metadata, options.targets, options.proteins) if path}
    options.files = [path for path in measurements_in(options.files) if path.resolve() not in sheets]
    runs, paths = lcms.read_runs(options.files, session)
    report = functools.partial(QUANTIFY.make_report, table=options.table)
    return Plan(
        _with_peptides(_set_up(runs, paths, session), session),
        {key: path.name for key, path in paths.items()},
        report=report,
        analysis=QuantifyingAndSequencing()
        if options.sequence or options.sequence_settings or (options.proteins and not options.identifications)
        else None,
    )


def _set_up(runs: LcmsSet, paths: dict[str, Path], session: Session) -> LcmsSet:
    options = session.options
    normalising = common.given_settings(options, Normalisation)
    if "standard_mz" in normalising:
        normalising.setdefault("by", "standard")
    runs = LcmsSet(runs.with_settings("linking", **common.given_settings(options, LinkSettings)))
    runs = LcmsSet(runs.with_settings("normalisation", **normalising))
    runs = LcmsSet(runs.with_settings("rows", **common.given_settings(options, RowFilter)))
    if options.proteins:
        runs = LcmsSet(runs.with_setup(proteins=read_proteins(options.proteins)))
    if options.targets:
        runs = LcmsSet(runs.with_setup(targets=read_targets(options.targets)))
    if options.metadata:
        project, notes = runs.with_sheet(options.metadata, list(paths))
        runs, session.remarks = LcmsSet(project), session.remarks + notes
    if not (options.metadata and any(runs.setup.groups.values())):
        runs = LcmsSet(runs.with_folders(paths))
    groups = dict(runs.setup.groups)
    if options.groups is not None:
        given, files = [group.strip() for group in options.groups.split(",")], options.files
        if len(given) == len(files) > len(paths):
            given = [given[files.index(path)] for path in paths.values()]
        if len(given) != len(paths):
            raise MsevoError(f"--groups names {len(given)} groups, but {len(paths)} runs were read.")
        groups |= dict(zip(paths, given, strict=True))
    if (reference := options.reference_group) and reference not in groups.values():
        raise MsevoError(f"No run is of the group {reference}.")
    return LcmsSet(runs.with_setup(groups=groups, reference_group=reference or runs.setup.reference_group))


def _with_peptides(runs: LcmsSet, session: Session) -> Project:
    options, project = session.options, runs.project
    if options.identifications:
        found, notes = read_identifications(
            options.identifications, {key: (runs.title(key), project.runs[key].run) for key in runs.members}
        )
        session.remarks += notes
        project = runs.with_identities(found)
    for key in runs.members if options.sequence_settings else ():
        project = with_sequences(project, key, settings=SequenceSettings.load(options.sequence_settings))
    return project


COMMAND = Command(QUANTIFY, declare, _prepare, reads_tables=False, tables=TABLES, report=AmountsReport)
