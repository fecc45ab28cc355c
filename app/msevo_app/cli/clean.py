"""List the run files beside a project that nothing needs any more, and delete them if asked."""

import argparse
from pathlib import Path

from msevo_app.cli import flags, output
from msevo_core.formatting import counted
from msevo_core.project import ProjectFile, cleanup


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="PROJECT")
    parser.add_argument("--delete", action="store_true", help="without this, they are only listed")
    flags.declare_json(parser)


def run(options: argparse.Namespace) -> int:
    with ProjectFile(options.file) as file:
        file.load()
        unused = cleanup.unused_files(file)
        if options.delete:
            cleanup.delete(file, unused)
    if options.json:
        files = [
            {"file": str(run_file.path), "bytes": run_file.size, "content": run_file.content}
            for run_file in unused
        ]
        print(output.as_json({"unused": files, "deleted": options.delete}))
    elif unused:
        count = f"{counted(len(unused), 'unused run file')} in {file.run_folder.name}"
        print(f"Deleted {count}:" if options.delete else f"With --delete, this deletes {count}:")
        print("\n".join(f"  {run_file}" for run_file in unused))
    else:
        print(f"{file.path.name} has no unused run files. {cleanup.WHAT_STAYS}")
    return output.DONE
