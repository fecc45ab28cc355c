"""The methods paragraph, which says what was done with these settings and claims nothing more."""

from collections.abc import Sequence

from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.formatting import counted, listed
from msevo_core.lcms import Amounts, Features
from msevo_core.lcms.result import CORRECTED
from msevo_core.lcms.settings import SMALL
from msevo_core.reports.report import paragraph


def of_features(found: Sequence[Features]) -> str:
    settings = found[0].settings
    tolerances = sorted(
        (features.statistics.tolerance for features in found), key=lambda tolerance: tolerance.at(500.0)
    )
    patterns = listed(
        ("small molecules" if settings.compounds == SMALL else "peptides" for settings in found), "or"
    )
    return paragraph(
        f"Features were found in msevo {found[0].version}. Centroids were joined into mass traces of at "
        f"least {settings.min_scans} scans, within {listed(map(str, (tolerances[0], tolerances[-1])), 'to')}"
        f"{'' if settings.tolerance else ' (estimated from the data)'}.",
        f"These were grouped by their spacing, their co-elution and the isotope pattern of {patterns}, for "
        f"charges up to {settings.max_charge}.",
        "The sum of the first three isotopes was fitted with "
        f"{listed((SHAPES[run.statistics.shape].wording for run in found), 'or')} peaks, which were kept if "
        f"their height was at least {settings.min_significance:g} standard errors. Peaks with no valley "
        "between them were summed, and the fit shared out the measured area.",
        any((features.table["origin"] == CORRECTED).any() for features in found)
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
    return paragraph(
        f"The {counted(len(amounts.names), 'run')} were aligned in time, and features of one charge were "
        f"linked within {amounts.links.tolerance} and, in aligned time, {times}, weighing their order, "
        "sizes, isotope patterns and fragments.",
        linking.fill and "Where a run lacked a feature, it was fitted to the raw data at its expected place.",
        "Values that were not found are left empty.",
        "Areas were not normalised."
        if by == "none"
        else f"Each run's areas were divided by its {divisors[by]}, scaled to a geometric mean of one.",
    )
