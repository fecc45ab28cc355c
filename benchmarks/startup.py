"""The built program's size and start times, under X with xdotool: python -m benchmarks.startup [PROGRAM]"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import print_machine, report

_FOLDERS = ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME")


def start(program: Path, home: Path) -> tuple[float, float]:
    """The seconds until its window shows, and until every kernel is compiled."""
    began = time.perf_counter()
    with subprocess.Popen([program], env=os.environ | dict.fromkeys(_FOLDERS, str(home))) as process:
        search = ["xdotool", "search", "--onlyvisible", "--all", "--pid", str(process.pid), "--name", "msevo"]
        while subprocess.run(search, capture_output=True, check=False).returncode and process.poll() is None:
            time.sleep(0.05)
        shown = time.perf_counter() - began
        while not any(home.glob("msevo/kernels/compiled-*")) and process.poll() is None:
            time.sleep(0.2)
        if process.poll() is not None:
            sys.exit("The program ended by itself.")
        process.kill()
    return shown, time.perf_counter() - began


def evict(files: list[Path]) -> None:
    """From the system's cache of the disk, as after a restart."""
    os.sync()
    for path in files:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def main() -> None:
    print_machine()
    program = Path(sys.argv[1] if sys.argv[1:] else "dist/msevo/msevo").resolve()
    files = [each for each in program.parent.rglob("*") if each.is_file() and not each.is_symlink()]
    report("size", f"{sum(each.stat().st_size for each in files) / 1e6:.0f} MB in {len(files)} files")
    with tempfile.TemporaryDirectory() as home:
        evict(files)
        report("first start", "window {:.1f} s; all compiled {:.0f} s".format(*start(program, Path(home))))
        evict(files)
        report("cold start, from the disk", f"{start(program, Path(home))[0]:.1f} s")
        report("warm start", f"{statistics.median(start(program, Path(home))[0] for _ in range(5)):.1f} s")


if __name__ == "__main__":
    main()
