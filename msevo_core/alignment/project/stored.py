"""What a project holds of alignment."""

from dataclasses import dataclass, field

from msevo_core.alignment import Alignment, AlignSettings
from msevo_core.alignment.warp import Anchors, Warp
from msevo_core.records import Layout
from msevo_core.workflow.sections import ItemSection, SetupSection, with_new_keys


@dataclass(frozen=True, eq=False)
class WarpItem:
    """One run's part in it. A run has one warp at most, which always starts from the raw times."""

    item_ids: tuple[str, ...]
    """Of its spectra, its trace, or the traces that are its channels."""
    anchors: Anchors = ()
    lender: str | None = None
    """The run whose warp it takes, in place of having its own."""
    alignment: Alignment | None = None
    reference: str | None = None
    """The run that it was aligned to."""

    @property
    def id(self) -> str:
        return self.item_ids[0]


@dataclass(frozen=True)
class AlignmentSetup:
    chosen: tuple[str, ...] | None = None
    """By default, all the runs of the richest kind that the project has two of."""
    reference: str | None = None
    automatic: bool = True
    """Whether the reference is chosen anew at each alignment of all runs."""
    settings: AlignSettings = field(default_factory=AlignSettings)


WARP = Layout({Warp: "time aligned_time"})


WARPS = ItemSection(
    "warps",
    WarpItem,
    Layout(
        {
            WarpItem: "item_ids anchors lender alignment reference",
            Alignment: "warp trusted reason model channels matches peak_width error coefficients "
            "correlation_before correlation_after initial_similarity mean_shift x_unit warnings anchors "
            "settings seed version seconds history doubtful",
        },
        WARP,
    ),
    upgrades=[with_new_keys],
    also_needs=lambda item: item.item_ids,
)

ALIGNMENT = SetupSection(
    "alignment", AlignmentSetup, Layout({AlignmentSetup: "chosen reference automatic settings"})
)
