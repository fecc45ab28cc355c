"""The numbers by which the default method decides.

A width is a peak's full width at half height, and noise is a standard deviation at that peak's scale. A pair
is the two ends of a `ramp`, or the values for the strictest baseline and the most generous.
"""

from typing import NamedTuple


class Likeness(NamedTuple):
    """How neighbouring peaks differ, as Student's t, in the order that `kernels.priors` reads."""

    log_width: float
    log_ratio_of_sides: float
    wing: float
    degrees_of_freedom: float = 100.0
    """So many that a fit has one optimum, where heavy tails would let it jump between two."""


class Form(NamedTuple):
    """Of a split Pearson peak."""

    log_ratio_of_sides: float
    left_wing: float
    right_wing: float


class Rules(NamedTuple):
    # Baselines
    baselines: int = 7
    reach: tuple[float, float] = (2.1, 3.3)
    """In widths: where a peak with no tail may still have a thousandth of its height."""
    least_tail: tuple[float, float] = (0.012, 0.002)
    """A tail is followed for as long as its bend accounts for this share of the peak's area."""
    fused: tuple[float, float] = (2.5, 1.5)
    """In widths of a taller neighbour: a peak that is so near stands on the same level as that one."""
    cut_off: float = 1.5
    """In widths: a peak that is so near to an end of the trace, or to a gap, has lost its foot there."""
    surroundings: float = 8.0
    """In widths: the lower quartile of the signal within this stands in for a foot that was lost."""
    formula_agreement: float = 5.0
    """In noise: how far from the drawn baseline a formula may be, to be taken in its place."""
    least_step: float = 0.02
    """Of a peak's height: a smaller step of the baseline beside it is passed over."""
    step_gain: float = 4.0
    """By how many times a step must cut the sum of squares, for its place to be known."""
    step_misfit: float = 0.1
    """Of the step: what it and the peaks may leave unexplained."""
    step_doubt: float = 0.15
    """Of a step whose place is not known: the error of the baseline."""

    # What is a peak
    least_height: float = 4.0
    """In noise, above its baseline."""
    dip_depth: float = 6.0
    """In noise, below the signal on both sides."""
    dip_over_unevenness: float = 5.0
    """The same depth, over the unevenness of the flatter side."""
    dip_certainty: tuple[float, float] = (0.5, 1.5)
    """As a share of those two depths."""
    hump_width: float = 8.0
    """In widths of the peaks nearby: a broader maximum is baseline."""
    low_hump: float = 0.1
    low_hump_width: float = 4.0
    """The same, for one that has under the share `low_hump` of their height."""
    level_feet: float = 0.06
    """Of its height: however broad it is, one whose feet are so near to a straight line is a peak."""
    base_width: tuple[float, float] = (10.0, 5.0)
    """In widths of the peaks on it: a narrower bump of the baseline is their base, and part of their area."""
    widest_base: tuple[float, float] = (12.0, 8.0)
    """In widths of a typical one of them."""
    base_height: tuple[float, float] = (0.12, 0.3)
    """As a share of their height."""
    base_depth: tuple[float, float] = (4.0, 2.0)
    """In its own heights: how far the baseline may fall if it is cut off."""
    broad_height: float = 0.25
    """A bump that is neither a base nor a hump is a peak, if it has this share of their height."""

    # Skims and drop lines
    layers: int = 4
    rider_height: float = 0.1
    """Each layer has the peaks under this share of those in the next."""
    skimmed_height: float = 0.2
    """The same, in the method of skims."""
    rider_distance: float = 3.5
    """In widths: a small peak that is nearer to a large one is modelled with it, and not skimmed off."""
    sloping_skim: float = 0.03
    """Of a lone peak's height: if its feet differ by more, an exponential is tried beneath it."""
    skim_misfit: tuple[float, float] = (0.05, 0.015)
    """Of its height: what that and the peak may leave unexplained."""
    curved_skim_doubt: float = 0.2
    """Of the area that is gained by it: the error."""
    straight_skim_doubt: tuple[float, float] = (0.0, 0.5)
    """Of its fall: the error of a straight skim on a gentle slope, and of one from a tall peak's valley."""
    resolved_valley: float = 0.01
    """Of the lower neighbour: a lower valley is served as well by a drop line as by a model."""
    resolved_distance: float = 3.0
    """In widths: so is one between peaks that are further apart."""
    most_maxima: int = 8
    """A cluster with more is cut at its lowest valleys."""

    # Peaks with no maximum. A misfit is a share of the peak's height, and a cost is in χ².
    tolerance: float = 0.005
    """The misfit that is no evidence of another peak, unless the run's lone peaks have more."""
    over_lone_misfit: float = 1.3
    """The tolerance is then this many times theirs."""
    lone_height: tuple[float, float] = (0.02, 0.2)
    """Of a cluster's height: lone peaks that are lower say little of its shape."""
    least_tolerance: float = 1e-4
    misfit_freedom: float = 12.0
    """In how many independent ways one peak can differ from its formula."""
    noisy: float = 0.002
    """Of the height: with less noise, such a peak must show as a shoulder."""
    least_shoulder: float = 0.012
    """Of the cluster's height."""
    valley_gap: float = 2.8
    """In widths: or it may fill the valley between two peaks that are nearer than this."""
    unseen_cost: float = 62.0
    unseen_cost_in_noise: float = 32.0
    """If the model then leaves only noise."""
    shoulder_cost: float = 14.0
    faint_cost: float = 9.0
    """Of one whose maximum only the noise hid."""
    closest: float = 0.8
    closeness_cost: float = 150.0
    """It grows to this as the distance from a neighbour, in widths, goes from `closest` to nothing."""
    fading: float = 8.0
    """How much more than its cost it must explain to have its whole area."""
    unfit_to_split: tuple[float, float] = (0.003, 0.008)
    """It fades out again as the misfit of its cluster grows."""
    least_presence: float = 0.1
    unexplained_shoulder: float = 0.02
    """Of a peak's area: a shoulder that leaves so much, and has no peak, is flagged."""

    # Sharing an area
    usual_form: Form = Form(0.1, 0.05, 0.1)
    form_spread: Form = Form(0.4, 0.2, 0.2)
    likeness: Likeness = Likeness(0.1, 0.02, 0.015)
    corrected_likeness: Likeness = Likeness(0.07, 0.014, 0.014)
    """A shared correction could hide any difference, so with one the peaks are held closer."""
    correction_in_misfits: float = 8.0
    largest_correction: float = 0.02
    tolerance_in_misfits: float = 0.4
    tolerance_in_corrections: float = 0.04
    temperature: float = 4.0
    """Akaike weights are flattened by this, since no model is true."""
    unfit_to_share: tuple[float, float] = (0.008, 0.02)
    """Drop lines take over from the model as its misfit grows."""
    unfit_to_draw: float = 0.05
    """With more misfit, a peak's height and width are measured on the signal."""


RULES = Rules()


def ramp(value: float, ends: tuple[float, float]) -> float:
    """From 0 to 1, as the value goes from the first end to the second. A threshold would make areas jump."""
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)
