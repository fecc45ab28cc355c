"""Run each analysis on a problem whose answer is known, and open the window off screen."""

import argparse
import importlib
import multiprocessing
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from msevo_app.cli import flags, output
from msevo_app.report import save_report
from msevo_core.alignment import align
from msevo_core.assay import AssayMethod, Compound, Injection, assay
from msevo_core.batch import Task, Workers
from msevo_core.biomarkers import BiomarkerSettings, PanelSettings, ValidationSettings, find_panel
from msevo_core.components import find_components
from msevo_core.deconvolution import deconvolve
from msevo_core.example import example_project
from msevo_core.export import FitReport
from msevo_core.lcms import quantify
from msevo_core.project import load_project, save_project
from msevo_core.readers import read, read_traces
from msevo_core.reports.tables import Table
from msevo_core.reports.workbook import write_workbook
from msevo_core.sequencing import sequence
from msevo_core.simulation.fragments import fragment_spectrum
from msevo_core.simulation.gcms import mixture, spectral_run
from msevo_core.simulation.lcms import digest_study
from msevo_core.simulation.maldi import MARKERS, Design, maldi_study
from msevo_core.simulation.mzml import write_mzml
from msevo_core.simulation.sequences import injection
from msevo_core.simulation.traces import (
    drifting_runs,
    long_run,
    published_model,
    published_settings,
    published_trace,
)
from msevo_core.study import Grid
from msevo_core.study.analysis import carry_out, planned
from msevo_resources import ICON, MANUAL


def declare(parser: argparse.ArgumentParser) -> None:
    flags.declare_json(parser)


def run(options: argparse.Namespace) -> int:
    checks = {
        "deconvolution": _deconvolution,
        "assay": _assay,
        "components": _components,
        "alignment": _alignment,
        "quantification": _quantification,
        "sequencing": _sequencing,
        "biomarkers": _biomarkers,
        "study": _study,
        "project": _project,
        "readers": _readers,
        "window": _window,
        "reports": _reports,
        "installation": _installation,
    }
    faults = {name: _fault(check) for name, check in checks.items()}
    if options.json:
        print(
            output.as_json(
                {
                    "checks": [
                        {"name": name, "passed": not fault, "reason": fault} for name, fault in faults.items()
                    ]
                }
            )
        )
    else:
        output.print_table(
            ["Check", "Outcome"], ([name, fault or "passed"] for name, fault in faults.items())
        )
    if failed := [name for name, fault in faults.items() if fault]:
        print(f"The self-test failed for: {', '.join(failed)}.", file=sys.stderr)
    return output.FAILED if failed else output.DONE


def _fault(check: Callable[[], bool]) -> str | None:
    try:
        return None if check() else "wrong answer"
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _deconvolution() -> bool:
    found, true = deconvolve(published_trace(seed=1, noise=2.0)).peaks, published_model().peaks
    return len(found) == len(true) and np.allclose([p.area for p in found], [p.area for p in true], rtol=0.1)


def _assay() -> bool:
    rows = [Injection(str(k), [injection("", k, [2.0], [5.0 * k])], "standard", {"a": k}) for k in (1, 2, 4)]
    found = assay(rows, AssayMethod(compounds=(Compound(name="a"),)))
    return bool(np.isclose(found.curves["a"].coefficients[1], 5.0, rtol=0.02))


def _alignment() -> bool:
    (reference, _), (run, true) = drifting_runs(1, 2)
    found = align(run, reference)
    return found.trusted and bool(np.median(np.abs(found.warp(run[0].x) - true)) < 0.01)


def _quantification() -> bool:
    compounds, runs = digest_study(1, 30)
    amounts = quantify(runs[1:3])
    changed = np.abs(amounts.areas[:, 1] / amounts.areas[:, 0] - 4.0) < 1.0
    return len(amounts.compounds) in range(29, 33) and np.allclose(
        amounts.compounds["mz"][changed], sorted(compound.mz for compound in compounds[::10]), atol=0.01
    )


def _components() -> bool:
    return len(find_components(spectral_run(mixture())).components) == len(mixture())


def _sequencing() -> bool:
    return sequence(fragment_spectrum("LVNELTEFAK", 1)).peptide == "LVNELTEFAK"


def _biomarkers() -> bool:
    settings = BiomarkerSettings(
        panel=PanelSettings(max_peaks=3), validation=ValidationSettings(permutations=0)
    )
    return np.allclose(
        find_panel(maldi_study(1, Design(effect=3.0)), settings).panel.peaks, MARKERS, rtol=1e-3
    )


def _study() -> bool:
    """In other processes, which an installed program must be able to start."""
    trace = published_trace(1)
    study = planned(trace, published_settings(), Grid(engines=("de",), de={"seed": (1, 2)}), None, Task())
    with Workers(2, eager=True) as workers:
        study, _ = carry_out(trace, study, Task(workers))
        spawned = bool(multiprocessing.active_children())
    return spawned and study.complete and np.allclose(study.trials["rmse"], 20.0, rtol=0.15)


def _project() -> bool:
    project = example_project()
    with tempfile.TemporaryDirectory() as folder:
        save_project(project, Path(folder) / "test.msevo")
        loaded = load_project(Path(folder) / "test.msevo")
    return all(
        np.array_equal(item.trace.y, loaded.traces[key].trace.y) for key, item in project.traces.items()
    )


def _reports() -> bool:
    trace = long_run(1, 12)[0]
    report = FitReport([(trace, deconvolve(trace))])
    with tempfile.TemporaryDirectory() as folder:
        pdf, workbook, again = (Path(folder) / name for name in ("a.pdf", "a.xlsx", "trace.xlsx"))
        for path in (pdf, workbook):
            save_report(report, path)
        write_workbook(again, [Table("Trace", ("time", "signal"), zip(trace.x, trace.y, strict=True))])
        return b"/FontFile" in pdf.read_bytes() and np.allclose(read_traces(again)[0].y, trace.y)


def _readers() -> bool:
    """Through the libraries that decode mzML."""
    run = digest_study(1, 5)[1][0]
    with tempfile.TemporaryDirectory() as folder:
        write_mzml(path := Path(folder) / "run.mzML", run)
        again = read(path).run
        return again is not None and np.allclose(again.scans["total"], run.scans["total"], rtol=1e-5)


def _installation() -> bool:
    """The parts that are loaded only when first needed."""
    readers = ("opentfraw", "rainbow.agilent.chemstation", "rainbow.agilent.masshunter", "scipy.io")
    for name in (*readers, *["distributed"] * hasattr(sys, "frozen")):
        importlib.import_module(name)
    return ICON.is_file() and (MANUAL / "window.md").is_file()


def _window() -> bool:
    from msevo_app.window.application import draws_example

    return draws_example()
