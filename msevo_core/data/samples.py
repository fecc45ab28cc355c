"""Labelled samples: a spectrum for each, or a row of a table."""

import dataclasses
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from msevo_core.arrays import Floats
from msevo_core.data.trace import Source, Trace
from msevo_core.errors import MsevoError

LABELS = ("group", "subject", "batch", "fraction", "order")
BLANK, QC = "blank", "QC"
_KINDS = {
    BLANK: re.compile(r"(?i)(?<![a-z])((process|solvent|method|extraction)?blanks?|blk)(?![a-z])"),
    QC: re.compile(r"(?i)(?<![a-z])((pool|pooled)?qcs?|quality.?controls?)(?![a-z])|^pool(ed)?$"),
}


def kind_of(group: str) -> str:
    """`BLANK` or `QC`, if a group is named like one; otherwise empty."""
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(group)), "")


@dataclass(frozen=True, eq=False)
class Sample:
    """One labelled sample. Its `spectrum` is None in a ready table. It is used only if `included`."""

    name: str
    group: str = ""
    subject: str = ""
    """Samples of one subject are its replicates, or if they have a fraction, its parts."""
    batch: str = ""
    fraction: str = ""
    spectrum: Trace | None = None
    fault: str = ""
    """Why its file could not be read."""
    included: bool = True
    order: str = ""
    """Its place in the order of injection."""

    @property
    def injection(self) -> float:
        """`order` as a number, or NaN."""
        return float(self.order) if re.fullmatch(r"\d+(\.\d*)?", self.order) else math.nan


@dataclass(frozen=True, eq=False)
class SampleSet:
    """The samples of a biomarker study, each with a spectrum or with a row of `values` under `columns`."""

    samples: tuple[Sample, ...]
    columns: tuple[str, ...] = ()
    values: Floats | None = None
    """For a ready table, samples × columns. NaN is a peak that was not found."""
    source: Source = Source()  # noqa: RUF009
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Why columns of its table are no peaks, by heading."""
    remarks: tuple[str, ...] = ()
    """Sentences on what the reader chose, such as the sheet and the column of groups."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", tuple(self.samples))
        object.__setattr__(self, "columns", tuple(self.columns))
        if self.values is not None and self.values.shape != (len(self.samples), len(self.columns)):
            raise MsevoError("A table needs a row for each sample and a column for each name.")

    @property
    def label(self) -> str:
        return self.source.name or "The sample set"

    def sources(self, rows: Iterable[int]) -> tuple[Source, ...]:
        """The sheet or table, and the files of these samples' spectra."""
        spectra = (self.samples[row].spectrum for row in rows)
        of_spectra = [spectrum.source for spectrum in spectra if spectrum is not None]
        return tuple(
            dict.fromkeys([self.source, *of_spectra] if self.source.sha256 or not of_spectra else of_spectra)
        )

    def changed(self, rows: list[int], **changes: Any) -> Self:
        samples = list(self.samples)
        for row in rows:
            samples[row] = dataclasses.replace(samples[row], **changes)
        return dataclasses.replace(self, samples=tuple(samples))
