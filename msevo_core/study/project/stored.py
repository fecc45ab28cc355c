"""What a project holds of the comparison of engines on one trace."""

from dataclasses import dataclass

from msevo_core.deconvolution.project.stored import FIT_SETTINGS
from msevo_core.records import Layout
from msevo_core.study import GRIDS, Grid, Study
from msevo_core.workflow.sections import ItemSection


@dataclass(frozen=True, eq=False)
class StudyItem:
    grid: Grid = GRIDS["quick"]
    """As it now stands, which may have been edited since the study."""
    result: Study | None = None


STUDIES = ItemSection(
    "studies",
    StudyItem,
    Layout(
        {StudyItem: "grid result", Study: "model grid reference trials seconds version digest"}, FIT_SETTINGS
    ),
)
