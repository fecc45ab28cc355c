"""The deconvolution of one trace, from settings to result."""

import dataclasses
import functools
import itertools
import math
import time

import numpy as np

from msevo_core.data import Trace
from msevo_core.deconvolution import diagnostics, proposal, published
from msevo_core.deconvolution.constraints import PeakSetup
from msevo_core.deconvolution.frame import Frame, frame_of
from msevo_core.deconvolution.measurement import Measured, measure_baseline, measure_peaks
from msevo_core.deconvolution.result import Cluster, Fit, Model
from msevo_core.deconvolution.run import Run
from msevo_core.deconvolution.settings import FitSettings
from msevo_core.deconvolution.shapes import sum_of
from msevo_core.deconvolution.uncertainty import Spread
from msevo_core.errors import MsevoError
from msevo_core.evolution.settings import LOCAL, MEMETIC, PUBLISHED, SearchSettings
from msevo_core.progress import Monitor, Progress
from msevo_core.settings import AUTO, DEFAULT_SEED
from msevo_core.version import __version__


def deconvolve(
    trace: Trace,
    settings: FitSettings | None = None,
    *,
    seed: int = DEFAULT_SEED,
    progress: Progress[Model] | None = None,
) -> Fit:
    """Separate a trace into peaks on a baseline. What the settings leave open is chosen from the data."""
    settings = settings or FitSettings()
    given = len(settings.peaks)
    if settings.search.engine == LOCAL and given != (
        settings.peak_count if settings.peak_count is not None else given or 1
    ):
        raise MsevoError(
            "The local engine only refines the peaks that it is given; find them with another first."
        )
    return _named(trace, settings, seed, progress)


def _named(trace: Trace, settings: FitSettings, seed: int, progress: Progress[Model] | None) -> Fit:
    warm_up(settings.search.engine if settings.search.engine in PUBLISHED else MEMETIC)
    try:
        return _deconvolve(trace, settings, seed, progress)
    except MsevoError as error:
        raise MsevoError(f"{trace.label} cannot be fitted: {error}") from error


def refit(trace: Trace, settings: FitSettings, *, progress: Progress[Model] | None = None) -> Fit:
    """The optimum nearest to the peaks in the settings, with no search for others."""
    local = dataclasses.replace(settings, search=dataclasses.replace(settings.search, engine=LOCAL))
    return _named(trace, local, DEFAULT_SEED, progress)


def propose_peaks(trace: Trace, settings: FitSettings | None = None) -> tuple[PeakSetup, ...]:
    """Peaks and their bounds by the published preprocessing, in order of position."""
    settings = settings or FitSettings()
    try:
        return _proposed(frame_of(trace, settings), settings)
    except MsevoError as error:
        raise MsevoError(f"{trace.label} cannot be searched for peaks: {error}") from error


@functools.cache
def warm_up(engine: str) -> None:
    """Compile an engine's kernels, or load them from disk, so that no fit's time includes that."""
    x = np.linspace(-6.0, 6.0, 40)
    settings = FitSettings(search=SearchSettings(engine=engine, generations=1))
    _deconvolve(Trace(x, np.exp(-x * x) + 0.01 * np.cos(9.0 * x)), settings, DEFAULT_SEED, None)


def _proposed(frame: Frame, settings: FitSettings) -> tuple[PeakSetup, ...]:
    shape = published.SHAPE if settings.shape == AUTO else settings.shape
    tallest = proposal.propose(frame, settings.detection, shape)[: settings.peak_count]
    return tuple(sorted(tallest, key=lambda setup: setup.parameters["position"].value or 0.0))


