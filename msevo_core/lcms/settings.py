"""Everything that decides which features are found, and how they are compared across runs."""

import math
from dataclasses import dataclass

from msevo_core.settings import AUTO, Settings, setting
from msevo_core.tolerance import Tolerance

PEPTIDES, SMALL = "peptides", "small"


@dataclass(frozen=True, kw_only=True)
class FeatureSettings(Settings):
    """How to find the features of one LC-MS run."""

    tolerance: str = setting(
        "", "m/z tolerance", "Such as 10ppm or 0.02Da. By default, from how m/z scatters between scans."
    )
    compounds: str = setting(
        AUTO,
        "Compounds",
        "Among small molecules, an ion without isotopes counts too, as singly charged. Automatic takes them "
        "if most ions are singly charged.",
        choices={AUTO: "Automatic", PEPTIDES: "Peptides", SMALL: "Small molecules"},
    )
    max_charge: int = setting(6, "Maximum charge", "Charges from 1 to this are tried.", limits=(1, 12))
    polarity: str = setting(
        AUTO,
        "Polarity",
        "For a run that switches. Automatic is positive, unless that is rare.",
        choices={AUTO: "Automatic", "positive": "Positive", "negative": "Negative"},
    )
    min_intensity: float = setting(
        0.0, "Minimum intensity", "Weaker centroids are dropped.", limits=(0.0, math.inf)
    )
    min_scans: int = setting(4, "Minimum scans", "Shorter mass traces are dropped.", limits=(3, 1000))
    max_gap: int = setting(
        2, "Maximum gap", "A mass trace ends where more in a row lack it.", unit="scans", limits=(0, 100)
    )
    min_significance: float = setting(
        4.0, "Minimum significance", "A peak's height over its standard error.", limits=(0.0, 1000.0)
    )
    peak_width: float | None = setting(
        None, "Peak width", "Of a typical peak, at half its height.", unit="min", limits=(1e-4, 100.0)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tolerance.strip().lower() in ("", AUTO, "automatic"):
            object.__setattr__(self, "tolerance", "")
        else:
            Tolerance.parse(self.tolerance)

    @property
    def sign(self) -> int | None:
        return {"positive": 1, "negative": -1}.get(self.polarity)


@dataclass(frozen=True, kw_only=True)
class LinkSettings(Settings):
    """How to match features across runs, and whether to fill the gaps."""

    time_tolerance: float | None = setting(
        None,
        "Time tolerance",
        "Between aligned runs. By default, from how features scatter.",
        unit="min",
        limits=(1e-4, 100.0),
    )
    fill: bool = setting(
        True, "Fill gaps from the raw data", "Where a run lacks a feature, measure it at its expected place."
    )


@dataclass(frozen=True, kw_only=True)
class Normalisation(Settings):
    """How to scale each run's areas so that runs can be compared."""

    by: str = setting(
        AUTO,
        "Normalise by",
        "The median ratio assumes that most compounds do not change; the total, that their sum does not. "
        "Automatic takes the median ratio if the runs share 30 features or more.",
        choices={
            AUTO: "Automatic",
            "none": "Nothing",
            "median": "Median ratio",
            "total": "Total area",
            "standard": "Internal standard",
        },
    )
    standard_mz: float | None = setting(
        None, "Standard m/z", "Monoisotopic.", limits=(0.0, math.inf), empty="None"
    )
    standard_time: float | None = setting(
        None,
        "Standard time",
        "By default, the largest feature of that m/z.",
        unit="min",
        limits=(0.0, math.inf),
        empty="Any",
    )


@dataclass(frozen=True, kw_only=True)
class RowFilter(Settings):
    """Which features are shown, tested and exported."""

    all_rows: bool = setting(
        False, "Show all rows", "Also those that most runs of every group lack, or that the blanks have."
    )
    blank_ratio: float = setting(
        3.0,
        "Minimum over blanks",
        "A feature must be so many times the mean of the blanks.",
        limits=(0.0, 1e4),
    )


@dataclass(frozen=True, kw_only=True)
class QuantifySettings(Settings):
    """The settings of each stage of `quantify`.

    Attributes
    ----------
    features
        Finding each run's features.
    linking
        Matching them across runs.
    normalisation
        Scaling their areas.
    rows
        Choosing those that a report has.
    """

    features: FeatureSettings = FeatureSettings()
    linking: LinkSettings = LinkSettings()
    normalisation: Normalisation = Normalisation()
    rows: RowFilter = RowFilter()
