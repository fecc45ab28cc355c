"""Save a copy of a project as one file, with all its runs inside, to send or to archive."""

import argparse
from pathlib import Path

from msevo_app.cli import common, flags, output
from msevo_core import MsevoError
from msevo_core.batch import Task
from msevo_core.data.copies import PROJECT_SUFFIX
from msevo_core.project import ProjectFile, load_project


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="PROJECT")
    parser.add_argument("copy", type=Path, metavar="COPY.msevo")
    flags.declare_json(parser)


def run(options: argparse.Namespace) -> int:
    common.check_output(options.copy, [options.file], (PROJECT_SUFFIX,))
    if options.copy.exists():
        raise MsevoError(f"{options.copy.name} exists already; give the copy another name.")
    project = load_project(options.file)
    with ProjectFile(options.copy) as file, output.progress_bar("Saving") as progress:
        file.save(project, one_file=True, task=Task(progress=progress))
    size = options.copy.stat().st_size
    words = f"Saved {options.copy.name}, {size / 1e6:,.1f} MB."
    print(output.as_json({"file": str(options.copy), "bytes": size}) if options.json else words)
    return output.DONE
