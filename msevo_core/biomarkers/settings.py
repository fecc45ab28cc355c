"""Everything that decides a panel, apart from the samples and the seed."""

from dataclasses import dataclass

from msevo_core.settings import AUTO, Settings, checked_range, setting

MAHALANOBIS, COMMITTEE = "mahalanobis", "committee"
PUBLISHED = "published"
WINDOWS = "windows"


@dataclass(frozen=True, kw_only=True)
class SpectrumSettings(Settings):
    """How each spectrum is cleaned on its own: its hum, smoothing, baseline and scale.

    Attributes
    ----------
    mz_range
        The lowest and highest m/z to use. By default, the range that all the spectra cover.

    References
    ----------
    The removal of hum and the semi-monotonic baseline follow Baggerly et al. (2003).
    """

    mz_range: tuple[float, float] | None = None
    hum: str = setting(
        AUTO,
        "Hum",
        "A sinusoid from the mains, fitted in the last third of each spectrum.",
        choices={AUTO: "Automatic", "keep": "Keep"},
    )
    hum_period: float | None = setting(
        None, "Hum period", "To remove it regardless.", unit="points", limits=(4.0, 1e6)
    )
    peak_width: float | None = setting(
        None,
        "Peak width",
        "At half height, as a share of m/z. By default it follows the data.",
        unit="%",
        limits=(1e-5, 10.0),
    )
    smoothing: float = setting(0.4, "Smoothing", "Of a moving average.", unit="widths", limits=(0.0, 10.0))
    baseline: str = setting(
        "snip",
        "Baseline",
        "The semi-monotonic one keeps broad peaks at high mass.",
        choices={"snip": "SNIP", "monotonic": "Semi-monotonic", "none": "None"},
    )
    baseline_reach: float = setting(
        8.0, "SNIP reach", "Wider humps are baseline.", unit="widths", limits=(1.0, 1000.0)
    )
    normalise: str = setting(
        "total",
        "Normalise by",
        "To a mean intensity of one.",
        choices={"total": "Total ion current", "none": "Nothing"},
    )
    keep_failed: bool = setting(
        False, "Keep failed spectra", "Use even those that are unlike all others, or have a very odd total."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mz_range is not None:
            object.__setattr__(self, "mz_range", checked_range(self.mz_range, "The range of m/z"))


@dataclass(frozen=True, kw_only=True)
class TableSettings(Settings):
    """How the cleaned spectra become one table of samples × peaks.

    References
    ----------
    Windows follow Baggerly et al. (2003), and the matching of peaks Reynès et al. (2008).
    """

    picking: str = setting(
        "valleys",
        "Peaks",
        "Those with deep valleys, matched by clustering; or the maximum of each of a series of "
        "growing windows.",
        choices={"valleys": "By valley depth", WINDOWS: "Growing windows"},
    )
    min_depth: float = setting(
        3.0, "Minimum depth", "Of a peak's shallower valley.", unit="× noise", limits=(0.5, 1e4)
    )
    accuracy: float | None = setting(
        None,
        "Mass accuracy",
        "Peaks this near are one. By default half a peak's width.",
        unit="%",
        limits=(1e-5, 10.0),
    )
    min_spectra: int | None = setting(
        None,
        "Minimum spectra",
        "That must have a peak. By default over half of the smallest group; for windows 8 at most.",
        limits=(1, 100_000),
    )
    missing: str = setting(
        "signal",
        "Missing peak",
        "What a spectrum gets for a peak that it lacks.",
        choices={"signal": "Its signal there", "zero": "Zero", "minimum": "Local minimum"},
    )
    transform: str = setting(
        AUTO,
        "Transform",
        "Of the table. Automatic takes the one that makes its columns least skewed.",
        choices={AUTO: "Automatic", "none": "None", "root": "Square root", "log": "Logarithm"},
    )
    recalibrate: bool = setting(
        True, "Recalibrate masses", "Shift and stretch each spectrum onto the common peaks."
    )
    scale: str = setting(
        AUTO,
        "Scale",
        "Of a table's values. Logarithms are not logged again.",
        choices={AUTO: "Automatic", "linear": "Amounts", "log2": "log₂", "log10": "log₁₀", "ln": "ln"},
    )
    normalisation: str = setting(
        AUTO,
        "Normalise peaks by",
        "Takes out differences in dilution. PQN is the median ratio to the typical sample. Automatic takes "
        "it "
        "for a table of 30 peaks or more.",
        choices={AUTO: "Automatic", "none": "Nothing", "total": "Total", "median": "Median", "pqn": "PQN"},
    )
    blank_ratio: float = setting(
        3.0,
        "Minimum over blanks",
        "A table's peak must be so many times the mean of its blanks; 0 keeps all.",
        limits=(0.0, 1e4),
    )
    max_qc_rsd: float = setting(
        30.0,
        "Maximum QC RSD",
        "Of a table's peak, if there are three QCs or more; 0 keeps all.",
        unit="%",
        limits=(0.0, 1e4),
    )


@dataclass(frozen=True, kw_only=True)
class PanelSettings(Settings):
    """How to search the table for a few peaks that tell the groups apart.

    References
    ----------
    Mahalanobis panels follow Baggerly et al. (2003), and stump committees Reynès et al. (2008).
    """

    method: str = setting(
        MAHALANOBIS,
        "Method",
        "A weighted sum of peaks, or a vote of thresholds.",
        choices={MAHALANOBIS: "Mahalanobis panel", COMMITTEE: "Stump committee"},
    )
    max_peaks: int | None = setting(
        None,
        "Maximum peaks",
        "Validation within the training samples chooses the size, up to this. Automatic is 50, 15 "
        "for a committee, or 5 for a published search.",
        limits=(1, 50),
    )
    engine: str = setting(
        "memetic",
        "Search",
        "The default starts from the greedy answer and refines by swaps. The published one is far "
        "slower to validate.",
        choices={"memetic": "Default", PUBLISHED: "As published"},
    )
    replicates: int | None = setting(
        None, "Repeated searches", "Independent genetic searches.", limits=(1, 1000)
    )
    population: int | None = setting(None, "Population", "Of each.", limits=(4, 10_000))
    generations: int | None = setting(None, "Generations", "Of each.", limits=(1, 100_000))
    size_cost: float = setting(
        0.1,
        "Cost of size",
        "The published committee search's c. Reynès et al. (2008) use 0.7.",
        limits=(0.0, 10.0),
    )

    @property
    def most_peaks(self) -> int:
        return self.max_peaks or (5 if self.engine == PUBLISHED else 15 if self.method == COMMITTEE else 50)

    def sizes(self, largest: int) -> list[int]:
        """Those that are tried: all up to a maximum that is given, or else in growing steps."""
        steps = range(1, largest) if self.max_peaks else (1, 2, 3, 4, 5, 7, 10, 15, 20, 30)
        return [*(size for size in steps if size < largest), largest]


@dataclass(frozen=True, kw_only=True)
class ValidationSettings(Settings):
    """How to test the search on subjects that it has not seen, and against chance."""

    splits: int = setting(
        10, "Splits", "Into training and test subjects; 0 skips validation.", limits=(0, 1000)
    )
    test_share: float = setting(0.5, "Test share", "Of each group's subjects.", limits=(0.05, 0.9))
    permutations: int = setting(
        99,
        "Permutations",
        "Of the groups, for the p-value, and as many simulated null sets; 0 skips both.",
        limits=(0, 100_000),
    )


@dataclass(frozen=True, kw_only=True)
class BiomarkerSettings(Settings):
    """The settings of each stage of `find_panel`.

    Attributes
    ----------
    spectra
        Cleaning each spectrum.
    table
        Making the table of samples × peaks.
    panel
        Searching it for a panel.
    validation
        Testing that search.
    groups
        Those to compare. By default all but blanks and QCs.
    case_group
        The one that sensitivity and fold changes are about. By default it is guessed from the names.
    """

    spectra: SpectrumSettings = SpectrumSettings()
    table: TableSettings = TableSettings()
    panel: PanelSettings = PanelSettings()
    validation: ValidationSettings = ValidationSettings()
    groups: tuple[str, ...] = ()
    case_group: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "groups", tuple(self.groups))


FOR_TABLES_ONLY, FOR_ALL_DATA = ("scale", "blank_ratio", "max_qc_rsd"), ("transform", "normalisation")
"""Of `TableSettings`. The rest are for spectra only."""
