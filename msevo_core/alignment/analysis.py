"""Aligning one run to a reference."""

import dataclasses
import math
import time
from collections.abc import Iterable

import numpy as np

from msevo_core.alignment import measures
from msevo_core.alignment.channels import Alignable, Channels, channels_of
from msevo_core.alignment.lattice import evened
from msevo_core.alignment.matching import match_peaks, reference_width
from msevo_core.alignment.published import PolynomialSearch
from msevo_core.alignment.result import BORROWED, REFERENCE, Alignment, Finding
from msevo_core.alignment.settings import PUBLISHED, AlignSettings, PublishedSettings
from msevo_core.alignment.verdict import between, time_text
from msevo_core.alignment.warp import Anchors, Warp, checked_anchors
from msevo_core.data import Trace
from msevo_core.errors import MsevoError
from msevo_core.progress import Monitor, Progress
from msevo_core.settings import DEFAULT_SEED
from msevo_core.version import __version__

_FEWEST_COMPARED = 10
_AGREEMENT = 0.2
"""In peak widths: how near the published warp must keep to the matched peaks', on average."""
_PIN_REACH = 0.05
_NOTABLE = 0.02
"""The share of the tallest peak from which a loss of signal is worth a warning."""


def align(
    run: Alignable | Channels,
    reference: Alignable | Channels,
    settings: AlignSettings | None = None,
    *,
    anchors: Iterable[tuple[float, float]] = (),
    seed: int = DEFAULT_SEED,
    progress: Progress[Warp] | None = None,
) -> Alignment:
    """Find the warp that maps a run's retention times onto a reference's, and say whether to trust it.

    Parameters
    ----------
    run, reference
        Two traces, two runs of spectra, or two lists of traces that are channels of one measurement.
    settings
        The default method matches peaks; the published one evolves a polynomial.
    anchors
        Pairs of a time in the run and the time in the reference that it must fall on.
    seed
        The same seed gives the same answer.
    progress
        Called after each generation. Returning True stops the search, and the result is then not trusted.

    Returns
    -------
    Alignment
        In the time unit of the runs. Use its `applied` warp, or check `trusted` before using `warp`.

    Raises
    ------
    MsevoError
        If the runs differ in unit, have too few points or share too little time, or if anchors cross.

    References
    ----------
    The published method follows Schwartz's thesis (2007).
    """
    started, settings, pins = time.perf_counter(), settings or AlignSettings(), checked_anchors(anchors)
    base = channels_of(reference)
    sample = base if run is reference else channels_of(run)
    _check(sample, base, settings)
    monitor: Monitor[Warp] = Monitor(progress)
    rng = np.random.default_rng(seed)
    if sample is base:
        finding = Finding(
            warp=Warp.through((), base.span), trusted=True, reason="It is the reference.", model=REFERENCE
        )
    elif settings.method == PUBLISHED:
        finding = _as_published(sample, base, settings, pins, rng, monitor)
    else:
        finding = match_peaks(sample, base, settings, pins, rng, monitor)
    if monitor.stopped:
        finding = dataclasses.replace(finding, trusted=False, reason="The search was stopped early.")
    return _measured(finding, sample, base, settings, pins, seed, monitor, started)


def borrow(source: Alignment, name: str, run: Alignable, reference: Alignable | Channels) -> Alignment:
    """Give a run the warp of another, called `name`. A blank needs this, as it has no peaks to match."""
    started, sample, base = time.perf_counter(), channels_of(run), channels_of(reference)
    _check(sample, base, source.settings)
    reason = f"It has the warp of {name}{'' if source.trusted else ', which is not trusted'}."
    finding = Finding(
        warp=source.applied, trusted=source.trusted, reason=reason, model=BORROWED, doubtful=source.doubtful
    )
    return _measured(finding, sample, base, source.settings, (), source.seed, Monitor(), started)


def check_reference(reference: Channels, settings: AlignSettings) -> None:
    """Refuse an unusable reference, so that a batch fails once and not for each run."""
    _check(reference, reference, settings)
    reference_width(evened(reference, settings))


def warm_up() -> None:
    """Load or compile the kernels."""
    x = np.arange(200.0)
    run, reference = (
        [Trace(x, np.sin((x + shift) ** 1.3 / 15.0 + k) ** 8, str(k)) for k in (1, 2)] for shift in (2, 0)
    )
    align(
        run,
        reference,
        AlignSettings(
            method=PUBLISHED, published=PublishedSettings(population=50, generations=1, restarts=1)
        ),
    )
    peak = np.exp(-(((x - 100.0) / 5.0) ** 2))
    align(Trace(x + 5.0, peak), Trace(x, peak))


