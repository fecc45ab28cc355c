"""Time and memory of feature finding, and of the image: python -m benchmarks.lcms_speed"""

import concurrent.futures
import multiprocessing
import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, print_machine, report, timed
from benchmarks.lcms_peer import experiment_of, peer_features
from msevo_core.blas import one_blas_thread
from msevo_core.lcms import find_features
from msevo_core.lcms.analysis import warm_up
from msevo_core.lcms.centroid_map import CentroidMap
from msevo_core.lcms.kernels.points import indexed
from msevo_core.project import Project, RunItem, load_project, save_project
from msevo_core.readers import read
from msevo_core.simulation.lcms import Instrument, lcms_run, peptides


def beside_the_peer(name: str) -> None:
    """Both start from spectra in memory."""
    run = read(DATA / "lcms" / name).run
    assert run is not None
    turns = [(timed(find_features, run), timed(peer_features, experiment_of(run))) for _ in range(5)]
    ours, peer = zip(*turns, strict=True)
    our_median, other = (statistics.median(result[1] for result in results) for results in (ours, peer))
    report(
        name,
        f"{our_median:.2f} s, {len(ours[0][0])} features, {our_median / other:.2f} of the peer's time",
        f"pyopenms {other:.2f} s, {len(peer[0][0])} features",
    )


def _in_fresh_process(path: Path) -> tuple[float, int, float]:
    warm_up()
    found, seconds = timed(find_features, load_project(path).runs["run"].run)
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text("utf-8").splitlines())
    return seconds, len(found), float(status["VmHWM"].split()[0]) / 1e3


def scaling(minutes: float) -> None:
    run = lcms_run(peptides(1, round(50 * minutes), minutes), minutes, 1, Instrument(stray_points=2000))
    with tempfile.TemporaryDirectory() as folder:
        save_project(Project().with_items(RunItem("run", run, id="run")), path := Path(folder) / "run.msevo")
        with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, count, megabytes = pool.submit(_in_fresh_process, path).result()
    report(
        f"{len(run)} scans, {run.points.size / 1e6:.1f} million points",
        f"{seconds:.2f} s, {count} features, at most {megabytes:.0f} MB",
    )


def image(scans: int = 4000, points: int = 5000) -> None:
    rng = np.random.default_rng(1)
    mz = np.sort(rng.uniform(300.0, 1500.0, (scans, points)), axis=1).ravel()
    levels = rng.random(mz.size, dtype=np.float32)
    centroids = CentroidMap(np.linspace(0.0, 60.0, scans), indexed(points * np.arange(scans + 1), mz, levels))
    for what, times, masses in (
        ("whole", (0.0, 60.0), (300.0, 1500.0)),
        ("a tenth each way", (0.0, 6.0), (300.0, 420.0)),
    ):
        seconds = statistics.median(timed(centroids.image, times, masses, 900, 600)[1] for _ in range(7))
        report(f"image of {mz.size / 1e6:.0f} million points, {what}", f"{1e3 * seconds:.1f} ms")


if __name__ == "__main__":
    with one_blas_thread():  # it holds the peer's OpenMP to one core too
        print_machine()
        warm_up()
        for file_name in ("orbitrap_xl.mzML.gz", "q_exactive.mzML.gz"):
            beside_the_peer(file_name)
        for length in (7.0, 70.0):
            scaling(length)
        image()
