"""A survey is made once, and serves only the signals that it was made from."""

import dataclasses
import gc
import pickle
import weakref

import pytest

from msevo_core.assay import AssayMethod, Compound, Injection, assay, survey
from msevo_core.assay.channels import Channel
from msevo_core.batch import Task
from msevo_core.simulation.sequences import injection


def channel(name, area):
    return dataclasses.replace(injection(name, 1, [2.0], [area]), name=name)


def surveyed(*signals, seed=1):
    (found,) = survey.survey_all([Injection("s", signals)], [survey.View(Channel("UV"))], seed, Task())
    return found[0]


def test_samples_that_share_their_first_trace_keep_their_own_results():
    pressure = channel("pressure", 1.0)
    method = AssayMethod(compounds=(Compound(name="a", time=2.0, trace="UV"),))
    standard = Injection("standard", [pressure, channel("UV", 10.0)], "standard", {"a": 1.0})
    assay([standard], method)
    result = assay([standard, Injection("sample", [pressure, channel("UV", 5.0)])], method)
    assert result.amounts[1]["a"].concentration == pytest.approx(0.5, rel=0.03)


def test_the_same_signals_are_surveyed_once_for_each_seed():
    signals = channel("pressure", 1.0), channel("UV", 10.0)
    assert surveyed(*signals) is surveyed(*signals)
    assert surveyed(*signals) is not surveyed(*signals, seed=2)


def test_a_survey_is_not_sent_to_workers_and_goes_with_its_signal():
    trace = channel("UV", 10.0)
    kept = weakref.ref(surveyed(trace))
    assert pickle.loads(pickle.dumps(trace)).derived == {}
    del trace
    surveyed(channel("UV", 5.0))  # the latest fit may still hold its trace
    gc.collect()
    assert kept() is None
