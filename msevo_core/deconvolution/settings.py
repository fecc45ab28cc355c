"""Everything that decides a fit, apart from the trace and the seed."""

import math
from dataclasses import dataclass, field

from msevo_core.deconvolution.model.baselines import BASELINE_LABELS, DEFAULT_KNOTS, parameter_names
from msevo_core.deconvolution.model.constraints import BaselineSetup, PeakSetup
from msevo_core.deconvolution.model.shapes import SHAPES
from msevo_core.errors import MsevoError
from msevo_core.evolution import SearchSettings
from msevo_core.settings import AUTO, Settings, checked_range, setting

MOST_PEAKS = 2000
DECONVOLVE, DROP, SKIM = "deconvolve", "drop", "skim"


@dataclass(frozen=True, kw_only=True)
class DetectionSettings(Settings):
    """Settings of the published preprocessing, which proposes peaks and their bounds.

    References
    ----------
    Valdés, Barton and Haqqani (2006).
    """

    grid_points: int | None = setting(
        None,
        "Grid points",
        "The trace is resampled to this many even steps; by default, as many as it has.",
        limits=(10, 100_000),
    )
    parzen_window: float = setting(
        0.7, "Parzen window", "The width of the resampling window.", unit="steps", limits=(0.1, 100.0)
    )
    smoothing: int = setting(
        7, "Smoothing", "The length of the moving average.", unit="points", limits=(1, 999)
    )
    neighbourhood: int = setting(
        5,
        "Neighbourhood",
        "A maximum is the highest point within this reach.",
        unit="points",
        limits=(1, 999),
    )
    flank_slope: float = setting(
        0.5,
        "Flank threshold",
        "A flank ends where its slope falls to this share of its steepest.",
        unit="%",
        limits=(0.0, 99.0),
    )
    smallest: float = setting(
        4.0,
        "Minimum peak",
        "Lower peaks are taken for ripples of the smoothed noise.",
        unit="× noise",
        limits=(0.0, 1e6),
    )
    fit_smoothed: bool = setting(
        False, "Fit smoothed points", "Fit the smoothed trace, not the measured one."
    )


@dataclass(frozen=True, kw_only=True)
class FitSettings(Settings):
    """What to fit to a trace, and how. Whatever is left automatic is chosen from the data.

    Attributes
    ----------
    x_range
        The stretch to fit, in x units. By default, the whole trace.
    peaks
        Peaks to start from, with any bounds and locks.
    baseline_setup
        Starting values, bounds and locks for the baseline.
    search
        The engine and its effort.
    detection
        The published preprocessing.
    excluded
        Stretches, in x units, whose points take no part and in which no peak is reported.
    removed
        The positions of peaks that the user deleted. Their signal stays out of their neighbours' areas.
    """

    x_range: tuple[float, float] | None = None
    shape: str = setting(
        AUTO,
        "Shape",
        "The shape of every peak. Automatic chooses one for each cluster.",
        choices={AUTO: "Automatic"} | {name: shape.label for name, shape in SHAPES.items()},
    )
    baseline: str = setting(
        AUTO,
        "Baseline",
        "What lies under the peaks. Automatic rests it on the signal where nothing elutes.",
        choices={AUTO: "Automatic"} | BASELINE_LABELS,
    )
    peak_count: int | None = setting(None, "Peaks", "How many peaks to fit.", limits=(0, MOST_PEAKS))
    widths: str = setting(
        AUTO,
        "Widths",
        "Neighbours on one column are about equally wide, and saying so steadies overlapping areas.",
        choices={AUTO: "Automatic", "free": "Free", "similar": "Similar (±10%)", "shared": "Shared"},
    )
    weighting: str = setting(
        AUTO,
        "Weights",
        "How the noise depends on the signal. With a shape and a baseline chosen, Automatic is Equal.",
        choices={
            AUTO: "Automatic",
            "uniform": "Equal",
            "counts": "Counts (1/y)",
            "relative": "Relative (1/y²)",
            "fitted": "Fitted to the noise",
            "tolerant": "Tolerant of shape",
        },
    )
    direction: str = setting(
        AUTO,
        "Peak direction",
        "Downward peaks have negative heights and areas. Automatic takes the way that most peaks point.",
        choices={AUTO: "Automatic", "up": "Up", "down": "Down", "both": "Up and down"},
    )
    min_height: float | None = setting(
        None,
        "Minimum height",
        "Report no peak lower than this, in signal units.",
        limits=(0.0, math.inf),
        empty="None",
    )
    peaks: tuple[PeakSetup, ...] = ()
    baseline_setup: BaselineSetup = field(default_factory=BaselineSetup)
    search: SearchSettings = field(default_factory=SearchSettings)
    detection: DetectionSettings = field(default_factory=DetectionSettings)
    min_area_percent: float | None = setting(
        None,
        "Minimum area",
        "Report no peak with less than this share of the area of all peaks.",
        unit="%",
        limits=(0.0, 100.0),
        empty="None",
    )
    method: str = setting(
        DECONVOLVE,
        "Method",
        "How overlapping peaks are divided: by a fitted model, or by lines as in a data system.",
        choices={DECONVOLVE: "Fit a model", DROP: "Drop lines", SKIM: "Skims"},
    )
    excluded: tuple[tuple[float, float], ...] = ()
    removed: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "peaks", tuple(self.peaks))
        if self.x_range is not None:
            object.__setattr__(self, "x_range", checked_range(self.x_range))
        stretches = tuple(checked_range(stretch, "An excluded stretch") for stretch in self.excluded)
        object.__setattr__(self, "excluded", stretches)
        object.__setattr__(self, "removed", tuple(self.removed))
        if not all(map(math.isfinite, self.removed)):
            raise MsevoError("The positions of removed peaks must be finite numbers.")
        self._check_peaks()
        self._check_baseline()

    @property
    def plain(self) -> bool:
        """Whether the answer is the least-squares optimum of a model that the user chose."""
        return self.shape != AUTO and self.baseline != AUTO and self.method == DECONVOLVE

    def _check_peaks(self) -> None:
        for number, setup in enumerate(self.peaks, 1):
            if setup.fault:
                raise MsevoError(f"Peak {number}{setup.fault}")
            if self.shape != AUTO and (foreign := setup.constrained - set(SHAPES[self.shape].parameters)):
                raise MsevoError(
                    f"Peak {number} constrains {min(foreign)}, which the shape {self.shape} lacks."
                )
        held = [setup for setup in self.peaks if setup.constrained]
        if self.peak_count is not None and self.peak_count < len(held):
            raise MsevoError(
                f"{len(held)} peaks have bounds or locks, so {self.peak_count} is too few to fit."
            )
        if self.widths != "shared":
            return
        if self.shape == AUTO and not set(SHAPES).intersection(*(setup.shapes for setup in held)):
            raise MsevoError("Peaks of different shapes cannot share their widths.")
        for name in {name for setup in held for name in setup.constrained} - {"position", "height"}:
            lows, highs = zip(*(s.parameters[name].limits for s in held if name in s.parameters), strict=True)
            if max(lows) > min(highs):
                raise MsevoError(f"The peaks cannot share {name}, because their bounds on it do not overlap.")

    def _check_baseline(self) -> None:
        setup = self.baseline_setup
        setup.check()
        if setup.constrained and self.baseline == AUTO:
            raise MsevoError("Choose the kind of baseline before bounding or locking it.")
        known = parameter_names(self.baseline, len(setup.knots) or DEFAULT_KNOTS)
        if foreign := setup.constrained - set(known):
            raise MsevoError(f"The baseline '{self.baseline}' has no parameter '{min(foreign)}'.")
