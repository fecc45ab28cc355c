"""What every analysis gets by being one."""

import contextlib
import dataclasses
import functools
import importlib
import inspect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msevo_core import MsevoError
from msevo_core.alignment.project.run_set import RunSet
from msevo_core.batch import Journal, LazyInputs, Task, Workers
from msevo_core.biomarkers.project.amounts import amounts_item
from msevo_core.data import Run, Spectrum, Trace
from msevo_core.deconvolution.project.stored import fits_of
from msevo_core.digests import digest_of
from msevo_core.example import example_project, write_study
from msevo_core.lcms import comparing, quantification, quantify
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.lcms.viewing import profile_of
from msevo_core.project import Project, RunItem, TraceItem, load_project, save_project
from msevo_core.records import Layout
from msevo_core.sequencing.project.analysis import SEQUENCE
from msevo_core.simulation.fragments import fragment_spectrum, write_mgf
from msevo_core.simulation.maldi import Design, maldi_study
from msevo_core.simulation.mzml import write_mzml
from msevo_core.study import Grid
from msevo_core.workflow.analysis import ANALYSES
from msevo_core.workflow.sections import ItemSection
from python_reference import MODULES
from tests import toy
from tests.analysed import analysed_example, having_run
from tests.lcms.made import peptide, run_with
from tests.traces import write_csv


def level(name, height):
    return Trace(np.arange(10.0), np.full(10, height), name)


def project_of(*heights):
    return Project().with_items(
        *(TraceItem(f"t{k}", level(f"t{k}", each), id=f"t{k}") for k, each in enumerate(heights))
    )


def test_a_toy_runs_stops_goes_out_of_date_saves_reopens_and_reports(summing, tmp_path):
    project, keys = project_of(1.0, 2.0, 3.0), ["t0", "t1", "t2"]
    project = summing.run(project, keys, 1, Task(progress=lambda share: share > 0.5)).update(project)
    assert [summing.is_current(project, key) for key in keys] == [True, True, False]
    project = summing.run(project, keys[2:], 1, Task()).update(project)
    save_project(project, tmp_path / "p.msevo")
    project = load_project(tmp_path / "p.msevo")
    assert summing.report(project, keys).record() == {"totals": {"t0": 10.0, "t1": 20.0, "t2": 30.0}}
    assert list(toy.SUMS.of(project.without(["t1"]))) == ["t0", "t2"]
    with pytest.raises(MsevoError, match="t0 is out of date: the settings have changed; press Sum"):
        summing.report(summing.with_settings(project, "t0", toy.SumSettings(power=2.0)), keys)


def test_a_toy_has_a_command_and_one_fault_costs_one_item(summing, msevo, tmp_path):
    for name, height in (("a", 3.0), ("b", -1.0)):
        write_csv(tmp_path / f"{name}.csv", level(name, height))
    for _ in range(2):
        found = msevo("sum a.csv b.csv --power 2 --project p.msevo --out sums.xlsx --json", 1)
    assert found["totals"] == {"a": 90.0}
    assert (found["skipped"][0]["source"], "ZeroDivisionError" in found["skipped"][0]["reason"]) == (
        "b.csv",
        True,
    )
    info = msevo("info p.msevo --json")
    assert (len(info["items"]), [(each["kind"], each["out_of_date"]) for each in info["results"]]) == (
        2,
        [("sum", False)],
    )


def test_results_that_this_program_does_not_know_are_never_dropped(summing, tmp_path, monkeypatch):
    project = project_of(1.0)
    save_project(summing.run(project, ["t0"], 1, Task()).update(project), tmp_path / "p.msevo")
    with monkeypatch.context() as patch:
        patch.delitem(ANALYSES, "sum")
        with pytest.raises(MsevoError, match="saved by a newer msevo"):
            load_project(tmp_path / "p.msevo")


