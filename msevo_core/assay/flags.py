"""The doubts that one compound in one injection can carry."""

from msevo_core.deconvolution.results import flags
from msevo_core.deconvolution.results.flags import Flag

NOT_FOUND, NO_SIGNAL = "not_found", "no_signal"
OF_PEAKS = ("saturated", "cut_off", "few_points", "bridged", "notched")
"""Those of the survey's peak that a known shape does not settle."""

FLAGS = {
    NOT_FOUND: Flag("not found", "No peak stands out of the noise there."),
    NO_SIGNAL: Flag("no signal", "The injection has no chromatogram for this compound at its time."),
    "below_lod": Flag("under the LOD", "The concentration is under the limit of detection."),
    "below_loq": Flag("under the LOQ", "The concentration is under the limit of quantification."),
    "outside_curve": Flag("outside the curve", "The response is outside the range of the standards."),
    "above_curve": Flag(
        "over the top standard", "It is too far beyond the curve to be read. Dilute the sample."
    ),
    "background": Flag(
        "response at zero",
        "The standards respond with nothing added. Say under Curve whether that is their matrix or a blank.",
    ),
    "no_curve": Flag("no curve", "The compound has too few standards for a curve."),
    "poor_curve": Flag("poor curve", "The standards fit their curve poorly, so this value may be far off."),
    "excluded": Flag("left out", "This standard is not in the curve."),
    "recovery": Flag("off target", "It reads more than 15% from its known concentration."),
    "qc_failed": Flag("QC failed", "The QCs before and after it read too far from their concentrations."),
    "qualifier": Flag(
        "qualifier", "Its qualifier is missing, or has the wrong ratio. It may be another compound."
    ),
    "no_volume": Flag(
        "no volume", "The injection volumes differ, and its own or the standards' is not known."
    ),
    "carry_over": Flag("carry-over", "This blank has over 20% of the response of the weakest standard."),
    "no_internal_standard": Flag("no internal standard", "Its internal standard was not found."),
    "internal_standard": Flag(
        "internal standard",
        "The internal standard is doubtful, or its area is under half or over twice the usual.",
    ),
    "other_unit": Flag("other unit", "Its signal is in another unit than that of the standards."),
    "shifted": Flag("shifted", "The peak is far from its expected time. Check that it is this compound."),
    "rival": Flag("second peak", "Another large peak is in or near the window, and could be this compound."),
    "overlap": Flag("overlap", "It overlaps an unknown peak, or its split from a neighbour is uncertain."),
    "shape": Flag("odd shape", "The peak is unlike the standards'. It may hide another, or be overloaded."),
    "hidden": Flag(
        "from the series",
        "It is no peak of its own here, and was fitted with its shape in another injection.",
    ),
    "covered": Flag("covered", "A far larger peak lies over its place here, so it cannot be measured."),
    "too_weak": Flag(
        "too weak", "An impurity at its limit, or at the reporting threshold, would be lost in the noise."
    ),
    "in_blank": Flag("in a blank", "A blank has a peak here of over half its area. It may be no impurity."),
} | {code: flags.FLAGS[code] for code in (*OF_PEAKS, "baseline")}

EXPECTED = {NOT_FOUND, "below_lod", "below_loq", "outside_curve"}
"""These describe the sample, and are no reason to look at its chromatogram."""


def flags_where(**doubts: object) -> tuple[str, ...]:
    return tuple(code for code, holds in doubts.items() if holds)
