"""What a project holds of an assay."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from msevo_core.assay import AssayMethod
from msevo_core.assay.method import Entry
from msevo_core.assay.series import MeasuredSeries
from msevo_core.records import Layout
from msevo_core.workflow.sections import SetupSection


@dataclass(frozen=True, eq=False)
class AssaySetup:
    """An injection's key is the id of its first item."""

    method: AssayMethod = field(default_factory=AssayMethod)
    entries: Mapping[str, Entry] = field(default_factory=dict)
    """In the order of the sequence."""
    names: Mapping[str, str] = field(default_factory=dict)
    """Where a sequence's table called a file otherwise than its title."""
    ignored: tuple[str, ...] = ()
    """Digests of the fits from Peaks that are no corrections, as they are older or were turned down."""
    seen: tuple[str, ...] = ()
    """The injections that have ever been measured."""
    series: MeasuredSeries | None = None
    measured: str = ""
    """A digest of all that the series depends on."""


ASSAY_SETUP = SetupSection(
    "assay",
    AssaySetup,
    Layout(
        {
            AssaySetup: "method entries names ignored seen series measured",
            MeasuredSeries: "table pictures profiles area_units traces warnings seed version unlisted",
        }
    ),
)
