"""A small simulated project with every kind of input and of result, whose searches are quick."""

import dataclasses

import numpy as np

from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.batch import Task
from msevo_core.biomarkers import BiomarkerSettings, ValidationSettings
from msevo_core.biomarkers.project.amounts import amounts_item
from msevo_core.data import Run, Source, Spectrum
from msevo_core.data.spectrum import OPTICAL
from msevo_core.example import example_project
from msevo_core.lcms.project.lcms_set import LcmsSet
from msevo_core.project import RunItem, SamplesItem
from msevo_core.simulation import gcms
from msevo_core.simulation.fragments import tryptic_spectra
from msevo_core.simulation.lcms import digest_study
from msevo_core.simulation.maldi import Design, maldi_study
from msevo_core.study import Grid
from msevo_core.workflow.analysis import ANALYSES

QUICK = BiomarkerSettings(validation=ValidationSettings(splits=2, permutations=0))


def run_item(name, spectra):
    return RunItem(name, dataclasses.replace(Run.of(spectra), source=Source(name, "simulated")), id=name)


def mixed_scans():
    """Both polarities, SIM scans and a diode array. It has too few scans for LC-MS."""
    for k in range(4):
        time, x, y = 0.1 * k, np.linspace(200.0, 400.0, 30), (1.0 + k) * np.hanning(30)
        yield Spectrum(x, y, time=time, polarity=1)
        yield Spectrum(x, y + 1.0, time=time + 0.01, polarity=-1)
        yield Spectrum(x[:3], y[:3], time=time + 0.02, polarity=1, kind="SIM")
        yield Spectrum(x, y, time=time + 0.03, level=OPTICAL)


def having_run(project, name, items):
    outcome = ANALYSES[name].run(project, list(items), 1, Task())
    assert not outcome.failures
    return outcome.update(project)


def analysed_example():
    project = example_project()
    unwanted = [key for key, item in project.traces.items() if item.title.startswith(("long", "published"))]
    project = project.without([*unwanted, *project.runs, *project.sample_sets])
    digests = [run_item(run.source.name, map(run.spectrum, range(len(run)))) for run in digest_study(1, 8)[1]]
    project = project.with_items(
        *digests,
        run_item("peptides", tryptic_spectra(1, 3)),
        RunItem("gcms", gcms.spectral_run(gcms.mixture()[:3], minutes=0.6), id="gcms"),
        RunItem("library", gcms.library(), id="library"),
        run_item("mixed scans", mixed_scans()),
        SamplesItem("serum", maldi_study(1, Design(effect=3.0, points=1500, subjects=6)), QUICK, id="serum"),
    )
    keys = tuple(item.id for item in digests)
    project = LcmsSet(project).with_setup(chosen=keys, groups={key: key.split()[0] for key in keys})
    project = having_run(project, "quantify", keys)
    project = project.with_items(dataclasses.replace(amounts_item(project), settings=QUICK, id="amounts"))
    mixture = next(iter(project.traces))
    grid = Grid(engines=("de",), de={"seed": (1, 2), "generations": (20,)})
    project = ANALYSES["study"].with_settings(project, mixture, grid)
    for name, items in (
        ("fit", [mixture]),
        ("study", [mixture]),
        ("assay", AssaySet(project).used),
        ("align", project.alignment.chosen),
        ("components", ["gcms"]),
        ("sequence", ["peptides"]),
        ("biomarkers", ["serum"]),
    ):
        project = having_run(project, name, items)
    return project