def test_a_renamed_field_keeps_its_key_and_upgrades_run_in_order_and_once(summing, tmp_path, monkeypatch):
    @dataclasses.dataclass(frozen=True)
    class Renamed:
        amount: float
        settings: toy.SumSettings

    project, path = project_of(1.0), tmp_path / "p.msevo"
    save_project(summing.run(project, ["t0"], 1, Task()).update(project), path)
    with pytest.raises(TypeError, match="amount, total"):
        Layout({Renamed: "total settings"})
    steps = [
        lambda each: each.update(total=each["total"] + 1),
        lambda each: each.update(total=each["total"] * 2),
    ]
    later = ItemSection("sums", Renamed, Layout({Renamed: "total=amount settings"}), steps)
    with monkeypatch.context() as patch:
        patch.setattr(summing, "sections", (later, toy.SETUP), raising=False)
        for _ in range(2):
            save_project(project := load_project(path), path)
            assert later.of(project)["t0"].amount == 22.0
    with pytest.raises(MsevoError, match="saved by a newer msevo"):
        load_project(path)


def test_a_batch_goes_on_from_its_journal_but_only_for_the_same_inputs_and_settings(summing):
    def run(project, **options):
        toy.SUMMED.clear()
        with contextlib.closing(Journal()) as journal:
            done = summing.run(project, list(project.traces), 1, Task(journal=journal, **options)).update(
                project
            )
        return [each.total for _, each in sorted(toy.SUMS.of(done).items())], toy.SUMMED[:], journal

    assert run(project_of(1.0, 2.0, 3.0), progress=lambda share: share > 0.5)[:2] == (
        [10.0, 20.0],
        ["t0", "t1"],
    )
    squared = summing.with_settings(project_of(1.0, 2.0), "t0", toy.SumSettings(power=2.0))
    assert run(squared)[:2] == ([10.0, 40.0], ["t0", "t1"])
    *found, journal = run(project_of(1.0, 5.0, 3.0))
    assert found == [[10.0, 50.0, 30.0], ["t1", "t2"]]
    journal.discard()
    assert run(project_of(1.0))[1] == ["t0"]
    journal.path.write_bytes(b"not a database" * 500)
    assert run(project_of(1.0, 7.0))[0] == [10.0, 70.0]


@pytest.fixture(scope="module")
def example():
    return example_project()


def comparable(record):
    if isinstance(record, dict):
        return {key: comparable(each) for key, each in record.items() if "seconds" not in key}
    return list(map(comparable, record)) if isinstance(record, list) else record


@pytest.mark.parametrize("name", ["fit", "align", "quantify", "sequence", "biomarkers", "study"])
def test_every_batch_that_is_cut_short_goes_on_to_the_same_answer(name, example, monkeypatch):
    analysis, titles = ANALYSES[name], {item.title.split(" (")[0]: key for key, item in example.items.items()}
    project, items = (
        example,
        {
            "fit": [titles[f"standard {each} mM"] for each in (1, 2, 5)],
            "align": list(example.alignment.chosen),
            "quantify": [titles[each] for each in ("control 1", "control 2", "treated 1")],
            "sequence": [titles["peptides"]],
            "biomarkers": [titles["serum study"]],
            "study": [titles["published problem"]],
        }[name],
    )
    settings = analysis.settings_of(project, items[0])
    if name == "study":
        settings = Grid(engines=("de",), de={"seed": (1, 2, 3), "generations": (20,)})
    elif name == "biomarkers":
        settings = dataclasses.replace(
            settings, validation=dataclasses.replace(settings.validation, splits=3, permutations=5)
        )
    elif name == "quantify":
        project = LcmsSet(project).with_setup(chosen=tuple(items))
    project, done = analysis.with_settings(project, items[0], settings), []

    def run(die_after=None):
        def counting(function, value):
            if len(done) == die_after:
                raise KeyboardInterrupt
            done.append(function)
            return function(value)

        done.clear()
        monkeypatch.setattr("msevo_core.batch.workers.run_one", counting)
        with contextlib.closing(Journal()) as journal:
            outcome = analysis.run(project, items, 1, Task(journal=journal))
            journal.discard()
        return comparable(analysis.report(outcome.update(project), items).record()), len(done)

    whole, count = run()
    with pytest.raises(KeyboardInterrupt):
        run(die_after=2)
    assert run() == (whole, count - 2)


def test_a_fault_in_a_worker_or_in_making_an_input_costs_only_that_input():
    inputs = LazyInputs(4, lambda index: ["1", "1 / 0", "2"][index])
    with Workers(2, eager=True) as workers:
        found = dict(Task(workers).map(eval, inputs))
    assert (found[0], found[2]) == (1, 2)
    assert ["ZeroDivisionError" in str(found[1]), "IndexError" in str(found[3])] == [True, True]


