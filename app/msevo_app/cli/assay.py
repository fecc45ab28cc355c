"""From standards and samples to a table of named concentrations."""

import argparse
import dataclasses
from collections.abc import Sequence
from pathlib import Path

from msevo_app.cli import common, flags, output
from msevo_app.cli.command import Command
from msevo_app.cli.driver import Plan, Session
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.assay import AssayMethod, CurveSettings
from msevo_core.assay.method import UNUSED, Entry, ProfileSettings
from msevo_core.assay.project.analysis import ASSAY, with_method_applied, with_names_read
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.assay.project.audit import audited
from msevo_core.assay.proposal import compounds_from_names
from msevo_core.assay.sheets.compounds import read_compounds
from msevo_core.assay.sheets.sequence import Row, is_sequence, read_sequence
from msevo_core.assay.sheets.suitability import read_suitability
from msevo_core.batch import Task
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.export import AssayReport
from msevo_core.project import Project, RunItem, TraceItem, is_project, items_for
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.formats import name_of


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="SEQUENCE",
        help="a table, a project, or files and folders whose names say what they are",
    )
    add(
        "--compounds",
        type=Path,
        metavar="FILE",
        help="a table of names and times; default from the standards",
    )
    add("--method", type=Path, metavar="FILE.toml", help="a saved method; flags override it")
    add("--save-method", type=Path, metavar="FILE.toml", help="with its peak shapes and curves")
    common.declare_settings(parser, CurveSettings, {"model": "curve"})
    common.declare_settings(parser, AssayMethod)
    common.declare_settings(parser, ProfileSettings)
    add("--suitability", type=Path, metavar="FILE", help="a table of compound, test and limit")
    flags.declare_scans(parser)


def _prepare(session: Session) -> Plan:
    options, first = session.options, session.options.files[0]
    if any(map(is_project, options.files)):
        if len(options.files) > 1 or (options.project and options.project.resolve() != first.resolve()):
            raise MsevoError("A project must be the only input, and its results can be added only to itself.")
        assay_set = session.load(first).view(AssaySet)
        project = AssaySet(assay_set.with_setup(method=_method(session, assay_set.method))).project
        project = with_names_read(project) if options.method or options.settings else project
        project = audited(assay_set.project, project, "Command line")
    elif (
        len(options.files) == 1
        and first.is_file()
        and (is_sequence(first) or not (options.method or options.settings or options.main))
    ):
        rows, method, notes = read_sequence(first, _method(session, AssayMethod()), options.decimal)
        session.remarks += notes
        project = _with_files(
            session,
            [(_path_of(row.file, first), row) for row in rows if row.entry.type != UNUSED],
            method,
        )
    else:
        paths = [
            path
            for path in measurements_in(options.files)
            if path not in (options.compounds, options.method, options.suitability)
        ]
        project = _with_files(
            session, [(path, Row(name_of(path), Entry())) for path in paths], _method(session, AssayMethod())
        )
        project = with_method_applied(_with_compounds(project, options.seed))
    assay_set = project.view(AssaySet)
    for key in assay_set.used if assay_set.setup.series else ():
        FIT.require_current(project, [fit.id for fit in assay_set.corrections(key)])

    def report(done: Project, items: Sequence[str]) -> AssayReport:
        assay = done.view(AssaySet).assay
        assert assay is not None
        if options.save_method:
            assay.as_method().save(options.save_method)
        return ASSAY.make_report(done, items)

    return Plan(
        project,
        {key: injection.name for key, injection in zip(assay_set.used, assay_set.injections, strict=True)},
        report=report,
    )


def _method(session: Session, stored: AssayMethod) -> AssayMethod:
    options = session.options
    method = common.settings_from(options, AssayMethod.load(options.method) if options.method else stored)
    compounds, notes = (
        read_compounds(options.compounds, options.decimal) if options.compounds else (method.compounds, [])
    )
    session.remarks += notes
    flags = common.given_settings(options, CurveSettings)
    compounds = tuple(
        dataclasses.replace(compound, curve=compound.curve and dataclasses.replace(compound.curve, **flags))
        for compound in compounds
    )
    tests = method.suitability
    profile = dataclasses.replace(method.profile, **common.given_settings(options, ProfileSettings))
    method = dataclasses.replace(
        method,
        compounds=compounds,
        curve=dataclasses.replace(method.curve, **flags),
        profile=dataclasses.replace(profile, main=""),
        suitability=(),
    ).with_main(profile.main)
    if options.compounds and len(method.compounds) > len(compounds):
        raise MsevoError(f"{options.compounds.name} has no compound called '{profile.main}'.")
    if options.suitability:
        return read_suitability(options.suitability, method, options.decimal)
    return dataclasses.replace(method, suitability=tests)


def _path_of(file: str, sequence: Path) -> Path:
    """A data system's sequence often leaves out the suffix."""
    path = sequence.parent / file.replace("\\", "/")
    alike = (
        []
        if path.exists() or not path.parent.is_dir()
        else [
            neighbour
            for neighbour in path.parent.iterdir()
            if path.name.lower() in (neighbour.stem.lower(), neighbour.name.lower())
        ]
    )
    return alike[0] if len(alike) == 1 else path


def _with_files(session: Session, rows: Sequence[tuple[Path, Row]], method: AssayMethod) -> Project:
    read: dict[Path, list[TraceItem | RunItem]] = {}
    if len({path.resolve() for path, _ in rows}) < len(rows):
        twice = next(
            path
            for number, (path, _) in enumerate(rows)
            if any(path.resolve() == other.resolve() for other, _ in rows[:number])
        )
        raise MsevoError(f"{twice.name} is in the sequence twice.")
    session.each([path for path, _ in rows], lambda path: read.update({path: items_for(session.read(path))}))
    if not read:
        raise output.nothing_done(session.skipped or [Skipped("", "There is no injection to measure.")])
    project, placed = session.project.including([item for contents in read.values() for item in contents])
    assay_set, items = AssaySet(project), iter(placed)
    entries, names = dict[str, Entry](), dict[str, str]()
    for path, row in rows:
        keys = list(
            dict.fromkeys(key for _ in read.get(path, ()) if (key := assay_set.key_of(next(items).id)))
        )
        if path in read and (not keys or (len(keys) > 1 and row.stated)):
            why = "holds several chromatograms that no other file has" if keys else "holds no chromatogram"
            session.skipped.append(Skipped(row.file, f"{row.file} {why}."))
            continue
        entries |= {key: row.over(assay_set.members[key].label.entry) for key in keys}
        names |= {key: row.file for key in keys if len(keys) == 1}
    others = {key: Entry(type=UNUSED) for key in assay_set.members if key not in entries}
    return assay_set.with_setup(method=method, entries=entries | others, names=names)


def _with_compounds(project: Project, seed: int) -> Project:
    assay_set = project.view(AssaySet)
    if assay_set.method.compounds:
        return project
    return assay_set.with_compounds(
        compounds_from_names(assay_set.injections, assay_set.labels, seed, Task())
    )


COMMAND = Command(ASSAY, declare, _prepare, saves={"save_method": (".toml",)})
