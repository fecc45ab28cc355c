"""What settles a table that could be read in two ways."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from msevo_core.errors import MsevoError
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


class AmbiguousTable(MsevoError):
    """The table has several readings. `answers` gives the value of `option` for each, by its label."""

    def __init__(self, question: str, option: str, answers: Mapping[str, Any]) -> None:
        super().__init__(f"{question}; say which with --{option.replace('_', '-')}.")
        self.question, self.option, self.answers = question, option, answers
