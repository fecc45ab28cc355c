"""Methods paragraphs, which say what was done with these settings and claim nothing more."""

from collections.abc import Iterable, Iterator, Sequence

from msevo_core.alignment import Alignment
from msevo_core.alignment.analysis import BORROWED, REFERENCE
from msevo_core.alignment.settings import FLEXIBILITIES, PUBLISHED
from msevo_core.biomarkers import BiomarkerSettings, Discovery, Panel
from msevo_core.biomarkers.settings import COMMITTEE, WINDOWS
from msevo_core.calibration import Calibration
from msevo_core.data import Trace
from msevo_core.deconvolution import Fit
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.deconvolution.settings import DECONVOLVE, SKIM, FitSettings
from msevo_core.evolution import settings as engines
from msevo_core.formatting import counted, listed, plain
from msevo_core.lcms import Amounts, Features
from msevo_core.lcms.result import CORRECTED
from msevo_core.lcms.settings import SMALL
from msevo_core.sequencing import Identification
from msevo_core.sequencing.enzymes import ENZYMES, NO_ENZYME
from msevo_core.sequencing.result import representative
from msevo_core.sequencing.settings import BEAM, CID, FAST
from msevo_core.settings import AUTO
from msevo_core.study import Study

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


def _paragraph(*sentences: str | bool | None) -> str:
    """A sentence that does not apply is given as False, None or empty."""
    return " ".join(each for each in sentences if isinstance(each, str) and each)


def of_fits(fits: Iterable[tuple[str, Fit]]) -> list[str]:
    """A paragraph for each way that was used, with the names of its traces if there were several ways."""
    ways: dict[object, list[tuple[str, Fit]]] = {}
    for name, fit in fits:
        ways.setdefault(_way_of(fit), []).append((name, fit))
    texts = [(listed(name for name, _ in own), _of_fits([fit for _, fit in own])) for own in ways.values()]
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
    return _paragraph(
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
        (_BASELINES.get(each.baseline.kind, f"a {each.baseline.kind} baseline") for each in fits), "or"
    )


def _of_fits(fits: Sequence[Fit]) -> str:
    fit, peaks = fits[0], [peak for each in fits for peak in each.peaks]
    clusters = [cluster for each in fits for cluster in each.clusters]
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
        how = _paragraph(
            "The fit was found by an evolutionary search, with Levenberg–Marquardt refinement.",
            chosen and f"msevo chose {chosen} from the data.",
        )
    held = any(
        each.settings.baseline_setup.constrained or any(peak.constrained for peak in each.settings.peaks)
        for each in fits
    )
    used = {each.weighting for each in clusters}
    weights = [wording for name, wording in _WEIGHTS.items() if name in used]
    return _paragraph(
        f"The signal{within} was modelled in msevo {fit.version} by {shapes} peaks and {_baseline_of(fits)}.",
        settings.detection.fit_smoothed and "It was smoothed first.",
        *_left_out_by_hand(settings),
        how,
        any(len(each.peaks) > 1 for each in fits)
        and f"Widths were {listed((_WIDTHS[each.widths] for each in clusters), 'or')} within a cluster.",
        bool(weights)
        and f"Points were weighted {listed(weights, 'or')}{', by cluster' * (len(weights) > 1)}.",
        held and "Some parameters were bounded or fixed, as the settings list.",
        "The baseline was drawn where nothing elutes. Each area is the integral of the measured signal "
        "above it, shared among overlapping peaks in proportion to the model at each point."
        if measured
        else "Areas are those of the whole modelled peaks above the baseline.",
        "Errors are one standard error, and assume that the number of peaks is right.",
    )


def of_calibration(calibration: Calibration) -> str:
    settings = calibration.settings
    count = sum(each.sample.concentration is not None and bool(each.peak) for each in calibration.readings)
    weights = {"uniform": "equal weights", "1/x": "weights of 1/x", "1/x2": "weights of 1/x²"}
    intercept = " and no intercept" if settings.through_origin else ""
    return (
        f"The area of the peak nearest {plain(calibration.position)} was regressed on concentration for "
        f"{counted(count, 'standard')}, with {weights[settings.weighting]}"
        f"{intercept}. The standard error of a concentration combines "
        "the scatter of the standards, or the error of its own area if that is larger, with the uncertainty "
        "of the line."
    )


