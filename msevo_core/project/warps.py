"""What a project holds of alignment."""

from dataclasses import dataclass, field

from msevo_core.alignment import Alignment, AlignSettings
from msevo_core.alignment.warp import Anchors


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
