"""The methods paragraph, which says what was done with these settings and claims nothing more."""

from collections.abc import Sequence

from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.formatting import counted, listed
from msevo_core.lcms import Features
from msevo_core.lcms.result import CORRECTED
from msevo_core.lcms.settings import SMALL
from msevo_core.lcms.study import Study
from msevo_core.reports.report import paragraph


def of_features(found: Sequence[Features]) -> str:
    settings = found[0].settings
    tolerances = sorted(
        (features.statistics.tolerance for features in found), key=lambda tolerance: tolerance.at(500.0)
    )
    patterns = listed(
        ("small molecules" if features.compounds == SMALL else "peptides" for features in found), "or"
    )
    return paragraph(
        f"Features were found in msevo {found[0].version}. Centroids were joined into mass traces of at "
        f"least {settings.min_scans} scans, within {listed(map(str, (tolerances[0], tolerances[-1])), 'to')}"
        f"{'' if settings.tolerance else ' (estimated from the data)'}.",
        f"These were grouped by their spacing, their co-elution and the isotope pattern of {patterns}, for "
        f"charges up to {settings.max_charge}.",
        "The sum of the first three isotopes was integrated over a straight baseline, between the points "
        "where "
        f"it levels off. Peaks were kept from {settings.min_significance:g} standard errors on. Those that "
        f"overlap "
        f"shared the area by a fit of "
        f"{listed((SHAPES[run.statistics.shape].wording for run in found), 'or')} peaks.",
        any((features.table["origin"] == CORRECTED).any() for features in found)
        and "The user refitted, or set the limits of, the areas that are marked as corrected.",
        "Areas are in intensity × minutes, and m/z is monoisotopic.",
    )


def of_amounts(study: Study) -> str:
    amounts = study.amounts
    linking, rows = amounts.links.settings, amounts.rows
    times = f"within {linking.time_tolerance:g} min" if linking.time_tolerance else "by how they scatter"
    return paragraph(
        f"The {counted(len(amounts.names), 'run')} were aligned in time, and features of one charge were "
        f"linked within {amounts.links.tolerance} and, in aligned time, {times}, weighing their order, "
        "sizes, isotope patterns and fragments.",
        linking.fill
        and "Where a run lacked a feature, it was measured in the same way at its expected place.",
        "Values that were not found are left empty.",
        not rows.all_rows
        and f"Of {counted(len(amounts.compounds), 'feature')}, the {study.shown.size:,} that most runs of "
        f"some group "
        "have were kept"
        + (
            f", if they were {rows.blank_ratio:g} times the mean of the blanks."
            if amounts.blanks.any()
            else "."
        ),
        study.design.sentence(),
        amounts.normalised_by == "standard"
        and f"The standard was at m/z {amounts.normalisation.standard_mz}.",
    )
