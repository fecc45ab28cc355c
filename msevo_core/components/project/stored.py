"""What a project holds of components: one set-up for all runs, and each run's marks and result."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msevo_core.components import Component, ComponentSettings, Mark, Match, Separation
from msevo_core.components.result import Found
from msevo_core.records import Layout
from msevo_core.workflow.sections import ItemSection, SetupSection


@dataclass(frozen=True)
class ComponentSetup:
    """The others are ids of runs, or empty."""

    settings: ComponentSettings = ComponentSettings()  # noqa: RUF009
    library: str | None = None
    """None stands for the project's latest library."""
    alkanes: str = ""
    standards: str = ""


@dataclass(frozen=True)
class RunMarks:
    marks: tuple[Mark, ...] = ()


@dataclass(frozen=True, eq=False)
class Separated:
    separation: Separation
    references: Mapping[str, str]
    """The digests of the library, the alkanes and the standards that it used."""


def _table(stored: Separated) -> dict[str, np.ndarray]:
    names = ("time", "area", "quantifier", "quantifier_area", "retention_index")
    rows = [
        tuple(np.nan if (value := getattr(component, name)) is None else value for name in names)
        for component in stored.separation.components
    ]
    return {"components": np.array(rows, [(name, np.float64) for name in names])}


_MARKS = Layout({RunMarks: "marks", Mark: "times name bounds channels intensities removed"})
_RESULT = Layout(
    {
        Separated: "separation references",
        Separation: "components optical settings marks found unlisted unexplained masses times "
        "version alkanes",
        Component: "time width channels areas quantifier qualifier times profile signal_to_noise mark name "
        "flags retention_index matches",
        Match: "name score entry retention_index",
        Found: "clusters genes owners history",
    },
    _MARKS,
)
SETUP = SetupSection(
    "component_setup", ComponentSetup, Layout({ComponentSetup: "settings library alkanes standards"})
)
MARKS = ItemSection("component_marks", RunMarks, _MARKS)
SEPARATIONS = ItemSection("components", Separated, _RESULT, tables=_table)
