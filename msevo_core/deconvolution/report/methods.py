"""The methods paragraph, which says what was done with these settings and claims nothing more."""

from collections.abc import Iterable, Iterator, Sequence

from msevo_core.data import Trace
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.settings import DECONVOLVE, SKIM, FitSettings
from msevo_core.evolution import settings as engines
from msevo_core.formatting import counted, listed, plain
from msevo_core.reports.report import paragraph
from msevo_core.settings import AUTO

_SHAPES = {name: shape.wording for name, shape in SHAPES.items()}


_BASELINES = {
    "none": "no baseline",
    "exponential": "an exponential baseline",
    "decay": "an exponential baseline with an offset",
    "spline": "a natural cubic spline as baseline",
    "adaptive": "an adaptive baseline that follows the signal between the peaks",
}


_WIDTHS = {"free": "free", "similar": "held similar by a prior", "shared": "shared"}


_WEIGHTS = {
    "uniform": "equally",
    "counts": "by the inverse of the modelled signal",
    "relative": "by the inverse square of the modelled signal",
    "fitted": "by a noise model fitted to the residuals",
    "tolerant": "by a noise model that allows for a slight misfit of shape",
}


def of_fits(fits: Iterable[tuple[str, Fit]]) -> list[str]:
    """A paragraph for each way that was used, with the names of its traces if there were several ways."""
    ways: dict[object, list[tuple[str, Fit]]] = {}
    for name, fit in fits:
        ways.setdefault(_way_of(fit), []).append((name, fit))
    texts = [(listed(name for name, _ in way), _of_fits([fit for _, fit in way])) for way in ways.values()]
    return [f"{names}: {text}" if len(texts) > 1 else text for names, text in texts]


def _way_of(fit: Fit) -> object:
    """What the user decided. What the data decided, such as the shapes, is listed in one paragraph."""
    settings = fit.settings
    left_open = settings.peak_count is None, settings.shape == AUTO, settings.baseline == AUTO
    points = settings.x_range, settings.excluded, settings.removed
    return fit.version, settings.method, settings.search, points, settings.detection, left_open


def of_blanks(traces: Iterable[Trace]) -> list[str]:
    names = listed(trace.blank.name for trace in traces if trace.blank)
    return (
        [f"The blank {names} was interpolated onto each trace's points and subtracted first."]
        if names
        else []
    )


def _of_integration(fits: Sequence[Fit], within: str) -> str:
    fit = fits[0]
    skims = (
        "Peaks under a fifth of a fused neighbour's height, and small"
        if fit.settings.method == SKIM
        else "Small"
    )
    return paragraph(
        f"The signal{within} was integrated in msevo {fit.version} above {_baseline_of(fits)}.",
        *_left_out_by_hand(fit.settings),
        "Fused peaks were divided by perpendicular drops.",
        f"{skims} peaks far out on a tail were skimmed off it.",
        "Errors are one standard error, from the noise and the baseline. They do not allow for overlap.",
    )


def _left_out_by_hand(settings: FitSettings) -> Iterator[str]:
    if stretches := listed(f"from {plain(low)} to {plain(high)}" for low, high in settings.excluded):
        yield f"The signal {stretches} was excluded."
    if places := listed(map(plain, sorted(settings.removed))):
        yield f"The user removed the peak{'s' * (len(settings.removed) > 1)} at {places}."


def _baseline_of(fits: Sequence[Fit]) -> str:
    return listed(
        (_BASELINES.get(fit.baseline.kind, f"a {fit.baseline.kind} baseline") for fit in fits), "or"
    )


def _of_fits(fits: Sequence[Fit]) -> str:
    fit, peaks = fits[0], [peak for fit in fits for peak in fit.peaks]
    clusters = [cluster for fit in fits for cluster in fit.clusters]
    settings, search = fit.settings, fit.settings.search
    shapes = listed((_SHAPES[peak.shape] for peak in peaks), "or") or "no"
    within = "" if settings.x_range is None else " from {} to {}".format(*map(plain, settings.x_range))
    if settings.method != DECONVOLVE:
        return _of_integration(fits, within)
    measured = any(peak.area != peak.model_area for peak in peaks)
    open_choices = {
        "the number of peaks": settings.peak_count is None,
        "their shape": settings.shape == AUTO,
        "the kind of baseline": settings.baseline == AUTO,
    }
    chosen = listed(name for name, is_open in open_choices.items() if is_open)
    if search.engine in engines.PUBLISHED:
        how = (
            f"The RMSE was minimised by the {engines.ENGINE_LABELS[search.engine]} of Valdés, Barton and "
            f"Haqqani (2006), {'' if search.constrained else 'un'}constrained, for "
            f"{counted(search.generations, 'generation')}, with no local refinement."
        )
    elif search.engine == engines.LOCAL:
        how = "Peaks that the user had placed or accepted were refined by Levenberg–Marquardt least squares."
    else:
        how = paragraph(
            "The fit was found by an evolutionary search, with Levenberg–Marquardt refinement.",
            chosen and f"msevo chose {chosen} from the data.",
        )
    held = any(
        fit.settings.baseline_setup.constrained or any(peak.constrained for peak in fit.settings.peaks)
        for fit in fits
    )
    widths = listed((_WIDTHS[cluster.widths] for cluster in clusters), "or")
    used = {cluster.weighting for cluster in clusters}
    weights = [wording for name, wording in _WEIGHTS.items() if name in used]
    return paragraph(
        f"The signal{within} was modelled in msevo {fit.version} by {shapes} peaks and {_baseline_of(fits)}.",
        settings.detection.fit_smoothed and "It was smoothed first.",
        *_left_out_by_hand(settings),
        how,
        any(len(fit.peaks) > 1 for fit in fits) and f"Widths were {widths} within a cluster.",
        bool(weights)
        and f"Points were weighted {listed(weights, 'or')}{', by cluster' * (len(weights) > 1)}.",
        held and "Some parameters were bounded or fixed, as the settings list.",
        "The baseline was drawn where nothing elutes. Each area is the integral of the measured signal "
        "above it, shared among overlapping peaks in proportion to their curves at each point, averaged "
        "over the models that fit. Drop lines took over where none did."
        if measured
        else "Areas are those of the whole modelled peaks above the baseline.",
        "Errors are one standard error, and assume that the number of peaks is right.",
    )
