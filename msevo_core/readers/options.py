"""What settles a table that could be read in two ways."""

from dataclasses import dataclass

from msevo_core.settings import AUTO, Settings, setting


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Settings):
    decimal: str = setting(
        AUTO,
        "Decimal mark",
        "What 1,234 means.",
        choices={AUTO: "Automatic", "point": "Point", "comma": "Comma"},
    )
    x_column: int | None = setting(
        None, "x column", "The column of times or m/z, counted from 1.", limits=(1, 100_000)
    )
