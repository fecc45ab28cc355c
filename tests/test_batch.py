import multiprocessing
import os
import time

from msevo_core import MsevoError
from msevo_core.batch import Workers
from msevo_core.data import Trace
from msevo_core.deconvolution import FitSettings, deconvolve
from msevo_core.deconvolution.many import deconvolve_many
from tests.traces import gaussians


def test_workers_give_the_answers_that_one_core_gives():
    traces = [gaussians(seed=0), Trace([1.0], [1.0], "tiny"), gaussians(seed=2)]
    with Workers(2, eager=True) as workers:
        outcomes = dict(deconvolve_many([(trace, FitSettings()) for trace in traces], 3, workers))
        assert multiprocessing.active_children()
    assert [outcomes[k].peaks for k in (0, 2)] == [deconvolve(traces[k], seed=3).peaks for k in (0, 2)]
    assert isinstance(outcomes[1], MsevoError)
    assert not multiprocessing.active_children()


def test_cancelling_ends_running_workers():
    answers = iter([False, False])
    with Workers(2, eager=True) as workers:
        assert list(workers.map(time.sleep, [600, 600], lambda: next(answers, True))) == []
        assert not multiprocessing.active_children()


def test_tasks_outlive_their_workers():
    in_a_worker_die = f"{{}} if __import__('os').getpid() == {os.getpid()} else __import__('os')._exit(1)"
    with Workers(2, eager=True) as workers:
        assert dict(workers.map(eval, [in_a_worker_die.format(k) for k in (5, 6)])) == {0: 5, 1: 6}