def _check(sample: Channels, base: Channels, settings: AlignSettings) -> None:
    if sample.x_unit and base.x_unit and sample.x_unit != base.x_unit:
        raise MsevoError(f"{sample.label} is in {sample.x_unit}, but the reference is in {base.x_unit}.")
    for run in (base, sample):
        if np.unique(run.time[settings.compares(run.time)]).size < _FEWEST_COMPARED:
            raise MsevoError(f"{run.label} has fewer than {_FEWEST_COMPARED} points left to compare.")
    (first, last), (start, end) = (run.time[settings.compares(run.time)][[0, -1]] for run in (sample, base))
    if min(last, end) - max(first, start) < 0.05 * max(last - first, end - start):
        raise MsevoError(
            f"{sample.label} runs from {first:.5g} to {last:.5g} and the reference from {start:.5g} to "
            f"{end:.5g}, so they share too little time; check their units."
        )


def _as_published(
    sample: Channels,
    base: Channels,
    settings: AlignSettings,
    anchors: Anchors,
    rng: np.random.Generator,
    monitor: Monitor[Warp],
) -> Finding:
    """Run the published method. It cannot test its own warp, so the default method checks it."""
    second = match_peaks(sample, base, settings, anchors, rng.spawn(1)[0], Monitor())
    one, other, values = measures.scaled_pair(sample, base, settings)
    if np.ptp(one.values) == 0.0:
        return dataclasses.replace(second, warp=Warp.through(anchors, sample.span), trusted=False)
    polynomial_fit = PolynomialSearch(one, other, settings.published, rng, monitor).run()
    warp = polynomial_fit.warp.pinned(anchors, _PIN_REACH * (base.span[1] - base.span[0]))
    trusted, reason = (
        False,
        f"Matching its peaks cannot confirm the warp. {second.reason.partition('. ')[0].rstrip('.')}.",
    )
    if second.trusted and second.peak_width is not None:
        times = second.matches[:, 0]
        apart = float(np.abs(warp(times) - second.warp(times)).mean())
        trusted = apart < _AGREEMENT * second.peak_width
        verb = "confirms the warp to" if trusted else "gives a warp that differs by"
        reason = f"Matching its peaks {verb} {time_text(apart, base.x_unit, 2)}."
    model = f"polynomial of degree {settings.published.degree}"
    if polynomial_fit.sections > 1:
        model += f" in {polynomial_fit.sections} sections"
    if values != "all":
        model += f", on values {values} saturation"
    return dataclasses.replace(
        second,
        warp=warp,
        trusted=trusted,
        reason=reason,
        model=model,
        channels=1,
        error=None,
        coefficients=polynomial_fit.coefficients,
    )


def _measured(
    finding: Finding,
    sample: Channels,
    base: Channels,
    settings: AlignSettings,
    anchors: Anchors,
    seed: int,
    monitor: Monitor[Warp],
    started: float,
) -> Alignment:
    warp, sums, warnings = finding.warp, (sample.summed(), base.summed()), []
    if not finding.trusted:
        finding = dataclasses.replace(finding, doubtful=())
    if finding.doubtful:
        places = " or ".join(between(*stretch, base.x_unit) for stretch in finding.doubtful)
        warnings.append(f"The warp is not trusted {places}. Check it, and add anchors if it is wrong.")
    early, signal = np.isnan(warp.area_factors(sample.time)), sums[0].values[0]
    if early.any() and np.ptp(signal[early]) > _NOTABLE * np.ptp(signal):
        warnings.append(
            f"Up to {time_text(sample.time[early][-1], sample.x_unit)} it elutes before the reference's "
            "time zero; the aligned trace leaves that out."
        )
    if finding.trusted and (finding.error or 0.0) > 0.5 * (finding.peak_width or math.inf):
        warnings.append(
            "The drift is removed, but single compounds still differ by over half a peak's width."
        )
    if (
        settings.use_channels
        and finding.channels == 1 < min(len(sample.keys), len(base.keys))
        and finding.error is not None
    ):
        warnings.append("The runs have no channels in common, so their sums were aligned.")
    try:
        similarity = measures.similarity(*measures.scaled_pair(sample, base, settings)[:2], settings)
    except MsevoError:  # for want of the internal standard, which only the published search needs
        similarity = None
    compared = sample.time[settings.compares(sample.time)]
    return Alignment(
        **vars(finding),
        correlation_before=measures.correlation(*sums, None, settings),
        correlation_after=measures.correlation(*sums, warp, settings),
        initial_similarity=similarity,
        mean_shift=float(np.abs(warp(compared) - compared).mean()),
        x_unit=base.x_unit or sample.x_unit,
        warnings=tuple(warnings),
        anchors=anchors,
        settings=settings,
        seed=seed,
        version=__version__,
        seconds=time.perf_counter() - started,
        history=monitor.history(),
    )
