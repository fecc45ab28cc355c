"""The deconvolution of one trace, from settings to result."""

import dataclasses
import functools
import itertools
import math
import time
from collections.abc import Iterable

import numpy as np

from msevo_core.data import Trace
from msevo_core.deconvolution.clusterwise import Clusterwise
from msevo_core.deconvolution.detection import proposal
from msevo_core.deconvolution.model.constraints import PeakSetup
from msevo_core.deconvolution.model.scaled_trace import FEWEST_POINTS, ScaledTrace, scale_trace
from msevo_core.deconvolution.result import Fit, LeftOut, Model, outside
from msevo_core.deconvolution.results import diagnostics
from msevo_core.deconvolution.results.clusters import FittedClusters, MeasuredPeaks
from msevo_core.deconvolution.results.gaps import without_excluded_peaks
from msevo_core.deconvolution.search import published
from msevo_core.deconvolution.settings import DECONVOLVE, FitSettings
from msevo_core.deconvolution.whole import fit_whole, is_crowded
from msevo_core.errors import MsevoError
from msevo_core.evolution.settings import LOCAL, MEMETIC, PUBLISHED, SearchSettings
from msevo_core.progress import Monitor, Progress
from msevo_core.settings import AUTO, DEFAULT_SEED
from msevo_core.signal.maxima import typical_width
from msevo_core.version import __version__

_LONG_IN_WIDTHS = 60.0
"""A published engine takes a longer trace cluster by cluster, as its quadratic would not follow it."""
_NOT_TIME = ("m/z", "nm")


def deconvolve(
    trace: Trace,
    settings: FitSettings | None = None,
    *,
    seed: int = DEFAULT_SEED,
    progress: Progress[Model] | None = None,
) -> Fit:
    """Separate a trace into peaks on a baseline. What the settings leave open is chosen from the data.

    Parameters
    ----------
    trace
        A chromatogram or a profile spectrum.
    settings
        With both a shape and a baseline, the result is that model's least-squares optimum.
    seed
        The same seed gives the same answer.
    progress
        Called after each generation, on the caller's thread. Returning True stops the search.

    Returns
    -------
    Fit
        In the units of the trace. Areas are in signal × x units.

    Raises
    ------
    MsevoError
        If the trace has too few points, or the settings do not suit it.

    References
    ----------
    The GA and DE engines, and the model that they fit, follow Valdés, Barton and Haqqani (2006).
    """
    settings = settings or FitSettings()
    given = len(settings.peaks)
    if settings.search.engine == LOCAL and given != (
        settings.peak_count if settings.peak_count is not None else given or 1
    ):
        raise MsevoError(
            "The local engine only refines the peaks that it is given; find them with another first."
        )
    return _named(trace, settings, _Request(seed, progress))


def refit(
    trace: Trace,
    settings: FitSettings,
    *,
    progress: Progress[Model] | None = None,
    previous: Fit | None = None,
) -> Fit:
    """Refine the peaks in the settings to the nearest optimum, without searching for others.

    Parameters
    ----------
    trace
        A chromatogram or a profile spectrum.
    settings
        Its `peaks` are the starting point. `fit.resumed()` gives such settings. Its engine is ignored.
    progress
        As for `deconvolve`.
    previous
        An earlier fit of this trace. Only the clusters whose set-up or signal has changed are then refined.

    Returns
    -------
    Fit
        In the units of the trace.

    Raises
    ------
    MsevoError
        If the trace has too few points, or the settings do not suit it.
    """
    local = dataclasses.replace(settings, search=dataclasses.replace(settings.search, engine=LOCAL))
    return _named(trace, local, _Request(progress=progress, previous=previous))


@dataclasses.dataclass(frozen=True)
class _Request:
    seed: int = DEFAULT_SEED
    progress: Progress[Model] | None = None
    previous: Fit | None = None


def _named(trace: Trace, settings: FitSettings, request: _Request) -> Fit:
    warm_up(settings.search.engine if settings.search.engine in PUBLISHED else MEMETIC)
    try:
        return _deconvolve(trace, settings, request)
    except MsevoError as error:
        raise MsevoError(f"{trace.label} cannot be fitted: {error}") from error