def of_polarity(polarity, name, seed):
    run = run_with(peptide(), seed=seed)
    spectra = (dataclasses.replace(run.spectrum(k), polarity=polarity) for k in range(len(run)))
    return dataclasses.replace(Run.of(spectra), source=dataclasses.replace(run.source, name=name))


def test_a_run_of_the_other_polarity_is_left_out_before_any_search(monkeypatch):
    runs = [of_polarity(*each) for each in ((-1, "odd", 0), (1, "a", 1), (1, "b", 2))]
    project = Project().with_items(*(RunItem(run.source.name, run, id=run.source.name) for run in runs))
    outcome = ANALYSES["quantify"].run(project, list(project.runs), 1, Task())
    done = outcome.update(project)
    assert outcome.failures == {"odd": "a has positive ions and odd negative, so they cannot be compared."}
    assert (done.lcms.linked, list(done.features)) == (("a", "b"), ["a", "b"])
    assert (done.view(LcmsSet).members, ANALYSES["quantify"].is_current(done, "a")) == (
        ("odd", "a", "b"),
        True,
    )
    assert outcome.failures["odd"] in done.view(LcmsSet).amounts.warnings
    amounts = quantify(runs, skip_failures=True)
    assert (amounts.names, outcome.failures["odd"] in amounts.warnings) == (("a", "b"), True)
    monkeypatch.setattr(quantification, "find_all", None)
    with pytest.raises(MsevoError, match="and odd negative"):
        quantify(runs)


@pytest.mark.parametrize(("module", "step"), [(quantification, "find_features"), (comparing, "fill")])
def test_a_run_that_fails_at_any_step_leaves_the_table_of_the_others(module, step, monkeypatch):
    runs = [of_polarity(1, name, seed) for seed, name in enumerate("abc")]
    expected, real = quantify(runs[:2]).areas, getattr(module, step)

    def failing(given, **options):
        if getattr(given, "run", given) is runs[2]:
            raise MemoryError
        return real(given, **options)

    monkeypatch.setattr(module, step, failing)
    amounts = quantify(runs, skip_failures=True)
    assert (amounts.names, "c: msevo ran out of memory." in amounts.warnings) == (("a", "b"), True)
    np.testing.assert_allclose(amounts.areas, expected, rtol=1e-3)


def test_quantify_reports_progress_can_be_stopped_and_uses_workers(monkeypatch):
    runs, shares = [of_polarity(1, name, seed) for seed, name in enumerate("abc")], []
    alone = quantify(runs, progress=shares.append)
    assert (shares == sorted(shares), shares[0], shares[-1] > 0.9) == (True, 0.0, True)
    with pytest.raises(MsevoError, match="stopped"):
        quantify(runs, progress=lambda share: share > 0.3)
    monkeypatch.setattr(quantification, "Workers", functools.partial(Workers, eager=True))
    np.testing.assert_array_equal(quantify(runs, workers=2).areas, alone.areas)


@pytest.mark.parametrize("flags", ["", "--variable Phospho"])
def test_the_command_line_keeps_a_locked_peptide(msevo, tmp_path, flags):
    write_mgf(tmp_path / "a.mgf", [fragment_spectrum("LVNELTEFAK", seed) for seed in (1, 2)])
    msevo("sequence a.mgf --project p.msevo")
    project = load_project(tmp_path / "p.msevo")
    (key,) = project.runs
    kept = SEQUENCE.run_one(project, key, 0, "VLNELTEFAK", range(10), 1, Task()).update(project)
    save_project(kept, tmp_path / "p.msevo")
    answer = msevo(f"sequence a.mgf --project p.msevo --seed 2 {flags} --json")
    found = answer["spectra"]
    assert (answer["seed"], "Phospho" in answer["settings"]["variable"]) == (2, bool(flags))
    stored = load_project(tmp_path / "p.msevo").sequences[key]
    assert [each["peptide"] for each in found] == ["VLNELTEFAK", "LVNELTEFAK"]
    assert ([each.seed for each in stored.outcomes().values()], stored.searched_with) == (
        [1, 2],
        {(stored.settings, "", "")},
    )
    changed = dataclasses.replace(stored.settings, enzyme="none")
    save_project(
        SEQUENCE.with_settings(load_project(tmp_path / "p.msevo"), key, changed), tmp_path / "p.msevo"
    )
    assert msevo("info p.msevo --json")["results"][0]["out_of_date"]


