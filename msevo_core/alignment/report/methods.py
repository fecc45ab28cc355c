"""The methods paragraph, which says what was done with these settings and claims nothing more."""

from collections.abc import Sequence

from msevo_core.alignment import Alignment
from msevo_core.alignment.result import BORROWED, REFERENCE
from msevo_core.alignment.settings import FLEXIBILITIES, PUBLISHED
from msevo_core.formatting import counted
from msevo_core.reports.report import paragraph


def of_alignments(reference: str, alignments: Sequence[Alignment]) -> str:
    others = [alignment for alignment in alignments if alignment.model != REFERENCE] or alignments
    settings, published = others[0].settings, others[0].settings.published
    channels, borrowed = (
        max(alignment.channels for alignment in others),
        sum(alignment.model == BORROWED for alignment in others),
    )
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
    return paragraph(
        f"{counted(len(others), 'run')} {'was' if len(others) == 1 else 'were'} aligned to {reference} in "
        f"msevo {others[0].version}.",
        how,
        bool(settings.x_range or settings.excluded) and "Only the stretches in the settings were compared.",
        any(alignment.anchors for alignment in others)
        and "Warps were made to pass through the user's anchors.",
        borrowed > 0 and f"For {counted(borrowed, 'run')}, the warp of another was used.",
        f"{sum(alignment.trusted for alignment in others)} of the {len(others)} passed the checks on "
        "matched peaks.",
        "Aligned signals were divided by the slope of their warp, so that areas are unchanged.",
    )
