"""What a user may set."""

import math
from dataclasses import dataclass

from msevo_core.settings import Settings, checked_range, setting


@dataclass(frozen=True, kw_only=True)
class ComponentSettings(Settings):
    """Which components are listed, and how they are named. Times are in minutes."""

    start: float | None = setting(
        None,
        "From",
        "Earlier components are left out.",
        unit="min",
        limits=(-math.inf, math.inf),
        empty="The start",
    )
    end: float | None = setting(
        None,
        "To",
        "Later components are left out.",
        unit="min",
        limits=(-math.inf, math.inf),
        empty="The end",
    )
    signal_to_noise: float = setting(
        10.0,
        "Least S/N",
        "Of a component's whole spectrum. Weaker ones are fitted, but not listed.",
        limits=(1.0, math.inf),
    )
    time_window: float | None = setting(
        None,
        "Drift ±",
        "How far a compound may be from its time in the standards. By default 1.5 peak widths.",
        unit="min",
        limits=(0.0, math.inf),
    )
    index_window: float = setting(
        20.0,
        "Index ±",
        "A library entry whose retention index is farther off loses up to a fifth of its score.",
        limits=(1.0, 1000.0),
    )
    first_alkane: int | None = setting(
        None, "First alkane", "Its number of carbons. By default, the molecular ions tell.", limits=(1, 100)
    )
    alkane_step: int | None = setting(
        None,
        "Carbons apart",
        "From one alkane to the next: 2 for an even ladder. By default, the molecular ions tell.",
        limits=(1, 10),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.start is not None and self.end is not None:
            checked_range((self.start, self.end))

    def covers(self, start: float, end: float) -> bool:
        return (self.start is None or end >= self.start) and (self.end is None or start <= self.end)