def test_groups_stay_with_their_files_when_one_is_unreadable(msevo, tmp_path):
    for seed, name in enumerate("ac"):
        write_mzml(tmp_path / f"{name}.mzML", run_with(peptide(), seed=seed))
    (tmp_path / "b.mzML").write_bytes(b"")
    msevo("quantify a.mzML b.mzML c.mzML --groups X,Y,Z --project p.msevo", 1)
    assert load_project(tmp_path / "p.msevo").view(LcmsSet).groups == ["X", "Z"]


def test_a_sample_set_is_added_once_and_one_of_several_can_be_named(msevo, tmp_path):
    quick = "--splits 2 --permutations 0 --project p.msevo"
    for seed, name in enumerate(("one", "two")):
        write_study(tmp_path / name, maldi_study(seed, Design(subjects=6, points=1500)))
    for source in ("one/samples.csv", "one/samples.csv", "p.msevo"):
        msevo(f"biomarkers {source} {quick}")
    (first,) = load_project(tmp_path / "p.msevo").sample_sets
    msevo(f"biomarkers two/samples.csv {quick}")
    assert "holds 2 sample sets; choose one with --set" in msevo(f"biomarkers p.msevo {quick}", 2)
    msevo(f"biomarkers p.msevo --set {first} --seed 9 {quick}")
    assert [each.result.seed for each in load_project(tmp_path / "p.msevo").sample_sets.values()] == [9, 1]


def test_runs_made_in_a_script_are_twins_only_if_their_points_are():
    def item(mz):
        return RunItem("run", Run.of([Spectrum(np.array([mz]), np.ones(1))]))

    project = Project().with_items(item(100.0))
    assert [len(project.including([item(mz)])[0].runs) for mz in (100.0, 100.1)] == [1, 2]


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 2) | st.floats(0, 1) | st.text("a;['", max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab", max_size=1), inner, max_size=2),
)


@given(VALUES, VALUES)
def test_digests_are_equal_only_for_equal_values(one, other):
    assert (digest_of(one) == digest_of(other)) == (repr(one) == repr(other))


def test_every_public_name_is_explained():
    for module in (importlib.import_module(f"msevo_core.{name}") for name in MODULES.split()):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value):
                assert value.__doc__, name
                assert not value.__doc__.startswith(f"{name}("), name
            elif inspect.isfunction(value):
                assert all(
                    f"\n{each}" in inspect.getdoc(value) or f", {each}" in value.__doc__
                    for each in inspect.signature(value).parameters
                ), name
                assert "Returns" in value.__doc__ or inspect.signature(value).return_annotation is None, name


def test_a_result_is_out_of_date_through_a_chain_of_analyses():
    project, (align, fit, quantify, panel) = (
        analysed_example(),
        map(ANALYSES.get, ("align", "fit", "quantify", "biomarkers")),
    )
    run = project.alignment.chosen[1]
    aligned = RunSet(project).aligned_item(run)
    project = having_run(
        having_run(project.with_items(aligned), "fit", [aligned.id]), "biomarkers", ["amounts"]
    )
    assert fit.is_current(project, aligned.id)
    changed = align.with_settings(
        project, run, dataclasses.replace(project.alignment.settings, max_shift=7.0)
    )
    assert fit.staleness(changed, aligned.id).startswith("the warp of injection 2")

    runs, key = LcmsSet(project), project.lcms.linked[0]
    profile = profile_of(project.runs[key].run, runs.features(key), 0)
    project, trace = runs.with_profile(key, 0, profile)
    project = having_run(project, "fit", [trace.id])
    project = having_run(project.with_items(amounts_item(project)), "biomarkers", ["amounts"])
    assert (quantify.is_current(project, key), panel.is_current(project, "amounts")) == (True, True)
    (correction,) = fits_of(project, trace.id)
    changed = fit.with_settings(
        project, correction.id, dataclasses.replace(correction.settings, shape="lorentzian")
    )
    assert (quantify.is_current(changed, key), panel.is_current(changed, "amounts")) == (False, False)
