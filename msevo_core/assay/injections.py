"""One injection of a sequence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from msevo_core.assay.method import ADDITION, SAMPLE, STANDARD, Correction, Entry
from msevo_core.data import Run, Source, Trace
from msevo_core.data.trace import SampleHeader
from msevo_core.deconvolution import Fit
from msevo_core.errors import MsevoError


@dataclass(frozen=True, eq=False)
class Injection:
    """One row of a sequence.

    Attributes
    ----------
    name
        Its label in tables, usually its file's name.
    signals
        The traces and the run that were read from its file.
    type
        "standard", "sample", "qc", "blank", or "addition" for a spiked portion of a sample.
    known
        By compound, its concentration before any dilution, where that is known; or what was added.
    dilution
        What the measured concentrations are multiplied by. By default that in the file's header, or 1.
    sample
        Injections that share it are replicates, or one series of additions.
    in_curve
        By compound, True to keep this standard in the curve, and False to leave it out.
    fits
        By the name of a trace, a fit of it to use in place of the series' own.
    volume, weight
        The volume injected, in µL; and what the concentrations are divided by. By default, the header's.
    """

    name: str
    signals: Sequence[Trace | Run]
    type: str = SAMPLE
    known: Mapping[str, float] = field(default_factory=dict)
    dilution: float | None = None
    sample: str = ""
    in_curve: Mapping[str, bool] = field(default_factory=dict)
    fits: Mapping[str, Fit] = field(default_factory=dict)
    volume: float | None = None
    weight: float | None = None
    corrections: Mapping[str, Correction] = field(default_factory=dict)
    point: float | None = None

    def __post_init__(self) -> None:
        header = header_of(self.signals)
        stated = {"dilution": header.dilution or 1.0, "volume": header.volume, "weight": header.weight}
        stated |= {name: value for name in stated if (value := getattr(self, name)) is not None}
        vars(self).update(stated)
        try:
            Entry(type=self.type, known=self.known, **stated)  # type: ignore[arg-type]
        except MsevoError as error:
            raise MsevoError(f"{self.name}: {error}") from error

    @classmethod
    def of(
        cls, name: str, signals: Sequence[Trace | Run], entry: Entry, fits: Mapping[str, Fit] | None = None
    ) -> Self:
        stated = {key: value for key, value in vars(entry).items() if key != "question"}
        return cls(name, signals, fits=fits or {}, **stated)

    @property
    def source(self) -> Source:
        return self.signals[0].source if self.signals else Source(self.name)

    @property
    def factor(self) -> float:
        """From the concentration in the vial to that which is reported."""
        return (self.dilution or 1.0) / (self.weight or 1.0)

    def holds(self, compound: str) -> bool:
        """Whether some of this compound was put into it, for a calibration."""
        return self.type in (STANDARD, ADDITION) and self.known.get(compound, 0.0) > 0.0

    def is_standard_of(self, compound: str) -> bool:
        return self.type == STANDARD and self.holds(compound)

    def injected(self, compound: str) -> float:
        """How much of a compound that it holds went onto the column."""
        return self.known[compound] / self.factor * (self.volume or 1.0)


def header_of(signals: Sequence[Trace | Run]) -> SampleHeader:
    headers = (signal.header for signal in signals if isinstance(signal, Trace))
    return next(filter(None, headers), SampleHeader())