def of_alignments(reference: str, alignments: Sequence[Alignment]) -> str:
    others = [each for each in alignments if each.model != REFERENCE] or alignments
    settings, published = others[0].settings, others[0].settings.published
    channels, borrowed = max(each.channels for each in others), sum(e.model == BORROWED for e in others)
    freedom = FLEXIBILITIES.get(settings.flexibility, "a smooth curve").lower()
    if settings.method == PUBLISHED:
        sections = " for each section" if published.sections else ""
        how = (
            f"A polynomial of degree {published.degree}{sections} was "
            f"evolved to the least RMSE of the scaled chromatograms (Schwartz 2007), with "
            f"{published.population} members, {counted(published.generations, 'generation')} and "
            f"{counted(published.restarts, 'restart')}."
        )
    else:
        how = (
            "First guesses came from dynamic time warping and evolutionary programming on the band-pass "
            f"filtered {'signal' if channels == 1 else f'channels (up to {channels})'}. A strictly "
            f"increasing warp, at most {freedom} and shifting by at most {settings.max_shift:g}% of the run, "
            "was then fitted through matched peaks, its form being chosen by how well it predicted those "
            "left out."
        )
    return _paragraph(
        f"{counted(len(others), 'run')} {'was' if len(others) == 1 else 'were'} aligned to {reference} in "
        f"msevo {others[0].version}.",
        how,
        bool(settings.x_range or settings.excluded) and "Only the stretches in the settings were compared.",
        any(each.anchors for each in others) and "Warps were made to pass through the user's anchors.",
        borrowed > 0 and f"For {counted(borrowed, 'run')}, the warp of another was used.",
        f"{sum(each.trusted for each in others)} of the {len(others)} passed the checks on matched peaks.",
        "Aligned signals were divided by the slope of their warp, so that areas are unchanged.",
    )


def of_features(found: Sequence[Features]) -> str:
    settings = found[0].settings
    tolerances = sorted((each.character.tolerance for each in found), key=lambda each: each.at(500.0))
    patterns = listed(("small molecules" if e.compounds == SMALL else "peptides" for e in found), "or")
    return _paragraph(
        f"Features were found in msevo {found[0].version}. Centroids were joined into mass traces of at "
        f"least {settings.min_scans} scans, within {listed(map(str, (tolerances[0], tolerances[-1])), 'to')}"
        f"{'' if settings.tolerance else ' (estimated from the data)'}.",
        f"These were grouped by their spacing, their co-elution and the isotope pattern of {patterns}, for "
        f"charges up to {settings.max_charge}.",
        "The sum of the first three isotopes was fitted with "
        f"{listed((_SHAPES[each.character.shape] for each in found), 'or')} peaks, which were kept if their "
        f"height was at least {settings.min_significance:g} standard errors. Peaks with no valley "
        "between them were summed, and the fit shared out the measured area.",
        any((each.table["origin"] == CORRECTED).any() for each in found)
        and "The user refitted the profiles that are marked as corrected.",
        "Areas are in intensity × minutes, and m/z is monoisotopic.",
    )


def of_amounts(amounts: Amounts) -> str:
    linking, by = amounts.links.settings, amounts.normalisation.by
    divisors = {
        "median": "median ratio to the other runs",
        "total": "total area",
        "standard": f"area of the internal standard at m/z {amounts.normalisation.standard_mz}",
    }
    times = f"within {linking.time_tolerance:g} min" if linking.time_tolerance else "by how they scatter"
    return _paragraph(
        f"The {counted(len(amounts.names), 'run')} were aligned in time, and features of one charge were "
        f"linked within {amounts.links.tolerance} and, in aligned time, {times}, weighing their order, "
        "sizes, isotope patterns and fragments.",
        linking.fill and "Where a run lacked a feature, it was fitted to the raw data at its expected place.",
        "Values that were not found are left empty.",
        "Areas were not normalised."
        if by == "none"
        else f"Each run's areas were divided by its {divisors[by]}, scaled to a geometric mean of one.",
    )


def of_peptides(found: Sequence[Identification], fdr: float | None = None, proteins: str = "") -> str:
    first = representative(found)
    assert first is not None
    settings = first.settings
    precursor, fragment = settings.tolerances
    kind = "real and simulated ion-trap spectra" if settings.kind == CID else "high-resolution HCD spectra"
    score = f"the score in {settings.score_file}" if settings.score_file else f"a score fitted to {kind}"
    searches = {
        "default": f"a beam search followed by an island genetic algorithm, and ranked by {score}",
        BEAM: f"a beam search, and ranked by {score}",
        FAST: f"a narrow beam search, and ranked by {score}",
        PUBLISHED: "the multi-objective island genetic algorithm of Malard et al. (2004)",
    }
    isotopes = ", allowing isotope errors," if settings.isotope_errors else ""
    return _paragraph(
        f"Spectra were sequenced de novo in msevo {first.version}. Candidates were found by "
        f"{searches[settings.method]}.",
        f"The tolerances were {precursor} for the precursor{isotopes} and {fragment} for fragments.",
        f"Fixed modifications: {settings.fixed or 'none'}. Variable: {settings.variable or 'none'}.",
        settings.enzyme != NO_ENZYME and f"Peptides of {ENZYMES[settings.enzyme].title} were favoured.",
        first.hits and f"Peptides from {first.hits}, and those one change away, were favoured.",
        any(each.locked for each in found) and "In some spectra the user locked residues.",
        any(each.settings != settings for each in found) and "Those keep the settings of their own search.",
        "The confidence estimates the chance that every residue is right. I and L are not told apart.",
        fdr is not None
        and (
            f"Peptides were accepted up to a false discovery rate of {100.0 * fdr:g}%, estimated as the "
            "mean of one minus the confidence."
        ),
        proteins
        and f"They were mapped onto {proteins}, allowing one substitution or one swap of equal mass.",
    )


