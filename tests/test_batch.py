import multiprocessing
import socket
import subprocess
import time

import numpy as np
import psutil
import pytest

from msevo_core import MsevoError
from msevo_core.batch import Task, Workers
from msevo_core.data import Run, Spectrum, Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.deconvolution.many import deconvolve_many
from tests.processes import dask_cluster, started
from tests.traces import gaussians, write_csv


def test_workers_give_the_answers_that_one_core_gives():
    traces = [gaussians(seed=0), Trace([1.0], [1.0], "tiny"), gaussians(seed=2)]
    with Workers(2, eager=True) as workers:
        outcomes = dict(deconvolve_many([(trace, FitSettings()) for trace in traces], 3, Task(workers)))
        assert multiprocessing.active_children()
    assert [outcomes[k].peaks for k in (0, 2)] == [deconvolve(traces[k], seed=3).peaks for k in (0, 2)]
    assert isinstance(outcomes[1], MsevoError)
    assert not multiprocessing.active_children()


def test_cancelling_ends_running_workers():
    answers = iter([False, False])
    with Workers(2, eager=True) as workers:
        assert list(workers.map(time.sleep, [600, 600], lambda: next(answers, True))) == []
        assert not multiprocessing.active_children()


def test_a_death_costs_only_its_own_chunk(tmp_path):
    note = f"open({str(tmp_path / 'log')!r}, 'a').write('{{}}')"
    once = f"__import__('os').mkdir({str(tmp_path / 'died')!r}) or __import__('os')._exit(1)"
    dying = f"7 if __import__('os').path.exists({str(tmp_path / 'died')!r}) else {once}"
    slow = f"{note.format('s')} and __import__('time').sleep(1)"
    with Workers(2, eager=True) as workers:
        outcomes = dict(workers.map(eval, [slow, dying, "__import__('os')._exit(1)", "8"]))
    assert [outcomes[k] for k in (0, 1, 3)] == [None, 7, 8]
    assert "died" in str(outcomes[2])
    assert (tmp_path / "log").read_text() == "s"


def test_a_script_whose_workers_cannot_start_still_gets_its_answers(tmp_path):
    (tmp_path / "unguarded.py").write_text(
        "from msevo_core.batch import Workers\nassert __name__ == '__main__'\n"
        "print(sorted(Workers(2, eager=True).map(abs, [-1, -2, "
        "-3])))"
    )
    with started(tmp_path / "unguarded.py", stdout=subprocess.PIPE) as script:
        assert script.stdout.read().strip() == b"[(0, 1), (1, 2), (2, 3)]"


def test_a_system_that_starts_no_process_still_gives_the_answers(monkeypatch):
    def refuse(_):
        raise PermissionError

    monkeypatch.setattr(multiprocessing.context.SpawnProcess, "start", refuse)
    with Workers(2, eager=True) as workers:
        assert dict(workers.map(abs, [-1, -2, -3])) == {0: 1, 1: 2, 2: 3}


def test_workers_use_one_thread_each(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    pools = "__import__('scipy.linalg') and __import__('threadpoolctl').threadpool_info()"
    task = f"{{each['num_threads'] for each in {pools}}}"
    with Workers(2, eager=True) as workers:
        assert dict(workers.map(eval, [task] * 2)) == {0: {1}, 1: {1}}


def test_an_absent_scheduler_is_named(msevo, tmp_path):
    write_csv(tmp_path / "a.csv", gaussians())
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert f"No scheduler answers at {address}" in msevo(f"fit a.csv --scheduler {address}", 2)


def test_a_cluster_is_checked_and_needs_no_shared_disk(tmp_path):
    points = np.arange(300_000.0)
    run = Run.of([Spectrum(points, points)], tmp_path)
    assert run.points.place
    with dask_cluster(tmp_path) as cluster:
        with pytest.raises(MsevoError, match="has no workers"):
            Workers(scheduler=cluster.address).capacity()
        cluster.add_workers(1, "import h5py; h5py.File = None")
        with Workers(scheduler=cluster.address) as workers:
            ((_, spectrum),) = workers.map(run.spectrum, [0])
            np.testing.assert_array_equal(spectrum.intensity, points)
            cluster.add_workers(1, "v.__version__ = '0.0'")
            with pytest.raises(MsevoError, match=r"runs msevo 0\.0;"):
                Workers(scheduler=cluster.address).capacity()
            cluster.scheduler.kill()
            with pytest.raises(MsevoError, match="was lost"):
                list(workers.map(time.sleep, [5] * 3))


def test_a_scheduler_that_falls_silent_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr("msevo_core.batch.cluster._SILENT_SECONDS", 2.0)
    monkeypatch.setattr("msevo_core.batch.cluster._CONNECT_SECONDS", 2.0)
    with dask_cluster(tmp_path) as cluster:
        cluster.add_workers(1)
        with Workers(scheduler=cluster.address) as workers:
            assert workers.capacity() == 1
            scheduler = psutil.Process(cluster.scheduler.pid)
            # On Windows, the Python of an environment only starts the real one.
            for process in (scheduler, *scheduler.children()):
                process.suspend()
            with pytest.raises(MsevoError, match="was lost"):
                list(workers.map(abs, [-1]))
