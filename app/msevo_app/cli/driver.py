"""Running any analysis from the command line: read, run, report and save."""

import argparse
import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msevo_app.cli import common, flags, output
from msevo_app.cli.output import Skipped
from msevo_core import MsevoError
from msevo_core.batch import Journal, Task, Workers
from msevo_core.faults import attempt, reason_for
from msevo_core.files import scratch_folder
from msevo_core.project import Project, ProjectFile, load_project
from msevo_core.project.run_files import notice_of_folder
from msevo_core.readers import Content
from msevo_core.readers.formats import name_of, read_input
from msevo_core.readers.inputs import Input
from msevo_core.reports.report import Report
from msevo_core.workflow.analysis import Analysis


@dataclass
class Session:
    """One command's options, the project that it adds to, and what it has had to leave out."""

    options: argparse.Namespace
    file: ProjectFile | None = None
    project: Project = field(default_factory=Project)
    skipped: list[Skipped] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def read(self, path: Path) -> Content:
        """A large run goes straight to the project's disk, so that it is written only once."""
        spill = scratch_folder(self.file.path) if self.file else None
        content = read_input(Input(path), flags.read_options(self.options), spill)
        self.skipped += [Skipped(content.source.name, note) for note in content.notes]
        if (kind := getattr(self.options, "scans", None)) and content.run is not None:
            usual = content.run.unused_scans()
            remarks = tuple(remark for remark in content.remarks if not (usual and remark.endswith(usual)))
            content = dataclasses.replace(content, run=content.run.using(kind), remarks=remarks)
        self.remarks += content.remarks
        return content

    def load(self, path: Path) -> Project:
        if getattr(self.options, "scans", None):
            raise MsevoError(
                f"The runs in {path.name} have their kinds of scans already; --scans is for files."
            )
        project = self.project if self.file and path.resolve() == self.file.path else load_project(path)
        self.skipped += [Skipped(path.name, sentence) for sentence in project.missing]
        return project

    def each(self, paths: Sequence[Path], use: Callable[[Path], object]) -> None:
        """A file that fails is skipped."""
        for path in output.tracked(paths, len(paths), "Reading"):
            if isinstance(error := attempt(use, path), MsevoError):
                self.skipped.append(Skipped(name_of(path), reason_for(name_of(path), error)))

    def save(self, project: Project) -> None:
        if self.file is not None and self.file.save(project):
            self.remarks.append(notice_of_folder(self.file.path, "'msevo pack'"))


@dataclass(frozen=True)
class Plan:
    """What a command's inputs and flags come to."""

    project: Project
    """With the inputs. The results are saved in it."""
    items: Mapping[str, str]
    """By id, the name of each item's file."""
    working: Project | None = None
    """The project as the flags set it up, if that is not to be saved."""
    report: Callable[[Project, Sequence[str]], Report] | None = None
    """In place of the analysis's own; given the items that have results."""
    analysis: Analysis[Any] | None = None
    """In place of the command's own, where a flag asks for more."""


@contextlib.contextmanager
def session_for(options: argparse.Namespace) -> Iterator[Session]:
    """The project is ours from before the work until it is saved."""
    if (path := getattr(options, "project", None)) is None:
        yield Session(options)
        return
    common.check_output(path, [])
    with ProjectFile(path) as file:
        yield Session(options, file, file.load() if path.exists() else Project())


@contextlib.contextmanager
def task_for(options: argparse.Namespace, activity: str, journal: Journal | None = None) -> Iterator[Task]:
    with Workers(options.workers, options.scheduler) as workers, output.progress_bar(activity) as progress:
        yield Task(workers, progress=progress, journal=journal)


def drive(analysis: Analysis[Any], options: argparse.Namespace, prepare: Callable[[Session], Plan]) -> int:
    """The journal is kept until the results are safe, so that a command that is killed goes on."""
    with contextlib.closing(Journal()) as journal:
        with session_for(options) as session:
            plan, skipped = prepare(session), session.skipped
            if not plan.items:
                raise output.nothing_done(skipped or [Skipped("", "There is nothing to analyse.")])
            analysis, working = plan.analysis or analysis, plan.working or plan.project
            with task_for(options, analysis.activity, journal) as task:
                outcome = analysis.run(working, list(plan.items), options.seed, task)
            failures = [
                Skipped(name, outcome.failures[key])
                for key, name in plan.items.items()
                if key in outcome.failures
            ]
            if not (done := [key for key in plan.items if key not in outcome.failures]):
                raise output.nothing_done(skipped + failures)
            skipped += [*failures, *(Skipped("", warning) for warning in outcome.warnings)]
            updated = outcome.update(working)
            report = (plan.report or analysis.make_report)(updated, done)
            session.save(outcome.update(plan.project) if plan.working and session.file else updated)
        if not options.json:
            output.print_remarks(session.remarks)
        code = common.finish(options, report, skipped, remarks=session.remarks, **outcome.facts)
        journal.discard()
    return code