def propose_peaks(trace: Trace, settings: FitSettings | None = None) -> tuple[PeakSetup, ...]:
    """Find peaks and bounds for their parameters, by the published preprocessing. Nothing is fitted.

    The trace is resampled and smoothed. Each maximum that stands clear of the noise is a peak, and the ends
    of its flanks give its bounds.

    Parameters
    ----------
    trace
        A chromatogram or a profile spectrum.
    settings
        Its `detection` controls the preprocessing. With a `peak_count`, only that many of the tallest are
        kept.

    Returns
    -------
    tuple of PeakSetup
        In order of position and in the units of the trace, ready for `FitSettings.peaks`.

    Raises
    ------
    MsevoError
        If the trace has too few points in the range.

    References
    ----------
    Valdés, Barton and Haqqani (2006).
    """
    settings = settings or FitSettings()
    try:
        return _proposed(scale_trace(trace, settings), settings)
    except MsevoError as error:
        raise MsevoError(f"{trace.label} cannot be searched for peaks: {error}") from error


@functools.cache
def warm_up(engine: str) -> None:
    """Compile an engine's kernels, or load them from disk, so that no fit's time includes that."""
    x = np.linspace(-9.0, 21.0, 160)
    # No shape has these boundaries, so that the kernels for real peaks are reached too.
    left, right = (np.exp(-z * z) + 0.2 * np.exp(-((z - 0.5) ** 4)) for z in (x, x - 2.2))
    trace = Trace(x, left + 0.6 * right + 0.3 * np.exp(-((x - 3.6) ** 2)) + 0.001 * np.cos(9.0 * x * x))
    settings = FitSettings(search=SearchSettings(engine=engine, generations=1))
    weighting = "uniform" if engine in PUBLISHED else "fitted"
    plain = dataclasses.replace(
        settings, shape="gaussian", baseline="linear", peak_count=2, weighting=weighting
    )
    for variant in (settings, plain):
        _deconvolve(trace, variant, _Request())


def _proposed(scaled: ScaledTrace, settings: FitSettings) -> tuple[PeakSetup, ...]:
    shape = published.SHAPE if settings.shape == AUTO else settings.shape
    tallest = proposal.propose(scaled, settings.detection, shape)[: settings.peak_count]
    return tuple(sorted(tallest, key=lambda setup: setup.parameters["position"].value or 0.0))


def for_published_engine(scaled: ScaledTrace, settings: FitSettings) -> FitSettings:
    if settings.widths == "similar" or settings.weighting in ("fitted", "tolerant"):
        raise MsevoError("similar widths and fitted or tolerant weights need the memetic engine.")
    shape = settings.shape
    if shape == AUTO:
        needed = (setup.shapes[0] for setup in settings.peaks if published.SHAPE not in setup.shapes)
        shape = next(needed, published.SHAPE)
    settings = dataclasses.replace(settings, shape=shape)
    boxed = tuple(proposal.boxed(setup, shape) for setup in _within_count(settings))
    if not boxed:
        return dataclasses.replace(settings, peaks=_proposed(scaled, settings))
    taken = [setup.parameters["position"].limits for setup in boxed if "position" in setup.parameters]
    others = (
        setup
        for setup in proposal.propose(scaled, settings.detection, shape)
        if not any(low <= (setup.parameters["position"].value or 0.0) <= high for low, high in taken)
    )
    return dataclasses.replace(
        settings, peaks=(*boxed, *itertools.islice(others, (settings.peak_count or len(boxed)) - len(boxed)))
    )


def _within_count(settings: FitSettings) -> list[PeakSetup]:
    held_first = sorted(settings.peaks, key=lambda setup: not setup.constrained)[: settings.peak_count]
    return [setup for setup in settings.peaks if any(setup is held_setup for held_setup in held_first)]