def for_published_engine(frame: Frame, settings: FitSettings) -> FitSettings:
    if settings.widths == "similar" or settings.weighting in ("fitted", "tolerant"):
        raise MsevoError("similar widths and fitted or tolerant weights need the memetic engine.")
    shape = settings.shape
    if shape == AUTO:
        needed = (setup.shapes[0] for setup in settings.peaks if published.SHAPE not in setup.shapes)
        shape = next(needed, published.SHAPE)
    settings = dataclasses.replace(settings, shape=shape)
    held_first = sorted(settings.peaks, key=lambda setup: not setup.constrained)[: settings.peak_count]
    kept = tuple(setup for setup in settings.peaks if any(setup is each for each in held_first))
    boxed = tuple(proposal.boxed(setup, shape) for setup in kept)
    if not boxed:
        return dataclasses.replace(settings, peaks=_proposed(frame, settings))
    taken = [setup.parameters["position"].limits for setup in boxed if "position" in setup.parameters]
    others = (
        setup
        for setup in proposal.propose(frame, settings.detection, shape)
        if not any(low <= (setup.parameters["position"].value or 0.0) <= high for low, high in taken)
    )
    return dataclasses.replace(
        settings, peaks=(*boxed, *itertools.islice(others, (settings.peak_count or len(boxed)) - len(boxed)))
    )


def _deconvolve(trace: Trace, given: FitSettings, seed: int, progress: Progress[Model] | None) -> Fit:
    started = time.perf_counter()
    measured = frame = frame_of(trace, given)
    check_room(frame, given)
    settings = for_published_engine(frame, given) if given.search.engine in PUBLISHED else given
    if settings.detection.fit_smoothed:
        grid, smooth = proposal.smoothed(frame, settings.detection)
        frame = dataclasses.replace(frame, x=grid, y=smooth)
    monitor = Monitor(progress)
    run = Run(frame, settings, seed, monitor)
    solutions = run.solve()

    spreads = [Spread(solution) for solution in solutions]
    peaks = measure_peaks(solutions, spreads)
    baseline = (
        measure_baseline(solutions[0], spreads[0]) if run.drift is None else run.baseline_under(solutions)
    )
    model = Model(tuple(each.peak for each in peaks), baseline)
    x = measured.from_x(measured.x)
    signal = sum_of(model.peaks, x) / measured.height
    residuals = measured.y - baseline.curve(x) / measured.height - signal
    warnings = diagnostics.warnings_for(trace, measured, settings, solutions, peaks, residuals, signal)
    return Fit(
        model.peaks,
        baseline,
        x_range=(float(x[0]), float(x[-1])),
        rmse=math.sqrt(residuals @ residuals / x.size) * abs(measured.height),
        warnings=(*[diagnostics.STOPPED] * monitor.stopped, *warnings),
        clusters=tuple(
            Cluster(
                tuple(frame.from_x(each.problem.x[[0, -1]]).tolist()),
                each.candidate.genotype.widths,
                each.weighting,
            )
            for each in solutions
        ),
        setups=tuple(_setup_of(each, settings) for each in peaks),
        settings=given,
        seed=seed,
        version=__version__,
        evaluations=run.solver.evaluations,
        seconds=time.perf_counter() - started,
        history=monitor.history(),
    )


def check_room(frame: Frame, settings: FitSettings) -> None:
    count = max(settings.peak_count or 0, sum(bool(setup.constrained) for setup in settings.peaks))
    if 3 * count >= frame.x.size:
        raise MsevoError(f"{frame.x.size} points are too few for {count} peaks.")
    first, last = frame.from_x(frame.x[[0, -1]]).tolist()
    for number, setup in enumerate(settings.peaks, 1):
        low, high = setup.parameters["position"].limits if "position" in setup.parameters else (first, last)
        margin = last - first
        if high < first - margin or low > last + margin:
            raise MsevoError(f"peak {number} is held far outside the range fitted, {first:g} to {last:g}.")


def _setup_of(measured: Measured, settings: FitSettings) -> PeakSetup:
    setup = PeakSetup.of(
        measured.peak, keeping=settings.peaks[measured.setup] if measured.setup >= 0 else None
    )
    return dataclasses.replace(setup, similar=measured.solution.candidate.genotype.widths == "similar")
