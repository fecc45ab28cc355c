"""What a project holds of LC-MS quantification, besides each run's features."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from msevo_core.alignment.project.stored import WARP
from msevo_core.lcms import QuantifySettings
from msevo_core.lcms.amounts import Links
from msevo_core.lcms.corrections import Scope
from msevo_core.lcms.identities import Identity
from msevo_core.lcms.placement import Placement
from msevo_core.lcms.project.migrations import with_doubts, with_limits
from msevo_core.lcms.relinking import FeatureLocation, Pin
from msevo_core.lcms.result import Features
from msevo_core.lcms.review import Integral, Integration
from msevo_core.lcms.statistics import RunStatistics
from msevo_core.lcms.targets import Target
from msevo_core.records import Layout
from msevo_core.sequencing import Proteins, SequenceSettings
from msevo_core.tolerance import Tolerance
from msevo_core.workflow.sections import ItemSection, SetupSection, with_new_keys


@dataclass(frozen=True, eq=False)
class LcmsSetup:
    chosen: tuple[str, ...] | None = None
    """By default, every LC-MS run."""
    groups: Mapping[str, str] = field(default_factory=dict)
    settings: QuantifySettings = field(default_factory=QuantifySettings)
    linked: tuple[str, ...] = ()
    """The runs of `links`."""
    links: Links | None = None
    failed: tuple[str, ...] = ()
    """The chosen runs that `links` had to leave out. Its warnings say why."""
    reference_group: str = ""
    pins: tuple[Pin, ...] = ()
    identities: tuple[Identity, ...] = ()
    """Like the pins, they know their runs by id."""
    sequenced_with: SequenceSettings | None = None
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By run, its subject, batch and order."""
    targets: tuple[Target, ...] = ()
    integrations: tuple[Integration, ...] = ()
    proteins: Proteins = field(default_factory=Proteins)
    decoys: tuple[float, ...] = ()
    """The confidence of each decoy peptide that the search of those found."""


_LAYOUT = Layout(
    {
        Features: "table profiles peaks character=statistics compounds polarity warnings settings version "
        "seconds explained unexplained",
        RunStatistics: "tolerance width noise shape",
        Scope: "mz charge times",
        Tolerance: "ppm da",
        LcmsSetup: (
            "chosen groups settings linked links failed reference_group pins identities sequenced_with "
            "labels targets integrations proteins decoys"
        ),
        FeatureLocation: "run mz charge time",
        Proteins: "label names sequences descriptions",
        Target: "name mz formula adduct time",
        Integration: "row limits integrals",
        Integral: "feature start end area area_error height",
        Identity: "run mz charge time peptide confidence source start change",
        Links: "compounds cells filled placements tolerance warnings settings seed doubts",
        Placement: "warp nodes ppm pairs scatter farthest lags",
    },
    WARP,
)


RUN_FEATURES = ItemSection("features", Features, _LAYOUT, [with_new_keys, with_limits])

LCMS = SetupSection("lcms", LcmsSetup, _LAYOUT, [with_new_keys, with_doubts])
PROFILES = ItemSection("profiles", Scope, _LAYOUT)
"""By the id of an elution profile, the features for which its latest fit counts."""
