"""What a project holds of the comparison of engines on one trace."""

from dataclasses import dataclass

from msevo_core.study import GRIDS, Grid, Study


@dataclass(frozen=True, eq=False)
class StudyItem:
    grid: Grid = GRIDS["quick"]
    """As it now stands, which may have been edited since the study."""
    result: Study | None = None