def _deconvolve(trace: Trace, given: FitSettings, request: _Request) -> Fit:
    started = time.perf_counter()
    measured = scaled = scale_trace(trace, given)
    check_room(scaled, given)
    settings = given
    if given.method != DECONVOLVE and given.search.engine in PUBLISHED:
        settings = dataclasses.replace(given, search=SearchSettings())
    elif given.search.engine in PUBLISHED:
        settings = for_published_engine(scaled, given)
    if settings.detection.fit_smoothed:
        grid, smooth = proposal.smoothed(scaled, settings.detection)
        scaled = dataclasses.replace(scaled, x=grid, y=smooth)
    monitor = Monitor(request.progress)
    fitted, settings = _fit_clusters(trace, scaled, settings, request, monitor)
    if settings.excluded:
        fitted = without_excluded_peaks(fitted, settings)
    table, x = MeasuredPeaks(fitted.clusters, trace, settings), measured.from_x(measured.x)
    x_range = float(x[0]), float(x[-1])
    left_out = sorted(_left_out(fitted, given, x_range), key=lambda stretch: stretch.x_range)
    residuals = measured.y - Model(table.peaks, fitted.baseline).curve(x) / measured.height
    warnings = [diagnostics.STOPPED] if monitor.stopped else []
    warnings += diagnostics.warnings_for(trace, measured, settings, fitted, table)
    rmse = math.sqrt(np.mean(residuals[outside(left_out, x)] ** 2)) * abs(measured.height)
    # The bounds that a published engine set itself are not the user's, and would hold the next fit.
    boxed = settings.search.engine in PUBLISHED
    monitor.conclude("Refining", "RMSE", rmse, lambda: Model(table.peaks, fitted.baseline))
    return Fit(
        table.peaks,
        fitted.baseline,
        x_range=x_range,
        rmse=rmse,
        warnings=tuple(warnings),
        clusters=tuple(table.clusters()),
        setups=table.setups_under(_within_count(given)) if boxed else table.setups,
        settings=given,
        seed=request.seed,
        version=__version__,
        evaluations=fitted.evaluations,
        seconds=time.perf_counter() - started,
        history=monitor.history(),
        left_out=tuple(left_out),
        sums=tuple(table.sums()),
    )


def _fit_clusters(
    trace: Trace, scaled: ScaledTrace, settings: FitSettings, request: _Request, monitor: Monitor[Model]
) -> tuple[FittedClusters, FitSettings]:
    """Fit whole or cluster by cluster. Also returns the settings whose set-ups the peaks refer to."""
    engine, is_time = settings.search.engine, trace.x_unit not in _NOT_TIME
    if engine in PUBLISHED:
        long = is_crowded(scaled) or (
            scaled.maxima and scaled.x.size > _LONG_IN_WIDTHS * typical_width(scaled.maxima)
        )
        whole = settings.baseline != "adaptive" and not (
            settings.baseline == AUTO and long and settings.peaks
        )
    else:
        whole = settings.plain and settings.baseline != "adaptive"
    counted = engine == LOCAL or (settings.peak_count is not None and not is_crowded(scaled))
    if whole and (engine in PUBLISHED or (counted and not (settings.removed or settings.excluded))):
        return fit_whole(scaled, settings, request.seed, monitor, is_time), settings
    found = Clusterwise(scaled, settings, request.seed, monitor, is_time).fit(request.previous)
    if not whole:
        return found, settings
    # The signal of a peak that is not to be reported would lift the baseline, or draw another peak to it.
    unreported = [stretch for stretch in found.left_out if stretch.reason in ("removed", "small")]
    kept = outside(unreported, scaled.from_x(scaled.x))
    if np.count_nonzero(kept) < FEWEST_POINTS:
        return found, settings
    # The clusters have only found the peaks, which are now fitted together with the baseline.
    settings = dataclasses.replace(settings, peaks=MeasuredPeaks(found.clusters, trace, settings).setups)
    search = not (is_crowded(scaled) or monitor.stopped)
    recount = not (settings.min_height or settings.min_area_percent)
    scaled = dataclasses.replace(scaled, x=scaled.x[kept], y=scaled.y[kept]) if unreported else scaled
    fitted = fit_whole(scaled, settings, request.seed, monitor, is_time, search=search, recount=recount)
    evaluations = fitted.evaluations + found.evaluations
    return dataclasses.replace(fitted, left_out=unreported, evaluations=evaluations), settings


def _left_out(
    fitted: FittedClusters, settings: FitSettings, x_range: tuple[float, float]
) -> Iterable[LeftOut]:
    excluded = [(max(low, x_range[0]), min(high, x_range[1])) for low, high in settings.excluded]
    yield from (LeftOut(stretch, "excluded") for stretch in excluded if stretch[0] < stretch[1])
    for omitted in fitted.left_out:
        if not any(low <= omitted.x_range[0] and omitted.x_range[1] <= high for low, high in excluded):
            yield omitted


def check_room(scaled: ScaledTrace, settings: FitSettings) -> None:
    count = max(settings.peak_count or 0, sum(setup.kept for setup in settings.peaks))
    if 3 * count >= scaled.x.size:
        raise MsevoError(f"{scaled.x.size} points are too few for {count} peaks.")
    first, last = scaled.from_x(scaled.x[[0, -1]]).tolist()
    for number, setup in enumerate(settings.peaks, 1):
        low, high = setup.parameters["position"].limits if "position" in setup.parameters else (first, last)
        margin = last - first
        if high < first - margin or low > last + margin:
            raise MsevoError(f"peak {number} is held far outside the range fitted, {first:g} to {last:g}.")