def of_discovery(found: Discovery) -> str:
    settings, validation, panel = found.settings, found.validation, found.panel
    rule = "a committee of threshold votes" if settings.panel.method == COMMITTEE else "Fisher's discriminant"
    search = (
        "the published genetic search"
        if settings.panel.engine == PUBLISHED
        else "a genetic search seeded with the greedy choice"
    )
    transform = {"root": "square roots", "log": "logarithms"}.get(panel.scaling.transform)
    filters = [why for why in found.left_out_columns.values() if why.endswith(("the blanks", "the QCs"))]
    normalisation = {"total": "their total", "median": "their median", "pqn": "probabilistic quotients"}.get(
        settings.table.normalisation
    )
    return _paragraph(
        f"{counted(len(found.cases), 'sample')} in the groups {listed(panel.groups)} were analysed in msevo "
        f"{found.version}.",
        panel.columns is not None and _preprocessing(settings, panel),
        bool(found.set_aside) and f"The groups {listed(found.set_aside)} were set aside.",
        bool(filters) and f"Peaks that were {listed(filters, 'or')} were dropped.",
        normalisation and f"Each sample's peaks were normalised by {normalisation}.",
        transform and f"Intensities were replaced by their {transform}.",
        f"Of {counted(found.candidates, 'peak')}, {len(panel.names)} were chosen for {rule} by {search}.",
        found.matrix is not None
        and settings.panel.engine != PUBLISHED
        and "The groups weighed the same, and an inner cross-validation calibrated the probabilities"
        + (" and chose the number of peaks." if panel.discriminant or len(panel.groups) == 2 else "."),
        found.differences is not None
        and f"Each peak was tested by {found.differences.test} on the subjects' means, with q-values after "
        "Benjamini and Hochberg.",
        "The panel was not validated."
        if validation is None
        else f"It was validated on {counted(validation.splits, 'random split')} by subject, each holding out "
        f"{settings.validation.test_share:.0%} of every group; the choice of peaks and every other fitted "
        "step were repeated on the rest. Intervals are of 95%.",
        validation is not None
        and validation.p_value is not None
        and f"The p-value is from {counted(validation.permutations, 'permutation')} of the groups.",
    )


def _preprocessing(settings: BiomarkerSettings, panel: Panel) -> str:
    assert panel.columns is not None
    spectra, table, recipe = settings.spectra, settings.table, panel.columns.recipe
    if recipe.centroided:
        scaled = " normalised to their totals and" if spectra.normalise == "total" else ""
        return f"Peak lists were{scaled} matched by clustering."
    steps = {
        "freed of hum": recipe.hum_period is not None,
        "smoothed": spectra.smoothing > 0.0,
        "corrected for a SNIP baseline": spectra.baseline == "snip",
        "corrected for a semi-monotonic baseline": spectra.baseline == "monotonic",
        "normalised to their total ion current": spectra.normalise == "total",
        "summed over fractions": panel.fractions > 1,
        "recalibrated on their common peaks": table.recalibrate,
    }
    cut = "cut to m/z {} to {}".format(*map(plain, recipe.mz_range))
    return f"Spectra were {listed([cut, *(name for name, done in steps.items() if done)])}. " + (
        "The maximum of each of a series of growing windows was taken (Baggerly et al. 2003)."
        if table.picking == WINDOWS
        else f"Peaks with valleys at least {table.min_depth:g} times as deep as the noise were matched by "
        "clustering."
    )


def of_predictions(panel: Panel) -> str:
    rule = "a committee of threshold votes" if panel.committee else "Fisher's discriminant"
    return _paragraph(
        f"Samples were assigned to {listed(panel.groups, 'or')} by {rule} on the peaks "
        f"{listed(panel.names)}, a panel made in msevo {panel.version}.",
        panel.columns is not None
        and "Each spectrum was preprocessed on its own, as those of its training were.",
        panel.profile is not None and "A sample far from every group, over all peaks, was assigned to none.",
        panel.committee is not None
        and panel.committee.calibration.sharpness == 1.0
        and "Its probabilities are only shares of votes.",
    )


def of_study(study: Study) -> str:
    names = listed(engines.ENGINE_LABELS[each.name] for each in study.engines)
    return (
        f"The trace was fitted {len(study.trials):,} times in msevo {study.version}, by the engines {names}, "
        "with each combination of the settings in the grid. All minimised the unweighted RMSE of one model "
        f"({_SHAPES.get(study.model.shape, study.model.shape)} peaks, {study.model.baseline} baseline). A "
        f"run succeeded if it came within {study.grid.success:g}% of the default engine's RMSE, "
        f"{plain(study.reference, 4)}, with no negative or lost peak."
    )
