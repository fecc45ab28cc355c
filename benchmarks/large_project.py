"""A simulated study of 100 runs and 5 GB, beside one of 100 tiny runs. Needs Linux and 11 GB of disk."""

import dataclasses
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, report, timed
from msevo_core.data import Run, Source, Spectrum
from msevo_core.project import Project, ProjectFile, RunItem, load_project, save_project
from msevo_core.project.recovery import Recovery
from msevo_core.simulation.lcms import Instrument, lcms_run, peptides

RUNS, MINUTES, PEPTIDES, STRAYS_A_SCAN = 100, 30.0, 500, 1950
QUANTIFY = """
import sys
from msevo_app.cli import main
main(["quantify", sys.argv[1], "--project", sys.argv[1], "--workers", "1", "--json"])
# Not getrusage, whose peak a child takes over from its parent.
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(int(peak.split()[1]) // 1024, file=sys.stderr)
"""


def study_runs(folder: Path) -> Iterator[Run]:
    """Noisy, shifted copies of one run, whose peptides lie among enough stray centroids to make 50 MB."""
    instrument = Instrument(1.0, stray_points=STRAYS_A_SCAN)
    run = lcms_run(peptides(1, PEPTIDES, MINUTES), MINUTES, 1, instrument)
    spectra, rng = list(map(run.spectrum, range(len(run)))), np.random.default_rng(1)
    for shift in rng.uniform(0.0, 0.2, RUNS):
        copies = (
            dataclasses.replace(
                spectrum,
                time=(spectrum.time or 0.0) + shift,
                intensity=spectrum.intensity * rng.uniform(0.9, 1.1, spectrum.mz.size),
            )
            for spectrum in spectra
        )
        yield Run.of(copies, folder)


def tiny_runs() -> Iterator[Run]:
    for seed in range(RUNS):
        yield Run.of(Spectrum(np.arange(5.0), np.full(5, 1.0 + seed), time=0.1 * k) for k in range(10))


def project_of(runs: Iterator[Run]) -> Project:
    named = (dataclasses.replace(run, source=Source(f"run {k}")) for k, run in enumerate(runs))
    return Project().with_items(*(RunItem(run.source.name, run) for run in named))


def bytes_written() -> int:
    lines = Path("/proc/self/io").read_text(encoding="ascii").splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("wchar"))


def cost_of(action: Callable[[], object], repeats: int = 5) -> str:
    before = bytes_written()
    seconds = statistics.median(timed(action)[1] for _ in range(repeats))
    return f"{seconds:.2f} s, {(bytes_written() - before) / repeats / 1e6:.1f} MB written"


def costs(path: Path) -> dict[str, str]:
    found = {"opening": cost_of(lambda: load_project(path))}
    with ProjectFile(path) as file:
        project, recovery = file.load(), Recovery(path.with_suffix(".recovery"))
        edited = project.with_items(dataclasses.replace(next(iter(project.runs.values())), title="renamed"))
        found["the first save after an edit"] = cost_of(lambda: file.save(edited), 1)
        found["a later save"] = cost_of(lambda: file.save(edited))
        recovery.folder.mkdir(exist_ok=True)
        found["the copy for recovery"] = cost_of(lambda: recovery.keep(edited, None))
    return found


def quantified(path: Path) -> str:
    command = [sys.executable, "-c", QUANTIFY, str(path)]
    done, seconds = timed(subprocess.run, command, capture_output=True, text=True, check=True)
    return f"{seconds:.0f} s, {done.stderr.split()[-1]} MB at most"


def main(folder: Path) -> None:
    print_machine()
    large, small, few = (folder / f"{name}.msevo" for name in ("large", "small", "few"))
    project = project_of(study_runs(folder))
    size = 16 * sum(item.run.points.size for item in project.runs.values())
    report(f"the first save of {size / 1e9:.1f} GB", cost_of(lambda: save_project(project, large), 1))
    save_project(project_of(tiny_runs()), small)
    tiny = costs(small)
    for what, cost in costs(large).items():
        report(what, cost, f"tiny runs: {tiny[what]}")
    one_file = folder / "one.msevo"
    report("saving as one file", cost_of(lambda: save_project(project, one_file, one_file=True), 1))
    report("opening that", cost_of(lambda: load_project(one_file)))
    one_file.unlink()
    save_project(project.without(list(project.runs)[3:]), few)
    report(f"quantifying {RUNS} runs on one core", quantified(large), f"3 runs: {quantified(few)}")
    for what, cost in costs(large).items():
        report(f"with those results, {what}", cost)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
