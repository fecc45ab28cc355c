"""The methods paragraph, which says what was done with these settings and claims nothing more."""

from msevo_core.biomarkers import BiomarkerSettings, Discovery, Panel
from msevo_core.biomarkers.settings import COMMITTEE, PUBLISHED, WINDOWS
from msevo_core.formatting import counted, listed, plain
from msevo_core.reports.report import paragraph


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
    design = found.design
    return paragraph(
        f"{counted(len(found.cases), 'sample')} in the groups {listed(panel.groups)} were analysed in msevo "
        f"{found.version}.",
        panel.columns is not None and _preprocessing(settings, panel),
        bool(found.set_aside) and f"The groups {listed(found.set_aside)} were set aside.",
        bool(filters) and f"Peaks that were {listed(filters, 'or')} were dropped.",
        design.sentence()
        if design
        else settings.table.normalisation != "none"
        and f"Peaks were normalised ({settings.table.normalisation}).",
        bool(design and design.batches.any())
        and "For the panel, each batch was centred on its training samples, and groups were permuted within "
        "it.",
        transform and f"Intensities were replaced by their {transform}.",
        f"Of {counted(found.candidates, 'peak')}, {len(panel.names)} were chosen for {rule} by {search}.",
        found.matrix is not None
        and settings.panel.engine != PUBLISHED
        and "The groups weighed the same, and an inner cross-validation calibrated the probabilities"
        + (" and chose the number of peaks." if panel.discriminant or len(panel.groups) == 2 else "."),
        found.differences is not None
        and f"Each peak was tested by {found.differences.test}, with q-values after Benjamini and Hochberg.",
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
    return paragraph(
        f"Samples were assigned to {listed(panel.groups, 'or')} by {rule} on the peaks "
        f"{listed(panel.names)}, a panel made in msevo {panel.version}.",
        panel.columns is not None
        and "Each spectrum was preprocessed on its own, as those of its training were.",
        panel.profile is not None and "A sample far from every group, over all peaks, was assigned to none.",
        panel.committee is not None
        and panel.committee.calibration.sharpness == 1.0
        and "Its probabilities are only shares of votes.",
    )
