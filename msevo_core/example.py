"""The example project. All of its data is simulated."""

import dataclasses
from pathlib import Path

import numpy as np

from msevo_core.alignment.project.stored import ALIGNMENT, AlignmentSetup
from msevo_core.assay import AssayMethod, Compound
from msevo_core.assay.method import SAMPLE, STANDARD, UNUSED, Entry
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.biomarkers.project.stored import SAMPLE_SETS
from msevo_core.data import Run, SampleSet, Source, Trace
from msevo_core.data.samples import LABELS
from msevo_core.deconvolution.project.stored import FIT_SETUPS
from msevo_core.errors import MsevoError
from msevo_core.files import StrPath, cause
from msevo_core.lcms.project.stored import LCMS, LcmsSetup
from msevo_core.project import Project, RunItem, SamplesItem, TraceItem, save_project
from msevo_core.reports.tables import Table, write_table
from msevo_core.simulation import gcms
from msevo_core.simulation.fragments import tryptic_spectra, write_mgf
from msevo_core.simulation.lcms import digest_study
from msevo_core.simulation.maldi import Design, maldi_study
from msevo_core.simulation.mzml import write_mzml
from msevo_core.simulation.traces import drifting_runs, published_settings, published_trace, tailing_peak

UNKNOWN_CONCENTRATION = 3.2
_STANDARDS = (1.0, 2.0, 5.0, 10.0)


def example_project() -> Project:
    mixture = _chromatogram(
        "mixture", 1, 8.0, [(2.1, 38.0), (3.4, 92.0), (3.68, 41.0), (5.2, 55.0), (5.47, 70.0)]
    )
    rng = np.random.default_rng(2)
    many = zip(np.cumsum(rng.uniform(0.3, 2.2, 30)) + 1.0, rng.lognormal(3.3, 0.7, 30), strict=True)
    items = [
        _item(mixture),
        published := _item(published_trace(1), "published problem"),
        _item(_chromatogram("long run", 2, 42.0, list(many), drift=9.0)),
    ]
    for seed, amount in enumerate((*_STANDARDS, UNKNOWN_CONCENTRATION), 3):
        name = f"standard {amount:g} mM" if amount in _STANDARDS else "unknown"
        trace = _chromatogram(name, seed, 4.0, [(1.9, 24.0 * amount), (2.2, 30.0)])
        items.append(_item(trace))
    injections = [_item(trace, trace.source.name) for (trace,), _ in drifting_runs(1, 6)]
    blank = dataclasses.replace(injections[0].trace, y=rng.normal(10.0, 0.5, injections[0].trace.x.size))
    injections.append(_item(blank, "blank"))
    setup = AlignmentSetup(tuple(item.id for item in injections))
    digests = [_run_item(run) for run in digest_study(1)[1]]
    lcms = LcmsSetup(
        tuple(item.id for item in digests), groups={item.id: item.title.split()[0] for item in digests}
    )
    project = LCMS.put(ALIGNMENT.put(Project(), setup), lcms).with_items(
        *items,
        *injections,
        *digests,
        RunItem("GC-MS (simulated)", gcms.spectral_run(gcms.mixture())),
        RunItem("library (simulated)", gcms.library()),
        RunItem(
            "peptides (simulated)",
            dataclasses.replace(Run.of(tryptic_spectra(1, 40)), source=Source("peptides.mgf", "simulated")),
        ),
        SamplesItem("serum study (simulated)", maldi_study(1, Design(effect=3.0, points=5000))),
    )
    project = FIT_SETUPS.put(project, {published.id: published_settings()})
    entries = dict.fromkeys(AssaySet(project).members, Entry(type=UNUSED))
    for item, amount in zip(items[-len(_STANDARDS) - 1 : -1], _STANDARDS, strict=True):
        entries[item.id] = Entry(type=STANDARD, known={"analyte": amount})
    entries[items[-1].id] = Entry(type=SAMPLE)
    entries = dict(sorted(entries.items(), key=lambda pair: pair[1].type == UNUSED))
    method = AssayMethod(compounds=(Compound(name="analyte", time=1.9, unit="mM"),))
    return AssaySet(project).with_setup(method=method, entries=entries)


def write_example(folder: StrPath) -> list[Path]:
    """The project, its data as ordinary files, and the published problem's bounds. Nothing is overwritten."""
    root, project = Path(folder), example_project()
    traces = {root / item.trace.source.name: item.trace for item in project.traces.values()}
    runs = {
        root
        / ("gcms" if item.title.startswith(("GC-MS", "library")) else "")
        / item.run.source.name: item.run
        for item in project.runs.values()
    }
    project_file, settings_file = root / "example.msevo", root / "published_problem.toml"
    paths = [project_file, settings_file, *traces, *runs, root / "serum"]
    for path in paths:
        if path.exists():
            raise MsevoError(f"{path} already exists; choose an empty folder for the example.")
    try:
        (root / "gcms").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MsevoError(f"The folder {root} cannot be made: {cause(error)}.") from error
    save_project(project, project_file)
    published_settings().save(settings_file)
    for path, trace in traces.items():
        columns = f"time ({trace.x_unit})", f"simulated signal ({trace.y_unit})"
        write_table(path, Table("", columns, zip(trace.x.tolist(), trace.y.tolist(), strict=True)))
    for path, run in runs.items():
        if run.is_series:
            write_mzml(path, run)
        elif run.is_library:
            path.write_text(gcms.library_text(), encoding="ascii")
        else:
            write_mgf(path, map(run.spectrum, range(len(run))))
    write_study(root / "serum", next(iter(SAMPLE_SETS.of(project).values())).samples)
    return paths


def write_study(folder: Path, samples: SampleSet) -> None:
    """A file for each spectrum, and their sheet."""
    folder.mkdir()
    rows = [[sample.name, *(getattr(sample, label) for label in LABELS[:-1])] for sample in samples.samples]
    write_table(folder / "samples.csv", Table("", ("file", *LABELS[:-1]), rows))
    for sample in samples.samples:
        if (trace := sample.spectrum) is not None:
            points = zip(trace.x.tolist(), trace.y.tolist(), strict=True)
            write_table(folder / sample.name, Table("", ("m/z", trace.name), points))


def _run_item(run: Run) -> RunItem:
    source = Source(f"{run.source.name.replace(' ', '_')}.mzML", "simulated")
    return RunItem(f"{run.source.name} (simulated)", dataclasses.replace(run, source=source))


def _item(trace: Trace, name: str = "") -> TraceItem:
    name = name or trace.name
    source = Source(f"{name.replace(' ', '_')}.csv", "simulated")
    return TraceItem(
        f"{name} (simulated)", dataclasses.replace(trace, name="simulated signal", source=source)
    )


def _chromatogram(
    name: str, seed: int, minutes: float, peaks: list[tuple[float, float]], drift: float = 0.0
) -> Trace:
    x = np.arange(round(minutes * 100) + 1) / 100.0
    y = sum(tailing_peak(x, at, height, 0.06 + 0.001 * at, 0.07) for at, height in peaks)
    y += 4.0 + 0.5 * x + drift * np.sin(x / 6.0) + np.random.default_rng(seed).normal(0.0, 0.5, x.size)
    return Trace(x, y.round(4), name, "min", "mAU")
