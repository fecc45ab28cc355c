"""Importing a simulated mzML run, beside pyteomics reading it. Needs Linux and 4 GB of disk."""

import base64
import dataclasses
import os
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import numpy as np

from benchmarks.common import print_machine, report, timed
from msevo_core.arrays import Floats
from msevo_core.project import TraceItem, load_project
from msevo_core.project.recovery import Recovery
from msevo_core.simulation.traces import long_run

POINTS_A_SCAN = 5000
PYTEOMICS = """
import sys
from psims.controlled_vocabulary import obo_cache
obo_cache.use_remote = False
from pyteomics import mzml
sum(spectrum["intensity array"].size for spectrum in mzml.MzML(sys.argv[1], use_index=False))
"""


def term(accession: str, name: str, more: str = "") -> str:
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" {more}/>'


def array(values: Floats, accession: str, name: str) -> str:
    text = base64.b64encode(zlib.compress(values.tobytes(), 1)).decode()
    terms = term("1000523", "64-bit float") + term("1000574", "zlib compression") + term(accession, name)
    return f'<binaryDataArray encodedLength="{len(text)}">{terms}<binary>{text}</binary></binaryDataArray>'


def write_run(path: Path, size: float) -> None:
    rng = np.random.default_rng(0)
    bodies = [
        array(np.sort(rng.uniform(300.0, 1500.0, POINTS_A_SCAN)), "1000514", "m/z array")
        + array(rng.lognormal(8.0, 2.0, POINTS_A_SCAN).round(), "1000515", "intensity array")
        for _ in range(50)
    ]
    with path.open("w", encoding="ascii") as file:
        file.write(
            '<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0"><run id="simulated"><spectrumList>\n'
        )
        for index in range(int(size / len(bodies[0]))):
            time = term(
                "1000016",
                "scan start time",
                f'value="{index / 2}" unitAccession="UO:0000010" unitName="second"',
            )
            file.write(
                f'<spectrum index="{index}" id="scan={index + 1}" defaultArrayLength="{POINTS_A_SCAN}">'
            )
            file.write(f"<scanList><scan>{time}</scan></scanList>")
            file.write(f"<binaryDataArrayList>{bodies[index % 50]}</binaryDataArrayList></spectrum>\n")
        file.write("</spectrumList></run></mzML>\n")


def cost_of(*arguments: object) -> str:
    """Of a whole process, its start included. Linux gives the peak memory in kB."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    (_, status, usage), seconds = timed(os.wait4, process.pid, 0)
    return "failed" if status else f"{seconds:.1f} s, {usage.ru_maxrss / 1024:.0f} MB"


def main(folder: Path) -> None:
    print_machine()
    report("starting the program", cost_of("-m", "msevo_app", "--version"))
    for megabytes in (100, 1000):
        source, target = folder / "run.mzML", folder / f"{megabytes}.msevo"
        write_run(source, 1e6 * megabytes)
        ours = cost_of("-m", "msevo_app", "import", source, "--project", target)
        report(
            f"import of {megabytes} MB",
            ours,
            f"pyteomics, only reading: {cost_of('-Wignore', '-c', PYTEOMICS, source)}",
        )
    project, seconds = timed(load_project, target)
    (item,) = project.runs.values()
    report(f"opening it: {len(item.run)} scans, {item.run.points.size:,} points", f"{1e3 * seconds:.0f} ms")
    report("one scan", f"{1e3 * timed(item.run.spectrum, len(item.run) // 2)[1]:.1f} ms")
    report("the chromatogram of a range of m/z", f"{timed(item.run.chromatogram, (500.0, 500.01))[1]:.2f} s")
    project = project.with_items(*(TraceItem(str(seed), long_run(seed, 80)[0]) for seed in range(500)))
    edited, seconds = timed(project.with_items, dataclasses.replace(item, title="renamed"))
    report("with 500 traces more: an edit", f"{1e3 * seconds:.1f} ms")
    report(
        "its copy for recovery, in the background", f"{timed(Recovery(folder).keep, edited, None)[1]:.2f} s"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
