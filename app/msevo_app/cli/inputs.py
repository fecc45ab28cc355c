"""From the files on a command line to the traces that are to be analysed."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msevo_app.cli import flags
from msevo_app.cli.driver import Session
from msevo_core import MsevoError
from msevo_core.data import Run, Trace
from msevo_core.deconvolution.project.analysis import FIT
from msevo_core.deconvolution.project.stored import latest_fits
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.project import RunItem, TraceItem, is_project, items_for
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.formats import name_of


@dataclass(frozen=True)
class ChosenTrace:
    path: Path
    item: TraceItem
    run: RunItem | None = None
    """The spectra of the same file, which go into a project with it."""
    settings: FitSettings = FitSettings()  # noqa: RUF009
    """Its latest set-up, if it comes from a project."""


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--trace", metavar="NAME", help="only this stored trace of each file; default all")
    add("--tic", action="store_true", help="the total ion current of a run's survey scans")
    add("--mz", nargs=2, type=float, metavar=("LO", "HI"), help="a run's chromatogram in this range of m/z")
    add("--wavelength", type=float, metavar="NM", help="a diode array's chromatogram at this wavelength")
    add("--spectrum", type=flags.at_least(1), metavar="N", help="a file's Nth spectrum")
    parser.add_argument(
        "--bandwidth", type=float, default=0.0, metavar="NM", help="average this band around the wavelength"
    )
    flags.declare_scans(parser)
    parser.add_argument(
        "--polarity",
        choices=("positive", "negative"),
        help="for a run that switches; default positive, unless that is rare",
    )


def read_inputs(paths: Sequence[Path], session: Session) -> list[ChosenTrace]:
    """A project's traces come with their latest set-up."""
    inputs: list[ChosenTrace] = []
    session.each(list(measurements_in(paths)), lambda path: inputs.extend(inputs_in(path, session)))
    return inputs


def inputs_in(path: Path, session: Session) -> list[ChosenTrace]:
    options = session.options
    items: list[TraceItem | RunItem]
    if project := session.load(path) if is_project(path) else None:
        items = [*project.traces.values(), *project.runs.values()]
    else:
        items = items_for(session.read(path))
    traces = [item for item in items if isinstance(item, TraceItem)]
    runs = [item for item in items if isinstance(item, RunItem)]
    derived = is_derived(options)
    if traces and not derived:
        named = _named(path, traces, options.trace)
        if project is None:
            return [ChosenTrace(path, item, next(iter(runs), None)) for item in named]
        latest = latest_fits(project)
        return [
            ChosenTrace(path, item, None, FIT.settings_of(project, latest.get(item.id, item).id))
            for item in named
        ]
    if options.trace or not runs:
        raise MsevoError(f"{name_of(path)} holds no {'spectra' if derived else 'stored trace'}.")
    return [
        ChosenTrace(path, run.trace_item(trace), run) for run in runs for trace in _derived(run.run, options)
    ]


def is_derived(options: argparse.Namespace) -> bool:
    """Whether the flags ask for a trace that is worked out from spectra."""
    return bool(options.tic or options.mz or options.spectrum or options.wavelength or options.scans)


def _derived(run: Run, options: argparse.Namespace) -> list[Trace]:
    if options.bandwidth and not options.wavelength:
        raise MsevoError("--bandwidth needs --wavelength.")
    if options.wavelength:
        return [run.absorbance(options.wavelength, options.bandwidth)]
    if options.spectrum:
        return [run.profile(options.spectrum - 1)]
    if options.tic or options.mz or options.scans or run.is_series:
        return [
            run.chromatogram(
                options.mz and tuple(options.mz), {"positive": 1, "negative": -1}.get(options.polarity)
            )
        ]
    if (run.scans["centroided"] == 1).any():
        raise MsevoError(f"{run.source.name} holds only lists of peaks, which have no shape to fit.")
    return [run.profile(index) for index in range(len(run))]


def _named(path: Path, items: list[TraceItem], name: str | None) -> list[TraceItem]:
    if name is None:
        return items
    exact = [item for item in items if name in (item.trace.name, item.title)]
    partial = [
        item
        for item in items
        if any(name.lower() in label.lower() for label in (item.trace.name, item.title))
    ]
    if exact or len(partial) == 1:
        return exact or partial
    names = [item.trace.name for item in items]
    names = names if len(set(names)) == len(names) else [item.title for item in items]
    listed = ", ".join(f"'{name}'" for name in names[:8]) + (" and more" if len(names) > 8 else "")
    raise MsevoError(f"{name_of(path)} has no one trace called '{name}'; it has {listed}.")
