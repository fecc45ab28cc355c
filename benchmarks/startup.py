"""The built program's size and start times, under X with xdotool: python -m benchmarks.startup [PROGRAM]"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.common import print_machine, report, timed

_FOLDERS = ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME")


def as_user(home: Path) -> dict[str, Any]:
    home.mkdir(exist_ok=True)
    return {"env": os.environ | dict.fromkeys(_FOLDERS, str(home)), "cwd": home}


def start(program: Path, home: Path) -> float:
    """The seconds until its window shows."""
    began = time.perf_counter()
    with subprocess.Popen([program], **as_user(home)) as process:
        search = ["xdotool", "search", "--onlyvisible", "--all", "--pid", str(process.pid), "--name", "msevo"]
        while subprocess.run(search, capture_output=True, check=False).returncode:
            if process.poll() is not None:
                sys.exit("The program ended by itself.")
            time.sleep(0.05)
        process.kill()
    return time.perf_counter() - began


def command(program: Path, home: Path, *arguments: object) -> float:
    line = [program, *map(str, arguments)]
    return timed(subprocess.run, line, capture_output=True, check=True, **as_user(home))[1]


def evict(files: list[Path]) -> None:
    """From the system's cache of the disk, as after a restart."""
    os.sync()
    for path in files:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def main() -> None:
    print_machine()
    program = Path(sys.argv[1] if sys.argv[1:] else "dist/msevo/msevo").resolve()
    files = [file for file in program.parent.rglob("*") if file.is_file() and not file.is_symlink()]
    report("size", f"{sum(file.stat().st_size for file in files) / 1e6:.0f} MB in {len(files)} files")
    with tempfile.TemporaryDirectory() as home:
        evict(files)
        report("first start", f"{start(program, Path(home)):.1f} s")
        evict(files)
        report("cold start, from the disk", f"{start(program, Path(home)):.1f} s")
        report("warm start", f"{statistics.median(start(program, Path(home)) for _ in range(5)):.1f} s")
        command(program, Path(home), "example", demo := Path(home) / "demo")
        first, second = (command(program, Path(home) / "new", "fit", demo / "mixture.csv") for _ in range(2))
        report("msevo fit: a new user's first, and the second", f"{first:.2f} s; {second:.2f} s")
        times = [command(program, Path(home), "info", demo / "mixture.csv") for _ in range(5)]
        report("msevo info", f"{statistics.median(times):.2f} s")


if __name__ == "__main__":
    main()
